package rigs

import (
	"math"
	"math/bits"
	"slices"
	"time"

	"airbed/schemes"
)

const (
	// pause is how long a request that can go nowhere waits for the tables to mend, up to
	// maxPauses times. Then it is dropped, and its origin tries again.
	pause     = 80 * time.Millisecond
	maxPauses = 6
	// maxWaiting bounds the requests that a node holds back.
	maxWaiting = 1024
	// transit is how long after a change of owners a key may still be on its way to the new one.
	transit = 2 * time.Second
	// maxMisses is how many owners are asked before a key counts as missing. The second and the third
	// attempt each ask as many more: after a new numbering the nearest may all be waiting for it.
	maxMisses = 3
)

// A course is the state that a request carries. It is empty while all goes well.
type course struct {
	_ struct{} `cbor:",toarray"`
	// Missed has a bit for each replica whose owner lacked the key, and Unreachable for each whose
	// owner the tree does not cover.
	Missed, Unreachable uint64
	// Leg is where in the path the present leg began. A leg passes no node twice, and each new one
	// uses up a replica or a pause, so no request travels for ever.
	Leg    uint16
	Pauses uint8
	// ByTree says that Beeline's table has failed this request.
	ByTree bool
}

// A search is a request's stay at one node.
type search struct {
	*node
	course
	r   *schemes.Request
	key schemes.Ring
	// goals are the slots of the replicas that would do.
	goals []uint32
}

// Route implements [schemes.Scheme].
func (n *node) Route(r *schemes.Request) {
	if r.Op != schemes.Get && r.Op != schemes.Put || len(r.Path) == 0 {
		return
	}
	s := search{node: n, r: r, key: schemes.Hash(r.Key)}
	if len(r.State) > 0 {
		var err error
		if s.course, err = schemes.Decode[course](r.State); err != nil || int(s.Leg) >= len(r.Path) {
			return
		}
	}
	if _, stored := n.host.Stored(r.Key); stored && r.Op == schemes.Get {
		n.host.Deliver(r)
		return
	}
	if n.current == nil {
		s.wait()
		return
	}
	for s.advance() {
		s.Leg = uint16(len(r.Path) - 1)
	}
}

// advance delivers, forwards or holds the request, or else rules out replicas and reports true.
func (s *search) advance() (again bool) {
	m, r := s.current, s.r
	var open, here, uncovered uint64
	s.goals = s.goals[:0]
	for i := range s.replicas {
		bit := uint64(1) << i
		if r.Op == schemes.Put && i != r.Replica || (s.Missed|s.Unreachable)&bit != 0 {
			continue
		}
		slot := s.slotOf(s.key, i)
		open |= bit
		s.goals = append(s.goals, slot)
		if m.Own.has(slot) {
			here |= bit
		} else if s.beyondReach(slot) {
			uncovered |= bit
		}
	}
	switch {
	case here != 0:
		return s.arrive(here, open&^here != 0)
	case open == 0 && s.Missed != 0 && s.Pauses >= maxPauses/2:
		s.host.Deliver(r) // Every owner that can be reached lacks the key.
	case open == 0:
		s.wait()
	case uncovered != 0:
		s.Unreachable |= uncovered
		s.ByTree = true
		return true
	default:
		if next := s.nextHop(); next != 0 {
			s.save()
			s.host.Forward(r, next)
		} else {
			s.wait()
		}
	}
	return false
}

// arrive handles a request at the owner of some replicas. A query has not found its key here.
func (s *search) arrive(replicas uint64, othersLeft bool) (again bool) {
	switch {
	case s.r.Op == schemes.Put || len(s.host.Replicas(s.r.Key)) > 0:
		s.host.Deliver(s.r)
	case s.host.Now() < s.current.changed+transit && s.Pauses < maxPauses/2:
		s.wait()
	case (othersLeft || s.Unreachable != 0) && bits.OnesCount64(s.Missed|replicas) < maxMisses*(1+min(s.r.Attempt, 2)):
		s.Missed |= replicas
		return true
	default:
		s.host.Deliver(s.r)
	}
	return false
}

// wait holds the request back, and then routes it afresh.
func (s *search) wait() {
	if s.Pauses >= maxPauses || s.waiting >= maxWaiting {
		return
	}
	s.Pauses++
	s.Unreachable, s.Leg = 0, uint16(len(s.r.Path)-1)
	s.save()
	n, r := s.node, s.r
	n.waiting++
	n.host.After(pause, func() {
		n.waiting--
		n.Route(r)
	})
}

func (s *search) save() {
	if s.course != (course{}) {
		s.r.State = schemes.Encode(s.course)
	}
}

// beyondReach reports whether the root, here or next door, covers no such slot, and no neighbour does.
func (s *search) beyondReach(slot uint32) bool {
	if s.current.cover.has(slot) || s.tree.Root != s.self && s.tree.Root != s.tree.Parent || s.depthFirst {
		return false
	}
	return !slices.ContainsFunc(s.peers, func(p *peer) bool {
		v := s.viewOf(p, s.current)
		return v != nil && v.cover.has(slot)
	})
}

// open reports whether the request may go to a neighbour.
func (s *search) open(p *peer) bool {
	return p != nil && !slices.Contains(s.r.Path[s.Leg:], p.id)
}

func (s *search) wanted(set slots) bool { return slices.ContainsFunc(s.goals, set.has) }

// nextHop returns the neighbour to forward to, or zero.
func (s *search) nextHop() schemes.NodeID {
	if s.beeline != nil {
		return s.byTable()
	}
	if s.basic {
		return s.byTree()
	}
	return s.byShortestInterval()
}

// byShortestInterval is the search of the paper's §3.3, over every neighbour and virtual key.
func (s *search) byShortestInterval() schemes.NodeID {
	var next schemes.NodeID
	shortest := uint32(math.MaxUint32)
	for _, p := range s.peers {
		v := s.viewOf(p, s.current)
		if v == nil || !s.usable(p) {
			continue
		}
		if length := s.shortestInterval(p, v); length < shortest && s.open(p) {
			next, shortest = p.id, length
		}
	}
	return next
}

// shortestInterval returns the length of the shortest interval around a goal in a neighbour's
// i-table, leaving out the one that leads back here.
func (s *search) shortestInterval(p *peer, v *view) uint32 {
	if s.wanted(v.Own) {
		return 0
	}
	shortest := uint32(math.MaxUint32)
	for _, b := range v.Branches {
		if s.wanted(b) && (p.id != s.current.parent || !slices.Equal(b, s.current.cover)) {
			shortest = min(shortest, b.length())
		}
	}
	leadsUp := p.Place.Parent != 0 && p.Place.Parent != s.self && !p.Place.Adrift
	if s.depthFirst {
		leadsUp = !slices.ContainsFunc(s.current.children, func(b branch) bool { return b.child == p.id })
	}
	if leadsUp && slices.ContainsFunc(s.goals, func(slot uint32) bool { return !v.cover.has(slot) }) {
		shortest = min(shortest, v.Total-v.cover.length())
	}
	return shortest
}

// byTree is the basic routing of the paper's §3.2, by the shortest interval of this node's own i-table.
func (s *search) byTree() schemes.NodeID {
	m := s.current
	var next schemes.NodeID
	shortest := uint32(math.MaxUint32)
	consider := func(id schemes.NodeID, length uint32) {
		if length < shortest && s.open(s.peer(id)) {
			next, shortest = id, length
		}
	}
	for _, b := range m.children {
		if s.wanted(b.cover) {
			consider(b.child, b.cover.length())
		}
	}
	if slices.ContainsFunc(s.goals, func(slot uint32) bool { return !m.cover.has(slot) }) {
		consider(m.parent, m.Total-m.cover.length())
	}
	return next
}

// byTable is Beeline's choice: a neighbour that holds a copy, else the table, else the tree. The
// table leads to the nearest replica, so a request for certain replicas goes by the tree.
func (s *search) byTable() schemes.NodeID {
	for _, p := range s.peers {
		if v := s.viewOf(p, s.current); v != nil && s.usable(p) && s.wanted(v.Own) && s.open(p) {
			return p.id
		}
	}
	if !s.ByTree && len(s.goals) == s.replicas {
		if p := s.peer(s.beeline.nextHop(s.folded(s.key))); s.open(p) {
			return p.id
		}
		// The tree may well lead back the way that the request came.
		s.ByTree, s.Leg = true, uint16(len(s.r.Path)-1)
	}
	return s.byTree()
}
