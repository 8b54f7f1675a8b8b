package rigs

// oversizedTable is the number of intervals, beyond one a child, at which a beacon grows too long.
const oversizedTable = 256

// A census sums up a subtree for the root.
type census struct {
	_ struct{} `cbor:",toarray"`
	// Members counts the nodes that are not leaving, and Shares the slots that they ask for.
	Members, Shares uint32
	Height          uint32
	// Guests counts the members that have no interval in the sender's current numbering, and Split
	// those whose subtree covers more than one.
	Guests, Split uint32
	// Settled says that no neighbour of the subtree has a better place to take.
	Settled bool
	// Broken says that a node cannot go on with the current numbering.
	Broken bool
}

func (c census) valid() bool {
	return max(c.Members, c.Shares, c.Height, c.Guests, c.Split) <= maxSlots
}

// count builds this node's i-tables and census from its children's.
func (n *node) count() {
	c := census{Shares: n.share(), Settled: !n.tree.Adrift}
	if !n.leaving {
		c.Members = 1
	}
	if m := n.draft; m != nil && m.offered {
		n.tabulate(m)
	}
	m := n.current
	if m != nil {
		n.tabulate(m)
		if len(m.Own) == 0 {
			c.Guests = c.Members
		}
		if m.cover.intervals() > 1 {
			c.Split = 1
		}
		c.Broken = m.entries(true) > len(m.children)+oversizedTable || n.depthFirst && !n.intact(m)
	}
	add := func(sum *uint32, more uint32) { *sum = min(*sum+more, maxSlots) }
	for _, p := range n.peers {
		if p.Place.Root != n.tree.Root || p.Place.Cost > n.tree.Cost+p.cost && !n.isChild(p) {
			c.Settled = false
		}
		if !n.isChild(p) {
			continue
		}
		add(&c.Members, p.Census.Members)
		add(&c.Shares, p.Census.Shares)
		c.Height = max(c.Height, min(p.Census.Height+1, maxSlots))
		c.Settled = c.Settled && p.Census.Settled
		if m == nil {
			continue
		}
		// A child that still has the numbering as a draft is about to count again.
		switch p.view(m.Epoch) {
		case nil:
			add(&c.Guests, p.Census.Members)
		case p.Current:
			add(&c.Guests, p.Census.Guests)
			add(&c.Split, p.Census.Split)
			c.Broken = c.Broken || p.Census.Broken
		}
	}
	n.census = c
}

// tabulate builds the i-table of a numbering over the tree as it is now.
func (n *node) tabulate(m *numbering) {
	m.Own, m.Released = m.given, nil
	if n.leaving {
		m.Own, m.Released = nil, m.given
	}
	if !n.depthFirst { // The token has fixed a depth-first tree.
		m.parent, m.children = n.tree.Parent, m.children[:0]
		for _, p := range n.peers {
			if v := n.viewOf(p, m); v != nil && n.isChild(p) {
				m.Released = m.Released.union(v.Released)
				if len(v.cover) > 0 {
					m.children = append(m.children, branch{p.id, v.cover})
				}
			}
		}
	}
	m.Branches = m.Branches[:0]
	for _, b := range m.children {
		m.Branches = append(m.Branches, b.cover)
	}
	below := unite(m.Branches)
	m.cover = m.Own.union(below)
	if len(below) > 0 && (n.basic || n.beeline != nil) {
		// Only shortest-interval search tells a neighbour's branches apart.
		m.Branches = append(m.Branches[:0], below)
	}
}
