package rigs

import "time"

const (
	// calmTime is how long a settled tree must stand still before it is numbered.
	calmTime = 200 * time.Millisecond
	// patience is how long the root waits for a tree that does not settle, or a draft that makes
	// no headway, beside the time that news takes to cross the tree.
	patience = 2 * time.Second
	// youth is how long after its start a root renumbers for any latecomer at once.
	youth = 10 * time.Second
	// redrafts is how often a draft is begun again because the count changed under it.
	redrafts = 3
	// maxGaps bounds the vacant intervals that every beacon carries.
	maxGaps = 64
)

// A reign is what a node keeps while it is the root.
type reign struct {
	// census is the last one, which has held since calmSince.
	census    census
	calmSince time.Duration
	// due says that a new numbering has been needed since dueSince, or since the tree last grew to
	// mostMembers.
	due         bool
	dueSince    time.Duration
	mostMembers uint32
	// drafts counts those begun since the last commit. The latest last made headway at headway,
	// when it covered covered slots.
	drafts  int
	headway time.Duration
	covered uint32
	// missing lists the slots that no subtree has covered for a while, oldest first.
	missing []absence
}

// An absence is a set of slots that have been missing since a time.
type absence struct {
	slots slots
	since time.Duration
}

// govern is the root's work: it declares slots vacant, and orders and commits new numberings. It
// reports whether it changed a numbering.
func (n *node) govern() bool {
	r := &n.reign
	if n.tree.Root != n.self {
		*r = reign{}
		return false
	}
	if n.census != r.census {
		r.census, r.calmSince = n.census, n.host.Now()
	}
	decayed := n.current == nil || n.reviewVacancies()
	if m := n.current; m != nil {
		m.Sound = !decayed && (m.Sound || n.counted())
	}
	if r.drafts > 0 && n.draft != nil {
		return n.superviseDraft()
	}
	if n.draft != nil {
		n.draft.offered = false // It is another root's.
	}
	if !decayed || n.census.Shares == 0 {
		r.due = false
		if n.census.Shares == 0 || !n.tidyDue() {
			return false
		}
	} else if !n.treeReady() {
		return false
	}
	r.drafts = 0
	n.beginDraft()
	return true
}

// crossing is the time that news takes down the tree and back.
func (n *node) crossing() time.Duration {
	return 2 * hopTime * time.Duration(min(n.census.Height, 1000))
}

// counted reports whether the current numbering has been in use long enough for the census to be of it.
func (n *node) counted() bool { return n.reached(n.current.since + n.hello + n.crossing()) }

// treeReady reports whether the tree is fit to be numbered, or has been waited for long enough.
func (n *node) treeReady() bool {
	r := &n.reign
	if !r.due || n.census.Members > r.mostMembers {
		r.due, r.dueSince, r.mostMembers = true, n.host.Now(), n.census.Members
	}
	// Every neighbour says hello once in this time, so a node that has heard none is alone.
	if !n.reached(n.started + n.hello*11/10) {
		return false
	}
	return n.census.Settled && n.reached(r.calmSince+calmTime) || n.reached(r.dueSince+patience+n.crossing())
}

// tidyDue reports whether a numbering that still works is worth the keys that a new one would move:
// the network is at rest, and a node has no interval, a tenth of the ring is vacant, or a quarter of the
// subtrees are split.
func (n *node) tidyDue() bool {
	c, m := n.census, n.current
	guests := c.Guests > 0
	if !guests && c.Split*4 <= c.Members && m.Vacant.length()*10 <= m.Total {
		return false
	}
	calm := n.tidy
	if guests && c.Settled && n.host.Now() < n.started+youth {
		calm = calmTime
	}
	return n.reached(max(n.reign.calmSince, m.since+n.crossing()) + calm)
}

// reviewVacancies declares slots vacant that have been missing for longer than a subtree takes to
// find a new parent. It reports whether the numbering has decayed so far that it must be replaced.
func (n *node) reviewVacancies() (decayed bool) {
	r, m, c := &n.reign, n.current, n.census
	if n.depthFirst {
		return (c.Broken || c.Guests > 0) && n.counted()
	}

	missing := interval(0, m.Total).minus(m.cover)
	vacant := m.Vacant.union(m.Released).intersect(missing)
	fresh := missing.minus(vacant)
	kept := r.missing[:0]
	for _, a := range r.missing {
		a.slots = a.slots.intersect(fresh)
		fresh = fresh.minus(a.slots)
		switch {
		case len(a.slots) == 0:
		case n.reached(a.since + n.vacancyHold()):
			vacant = vacant.union(a.slots)
		default:
			kept = append(kept, a)
		}
	}
	if r.missing = kept; len(fresh) > 0 {
		r.missing = append(r.missing, absence{fresh, n.host.Now()})
		n.wake(n.host.Now() + n.vacancyHold())
	}

	if vacant.length()*4 > m.Total || vacant.intervals() > maxGaps || n.mergesReplicas(vacant) {
		// The successors would only have to pass these keys on again. The absence is kept, overdue.
		r.missing = append(r.missing, absence{vacant.minus(m.Vacant), n.host.Now() - n.vacancyHold()})
		n.setVacant(m.Vacant.intersect(missing))
		return true
	}
	n.setVacant(vacant)
	tooFew := c.Guests > 0 && c.Members < c.Guests+uint32(n.replicas)
	return (c.Broken || c.Guests*4 > c.Members || tooFew) && n.counted()
}

// vacancyHold allows for a child that learns of a broken link some hellos after its parent did.
func (n *node) vacancyHold() time.Duration { return 4*n.hello + n.crossing()/2 }

// mergesReplicas reports whether a gap is so wide that its successor could own two replicas of a key.
func (n *node) mergesReplicas(vacant slots) bool {
	total := n.current.Total
	for from, to := range vacant.all() {
		width := to - from
		if to == total && from > 0 {
			width += vacant.skip(0)
		}
		if (width+1)*uint32(n.replicas) > total {
			return true
		}
	}
	return false
}

func (n *node) beginDraft() {
	var latest uint64
	for _, m := range []*numbering{n.current, n.draft} {
		if m != nil {
			latest = max(latest, m.Epoch)
		}
	}
	r := &n.reign
	r.due, r.drafts, r.headway, r.covered = false, r.drafts+1, n.host.Now(), 0
	epoch := (latest>>16+1)<<16 | n.host.Rand().Uint64N(1<<16)
	n.draft = &numbering{view: view{Epoch: epoch, Total: n.census.Shares}, offered: true}
	n.host.Logf("root: drafting numbering %x for %d nodes", epoch, n.census.Members)
	if n.depthFirst {
		n.issueToken()
	} else {
		n.divide(n.draft, 0, n.draft.Total)
	}
	n.stepSoon()
}

// superviseDraft commits the draft once every slot is covered. If the tree changes under it, it is
// begun again a few times, and then committed as it is.
func (n *node) superviseDraft() bool {
	r, m := &n.reign, n.draft
	if covered := m.cover.length(); covered > r.covered {
		r.covered, r.headway = covered, n.host.Now()
	}
	recount := n.census.Shares != m.Total && n.census.Shares > 0 && r.drafts <= redrafts
	switch {
	case n.depthFirst && m.visit != nil && m.visit.finished && m.visit.next > 0:
		m.Total = m.visit.next
	case n.depthFirst:
		if n.reached(r.headway + patience + tokenTime*time.Duration(n.census.Members)) {
			r.drafts = 0
			n.stepSoon()
		}
		return false
	case recount && n.census.Settled && n.reached(r.calmSince+calmTime):
		n.beginDraft()
		return true
	case r.covered == m.Total && !recount:
	case !n.reached(r.headway + patience + n.crossing()):
		return false
	}
	r.drafts = 0
	n.commit(interval(0, m.Total).minus(m.cover))
	n.stepSoon()
	return true
}
