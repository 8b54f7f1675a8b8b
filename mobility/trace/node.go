package trace

import (
	"cmp"
	"encoding/binary"
	"iter"
	"math"
	"slices"

	"airbed/mobility"
)

// A record is one thing that a file says of a node at time t.
type record struct {
	kind    kind
	t, x, y float64
	// speed belongs to a setdest, and third to one with four arguments.
	speed, third float64
}

type kind byte

const (
	sampled kind = iota
	// sampledAbsent is a row of a CSV file that says that the node is away.
	sampledAbsent
	setX
	setY
	setdest
	setdest4
)

// numbers says how many of t, x, y, speed and third a record of each kind keeps.
var numbers = [...]int{sampled: 3, sampledAbsent: 3, setX: 2, setY: 3, setdest: 4, setdest4: 5}

// A node keeps its records packed into less than half the space of their text, in chunks that are
// never copied, so that a trace takes less memory than its file.
type node struct {
	id string
	// line is where the file first names it.
	line   int
	chunks [][]byte
	count  int
	// first and last span its records' times.
	first, last float64
	unordered   bool
	absences    []mobility.Span
	// origin is where an ns-2 node starts, as far as hasX and hasY say.
	origin     mobility.Point
	hasX, hasY bool
}

func (n *node) add(r record) {
	const longestRecord, largestChunk = 1 + 5*9, 4096
	if n.count == 0 {
		n.first, n.last = r.t, r.t
	}
	n.unordered = n.unordered || r.t < n.last
	n.first, n.last, n.count = min(n.first, r.t), max(n.last, r.t), n.count+1

	var buffer [longestRecord]byte
	packed := append(buffer[:0], byte(r.kind))
	values := [...]float64{r.t, r.x, r.y, r.speed, r.third}
	for _, f := range values[:numbers[r.kind]] {
		packed = pack(packed, f)
	}
	last := len(n.chunks) - 1
	if last < 0 || len(n.chunks[last])+len(packed) > cap(n.chunks[last]) {
		// Chunks grow slowly, so that little of the last one is wasted.
		n.chunks = append(n.chunks, slices.Grow([]byte(nil), min(largestChunk, 128+n.count*len(packed)/8)))
		last++
	}
	n.chunks[last] = append(n.chunks[last], packed...)
}

// clone returns a node with the same records, which can grow apart.
func (n *node) clone() node {
	other := *n
	other.chunks = slices.Clone(n.chunks)
	if last := len(n.chunks) - 1; last >= 0 {
		other.chunks[last] = slices.Clone(n.chunks[last])
	}
	return other
}

// records yields them by time, and at equal times as the file has them.
func (n *node) records() iter.Seq[record] {
	if !n.unordered {
		return n.inFileOrder
	}
	all := slices.AppendSeq(make([]record, 0, n.count), n.inFileOrder)
	slices.SortStableFunc(all, func(a, b record) int { return cmp.Compare(a.t, b.t) })
	return slices.Values(all)
}

func (n *node) inFileOrder(yield func(record) bool) {
	for _, chunk := range n.chunks {
		for len(chunk) > 0 {
			var values [5]float64
			k := kind(chunk[0])
			chunk = chunk[1:]
			for i := range numbers[k] {
				values[i], chunk = unpack(chunk)
			}
			if !yield(record{k, values[0], values[1], values[2], values[3], values[4]}) {
				return
			}
		}
	}
}

// A number is packed as a varint of its digits, whose lowest two bits choose a scale. Where no scale
// gives it back exactly, the mark verbatim and its 8 bytes follow.
var scales = [...]float64{1, 1e2, 1e6}

const verbatim = 3

func pack(to []byte, f float64) []byte {
	for i, scale := range scales {
		if digits := math.Round(f * scale); digits/scale == f && math.Abs(digits) < 1<<52 {
			return binary.AppendVarint(to, int64(digits)<<2|int64(i))
		}
	}
	return binary.LittleEndian.AppendUint64(binary.AppendVarint(to, verbatim), math.Float64bits(f))
}

func unpack(from []byte) (f float64, rest []byte) {
	v, size := binary.Varint(from)
	if v == verbatim {
		return math.Float64frombits(binary.LittleEndian.Uint64(from[size:])), from[size+8:]
	}
	return float64(v>>2) / scales[v&3], from[size:]
}

// followSamples is for records that are waypoints already.
func followSamples(n *node, yield func(mobility.Waypoint) bool) {
	for r := range n.records() {
		if !yield(r.waypoint()) {
			return
		}
	}
}

func (r record) waypoint() mobility.Waypoint {
	return mobility.Waypoint{T: r.t, Point: mobility.Point{X: r.x, Y: r.y}}
}
