package world

import (
	"iter"
	"slices"
	"time"

	"airbed/testbed/internal/network"
	"airbed/testbed/internal/scenario"
)

// links keeps those of one network of a live world: the ones in reach, less the ones that are cut. A node
// that is switched off keeps its links.
type links struct {
	live    *Live
	index   int
	members []network.InterfaceID
	graph   *Graph
	// radio and settings are as events have left them.
	radio    scenario.Radio
	settings []setting
	// inReach lists, for each node, the reaches that are up to nodes after it, in order.
	inReach [][]reach
	cuts    []cut
	// contacts are the changes that contact traces have yet to bring.
	contacts []contactChange

	// coming is the next change by movement, at the time seconds, if there are more. Changes are
	// worked out as they are asked for. pull is nil until the links have begun.
	coming  reach
	seconds float64
	more    bool
	pull    func() (float64, reach, bool)
	stop    func()
	// diverted holds the nodes that were moved at divertedAt, since when coming is out of date.
	diverted   map[int32]bool
	divertedAt time.Duration
}

func newLinks(l *Live, index int) *links {
	m := &l.media[index]
	return &links{
		live: l, index: index, members: m.members, graph: newGraph(len(l.Nodes)), radio: m.Radio,
		settings: slices.DeleteFunc(slices.Clone(l.settings), func(s setting) bool { return s.network != index }),
		inReach:  make([][]reach, len(l.Nodes)), diverted: map[int32]bool{}, stop: func() {},
	}
}

// all yields the reaches that are up.
func (k *links) all(yield func(*reach) bool) {
	for _, list := range k.inReach {
		for i := range list {
			if !yield(&list[i]) {
				return
			}
		}
	}
}

// begin makes the links of time 0.
func (k *links) begin() {
	clear(k.diverted)
	if k.index == network.Main {
		k.contacts = k.live.contacts
		for _, r := range k.live.topology {
			k.set(0, r)
		}
	}
	for r := range k.follow(0) {
		k.set(0, r)
	}
	for k.nextContact() == 0 {
		k.playContact()
	}
}

// follow starts on the tracks as they stand, and yields the reaches at that time.
func (k *links) follow(from time.Duration) iter.Seq[reach] {
	return func(yield func(reach) bool) {
		k.stop()
		k.pull, k.stop = pullInBatches(k.live.reaches(k.index, k.radio, k.live.tracks, from, k.live.end))
		for k.step(); k.more && k.seconds == from.Seconds() && yield(k.coming); k.step() {
		}
	}
}

// pullInBatches is [iter.Pull2] with one switch of coroutines for many changes.
func pullInBatches(changes iter.Seq2[float64, reach]) (next func() (float64, reach, bool), stop func()) {
	const size = 64
	pull, stop := iter.Pull(func(yield func([]timedReach) bool) {
		batch := make([]timedReach, 0, size)
		for at, r := range changes {
			// A batch ends with its instant, so that nothing is worked out far ahead.
			if batch = append(batch, timedReach{at, r}); len(batch) == size || at != batch[0].at {
				if !yield(batch) {
					return
				}
				batch = batch[:0]
			}
		}
		yield(batch)
	})
	var batch []timedReach
	return func() (float64, reach, bool) {
		if len(batch) == 0 {
			if batch, _ = pull(); len(batch) == 0 {
				return 0, reach{}, false
			}
		}
		first := batch[0]
		batch = batch[1:]
		return first.at, first.reach, true
	}, stop
}

func (k *links) step() { k.seconds, k.coming, k.more = k.pull() }

func (k *links) next() time.Duration {
	if len(k.diverted) > 0 {
		return k.divertedAt
	}
	return min(k.nextByMovement(), k.nextContact())
}

func (k *links) nextContact() time.Duration {
	if len(k.contacts) == 0 {
		return never
	}
	return k.contacts[0].at
}

func (k *links) playContact() {
	c := k.contacts[0]
	k.contacts = k.contacts[1:]
	r := reach{a: c.a, b: c.b}
	if c.up {
		r.ways = bothWays
	}
	k.set(c.at, r)
}

func (k *links) nextByMovement() time.Duration {
	if !k.more {
		return never
	}
	return min(k.live.end, instant(k.seconds))
}

func (k *links) advance(to time.Duration) {
	for at := k.next(); at <= to; at = k.next() {
		switch {
		case len(k.diverted) > 0:
			k.followAnew(at, k.live.needsField(k.index))
		case at == k.nextContact():
			k.playContact()
		default:
			k.set(at, k.coming)
			k.step()
		}
	}
}

// divert notes that a node's track has changed. The moves of one instant share the work that follows.
func (k *links) divert(at time.Duration, node int) {
	if k.members[node] != none && !k.live.media[k.index].Wire {
		k.diverted[int32(node)], k.divertedAt = true, at
	}
}

// followAnew brings up to date the links that have come or gone, and the others of the diverted nodes or of all.
func (k *links) followAnew(at time.Duration, all bool) {
	now := slices.SortedFunc(k.follow(at), byEnds)
	var changed []reach
	for _, r := range now {
		i, was := slices.BinarySearchFunc(k.inReach[r.a], r, byEnds)
		if !was || (all || k.diverted[r.a] || k.diverted[r.b]) && k.inReach[r.a][i] != r {
			changed = append(changed, r)
		}
	}
	for r := range k.all {
		if _, is := slices.BinarySearchFunc(now, *r, byEnds); !is && !k.live.linkedByFile(k.index, int(r.a), int(r.b)) {
			changed = append(changed, reach{a: r.a, b: r.b})
		}
	}
	slices.SortFunc(changed, byEnds)
	for _, r := range changed {
		k.set(at, r)
	}
	clear(k.diverted)
}

func (k *links) set(at time.Duration, r reach) {
	list := &k.inReach[r.a]
	i, high := 0, len(*list)
	// This runs for every change of a signal, where a search by a function would make a call for each comparison.
	for i < high {
		if middle := (i + high) / 2; (*list)[middle].b < r.b {
			i = middle + 1
		} else {
			high = middle
		}
	}
	var was reach
	switch known := i < len(*list) && (*list)[i].b == r.b; {
	case known && r.up():
		was, (*list)[i] = (*list)[i], r
	case known:
		was = (*list)[i]
		*list = slices.Delete(*list, i, i+1)
	case r.up():
		*list = slices.Insert(*list, i, r)
	}
	if !k.blocked(&r) {
		k.announce(at, was, r)
	}
}
