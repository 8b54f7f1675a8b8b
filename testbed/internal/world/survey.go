package world

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"airbed/mobility"
	"airbed/testbed/internal/network"
)

const (
	// The fastest node goes a field's stride between two surveys, within these bounds in seconds.
	shortestStep, longestStep = 0.01, 1.0
	// halvings place the time at which a link crosses the range, within its step.
	halvings = 12
	// A signal is brought up to date when it is off by so many dB, or a faint one by twice that.
	signalStep = 0.5
)

// A survey finds a field's reaches at regular times, which depend on the tracks alone.
type survey struct {
	*field
	tracks []mobility.Track
	// skips reports whether a pair's link comes from elsewhere.
	skips func(a, b int) bool
	spots []spot
	moved []bool
	// cells has the nodes in each square of the horizon's side, and stirred those in which something has moved.
	cells   map[[2]int64][]int32
	stirred map[[2]int64]bool
	// told has, for each node, the reaches to later ones as they were last yielded.
	told [][]reach

	changes []timedReach
	near    []int32
	next    []reach
	// between two surveys, two nodes are at these.
	midway [2]spot
}

type timedReach struct {
	at float64
	reach
}

// survey yields the reaches at from, and then their changes until until.
func (f *field) survey(tracks []mobility.Track, skips func(a, b int) bool, from, until float64) iter.Seq2[float64, reach] {
	return func(yield func(float64, reach) bool) {
		n := len(tracks)
		s := &survey{
			field: f, tracks: tracks, skips: skips, spots: make([]spot, n), moved: make([]bool, n), told: make([][]reach, n),
			cells: map[[2]int64][]int32{}, stirred: map[[2]int64]bool{},
		}
		step, ends := s.pace()
		until = min(until, max(from, ends+step))
		for before, at, count := from, from, math.Floor(from/step); ; {
			s.take(before, at)
			for _, c := range s.changes {
				if !yield(c.at, c.reach) {
					return
				}
			}
			if at >= until {
				return
			}
			for before = at; at <= before; count++ {
				at = min(until, count*step)
			}
		}
	}
}

// pace returns the time between surveys, and when the last change of any track is.
func (s *survey) pace() (step, ends float64) {
	fastest := 0.0
	for _, track := range s.tracks {
		for i := 1; i < len(track.Waypoints); i++ {
			from, to := track.Waypoints[i-1], track.Waypoints[i]
			if metres := from.Distance(to.Point); metres > 0 {
				if ends = max(ends, to.T); to.T > from.T {
					fastest = max(fastest, metres/(to.T-from.T))
				}
			}
		}
		for _, gone := range track.Absences {
			ends = max(ends, gone.To)
		}
	}
	return max(shortestStep, min(longestStep, s.stride/fastest)), ends
}

func (s *survey) cellOf(p mobility.Point) [2]int64 {
	return [2]int64{int64(math.Floor(p.X / s.horizon)), int64(math.Floor(p.Y / s.horizon))}
}

// take lists the changes since the survey before.
func (s *survey) take(before, at float64) {
	s.changes = s.changes[:0]
	clear(s.stirred)
	for cell, nodes := range s.cells {
		if s.cells[cell] = nodes[:0]; len(nodes) == 0 {
			delete(s.cells, cell)
		}
	}
	for node := range s.spots {
		p := &s.spots[node]
		was := s.cellOf(p.Point)
		s.moved[node] = s.locate(p, &s.tracks[node], at)
		cell := s.cellOf(p.Point)
		if s.moved[node] {
			s.stirred[was], s.stirred[cell] = true, true
		}
		if p.present {
			s.cells[cell] = append(s.cells[cell], int32(node))
		}
	}
	for node := range s.spots {
		if s.gather(int32(node)) {
			s.compare(int32(node), before, at)
		}
	}
	// Those of the survey's own time are in order, and far more.
	crossings := 0
	for i, c := range s.changes {
		if c.at < at {
			s.changes[i], s.changes[crossings] = s.changes[crossings], c
			crossings++
		}
	}
	slices.SortStableFunc(s.changes[:crossings], func(x, y timedReach) int { return cmp.Compare(x.at, y.at) })
}

// gather lists the later nodes that are near one or were, and reports whether anything has moved around it.
func (s *survey) gather(a int32) bool {
	p, stirred := &s.spots[a], s.moved[a]
	centre := s.cellOf(p.Point)
	around := func(i int64) [2]int64 { return [2]int64{centre[0] + i/3 - 1, centre[1] + i%3 - 1} }
	for i := int64(0); i < 9 && !stirred; i++ {
		stirred = s.stirred[around(i)]
	}
	if !stirred {
		return false
	}
	s.near = s.near[:0]
	for i := int64(0); i < 9 && p.present; i++ {
		for _, b := range slices.Backward(s.cells[around(i)]) {
			if b <= a {
				break
			}
			if squaredDistance(p.Point, s.spots[b].Point) <= s.horizon*s.horizon && !s.skips(int(a), int(b)) {
				s.near = append(s.near, b)
			}
		}
	}
	slices.Sort(s.near)
	return true
}

// compare goes through a node's near ones and its told ones together.
func (s *survey) compare(a int32, before, at float64) {
	told, near := s.told[a], s.near
	s.next = s.next[:0]
	for len(told) > 0 || len(near) > 0 {
		b := int32(math.MaxInt32)
		if len(told) > 0 {
			b = told[0].b
		}
		if len(near) > 0 && near[0] <= b {
			b, near = near[0], near[1:]
		}
		r := reach{a: a, b: b}
		if len(told) > 0 && told[0].b == b {
			r, told = told[0], told[1:]
		}
		if s.moved[a] || s.moved[b] {
			s.update(&r, before, at)
		}
		if r.up() {
			s.next = append(s.next, r)
		}
	}
	s.told[a] = append(s.told[a][:0], s.next...)
}

func (s *survey) update(r *reach, before, at float64) {
	now := s.between(r.a, r.b, &s.spots[r.a], &s.spots[r.b])
	// The two directions may cross at different times.
	for tries := 0; tries < 2 && before < at && r.heard() != now.heard(); tries++ {
		if before, *r = s.crossing(*r, now, before, at); before < at {
			s.note(before, *r)
		} else {
			s.note(at, now)
			return
		}
	}
	if r.ways[0].differs(now.ways[0]) || r.ways[1].differs(now.ways[1]) {
		*r = now
		s.note(at, now)
	}
}

func (s *survey) note(at float64, r reach) { s.changes = appendDoubling(s.changes, timedReach{at, r}) }

// appendDoubling is for lists of millions, which append would copy five times over as they grow.
func appendDoubling[T timedReach | network.Link](list []T, item T) []T {
	if len(list) == cap(list) {
		list = slices.Grow(list, len(list)+1)
	}
	return append(list, item)
}

// crossing returns a time at which the pair has just ceased to be heard as it was, and its reach then.
func (s *survey) crossing(was, now reach, before, at float64) (float64, reach) {
	for range halvings {
		middle := (before + at) / 2
		s.locate(&s.midway[0], &s.tracks[was.a], middle)
		s.locate(&s.midway[1], &s.tracks[was.b], middle)
		if r := s.between(was.a, was.b, &s.midway[0], &s.midway[1]); r.heard() == was.heard() {
			before = middle
		} else {
			at, now = middle, r
		}
	}
	return at, now
}

func (w way) differs(other way) bool {
	step := signalStep
	if w.grade == faint {
		step *= 2
	}
	return w.grade != other.grade || math.Abs(float64(w.signal-other.signal)) >= step || math.Abs(w.far-other.far) >= 1.0/lossRings
}
