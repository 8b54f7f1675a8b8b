package underlay

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"math/bits"

	"airbed/schemes"
)

// A payload is a kind, then items to its end. They are packed by hand because every peer hears every
// record several times over, and must skip the known ones without allocating.
const (
	// kindFlood and kindAnswer carry records: origin (4 bytes), sequence and length (varints), idSet.
	kindFlood = iota + 1
	kindAnswer
	// kindSummary carries, by rising origin: the step from the last origin and the sequence
	// (varints), and the low 2 bytes of the checksum.
	kindSummary
)

const (
	maxDegree   = 1 << 12
	maxSequence = 1 << 63
)

func checksum(s idSet) uint32 { return crc32.ChecksumIEEE(s) }

func appendRecord(b []byte, r record) []byte {
	b = binary.BigEndian.AppendUint32(b, uint32(r.origin))
	b = binary.AppendUvarint(b, r.sequence)
	b = binary.AppendUvarint(b, uint64(len(r.links)))
	return append(b, r.links...)
}

// cutRecord reads one record. Its links are not yet checked, and are part of b.
func cutRecord(b []byte) (r record, rest []byte, ok bool) {
	if len(b) < 4 {
		return record{}, nil, false
	}
	r.origin, b = schemes.NodeID(binary.BigEndian.Uint32(b)), b[4:]
	sequence, n := binary.Uvarint(b)
	if n <= 0 || sequence >= maxSequence || r.origin == 0 {
		return record{}, nil, false
	}
	size, m := binary.Uvarint(b[n:])
	if m <= 0 || size > uint64(len(b)-n-m) {
		return record{}, nil, false
	}
	b = b[n+m:]
	r.sequence, r.links = sequence, b[:size]
	return r, b[size:], true
}

// cutRecords fills the room in records, up to the end of b or a fault.
func cutRecords(records []record, b []byte) (_ []record, rest []byte) {
	for len(records) < cap(records) {
		r, rest, ok := cutRecord(b)
		if !ok {
			break
		}
		records, b = append(records, r), rest
	}
	return records, b
}

// A version names a record in a summary.
type version struct {
	origin   schemes.NodeID
	checksum uint16
	sequence uint64
}

// appendVersion adds to a summary whose last origin so far is after.
func appendVersion(b []byte, after schemes.NodeID, v version) []byte {
	b = binary.AppendUvarint(b, uint64(v.origin-after))
	b = binary.AppendUvarint(b, v.sequence)
	return binary.BigEndian.AppendUint16(b, v.checksum)
}

// cutVersion reads the version that follows the origin after. It fails at the end or at a fault.
func cutVersion(b []byte, after schemes.NodeID) (v version, rest []byte, ok bool) {
	step, n := binary.Uvarint(b)
	if n <= 0 || step == 0 || step > uint64(math.MaxUint32-after) {
		return version{}, nil, false
	}
	sequence, m := binary.Uvarint(b[n:])
	if m <= 0 || len(b) < n+m+2 {
		return version{}, nil, false
	}
	return version{after + schemes.NodeID(step), binary.BigEndian.Uint16(b[n+m:]), sequence}, b[n+m+2:], true
}

func validSummary(b []byte) bool {
	var v version
	for count := 0; len(b) > 0; count++ {
		var ok bool
		v, b, ok = cutVersion(b, v.origin)
		if !ok || count > maxRecords {
			return false
		}
	}
	return true
}

func uvarintBytes(x uint64) int { return (bits.Len64(x|1) + 6) / 7 }
