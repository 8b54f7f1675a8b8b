package rigs

import (
	"math"

	"airbed/schemes"
)

// scanBeacon reads a beacon as [schemes.Encode] writes it, without reflection: every neighbour reads
// every edition. It declines all else, which is for [schemes.Decode] to judge.
func scanBeacon(raw []byte) (beacon, bool) {
	s := scanner{rest: raw}
	s.fields(6)
	b := beacon{Edition: s.uint16(), Place: s.place(), Census: s.census(), Current: s.view(), Draft: s.view(), Survey: s.progress()}
	return b, !s.failed && len(s.rest) == 0
}

// The parts of CBOR (RFC 8949) that a beacon uses.
const (
	cborUint  = 0 << 5
	cborBytes = 2 << 5
	cborArray = 4 << 5
	cborFalse = 0xf4
	cborTrue  = 0xf5
	cborNull  = 0xf6
	// An argument below cborWide is in the first byte. From there on, 1, 2, 4 or 8 bytes follow.
	cborWide = 24
	// maxElements is the limit of [schemes.Decode].
	maxElements = 1 << 16
)

// A scanner reads CBOR. After a fault it yields only zeros.
type scanner struct {
	rest   []byte
	failed bool
}

func (s *scanner) fail() uint64 {
	s.rest, s.failed = nil, true
	return 0
}

// head reads an item's type, which must be major, and returns its argument.
func (s *scanner) head(major byte, limit uint64) uint64 {
	if len(s.rest) == 0 {
		return s.fail()
	}
	value, size := uint64(s.rest[0]^major), 1
	if value >= cborWide {
		if value > cborWide+3 {
			return s.fail()
		}
		size += 1 << (value - cborWide)
		if size > len(s.rest) {
			return s.fail()
		}
		value = 0
		for _, b := range s.rest[1:size] {
			value = value<<8 | uint64(b)
		}
	}
	if value > limit {
		return s.fail()
	}
	s.rest = s.rest[size:]
	return value
}

// skip passes over a one-byte item, if that is next.
func (s *scanner) skip(item byte) bool {
	if len(s.rest) == 0 || s.rest[0] != item {
		return false
	}
	s.rest = s.rest[1:]
	return true
}

// fields opens a struct.
func (s *scanner) fields(n byte) {
	if !s.skip(cborArray | n) {
		s.fail()
	}
}

func (s *scanner) length() uint64     { return s.head(cborArray, uint64(min(len(s.rest), maxElements))) }
func (s *scanner) uint16() uint16     { return uint16(s.head(cborUint, math.MaxUint16)) }
func (s *scanner) uint32() uint32     { return uint32(s.head(cborUint, math.MaxUint32)) }
func (s *scanner) id() schemes.NodeID { return schemes.NodeID(s.uint32()) }

func (s *scanner) bool() bool {
	if s.skip(cborTrue) {
		return true
	}
	if !s.skip(cborFalse) {
		s.fail()
	}
	return false
}

func (s *scanner) place() place {
	s.fields(8)
	return place{
		Root: s.id(), Seq: s.uint16(), Cost: s.uint32(), Parent: s.id(), Adrift: s.bool(),
		WantRoot: s.id(), WantSeq: s.uint16(), Relayed: s.bool(),
	}
}

func (s *scanner) census() census {
	s.fields(7)
	return census{
		Members: s.uint32(), Shares: s.uint32(), Height: s.uint32(), Guests: s.uint32(), Split: s.uint32(),
		Settled: s.bool(), Broken: s.bool(),
	}
}

func (s *scanner) view() *view {
	if s.skip(cborNull) {
		return nil
	}
	s.fields(8)
	return &view{
		Epoch: s.head(cborUint, math.MaxUint64), Total: s.uint32(), Own: s.slots(), Branches: scanList(s, s.slots),
		Vacant: s.slots(), Sound: s.bool(), Released: s.slots(), Grants: scanList(s, s.grant),
	}
}

func (s *scanner) progress() *progress {
	if s.skip(cborNull) {
		return nil
	}
	s.fields(6)
	return &progress{Number: s.uint32(), Round: s.uint32(), Ball: s.slots(), Before: s.slots(), Done: s.bool(), Stale: s.bool()}
}

func (s *scanner) grant() grant {
	s.fields(2)
	return grant{Child: s.id(), Interval: s.slots()}
}

func (s *scanner) slots() (set slots) {
	size := s.head(cborBytes, schemes.MaxMessage)
	if size > uint64(len(s.rest)) || set.UnmarshalBinary(s.rest[:size]) != nil {
		s.fail()
		return nil
	}
	s.rest = s.rest[size:]
	return set
}

func scanList[T slots | grant](s *scanner, element func() T) []T {
	if s.skip(cborNull) {
		return nil
	}
	list := make([]T, s.length())
	for i := range list {
		list[i] = element()
	}
	return list
}
