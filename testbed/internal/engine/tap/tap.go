// Package tap reads every frame that the nodes send, at their ports in the medium's namespace. It
// counts them and, if asked, writes them to a pcapng file. The air relay forwards what it reads;
// the netem medium only watches.
package tap

import (
	"encoding/binary"
	"errors"
	"sync/atomic"
	"time"

	"airbed/internal/radio"
	"airbed/schemes"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/capture"
	"airbed/testbed/internal/engine/sandbox"
)

// A Frame is one that a node has sent.
type Frame struct {
	// To is radio.Broadcast for a group address, and Nobody for an address that no node has.
	From, To int
	// Age is how long before the start of the Read the kernel saw it.
	Age time.Duration
	// Data is valid until the callback returns.
	Data []byte
}

// Nobody is the addressee of a frame that no node will take.
const Nobody = -2

// A Tap is read by one goroutine at a time. Mute, Wake and Wait need no lock beside it.
type Tap struct {
	*ring
	muted   []atomic.Bool
	capture *capture.File
	totals  engine.Counters
}

// Open starts to listen, with no node muted.
func Open(network *sandbox.Network, spec engine.Spec) (*Tap, error) {
	t := &Tap{muted: make([]atomic.Bool, len(network.Stations))}
	err := network.Medium.Do(func() (err error) {
		t.ring, err = openRing(sandbox.Port(0), sandbox.Port(len(network.Stations)))
		return err
	})
	if err != nil {
		return nil, err
	}
	if spec.Pcap {
		if t.capture, err = capture.Create(spec.Dir, spec.Nodes); err != nil {
			t.close()
			return nil, err
		}
	}
	return t, nil
}

// Mute makes the tap pass over a node's frames, as if its radio were off.
func (t *Tap) Mute(node int, muted bool) { t.muted[node].Store(muted) }

// Read passes up to limit waiting frames to f, and reports whether that was all of them.
func (t *Tap) Read(now time.Time, limit int, f func(Frame)) (drained bool) {
	for range limit {
		port, at, data, ok := t.peek()
		if !ok {
			return true
		}
		// As in an 802.11 ad hoc network, a station cannot send under another's address.
		from := port - sandbox.Port(0)
		if source, ok := engine.NodeOf(data[6:12]); ok && source == from && !t.muted[from].Load() {
			t.count(data)
			if t.capture != nil {
				t.capture.Write(from, at, data)
			}
			f(Frame{From: from, To: t.addressee(data), Age: now.Sub(at), Data: data})
		}
		t.release()
	}
	return false
}

func (t *Tap) addressee(frame []byte) int {
	if frame[0]&1 != 0 {
		return radio.Broadcast
	}
	if node, ok := engine.NodeOf(frame[:6]); ok && node < len(t.muted) {
		return node
	}
	return Nobody
}

func (t *Tap) count(frame []byte) {
	size := uint64(len(frame))
	t.totals.Sent++
	t.totals.Bytes += size
	switch udpPort(frame) {
	case schemes.Upkeep.Port():
		t.totals.UpkeepBytes += size
	case schemes.Lookup.Port():
		t.totals.LookupBytes += size
	}
}

// udpPort returns the destination port of a UDP datagram over IPv4, and 0 for any other frame.
func udpPort(frame []byte) uint16 {
	const ethernet, ipv4, udp, fragmentOffset = 14, 0x0800, 17, 0x1fff
	if len(frame) < ethernet+20 || binary.BigEndian.Uint16(frame[12:]) != ipv4 {
		return 0
	}
	packet := frame[ethernet:]
	header := int(packet[0]&0xf) * 4
	if packet[9] != udp || binary.BigEndian.Uint16(packet[6:])&fragmentOffset != 0 || len(packet) < header+4 {
		return 0
	}
	return binary.BigEndian.Uint16(packet[header+2:])
}

// Counters returns the frames and bytes sent and, as HostDrops, the frames that the tap had no room
// for. Its error may also be the capture file's.
func (t *Tap) Counters() (engine.Counters, error) {
	drops, err := t.drops()
	totals := t.totals
	totals.Fidelity = &engine.Fidelity{HostDrops: drops}
	if t.capture != nil {
		err = errors.Join(err, t.capture.Flush())
	}
	return totals, err
}

// Close finishes the capture file.
func (t *Tap) Close() error {
	t.close()
	if t.capture != nil {
		return t.capture.Close()
	}
	return nil
}
