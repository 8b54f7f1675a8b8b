package world

import (
	"cmp"
	"iter"
	"slices"
	"time"

	"airbed/internal/radio"
	"airbed/internal/units"
	"airbed/mobility"
	"airbed/testbed/internal/network"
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

// A reach says whether two nodes would hear each other if nothing were cut. a is less than b.
type reach struct {
	a, b int32
	up   bool
	// noAB and noBA mark the direction that a one-way link lacks.
	noAB, noBA bool
	// shape is 0, or counts from 1 in the world's shapes.
	shape          int32
	lossAB, lossBA float64
}

func byEnds(x, y reach) int { return cmp.Or(cmp.Compare(x.a, y.a), cmp.Compare(x.b, y.b)) }

// byDistance yields the reaches that the tracks give at from, and then their changes until until,
// each with its time. A node that is absent from its trace has none.
func (w *World) byDistance(tracks []mobility.Track, from, until time.Duration) iter.Seq2[float64, reach] {
	return func(yield func(float64, reach) bool) {
		if len(w.fixed) == 1 && w.fixed[0] {
			return
		}
		radio := w.Scenario.Radio
		near, far, rings := float64(radio.Loss), float64(radio.Loss), 1
		if edge := radio.EdgeLoss; edge != nil && *edge != radio.Loss {
			far, rings = float64(*edge), lossRings
		}
		for c := range mobility.LinksFrom(tracks, radio.Range, rings, from.Seconds(), until.Seconds()) {
			if w.linkedByFile(c.A, c.B) {
				continue
			}
			r := reach{a: int32(c.A), b: int32(c.B), up: c.Up}
			if c.Up {
				r.lossAB = near + (far-near)*min(1, c.Distance/radio.Range)
				r.lossBA = r.lossAB
			}
			if !yield(c.T, r) {
				return
			}
		}
	}
}

func (w *World) linkedByFile(a, b int) bool {
	group := w.Nodes[a].Group
	return w.fixed[group] && group == w.Nodes[b].Group
}

// links keeps a live world's links: those in reach, less those that are cut. A node that is switched
// off keeps its links.
type links struct {
	live *Live
	// inReach lists, for each node, the reaches that are up to nodes after it, in order.
	inReach [][]reach
	cuts    []cut
	// contacts are the changes that contact traces have yet to bring.
	contacts []contactChange

	// coming is the next change by distance, at the time seconds, if there are more. Changes are
	// worked out as they are asked for.
	coming  reach
	seconds float64
	more    bool
	pull    func() (float64, reach, bool)
	stop    func()
	// diverted holds the nodes that were moved at divertedAt, since when coming is out of date.
	diverted   map[int32]bool
	divertedAt time.Duration
}

func newLinks(l *Live) *links {
	return &links{live: l, inReach: make([][]reach, len(l.Nodes)), diverted: map[int32]bool{}, stop: func() {}}
}

// begin makes the links of time 0.
func (k *links) begin() {
	clear(k.diverted)
	for _, r := range k.live.topology {
		k.set(0, r)
	}
	for r := range k.follow(0) {
		k.set(0, r)
	}
	for k.contacts = k.live.contacts; k.nextContact() == 0; {
		k.playContact()
	}
}

// follow starts on the tracks as they stand, and yields the reaches at that time.
func (k *links) follow(from time.Duration) iter.Seq[reach] {
	return func(yield func(reach) bool) {
		k.stop()
		k.pull, k.stop = iter.Pull2(k.live.byDistance(slices.Clone(k.live.tracks), from, k.live.duration()))
		for k.step(); k.more && k.seconds == from.Seconds() && yield(k.coming); k.step() {
		}
	}
}

func (k *links) step() { k.seconds, k.coming, k.more = k.pull() }

func (k *links) next() time.Duration { return min(k.nextByDistance(), k.nextContact()) }

func (k *links) nextContact() time.Duration {
	if len(k.contacts) == 0 {
		return never
	}
	return k.contacts[0].at
}

func (k *links) playContact() {
	c := k.contacts[0]
	k.contacts = k.contacts[1:]
	r := reach{a: c.a, b: c.b, up: c.up}
	if c.up {
		r.lossAB, r.lossBA = float64(k.live.Scenario.Radio.Loss), float64(k.live.Scenario.Radio.Loss)
	}
	k.set(c.at, r)
}

func (k *links) nextByDistance() time.Duration {
	if !k.more {
		return never
	}
	return min(k.live.duration(), instant(k.seconds))
}

func (k *links) advance(to time.Duration) {
	if len(k.diverted) > 0 && k.divertedAt <= to {
		k.followDiverted()
	}
	for at := k.next(); at <= to; at = k.next() {
		if at == k.nextContact() {
			k.playContact()
		} else {
			k.set(at, k.coming)
			k.step()
		}
	}
}

// divert notes that a node's track has changed. The moves of one instant share the work that follows.
func (k *links) divert(at time.Duration, node int) { k.diverted[int32(node)], k.divertedAt = true, at }

func (k *links) followDiverted() {
	now := slices.SortedFunc(k.follow(k.divertedAt), byEnds)
	var changed []reach
	for _, r := range now {
		i, was := slices.BinarySearchFunc(k.inReach[r.a], r, byEnds)
		if !was || (k.diverted[r.a] || k.diverted[r.b]) && k.inReach[r.a][i] != r {
			changed = append(changed, r)
		}
	}
	for _, list := range k.inReach {
		for _, r := range list {
			if _, is := slices.BinarySearchFunc(now, r, byEnds); !is && !k.live.linkedByFile(int(r.a), int(r.b)) {
				changed = append(changed, reach{a: r.a, b: r.b})
			}
		}
	}
	slices.SortFunc(changed, byEnds)
	for _, r := range changed {
		k.set(k.divertedAt, r)
	}
	clear(k.diverted)
}

func (k *links) set(at time.Duration, r reach) {
	list := &k.inReach[r.a]
	switch i, was := slices.BinarySearchFunc(*list, r, byEnds); {
	case was && r.up:
		(*list)[i] = r
	case was:
		*list = slices.Delete(*list, i, i+1)
	case r.up:
		*list = slices.Insert(*list, i, r)
	}
	if !k.blocked(r) {
		k.announce(at, r)
	}
}

// blocked lets the latest cut or heal that covers a pair decide.
func (k *links) blocked(r reach) bool {
	for _, c := range slices.Backward(k.cuts) {
		if c.covers(int(r.a), int(r.b)) {
			return c.blocks
		}
	}
	return false
}

func (k *links) cut(at time.Duration, c cut) {
	for _, list := range k.inReach {
		for _, r := range list {
			if !c.covers(int(r.a), int(r.b)) || k.blocked(r) == c.blocks {
				continue
			}
			if c.blocks {
				r = reach{a: r.a, b: r.b, noAB: r.noAB, noBA: r.noBA}
			}
			k.announce(at, r)
		}
	}
	k.cuts = append(k.cuts, c)
}

func (k *links) announce(at time.Duration, r reach) {
	l := k.live
	a, b := l.Nodes[r.a].Radio, l.Nodes[r.b].Radio
	var shapes [2]radio.Shape
	if r.shape > 0 {
		shapes = l.shapes[r.shape-1]
	}
	if !r.noAB {
		l.changes.Links = append(l.changes.Links, network.Link{From: a, To: b, Up: r.up, Loss: r.lossAB, Shape: shapes[0]})
	}
	if !r.noBA {
		l.changes.Links = append(l.changes.Links, network.Link{From: b, To: a, Up: r.up, Loss: r.lossBA, Shape: shapes[1]})
	}
	if edge := (Edge{at, int(r.a), int(r.b), r.up && !r.noAB && !r.noBA}); l.Graph.set(edge) {
		l.changes.Edges = append(l.changes.Edges, edge)
	}
}
