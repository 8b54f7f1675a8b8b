package rigs

import (
	"slices"

	"airbed/schemes"
)

// A peer is a neighbour with a valid beacon.
type peer struct {
	id schemes.NodeID
	// cost is 1 for a good link, and more for a poor one. Each step reads it with the beacon's place,
	// so they lie together.
	cost uint32
	beacon
	// quality is the link's, smoothed.
	quality float64
	// pushed is the edition of this node's beacon that was last pushed; pushing, that it is on its way.
	pushed  uint16
	pushing bool
}

const (
	// faint is the quality below which a link of the tree cannot wait for hellos to get across.
	faint = 0.5
	// overtaken is how many editions a beacon may be behind, and be late rather than from a new life.
	overtaken = 64
)

// grades are the costs of poor links. A link takes a grade when its quality falls below enter, and
// keeps it until it rises above leave. Both are shares of the quality of the node's best link, so
// that loss which is the same everywhere leaves the tree breadth-first.
var grades = []struct {
	enter, leave float64
	cost         uint32
}{{0.12, 0.2, 16}, {0.35, 0.5, 4}}

func (n *node) findPeer(id schemes.NodeID) (int, bool) { return slices.BinarySearch(n.peerIDs, id) }

// prefetchPeers brings the peers into the processor's cache. With many nodes on one host each is a
// miss, and in a loop without branches the misses overlap.
func (n *node) prefetchPeers() {
	var sum uint32
	for _, p := range n.peers {
		sum += p.cost + p.Census.Members + uint32(p.pushed)
	}
	n.prefetched = sum
}

// peer returns a neighbour, or nil.
func (n *node) peer(id schemes.NodeID) *peer {
	if i, ok := n.findPeer(id); ok {
		return n.peers[i]
	}
	return nil
}

// NeighborChanged implements [schemes.Scheme].
func (n *node) NeighborChanged(neighbor schemes.Neighbor, present bool) {
	var b beacon
	valid := false // Without a valid beacon it takes no part.
	if present {
		var err error
		b, err = decodeBeacon(neighbor.Beacon)
		valid = err == nil
	}
	switch i, known := n.findPeer(neighbor.ID); {
	case !valid && known:
		n.peers, n.peerIDs = slices.Delete(n.peers, i, i+1), slices.Delete(n.peerIDs, i, i+1)
	case !valid:
		return
	case known:
		if n.peers[i].Edition-b.Edition < overtaken {
			return
		}
		n.peers[i].beacon = b
	default:
		n.peers = slices.Insert(n.peers, i, &peer{id: neighbor.ID, beacon: b, quality: neighbor.Quality, cost: 1})
		n.peerIDs = slices.Insert(n.peerIDs, i, neighbor.ID)
		n.gradeLinks()
	}
	n.stepSoon()
}

// push sends the beacon, acknowledged, over a faint link that the tree has or may need.
func (n *node) push(p *peer) {
	needed := p.id == n.tree.Parent || p.Place.Parent == n.self || p.Place.Root != n.tree.Root || p.Place.Adrift
	if !needed || p.pushing || p.pushed == n.edition {
		return
	}
	if neighbor, _ := n.host.Neighbor(p.id); neighbor.Quality >= faint {
		return
	}
	p.pushed, p.pushing = n.edition, true
	n.host.Send(p.id, schemes.Message{Kind: pushed, Body: n.announced}, func(bool) {
		p.pushing = false
		n.stepSoon()
	})
}

// reviewLinks follows the links' quality, of which the host gives no notice.
func (n *node) reviewLinks() {
	for _, neighbor := range n.host.Neighbors() {
		if p := n.peer(neighbor.ID); p != nil {
			p.quality += (neighbor.Quality - p.quality) / 4
		}
	}
	n.gradeLinks()
	n.host.After(n.hello, n.reviewLinks)
}

func (n *node) gradeLinks() {
	var best float64
	for _, p := range n.peers {
		best = max(best, p.quality)
	}
	for _, p := range n.peers {
		cost := uint32(1)
		for _, g := range grades {
			if p.quality < g.enter*best || p.cost >= g.cost && p.quality < g.leave*best {
				cost = max(cost, g.cost)
			}
		}
		if cost != p.cost {
			p.cost = cost
			n.stepSoon()
		}
	}
}

// isChild reports whether a neighbour hangs from this node in the breadth-first tree.
func (n *node) isChild(p *peer) bool {
	return p.Place.Parent == n.self && p.Place.Root == n.tree.Root && p.id != n.tree.Parent
}

// usable reports whether queries should cross a link: a poor one serves only if the tree needs it.
func (n *node) usable(p *peer) bool {
	return p.cost == 1 || n.depthFirst || p.id == n.tree.Parent || p.Place.Parent == n.self
}
