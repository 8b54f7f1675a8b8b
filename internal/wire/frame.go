package wire

import (
	"encoding/binary"
	"iter"

	"airbed/schemes"
)

const (
	// Version is the first byte of every datagram. A node speaks that one alone. The decoders read all
	// from Oldest on, as the controller must: each has only added flags to the last.
	Version, Oldest = 0xA2, 0xA1
	// Everyone addresses a broadcast.
	Everyone schemes.NodeID = 1<<32 - 1
	// MaxDatagram fills an Ethernet frame of 1,500 bytes.
	MaxDatagram = 1472
	// MaxPart is the most payload in one frame.
	MaxPart = 1400
	// MaxParts is enough frames for a request with the largest key, value, state and path.
	MaxParts = 400
)

// Type is what a frame is for.
type Type uint8

const (
	// Announce is a broadcast whose payload is a whole Hello.
	Announce Type = iota
	// Unicast is a part of a payload, to be acknowledged.
	Unicast
	// Broadcast is a part of a payload that is sent once, to one node or to all.
	Broadcast
	// Ack acknowledges the Unicast with AckSeq and AckStamp, and does no more.
	Ack
	// Want asks for a Hello with its beacon.
	Want
	// Bye says that the sender is stopping.
	Bye
)

const (
	typeMask  = 0x07
	acksBit   = 0x08
	leafBit   = 0x10
	helloBit  = 0x20
	partsBit  = 0x40
	bundleBit = 0x80
)

// A Frame is one datagram.
type Frame struct {
	Type Type
	// Leaf and Boot describe the sender.
	Leaf bool
	Boot uint64
	// Seq numbers a sender's unicasts to one node, or its broadcasts.
	Seq uint64
	// Stamp is the sender's clock in milliseconds, which an Ack echoes.
	Stamp uint16
	// Acks says that AckSeq and AckStamp are there: in an Ack, and in a Unicast that doubles as one.
	Acks     bool
	AckSeq   uint64
	AckStamp uint16
	// Bundle says that the payload is several packets: see [Unbundle].
	Bundle bool
	// Hello says that the payload is a Hello, or empty for a probe, and not a Packet.
	Hello bool
	// Shuns says, in an Ack, that its sender has a better way to the receiver, and lists it as no neighbour.
	Shuns bool
	// Whole numbers a payload that takes several Parts, of which this is number Part, from 0.
	Whole       uint64
	Part, Parts int
	Payload     []byte
}

// Encode returns the frame's datagram.
func (f *Frame) Encode() []byte {
	var room [MaxDatagram - MaxPart]byte
	bits := flag(f.Acks, acksBit) | flag(f.Leaf, leafBit) | flag(f.Hello || f.Shuns, helloBit) | flag(f.Parts > 1, partsBit) | flag(f.Bundle, bundleBit)
	b := append(room[:0], Version, byte(f.Type)|bits)
	b = binary.AppendUvarint(b, f.Boot)
	if f.Type == Unicast || f.Type == Broadcast {
		b = binary.AppendUvarint(b, f.Seq)
	}
	if f.Type == Unicast {
		b = binary.BigEndian.AppendUint16(b, f.Stamp)
	}
	if f.Acks {
		b = binary.BigEndian.AppendUint16(binary.AppendUvarint(b, f.AckSeq), f.AckStamp)
	}
	if f.Parts > 1 {
		b = appendInt(appendInt(binary.AppendUvarint(b, f.Whole), f.Part), f.Parts)
	}
	datagram := make([]byte, len(b)+len(f.Payload))
	copy(datagram[copy(datagram, b):], f.Payload)
	return datagram
}

// Decode fills in a zero frame from a datagram, and reports whether that was valid.
func (f *Frame) Decode(datagram []byte) bool {
	if len(datagram) < 3 || len(datagram) > MaxDatagram || datagram[0] < Oldest || datagram[0] > Version {
		return false
	}
	bits := datagram[1]
	r := reader{rest: datagram[2:]}
	f.Type, f.Leaf, f.Hello = Type(bits&typeMask), bits&leafBit != 0, bits&helloBit != 0
	if f.Type == Ack {
		f.Hello, f.Shuns = false, f.Hello
	}
	f.Boot = r.number()
	if f.Type == Unicast || f.Type == Broadcast {
		f.Seq = r.number()
	}
	if f.Type == Unicast {
		f.Stamp = uint16(r.fixed(2))
	}
	if f.Acks, f.Bundle = bits&acksBit != 0, bits&bundleBit != 0; f.Acks {
		f.AckSeq, f.AckStamp = r.number(), uint16(r.fixed(2))
	}
	if bits&partsBit != 0 {
		f.Whole, f.Part, f.Parts = r.number(), r.upTo(MaxParts), r.upTo(MaxParts)
		if f.Parts < 2 || f.Part >= f.Parts || len(r.rest) == 0 || f.Type == Announce {
			return false
		}
	}
	f.Payload = r.rest[:len(r.rest):len(r.rest)]
	return !r.bad && f.Type <= Bye && (f.Type <= Broadcast || len(f.Payload) == 0)
}

// OtherVersion returns the number, from 1, of the version that a datagram seems to be of, unless that is this one.
func OtherVersion(datagram []byte) (number int, other bool) {
	const family = 0xA0
	if len(datagram) == 0 || datagram[0] == Version || datagram[0]&0xf0 != family {
		return 0, false
	}
	return int(datagram[0] - family), true
}

// Unanswered reports whether a datagram is of a type that is broadcast, and awaits no answer.
func Unanswered(datagram []byte) bool {
	if len(datagram) < 2 {
		return false
	}
	t := Type(datagram[1] & typeMask)
	return t == Announce || t == Broadcast || t == Bye
}

// BundleOverhead is the most that Bundle adds to a packet.
const BundleOverhead = 2

// Bundle appends a packet to a bundle.
func Bundle(bundle, packet []byte) []byte { return appendBytes(bundle, packet) }

// Unbundle yields the packets of a bundle, up to any fault.
func Unbundle(bundle []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for r := (reader{rest: bundle}); len(r.rest) > 0; {
			if packet := r.bytes(MaxPart); r.bad || !yield(packet) {
				return
			}
		}
	}
}
