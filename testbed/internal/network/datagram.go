package network

import (
	"bytes"
	"encoding/binary"

	"airbed/internal/radio"
	"airbed/schemes"
)

// Headers is the length of Ethernet's, IPv4's and UDP's.
const Headers = 14 + 20 + 8

// A Datagram is UDP over IPv4 from a port to the same port, across one link.
type Datagram struct {
	// To is [Broadcast] for the link's broadcast address.
	From, To            InterfaceID
	Source, Destination schemes.NodeID
	Port                uint16
	// Signal goes into the TOS byte.
	Signal  radio.RCPI
	Payload []byte
}

// AppendFrame appends its Ethernet frame, which like a veth's is not padded. It does not allocate,
// where gopacket would several times for each frame of a run in lockstep.
func (d *Datagram) AppendFrame(b []byte) []byte {
	const udp, timeToLive = 17, 64
	order, length := binary.BigEndian, uint16(8+len(d.Payload))
	if d.To == Broadcast {
		b = append(b, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff)
	} else {
		b = append(b, d.To.MAC()...)
	}
	b = append(append(b, d.From.MAC()...), 0x08, 0x00)
	ip := len(b)
	b = append(order.AppendUint16(append(b, 0x45, byte(d.Signal)), 20+length), 0, 0, 0, 0, timeToLive, udp, 0, 0)
	b = order.AppendUint32(order.AppendUint32(b, uint32(d.Source)), uint32(d.Destination))
	order.PutUint16(b[ip+10:], checksum(0, b[ip:]))
	b = append(order.AppendUint16(order.AppendUint16(order.AppendUint16(b, d.Port), d.Port), length), 0, 0)
	b = append(b, d.Payload...)
	// The pseudo-header is the two addresses, which lie just before, the protocol and the length.
	sum := checksum(udp+uint32(length), b[ip+12:])
	if sum == 0 {
		sum = 0xffff
	}
	order.PutUint16(b[ip+26:], sum)
	return b
}

// WithSignal returns a copy of a frame for the node binary, with the signal as [Datagram] has it. Any
// other frame is returned as it is.
func WithSignal(frame []byte, signal radio.RCPI) []byte {
	const ip, length = 14, 20
	port := SegmentOf(frame).Port
	if port < schemes.Upkeep.Port() || port > schemes.Data.Port() || frame[ip] != 0x45 {
		return frame
	}
	frame = bytes.Clone(frame)
	header := frame[ip : ip+length]
	header[1], header[10], header[11] = byte(signal), 0, 0
	binary.BigEndian.PutUint16(header[10:], checksum(0, header))
	return frame
}

// checksum is the Internet's, of RFC 1071.
func checksum(sum uint32, data []byte) uint16 {
	for ; len(data) > 1; data = data[2:] {
		sum += uint32(binary.BigEndian.Uint16(data))
	}
	if len(data) == 1 {
		sum += uint32(data[0]) << 8
	}
	for sum > 0xffff {
		sum = sum>>16 + sum&0xffff
	}
	return ^uint16(sum)
}
