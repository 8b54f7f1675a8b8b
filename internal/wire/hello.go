package wire

import (
	"encoding/binary"
	"math"

	"airbed/schemes"
)

const (
	// MaxCoordinate bounds a position in metres, so that geometry on it cannot overflow.
	MaxCoordinate = 1e9
	// MaxDigest is the largest digest in bytes.
	MaxDigest = 256
	// MaxReports is the most reports in a hello.
	MaxReports = 4

	reportSize    = 5
	positionedBit = 1
	beaconBit     = 2
)

// A Hello is what a peer says of itself.
type Hello struct {
	// Seq counts the sender's broadcast hellos, from 1.
	Seq        uint64
	Position   schemes.Point
	Positioned bool
	// Digest is the underlay's.
	Digest []byte
	// Reports tell some neighbours how badly they are heard.
	Reports Reports
	// Edition counts the changes of the beacon, which is left out unless HasBeacon.
	Edition   uint64
	HasBeacon bool
	Beacon    []byte
}

// Reports are pairs of a node and the share of its hellos that were heard.
type Reports []byte

// With adds a report.
func (r Reports) With(id schemes.NodeID, share float64) Reports {
	return append(appendID(r, id), byte(share*255))
}

// Len counts the reports.
func (r Reports) Len() int { return len(r) / reportSize }

// About finds the report on a node.
func (r Reports) About(id schemes.NodeID) (share float64, found bool) {
	for ; len(r) >= reportSize; r = r[reportSize:] {
		if schemes.NodeID(binary.BigEndian.Uint32(r)) == id {
			return float64(r[4]) / 255, true
		}
	}
	return 0, false
}

// Encode returns the hello as a payload.
func (h *Hello) Encode() []byte {
	b := make([]byte, 0, 48+len(h.Digest)+len(h.Reports)+len(h.Beacon))
	b = append(b, flag(h.Positioned, positionedBit)|flag(h.HasBeacon, beaconBit))
	b = binary.AppendUvarint(binary.AppendUvarint(b, h.Seq), h.Edition)
	if h.Positioned {
		b = binary.BigEndian.AppendUint64(b, math.Float64bits(h.Position.X))
		b = binary.BigEndian.AppendUint64(b, math.Float64bits(h.Position.Y))
	}
	b = appendBytes(appendBytes(b, h.Digest), []byte(h.Reports))
	if h.HasBeacon {
		b = appendBytes(b, h.Beacon)
	}
	return b
}

// Decode fills in a zero hello from a payload, and reports whether that was valid.
func (h *Hello) Decode(payload []byte) bool {
	r := reader{rest: payload}
	bits := r.byte()
	h.Positioned, h.HasBeacon = bits&positionedBit != 0, bits&beaconBit != 0
	h.Seq, h.Edition = r.number(), r.number()
	if h.Positioned {
		h.Position = schemes.Point{X: r.coordinate(), Y: r.coordinate()}
	}
	h.Digest, h.Reports = r.bytes(MaxDigest), r.bytes(MaxReports*reportSize)
	if h.HasBeacon {
		h.Beacon = r.bytes(schemes.MaxMessage)
	}
	return r.done()
}
