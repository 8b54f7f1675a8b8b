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
	"airbed/testbed/internal/network"
)

// FileName is the capture's name in the results folder.
const FileName = "air.pcapng"

// A File is written by one goroutine at a time.
type File struct {
	file   *os.File
	writer *pcapgo.NgWriter
	err    error // the first
}

// Create starts the capture in the results folder, for at least one interface.
func Create(spec engine.Spec) (*File, error) {
	file, err := os.Create(filepath.Join(spec.Dir, FileName))
	if err != nil {
		return nil, err
	}
	f := &File{file: file}
	options := pcapgo.NgWriterOptions{SectionInfo: pcapgo.NgSectionInfo{Application: "airbed"}}
	f.writer, f.err = pcapgo.NewNgWriterInterface(file, describe(spec, spec.Interfaces[0]), options)
	for _, i := range spec.Interfaces[1:] {
		if f.err == nil {
			_, f.err = f.writer.AddInterface(describe(spec, i))
		}
	}
	if err := f.Flush(); err != nil {
		file.Close()
		return nil, err
	}
	return f, nil
}

func describe(spec engine.Spec, i network.Interface) pcapgo.NgInterface {
	name := spec.Nodes[i.Node].Name
	if i.Network != network.Main {
		name += "/" + spec.Networks[i.Network].Name
	}
	// libpcap reads only files whose interfaces agree on the link type and the snap length.
	return pcapgo.NgInterface{
		Name: name, Description: i.Addr.String(),
		LinkType: layers.LinkTypeEthernet, SnapLength: 1 << 16, TimestampResolution: 9,
	}
}

// Write adds an Ethernet frame that an interface sent. A failure shows in Flush and Close.
func (f *File) Write(from network.InterfaceID, at time.Time, frame []byte) {
	if f.err == nil {
		f.err = f.writer.WritePacket(gopacket.CaptureInfo{
			Timestamp: at, CaptureLength: len(frame), Length: len(frame), InterfaceIndex: int(from),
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
