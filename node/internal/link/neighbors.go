package link

import (
	"math"
	"slices"
	"time"

	"airbed/schemes"
)

// Neighbors lists the neighbours by rising ID. The slice changes in Hear and in timers.
func (l *Link) Neighbors() []schemes.Neighbor { return l.neighbors }

// Neighbor looks one up.
func (l *Link) Neighbor(id schemes.NodeID) (schemes.Neighbor, bool) {
	if i, found := l.find(id); found {
		return l.neighbors[i], true
	}
	return schemes.Neighbor{}, false
}

func (l *Link) find(id schemes.NodeID) (int, bool) { return slices.BinarySearch(l.neighborIDs, id) }

// list makes s a neighbour, or brings its entry up to date.
func (l *Link) list(s *station, changed bool) {
	if s.withheld || s.onProbation {
		return
	}
	q := l.estimate(s)
	if s.present && !changed && q == s.listed {
		return
	}
	s.listed = q
	n := schemes.Neighbor{ID: s.id, Beacon: s.beacon, Position: s.position, Positioned: s.positioned, Quality: q, Signal: s.signal.dBm, SignalAt: s.signal.at}
	i, _ := l.find(s.id)
	if !s.present {
		s.present, s.told, s.listedAt = true, q, l.clock.Now()
		l.neighbors, l.neighborIDs = slices.Insert(l.neighbors, i, n), slices.Insert(l.neighborIDs, i, n.ID)
		l.watch.Within(l.silence(s))
		l.node.Changed(n, Appeared)
		return
	}
	l.neighbors[i] = n
	if changed {
		l.node.Changed(n, Updated)
	}
	if math.Abs(q-s.told) > 0.1 {
		s.told = q
		l.node.Changed(n, Rated)
	}
}

// lose drops a neighbour, then fails all that was on its way there.
func (l *Link) lose(s *station) {
	failed := l.abandon(s)
	s.lost = true
	l.unlist(s)
	for _, m := range failed {
		l.finish(m, false)
	}
	l.unblock()
}

func (l *Link) unlist(s *station) {
	if !s.present {
		return
	}
	i, _ := l.find(s.id)
	n := l.neighbors[i]
	s.present = false
	l.neighbors, l.neighborIDs = slices.Delete(l.neighbors, i, i+1), slices.Delete(l.neighborIDs, i, i+1)
	l.node.Changed(n, Lost)
}

// silence is how long a neighbour goes unheard before it is probed: two hellos, and more where
// they are often lost. Leaves are many and always passing peers by, so they wait longer and do not probe.
func (l *Link) silence(s *station) time.Duration {
	hellos := time.Duration(5)
	switch heard := s.inbound(); {
	case heard > 0.85:
		hellos = 2
	case heard > 0.5:
		hellos = 3
	}
	if l.Leaf {
		hellos *= 2
	} else if l.Contended() {
		// Hellos collide in runs, and a probe of a dead node takes all the radio's tries.
		hellos += 2 + min(l.Congestion()/(2*congestionMargin), 5)
	}
	return hellos*l.Hello + l.Hello/4
}

// SweepSoon looks for silent neighbours while the node is awake, which puts off the next look.
func (l *Link) SweepSoon() { l.watch.Within(0) }

// sweep probes silent neighbours, and sleeps until the next could be.
func (l *Link) sweep() {
	now, next := l.clock.Now(), memory
	l.forget(memory)
	l.reassembly.expire(now)
	var silent []*station
	for _, s := range l.roll {
		if !s.present {
			continue
		}
		left := s.heard + l.silence(s) - now
		if left <= 0 {
			left = l.Hello
			if !s.busy() {
				silent = append(silent, s)
			}
		}
		next = min(next, left)
	}
	if len(l.roll) > 0 {
		l.watch.Reset(max(next, l.Hello/4))
	}
	for _, s := range silent {
		if l.Leaf {
			l.lose(s)
		} else {
			l.enqueue(s, &message{hello: true})
		}
	}
}

// forget removes the stations that are no neighbours and have been silent for a time.
func (l *Link) forget(silent time.Duration) {
	l.roll = slices.DeleteFunc(l.roll, func(s *station) bool {
		unheard := l.clock.Now() - s.heard
		if s.present || s.busy() || unheard < silent || slices.Contains(l.blocked, s) {
			return false
		}
		l.beacons -= len(s.beacon)
		s.beacon, s.introduced = nil, false
		// A poor link is seldom heard, and must not pass for a new one when it is.
		return silent < memory || unheard >= longMemory || !s.withheld && s.strikes == 0
	})
	if len(l.roll) < len(l.ids) {
		l.ids = l.ids[:len(l.roll)]
		for i, s := range l.roll {
			l.ids[i] = s.id
		}
	}
}
