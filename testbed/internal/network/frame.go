package network

import (
	"encoding/binary"
	"time"

	"airbed/internal/radio"
)

// A Fate is what has just become of a frame.
type Fate uint8

// A frame is Sent once. Each receiver in range that it was meant for then has it Delivered or Dropped.
const (
	Sent Fate = iota
	Delivered
	Dropped
	// Unseen is no frame. It says that the host fell so far behind that some crossed unobserved.
	Unseen
)

// These stand in a frame for a node.
const (
	// Broadcast is any group address.
	Broadcast = radio.Broadcast
	// Nobody is an address that no member of the network has.
	Nobody = -2
)

// A Frame is one sighting of a frame at the medium.
type Frame struct {
	Fate Fate
	// Cause is why it was Dropped.
	Cause radio.Cause
	// At is the engine's time. Sightings come in the order of cause and effect, which in real time
	// is not quite that of At.
	At      time.Duration
	Network int
	// From and To are the nodes that the frame's link addresses name.
	From, To int
	// Receiver is the node that got or missed it. It is To for a frame that has not left its sender.
	Receiver int
	// Size is the length of the whole Ethernet frame.
	Size int
	Segment
}

// An Observer sees every frame. It must not keep or change the frame, but may keep its Payload.
type Observer func(*Frame)

// A Segment is the UDP or TCP in a frame. It is zero for any other.
type Segment struct {
	// Port is the destination's.
	Port, SourcePort uint16
	// Later marks an IP fragment after the first, which has no ports.
	Later bool
	// Payload is a UDP datagram's, as far as the frame holds it.
	Payload []byte
}

// SegmentOf reads an Ethernet frame.
func SegmentOf(frame []byte) Segment {
	const ethernet, ipv4, ipv6, fragmentOffset, ipv6Fragment = 14, 0x0800, 0x86dd, 0x1fff, 44
	if len(frame) < ethernet+20 {
		return Segment{}
	}
	packet := frame[ethernet:]
	switch binary.BigEndian.Uint16(frame[12:]) {
	case ipv4:
		if binary.BigEndian.Uint16(packet[6:])&fragmentOffset == 0 {
			return segmentAt(packet, int(packet[0]&0xf)*4, packet[9])
		}
		return Segment{Later: true}
	case ipv6:
		if packet[6] != ipv6Fragment {
			return segmentAt(packet, 40, packet[6])
		}
		if len(packet) >= 48 && binary.BigEndian.Uint16(packet[42:])>>3 == 0 {
			return segmentAt(packet, 48, packet[40])
		}
		return Segment{Later: true}
	}
	return Segment{}
}

func segmentAt(packet []byte, offset int, protocol byte) Segment {
	const tcp, udp, udpHeader = 6, 17, 8
	if protocol != tcp && protocol != udp || len(packet) < offset+udpHeader {
		return Segment{}
	}
	rest := packet[offset:]
	s := Segment{Port: binary.BigEndian.Uint16(rest[2:]), SourcePort: binary.BigEndian.Uint16(rest)}
	if protocol == udp {
		end := min(len(rest), max(udpHeader, int(binary.BigEndian.Uint16(rest[4:]))))
		s.Payload = rest[udpHeader:end]
	}
	return s
}

// Counters are a medium's totals.
type Counters struct {
	radio.Counters
	// Bytes counts whole Ethernet frames as they were sent, a broadcast once.
	Bytes uint64
}

// Since returns what was counted after an earlier reading.
func (c Counters) Since(earlier Counters) Counters {
	return Counters{
		Counters: radio.Counters{
			Sent: c.Sent - earlier.Sent, Delivered: c.Delivered - earlier.Delivered,
			Lost: c.Lost - earlier.Lost, Collisions: c.Collisions - earlier.Collisions,
		},
		Bytes: c.Bytes - earlier.Bytes,
	}
}
