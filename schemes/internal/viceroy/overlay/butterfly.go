package overlay

import (
	"maps"
	"slices"
	"time"

	"airbed/schemes"
	"airbed/schemes/internal/viceroy/wire"
)

// Links are a peer's seven links (section 3.1.2).
type Links struct {
	Successor, Predecessor           Member
	LevelSuccessor, LevelPredecessor Member
	Up, Short, Long                  Member
}

// Links returns the links as they are now.
func (o *Overlay) Links() Links {
	level, next := o.self.Level, o.sides[ahead].levels
	return Links{
		Successor: o.sides[ahead].peer, Predecessor: o.sides[behind].peer,
		LevelSuccessor: atLevel(next, level), LevelPredecessor: atLevel(o.sides[behind].levels, level),
		Up: atLevel(next, level-1), Short: atLevel(next, level+1), Long: o.long.link,
	}
}

// chooseLevel draws a new level when a new successor changes the number of levels to draw from.
func (o *Overlay) chooseLevel() {
	count := 1
	if !o.alone() {
		count = levelCount(o.self.ID, o.sides[ahead].peer.ID)
	}
	if count == o.levelCount {
		return
	}
	o.levelCount = count
	if level := uint8(1 + o.host.Rand().IntN(count)); level != o.self.Level {
		o.self.Level, o.long = level, longLink{}
		o.oweNeighbors()
	}
}

// deriveLevels takes one single step each way: the nearest peer of a level is the ring neighbour,
// or else the one nearest to that neighbour.
func (o *Overlay) deriveLevels() {
	for _, d := range directions {
		s := &o.sides[d]
		if o.alone() {
			s.levels, o.long = nil, longLink{}
		}
		if !o.confirmed(d) {
			continue
		}
		levels := []Member{s.peer}
		for _, m := range s.report.Levels[d] {
			// An entry that has come all the way round is this peer, or one that is no more.
			beyond := d.distance(o.self.ID, m.ID) > d.distance(o.self.ID, s.peer.ID)
			if beyond && m.exists() && m.Level >= 1 && m.Level <= maxLevel && !atLevel(levels, m.Level).exists() {
				levels = append(levels, m)
			}
		}
		slices.SortFunc(levels, func(a, b Member) int { return int(a.Level) - int(b.Level) })
		if !slices.Equal(levels, s.levels) {
			s.levels = levels
			o.owe(o.sides[d.opposite()].peer.Addr(), false)
		}
	}
}

// A longLink is the downward right link. Its anchor owns the place that the link starts from, and
// reports every change.
type longLink struct {
	link   Member
	anchor schemes.NodeID
	// askAt is when to ask again, and unanswered counts the searches since the last answer.
	askAt      time.Duration
	unanswered int
	// The last sighting came from lastFrom, with lastStamp. An older one may arrive after it.
	lastFrom  schemes.NodeID
	lastStamp wire.Stamp
}

// A watcher is a peer whose long link this one keeps.
type watcher struct {
	target schemes.Ring
	level  uint8
	told   Member
	until  time.Duration
}

func (o *Overlay) longTarget() schemes.Ring { return o.self.ID&placeBits + span(o.self.Level) }

// renewal is the mean time between a watcher's searches while nothing changes.
func (o *Overlay) renewal() time.Duration { return 3 * o.config.Stabilize }

func (o *Overlay) seekLongLink() {
	l, now := &o.long, o.host.Now()
	lostAnchor := l.anchor == 0 && l.unanswered == 0
	if !o.confirmed(ahead) || now < l.askAt && !lostAnchor {
		return
	}
	first, wait, anchorTries := l.anchor, o.patience(), 1
	if first != 0 && o.host.Crowding() > 0 {
		// The likely cause of a silence is then congestion, which a search across the overlay would feed.
		wait, anchorTries = max(wait, o.renewal()/2), 3
	}
	if first == 0 || l.unanswered >= anchorTries {
		first = o.self.Addr()
	}
	l.askAt, l.unanswered = now+wait, l.unanswered+1
	o.send(first, wire.KindSearch, schemes.Encode(search{Origin: o.self, Target: o.longTarget(), Level: o.self.Level + 1, Cursor: Greedy}))
}

func (o *Overlay) onSighting(from schemes.NodeID, s sighting) {
	l := &o.long
	if s.Target != o.longTarget() || from == l.lastFrom && s.Stamp.Before(l.lastStamp) {
		return
	}
	l.lastFrom, l.lastStamp = from, s.Stamp
	switch {
	case s.Moved:
		if from == l.anchor {
			l.anchor = 0
		}
	case !s.Link.exists() || s.Link.Level == o.self.Level+1:
		// Peers that joined together would else all search at once, ever after.
		wait := o.renewal()/2 + time.Duration(o.host.Rand().Int64N(int64(o.renewal())))
		l.link, l.anchor, l.askAt, l.unanswered = s.Link, from, o.host.Now()+wait, 0
	}
}

func (o *Overlay) watch(peer schemes.NodeID, target schemes.Ring, level uint8) {
	w := &watcher{target, level, o.firstAt(level), o.host.Now() + 2*o.renewal()}
	o.watchers[peer] = w
	o.sendSighting(peer, sighting{Target: target, Link: w.told})
}

// firstAt is the first peer of a level from this one on.
func (o *Overlay) firstAt(level uint8) Member {
	if o.self.Level == level {
		return o.self
	}
	return atLevel(o.sides[ahead].levels, level)
}

func (o *Overlay) updateWatchers() {
	for _, peer := range slices.Sorted(maps.Keys(o.watchers)) {
		switch w := o.watchers[peer]; {
		case w.until < o.host.Now() || !o.Reachable(peer):
			delete(o.watchers, peer)
		case !o.Owns(w.target):
			delete(o.watchers, peer)
			o.sendSighting(peer, sighting{Target: w.target, Moved: true})
		case w.told != o.firstAt(w.level):
			w.told = o.firstAt(w.level)
			o.sendSighting(peer, sighting{Target: w.target, Link: w.told})
		}
	}
}

func (o *Overlay) sendSighting(to schemes.NodeID, s sighting) {
	o.stamp.Seq++
	s.Stamp = o.stamp
	o.send(to, wire.KindSighting, schemes.Encode(s))
}
