// Package tap reads every frame that the nodes send, at their ports in the medium's namespace. It
// counts them and, if asked, writes them to a pcapng file. The air relay forwards what it reads;
// the netem medium only watches.
package tap

import (
	"errors"
	"fmt"
	"net"
	"sync/atomic"
	"time"

	"airbed/internal/radio"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/capture"
	"airbed/testbed/internal/engine/fidelity"
	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/network"
)

// A Tap is read by one goroutine at a time. Mute, Wake and Wait need no lock beside it.
type Tap struct {
	*Ring
	layout  network.Layout
	muted   []atomic.Bool
	leaving Leaving
	capture *capture.File
	totals  network.Counters
	foreign fidelity.Foreign
	slab    []byte
}

// Leaving is told of a frame that has passed a device's qdisc, by the device's index in the medium's
// namespace. f.Data is valid until it returns.
type Leaving func(device int, at time.Time, f radio.Frame)

// Open starts to listen, with no interface muted. With leaving, Read also calls that, in the order
// in which the kernel saw the frames.
func Open(ring *Ring, spec engine.Spec, leaving Leaving) (*Tap, error) {
	t := &Tap{Ring: ring, layout: spec.Layout, muted: make([]atomic.Bool, len(spec.Interfaces)), leaving: leaving}
	err := ring.listen(sandbox.Port(0), sandbox.Port(network.InterfaceID(len(t.muted))), leaving != nil)
	if err != nil {
		return nil, fmt.Errorf("listening on the medium: %w", err)
	}
	if spec.Pcap {
		if t.capture, err = capture.Create(spec); err != nil {
			return nil, err
		}
	}
	return t, nil
}

// Mute makes the tap pass over an interface's frames, as if its radio were off.
func (t *Tap) Mute(id network.InterfaceID, muted bool) { t.muted[id].Store(muted) }

// Read passes up to limit waiting frames to sent, with the time at which the kernel saw each, and
// reports whether that was all of them. From and To are interfaces, [network.Broadcast] or
// [network.Nobody]. Data is valid until sent returns.
func (t *Tap) Read(limit int, sent func(at time.Time, f radio.Frame)) (drained bool) {
	for range limit {
		p, ok := t.peek()
		if !ok {
			return true
		}
		port := network.InterfaceID(p.device - sandbox.Port(0))
		switch source, ours := network.InterfaceOf(p.frame[6:12]); {
		case p.outgoing:
			if ours && int(source) < len(t.muted) {
				t.leaving(p.device, p.at, t.address(source, p.frame))
			}
		// As in an 802.11 ad hoc network, a station cannot send under another's address, unless it is a bridge.
		case (!ours || source != port) && !t.layout.Interfaces[port].Bridge:
			t.refuse(port, p.frame[6:12])
		case !t.muted[port].Load():
			t.totals.Sent++
			t.totals.Bytes += uint64(len(p.frame))
			if t.capture != nil {
				t.capture.Write(port, p.at, p.frame)
			}
			sent(p.at, t.address(port, p.frame))
		}
		t.release()
	}
	return false
}

func (t *Tap) refuse(from network.InterfaceID, source net.HardwareAddr) {
	if t.foreign.Frames++; t.foreign.Frames == 1 {
		t.foreign.From, t.foreign.Source = from, source.String()
	}
}

func (t *Tap) address(from network.InterfaceID, frame []byte) radio.Frame {
	f := radio.Frame{From: int(from), To: network.Nobody, Size: len(frame), Data: frame}
	switch to, ours := network.InterfaceOf(frame[:6]); {
	case frame[0]&1 != 0:
		f.To = network.Broadcast
	case ours && int(to) < len(t.muted) && t.layout.NetworkOf(to) == t.layout.NetworkOf(from):
		f.To = int(to)
	}
	return f
}

// Keep copies a frame out of the ring, with one allocation for many.
func (t *Tap) Keep(frame []byte) []byte {
	if len(frame) > cap(t.slab)-len(t.slab) {
		t.slab = make([]byte, 0, 32<<10)
	}
	t.slab = append(t.slab, frame...)
	return t.slab[len(t.slab)-len(frame):]
}

// Reading returns the frames and bytes sent and, as HostDrops, the frames that the tap had no room
// for. Its error may also be the capture file's.
func (t *Tap) Reading() (fidelity.Reading, error) {
	drops, err := t.Drops()
	if t.capture != nil {
		err = errors.Join(err, t.capture.Flush())
	}
	return fidelity.Reading{Counters: t.totals, HostDrops: drops, Foreign: t.foreign}, err
}

// Close finishes the capture file.
func (t *Tap) Close() error {
	if t.capture != nil {
		return t.capture.Close()
	}
	return nil
}
