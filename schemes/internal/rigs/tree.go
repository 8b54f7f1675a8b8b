package rigs

import (
	"cmp"
	"slices"
	"time"

	"airbed/schemes"
)

// The root is the lowest address that can be reached, and the tree is that of the cheapest paths
// to it. Loops, and counting to infinity, are ruled out as in Babel (RFC 8966): a node takes only a
// parent that is nearer the root than the node itself has been under the root's present sequence
// number. If that leaves it no parent, or not the best, it asks the root for a new number.

const (
	maxCost = 1 << 20
	// rootsRemembered bounds the list of feasibility distances.
	rootsRemembered = 32
	// seqGap is the least time between a root's sequence numbers, as each floods the network.
	seqGap = 200 * time.Millisecond
	// hopTime is a generous time for news to cross one hop.
	hopTime = 60 * time.Millisecond
)

// A place is where a node hangs in the tree.
type place struct {
	_    struct{} `cbor:",toarray"`
	Root schemes.NodeID
	Seq  uint16
	Cost uint32
	// Parent is zero at the root, and at a node that has lost its own.
	Parent schemes.NodeID
	// Adrift says that the way to the root is broken. The subtree holds together for a while, in
	// the hope of another.
	Adrift bool
	// WantRoot, unless zero, is asked to raise its sequence number to WantSeq. Relayed says that the
	// request is another node's.
	WantRoot schemes.NodeID
	WantSeq  uint16
	Relayed  bool
}

// A feasibilityDistance is the best place that this node has announced under a root, as
// in Babel (RFC 8966).
type feasibilityDistance struct {
	root schemes.NodeID
	seq  uint16
	cost uint32
}

type tree struct {
	place
	// distances has the latest root last.
	distances []feasibilityDistance
	// adriftSince is when the way to the root broke.
	adriftSince time.Duration
	// ownSeq is this node's sequence number as a root, last raised at raised.
	ownSeq uint16
	raised time.Duration
}

// newer compares sequence numbers, which wrap.
func newer(a, b uint16) bool { return int16(a-b) > 0 }

func (t *tree) distance(root schemes.NodeID) (feasibilityDistance, bool) {
	for _, f := range slices.Backward(t.distances) {
		if f.root == root {
			return f, true
		}
	}
	return feasibilityDistance{}, false
}

// updateDistance records the present place.
func (t *tree) updateDistance() {
	now := feasibilityDistance{t.Root, t.Seq, t.Cost}
	if f, ok := t.distance(t.Root); ok && f.seq == t.Seq {
		now.cost = min(now.cost, f.cost)
	}
	t.distances = append(slices.DeleteFunc(t.distances, func(f feasibilityDistance) bool { return f.root == t.Root }), now)
	if len(t.distances) > rootsRemembered {
		t.distances = slices.Delete(t.distances, 0, 1)
	}
}

// feasible reports whether a neighbour is sure not to hang below this node. Addresses break ties
// of cost, so that one of two siblings can always adopt the other.
func (n *node) feasible(p *peer) bool {
	f, ok := n.tree.distance(p.Place.Root)
	if !ok || p.Place.Seq != f.seq {
		return !ok || newer(p.Place.Seq, f.seq)
	}
	return p.Place.Cost < f.cost || p.Place.Cost == f.cost && p.id < n.self
}

// compareOffers orders two neighbours by the place that each would give this node.
func compareOffers(p, q *peer) int {
	return cmp.Or(cmp.Compare(p.Place.Root, q.Place.Root), cmp.Compare(p.Place.Cost+p.cost, q.Place.Cost+q.cost))
}

// preference breaks ties between parents: the one that this node was numbered under keeps the
// intervals whole, and the present one changes nothing.
func (n *node) preference(p *peer) int {
	switch {
	case n.current != nil && p.id == n.current.home:
		return 2
	case p.id == n.tree.Parent:
		return 1
	}
	return 0
}

func (n *node) chooseParent() {
	t := &n.tree
	var best, barred *peer
	for _, p := range n.peers {
		switch {
		case p.Place.Root >= n.self || p.Place.Adrift || p.Place.Parent == n.self || p.Place.Cost+p.cost > maxCost:
		case !n.feasible(p):
			if barred == nil || compareOffers(p, barred) < 0 {
				barred = p
			}
		case best == nil || cmp.Or(compareOffers(p, best), n.preference(best)-n.preference(p)) < 0:
			best = p
		}
	}
	switch lost := t.Root != n.self && (best == nil || best.Place.Root > t.Root); {
	case lost && n.drift():
	case best != nil:
		t.place = place{Root: best.Place.Root, Seq: best.Place.Seq, Cost: best.Place.Cost + best.cost, Parent: best.id}
		t.updateDistance()
	default:
		t.place = place{Root: n.self, Seq: t.ownSeq}
	}

	t.WantRoot, t.WantSeq, t.Relayed = 0, 0, false
	if barred != nil && (best == nil || compareOffers(barred, best) < 0) {
		f, _ := t.distance(barred.Place.Root)
		t.WantRoot, t.WantSeq = f.root, f.seq
		if barred.Place.Seq == f.seq {
			t.WantSeq++
		}
		return
	}
	n.relayRequests()
}

// drift keeps the node in a tree whose root it cannot reach, for as long as a new sequence number
// may take to come. It reports false once that is over.
func (n *node) drift() bool {
	t := &n.tree
	if !t.Adrift {
		t.Adrift, t.adriftSince = true, n.host.Now()
	}
	if p := n.peer(t.Parent); p == nil || p.Place.Root != t.Root || p.Place.Parent == n.self {
		t.Parent = 0
	}
	return !n.reached(t.adriftSince + time.Second + 2*hopTime*time.Duration(min(t.Cost, 64)))
}

// relayRequests passes requests for a sequence number up the tree, and grants them at the root.
func (n *node) relayRequests() {
	t := &n.tree
	want := t.Seq
	for _, p := range n.peers {
		if p.Place.WantRoot == t.Root && newer(p.Place.WantSeq, want) && (!p.Place.Relayed || n.isChild(p)) {
			want = p.Place.WantSeq
		}
	}
	switch {
	case want == t.Seq:
	case t.Root != n.self:
		t.WantRoot, t.WantSeq, t.Relayed = t.Root, want, true
	case n.reached(t.raised + seqGap):
		t.Seq, t.ownSeq, t.raised = want, want, n.host.Now()
	}
}
