package overlay

import "airbed/schemes"

type phase uint8

const (
	// The three phases of section 3.1.3.
	upToRoot phase = iota
	traverseTree
	traverseRing
	// nearest takes the place of all three under greedy routing.
	nearest
	// arriving follows the hop to the presumed owner. From there a lookup only steps back, so it
	// ends even while two peers disagree.
	arriving
)

// A Cursor is how far a lookup has come. It starts as the zero Cursor.
type Cursor struct {
	_     struct{} `cbor:",toarray"`
	Phase phase
	// Level is what the last hop took this peer's level to be. A link that is out of date ends its
	// phase, which could otherwise go round in a circle.
	Level uint8
}

// Greedy starts a lookup that takes the link nearest the target at every hop, whatever the
// configuration. It is for maintenance traffic, whose paths nobody measures.
var Greedy = Cursor{Phase: nearest}

// TooFar reports whether a lookup has made more overlay hops than any that is not in a loop.
func (o *Overlay) TooFar(hops int) bool { return hops > 4*maxLevel+len(o.host.Routes().Peers()) }

// Next returns the peer that a lookup goes to from here, which is this one if it owns the target,
// and advances the cursor. It returns false if this peer has no link to follow.
func (o *Overlay) Next(target schemes.Ring, c *Cursor) (schemes.NodeID, bool) {
	if o.Owns(target) {
		return o.self.Addr(), true
	}
	links := o.Links()
	if o.leaving && target.In(links.Predecessor.ID, o.self.ID) {
		c.Phase = arriving
		return links.Successor.Addr(), o.usable(links.Successor)
	}
	for _, m := range []*Member{&links.LevelSuccessor, &links.LevelPredecessor, &links.Up, &links.Short, &links.Long} {
		if !o.usable(*m) {
			*m = Member{}
		}
	}
	next := links.next(o.self, target, c, o.config.Greedy)
	return next.Addr(), o.usable(next)
}

// next chooses among the links of a peer that does not own the target.
func (l Links) next(self Member, target schemes.Ring, c *Cursor, greedy bool) Member {
	switch {
	case c.Phase >= traverseRing:
	case greedy:
		c.Phase = nearest
	case c.Level != 0 && c.Level != self.Level:
		c.Phase = traverseRing
	}
	if c.Phase == upToRoot {
		if l.Up.exists() {
			c.Level = l.Up.Level
			return l.Up
		}
		c.Phase = traverseTree
	}
	if c.Phase == traverseTree {
		down := l.Long
		if target-self.ID < span(self.Level) {
			down = l.Short
		}
		// The phase ends at a peer that has no downward link, or that has overshot the target.
		if !down.exists() || down.ID-self.ID > target-self.ID {
			c.Phase = traverseRing
		}
		if down.exists() {
			c.Level = down.Level
			return down
		}
	}
	if c.Phase >= arriving {
		return l.Predecessor
	}
	if target.In(self.ID, l.Successor.ID) {
		c.Phase = arriving
		return l.Successor
	}
	choices := []Member{l.Predecessor, l.LevelSuccessor, l.LevelPredecessor, l.Up, l.Short, l.Long}
	if c.Phase == traverseRing {
		choices = choices[:3]
	}
	best := l.Successor
	for _, m := range choices {
		if m.exists() && Apart(m.ID, target) < Apart(best.ID, target) {
			best = m
		}
	}
	return best
}

// Apart is the distance between two places, the shorter way round.
func Apart(a, b schemes.Ring) schemes.Ring { return min(a-b, b-a) }
