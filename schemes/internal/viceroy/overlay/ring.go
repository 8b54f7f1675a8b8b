package overlay

import (
	"maps"
	"slices"
	"time"

	"airbed/schemes"
	"airbed/schemes/internal/viceroy/wire"
)

// A direction is one way round the ring.
type direction int

const (
	ahead direction = iota
	behind
)

var directions = [2]direction{ahead, behind}

func (d direction) opposite() direction { return 1 - d }

func (d direction) distance(from, to schemes.Ring) schemes.Ring {
	if d == ahead {
		return to - from
	}
	return from - to
}

// A side is what a peer knows in one direction.
type side struct {
	// peer is the successor or the predecessor, and report its latest, if it has sent one.
	peer   Member
	report *report
	// levels has the nearest peer of each level, by rising level.
	levels []Member
}

// maxDisplaced bounds the hints in one report.
const maxDisplaced = 8

// confirmed reports whether the neighbour on one side names this peer in return.
func (o *Overlay) confirmed(d direction) bool {
	r := o.sides[d].report
	return r != nil && r.Beside[d.opposite()].ID == o.self.ID
}

func (o *Overlay) usable(m Member) bool {
	if !m.exists() || m.Addr() == o.self.Addr() || m.Level < 1 || m.Level > maxLevel {
		return false
	}
	_, gone := o.gone[m.ID]
	return !gone && o.Reachable(m.Addr())
}

// consider takes m as successor or predecessor if it is nearer than the present one. The one that
// it replaces is told, so the two find each other; repeated, this sorts any set of peers.
func (o *Overlay) consider(m Member) {
	if !o.usable(m) {
		return
	}
	for _, d := range directions {
		s := &o.sides[d]
		if s.peer.exists() {
			if d.distance(o.self.ID, m.ID) >= d.distance(o.self.ID, s.peer.ID) {
				continue
			}
			o.owe(s.peer.Addr(), true)
			if len(o.displaced) < maxDisplaced {
				o.displaced = append(o.displaced, s.peer)
			}
		}
		s.peer, s.report = m, nil
		o.oweNeighbors()
	}
	o.noteRange()
}

// drop replaces a ring neighbour with the nearest peer that this one knows of.
func (o *Overlay) drop(m Member) {
	known := []Member{o.long.link}
	for _, d := range directions {
		s := &o.sides[d]
		known = append(append(known, s.peer), s.levels...)
		if s.report != nil {
			known = append(known, s.report.Beside[d])
		}
		if s.peer.ID == m.ID {
			if d == behind {
				o.noteVacancy()
			}
			s.peer, s.report = Member{}, nil
		}
	}
	known = slices.DeleteFunc(known, func(k Member) bool { return k.ID == m.ID || !o.usable(k) })
	for _, d := range directions {
		s := &o.sides[d]
		if s.peer.exists() && o.usable(s.peer) {
			continue
		}
		if d == behind {
			o.noteVacancy()
		}
		s.peer, s.report = Member{}, nil
		for _, k := range known {
			if !s.peer.exists() || d.distance(o.self.ID, k.ID) < d.distance(o.self.ID, s.peer.ID) {
				s.peer = k
			}
		}
	}
	o.oweNeighbors()
	o.noteRange()
}

func (o *Overlay) onReport(from schemes.NodeID, r report) {
	if r.Self.Addr() != from || len(r.Displaced) > maxDisplaced || max(len(r.Levels[ahead]), len(r.Levels[behind])) > maxLevel {
		return
	}
	if o.leaving {
		o.sayFarewell(from)
		return
	}
	o.heardFrom(r.Self)
	o.compareVacancies(r.Vacancies)
	for _, m := range slices.Concat(r.Beside[:], r.Displaced) {
		o.consider(m)
	}
	answer := r.Ask
	for _, d := range directions {
		s := &o.sides[d]
		if s.peer.ID != r.Self.ID {
			answer = answer || r.Beside[d.opposite()].Addr() == o.self.Addr()
			continue
		}
		switch last := s.report; {
		case last != nil && r.Stamp.Before(last.Stamp), !o.usable(r.Self):
			continue
		case last != nil && last.Stamp.Boot != r.Stamp.Boot:
			if d == behind {
				o.noteVacancy()
			}
			o.owe(from, false)
		}
		s.peer, s.report = r.Self, &r
		o.flushSoon()
	}
	if answer && !r.Reply {
		o.owe(from, true)
	}
}

// heardFrom takes in a peer's own word on its identity. A Georoy peer that restarts elsewhere has
// a new ID.
func (o *Overlay) heardFrom(m Member) {
	delete(o.gone, m.ID)
	for _, d := range directions {
		if old := o.sides[d].peer; old.Addr() == m.Addr() && old.ID != m.ID {
			o.bury(old)
		}
	}
	o.consider(m)
}

// stabilize repeats the reports that have had no answer, and now and then all.
func (o *Overlay) stabilize() {
	if now := o.host.Now(); now >= o.reportAt {
		period := o.config.Stabilize
		if o.built && o.host.Crowding() > 0 {
			period *= 3 // these reports are most of the traffic at rest, and seldom news
		}
		// Peers that started together would else all report at once, ever after.
		o.reportAt = now + period*3/4 + time.Duration(o.host.Rand().Int64N(int64(period/2)+1))
		o.oweNeighbors()
	}
	for _, d := range directions {
		if !o.alone() && !o.confirmed(d) {
			o.owe(o.sides[d].peer.Addr(), false)
		}
	}
}

func (o *Overlay) oweNeighbors() {
	for _, s := range o.sides {
		if s.peer.exists() {
			o.owe(s.peer.Addr(), false)
		}
	}
	o.flushSoon()
}

func (o *Overlay) owe(to schemes.NodeID, reply bool) {
	onlyReply, owed := o.owed[to]
	o.owed[to] = reply && (onlyReply || !owed)
	o.flushSoon()
}

func (o *Overlay) flushSoon() {
	if !o.flushing {
		o.flushing = true
		o.host.After(gather, o.flush)
	}
}

// flush brings the level and the links up to date, and sends the reports that are due.
func (o *Overlay) flush() {
	if !o.leaving {
		o.chooseLevel()
		o.deriveLevels()
		o.updateWatchers()
		for _, to := range slices.Sorted(maps.Keys(o.owed)) {
			o.sendReport(to, o.owed[to])
		}
	}
	clear(o.owed)
	o.displaced, o.flushing = nil, false
}

func (o *Overlay) sendReport(to schemes.NodeID, reply bool) {
	if !o.Reachable(to) {
		return
	}
	o.stamp.Seq++
	r := report{Stamp: o.stamp, Self: o.self, Displaced: o.displaced, Reply: reply, Vacancies: o.vacancies}
	for _, d := range directions {
		r.Beside[d] = o.sides[d].peer
		if r.Beside[d].Addr() == to {
			r.Levels[d.opposite()] = o.sides[d.opposite()].levels
			r.Ask = r.Ask || !o.confirmed(d)
		}
	}
	o.send(to, wire.KindReport, schemes.Encode(r))
}
