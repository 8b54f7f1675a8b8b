package world

import (
	"cmp"
	"iter"
	"slices"
	"time"

	"airbed/internal/units"
	"airbed/mobility"
	"airbed/testbed/internal/network"
	"airbed/testbed/internal/scenario"
)

// lossRings is how finely loss follows distance: within this fraction of the range.
const lossRings = 10

// instant converts a time so that only time 0 itself becomes 0.
func instant(seconds float64) time.Duration {
	if seconds == 0 {
		return 0
	}
	return max(1, units.Seconds(seconds))
}

// A reach says what two nodes would hear of each other on one network if nothing were cut. a is less than b.
type reach struct {
	a, b int32
	// file is 0, or counts from 1 in what the world's topologies say of their links.
	file int32
	// ways are from a to b, and back.
	ways [2]way
}

// A way is one direction of a reach.
type way struct {
	grade grade
	// signal is the mean in dBm, with propagation. far is the share of the range, on a disk.
	signal float32
	far    float64
}

// A grade is how much of a link a way is.
type grade uint8

const (
	absent grade = iota
	// faint only interferes, and marginal brings a frame when fading helps.
	faint
	marginal
	inRange
)

var bothWays = [2]way{{grade: inRange}, {grade: inRange}}

func (r *reach) up() bool { return r.ways[0].grade != absent || r.ways[1].grade != absent }

func (r *reach) heard() [2]bool {
	return [2]bool{r.ways[0].grade == inRange, r.ways[1].grade == inRange}
}

// ends returns the sender and the receiver of a way.
func (r *reach) ends(way int) (from, to int) {
	if way == 0 {
		return int(r.a), int(r.b)
	}
	return int(r.b), int(r.a)
}

func byEnds(x, y reach) int { return cmp.Or(cmp.Compare(x.a, y.a), cmp.Compare(x.b, y.b)) }

// reaches yields those that the tracks give on a network at from, and then their changes until until,
// each with its time. A node that is absent from its trace has none but on a wire.
func (w *World) reaches(index int, radio scenario.Radio, tracks []mobility.Track, from, until time.Duration) iter.Seq2[float64, reach] {
	m, tracks := &w.media[index], slices.Clone(tracks)
	var members []int32
	for node, id := range m.members {
		if id == none {
			tracks[node] = mobility.Track{}
		} else {
			members = append(members, int32(node))
		}
	}
	skips := func(a, b int) bool { return w.linkedByFile(index, a, b) }
	switch {
	case m.Wire:
		return everyTwo(members, from.Seconds())
	case len(w.fixed) == 1 && skips(0, 0):
		return everyTwo(nil, 0)
	case w.needsField(index):
		return w.newField(index, &radio).survey(tracks, skips, from.Seconds(), until.Seconds())
	}
	rings := 1
	if radio.EdgeLoss != nil && *radio.EdgeLoss != radio.Loss {
		rings = lossRings
	}
	return func(yield func(float64, reach) bool) {
		for c := range mobility.LinksFrom(tracks, radio.Range, rings, from.Seconds(), until.Seconds()) {
			r := reach{a: int32(c.A), b: int32(c.B)}
			if c.Up {
				r.ways = bothWays
			}
			if c.Up && rings > 1 {
				far := min(1, c.Distance/radio.Range)
				r.ways[0].far, r.ways[1].far = far, far
			}
			if !skips(c.A, c.B) && !yield(c.T, r) {
				return
			}
		}
	}
}

func everyTwo(members []int32, at float64) iter.Seq2[float64, reach] {
	return func(yield func(float64, reach) bool) {
		for i, a := range members {
			for _, b := range members[i+1:] {
				if !yield(at, reach{a: a, b: b, ways: bothWays}) {
					return
				}
			}
		}
	}
}

func (w *World) linkedByFile(index, a, b int) bool {
	group := w.Nodes[a].Group
	return w.fixed[group] && group == w.Nodes[b].Group && index == network.Main
}
