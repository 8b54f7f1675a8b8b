package underlay

import (
	"encoding/binary"
	"math"

	"airbed/schemes"
)

// An idSet is rising IDs as runs. A run is a varint, twice the step from the last ID, plus one if a
// second varint follows with the number of further consecutive IDs.
type idSet []byte

func encodeIDs(ids []schemes.NodeID) idSet {
	var s idSet
	var last schemes.NodeID
	for len(ids) > 0 {
		more := 0
		for more+1 < len(ids) && ids[more+1] == ids[more]+1 {
			more++
		}
		s = binary.AppendUvarint(s, uint64(ids[0]-last)<<1|uint64(min(more, 1)))
		if more > 0 {
			s = binary.AppendUvarint(s, uint64(more))
		}
		last, ids = ids[more], ids[more+1:]
	}
	return s
}

// run reads the run that follows the ID after. It returns 0 bytes read at the end or at a fault.
func (s idSet) run(after uint64) (first, last uint64, read int) {
	head, n := binary.Uvarint(s)
	if n <= 0 || head < 2 || head>>1 > math.MaxUint32 {
		return 0, 0, 0
	}
	first = after + head>>1
	if head&1 == 0 {
		return first, first, n
	}
	more, m := binary.Uvarint(s[n:])
	if m <= 0 || more >= maxDegree {
		return 0, 0, 0
	}
	return first, first + more, n + m
}

// single reads the commonest run, one ID in one or two bytes, and returns 0 bytes read for any other.
// Either length is as likely as the other, so it does not branch on that. It is small enough to inline.
func (s idSet) single() (step uint64, read int) {
	if len(s) < 2 {
		return 0, 0
	}
	low := uint64(s[0])
	long := low >> 7
	high := uint64(s[1]) & -long
	if low&1|high>>7 != 0 {
		return 0, 0
	}
	return low&0x7f>>1 | high<<6, int(1 + long)
}

func (s idSet) valid() bool {
	var after, count uint64
	for len(s) > 0 {
		step, n := s.single()
		first, last := after+step, after+step
		if step == 0 {
			first, last, n = s.run(after)
		}
		if count += last - first + 1; n == 0 || last > math.MaxUint32 || count > maxDegree {
			return false
		}
		s, after = s[n:], last
	}
	return true
}

// contains, like all that follows, is for valid sets.
func (s idSet) contains(id schemes.NodeID) bool {
	var first, last uint64
	for len(s) > 0 && last < uint64(id) {
		step, n := s.single()
		if n > 0 {
			first, last = last+step, last+step
		} else {
			first, last, n = s.run(last)
		}
		s = s[n:]
	}
	return first <= uint64(id) && uint64(id) <= last && last > 0
}

// appendTo adds the members to ids, rising.
func (s idSet) appendTo(ids []schemes.NodeID) []schemes.NodeID {
	var after uint64
	for len(s) > 0 {
		step, n := s.single()
		if n > 0 {
			s, after = s[n:], after+step
			ids = append(ids, schemes.NodeID(after))
			continue
		}
		first, last, n := s.run(after)
		for id := first; id <= last; id++ {
			ids = append(ids, schemes.NodeID(id))
		}
		s, after = s[n:], last
	}
	return ids
}

// removeFrom deletes the set's members from rising ids, in place.
func (s idSet) removeFrom(ids []schemes.NodeID) []schemes.NodeID {
	kept := ids[:0]
	first, last, n := s.run(0)
	for _, id := range ids {
		for n > 0 && last < uint64(id) {
			s = s[n:]
			first, last, n = s.run(last)
		}
		if n == 0 || uint64(id) < first {
			kept = append(kept, id)
		}
	}
	return kept
}
