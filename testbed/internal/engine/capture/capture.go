// Package capture writes air.pcapng: every frame as it was sent, on an interface named for its sender.
package capture

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"airbed/testbed/internal/engine"
)

// FileName is the capture's name in the results folder.
const FileName = "air.pcapng"

// A File is written by one goroutine at a time.
type File struct {
	file   *os.File
	writer *pcapgo.NgWriter
	err    error // the first
}

// Create starts the capture in dir, for at least one node.
func Create(dir string, nodes []engine.Node) (*File, error) {
	file, err := os.Create(filepath.Join(dir, FileName))
	if err != nil {
		return nil, err
	}
	f := &File{file: file}
	options := pcapgo.NgWriterOptions{SectionInfo: pcapgo.NgSectionInfo{Application: "airbed"}}
	f.writer, f.err = pcapgo.NewNgWriterInterface(file, describe(nodes[0]), options)
	for _, node := range nodes[1:] {
		if f.err == nil {
			_, f.err = f.writer.AddInterface(describe(node))
		}
	}
	if err := f.Flush(); err != nil {
		file.Close()
		return nil, err
	}
	return f, nil
}

func describe(node engine.Node) pcapgo.NgInterface {
	// libpcap reads only files whose interfaces agree on the link type and the snap length.
	return pcapgo.NgInterface{
		Name: node.Name, Description: node.Addr.String(),
		LinkType: layers.LinkTypeEthernet, SnapLength: 1 << 16, TimestampResolution: 9,
	}
}

// Write adds an Ethernet frame that a node sent. A failure shows in Flush and Close.
func (f *File) Write(node int, at time.Time, frame []byte) {
	if f.err == nil {
		f.err = f.writer.WritePacket(gopacket.CaptureInfo{
			Timestamp: at, CaptureLength: len(frame), Length: len(frame), InterfaceIndex: node,
		}, frame)
	}
}

// Flush writes out what is buffered.
func (f *File) Flush() error {
	if f.err == nil {
		f.err = f.writer.Flush()
	}
	if f.err != nil {
		return fmt.Errorf("writing the capture: %w", f.err)
	}
	return nil
}

// Close finishes the file.
func (f *File) Close() error { return cmp.Or(f.Flush(), f.file.Close()) }
