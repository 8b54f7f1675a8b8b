// Package wire encodes what nodes send each other: a [Frame] in each datagram, and a [Hello] or a
// [Packet] in one frame or several. docs/node.md specifies the format.
//
// The encoding is by hand because every hop of every run passes through it. Decoders check every
// length, refuse trailing bytes, and return slices of their input.
package wire

import (
	"encoding/binary"
	"math"

	"airbed/schemes"
)

// A reader takes fields off the front of a buffer. After a fault it yields zeros.
type reader struct {
	rest []byte
	bad  bool
}

func (r *reader) fail() { r.rest, r.bad = nil, true }

func (r *reader) done() bool { return !r.bad && len(r.rest) == 0 }

// fixed reads a big-endian number of n bytes.
func (r *reader) fixed(n int) (v uint64) {
	if len(r.rest) < n {
		r.fail()
		return 0
	}
	for _, b := range r.rest[:n] {
		v = v<<8 | uint64(b)
	}
	r.rest = r.rest[n:]
	return v
}

func (r *reader) byte() byte { return byte(r.fixed(1)) }

func (r *reader) id() schemes.NodeID { return schemes.NodeID(r.fixed(4)) }

func (r *reader) number() uint64 {
	v, n := binary.Uvarint(r.rest)
	if n <= 0 {
		r.fail()
		return 0
	}
	r.rest = r.rest[n:]
	return v
}

func (r *reader) upTo(limit int) int {
	v := r.number()
	if v > uint64(limit) {
		r.fail()
		return 0
	}
	return int(v)
}

func (r *reader) coordinate() float64 {
	f := math.Float64frombits(r.fixed(8))
	if !(math.Abs(f) <= MaxCoordinate) {
		r.fail()
		return 0
	}
	return f
}

func (r *reader) bytes(limit int) []byte {
	n := r.upTo(limit)
	if n > len(r.rest) {
		r.fail()
	}
	if n == 0 || r.bad {
		return nil
	}
	b := r.rest[:n:n]
	r.rest = r.rest[n:]
	return b
}

// path reads what appendPath wrote, and leaves room for one more node.
func (r *reader) path() []schemes.NodeID {
	n := r.upTo(schemes.MaxPath)
	if n == 0 || n > len(r.rest) {
		r.fail()
		return nil
	}
	path := make([]schemes.NodeID, n, n+1)
	var id schemes.NodeID
	rest := r.rest // a walk's path is long, and a local variable spares the collector's barrier
	for i := range path {
		zigzag, size := binary.Uvarint(rest)
		id += schemes.NodeID(zigzag>>1 ^ -(zigzag & 1))
		if size <= 0 || id == 0 || id == Everyone {
			r.fail()
			return nil
		}
		path[i], rest = id, rest[size:]
	}
	r.rest = rest
	return path
}

// appendPath writes each address as its difference from the one before: a byte or two in a subnet.
func appendPath(b []byte, path []schemes.NodeID) []byte {
	b = appendInt(b, len(path))
	var last schemes.NodeID
	for _, id := range path {
		b, last = binary.AppendVarint(b, int64(int32(id-last))), id
	}
	return b
}

func appendInt(b []byte, n int) []byte { return binary.AppendUvarint(b, uint64(n)) }

func appendID(b []byte, id schemes.NodeID) []byte {
	return binary.BigEndian.AppendUint32(b, uint32(id))
}

func appendBytes[T string | []byte](b []byte, field T) []byte {
	return append(appendInt(b, len(field)), field...)
}

func flag(set bool, bit byte) byte {
	if set {
		return bit
	}
	return 0
}
