package world

import (
	"cmp"
	"slices"
)

// Parts returns the running peers, as the sets that can reach each other, the largest first.
func (l *Live) Parts() (parts [][]int) {
	paths, placed, peers := l.Graph.Paths(), make([]bool, len(l.Nodes)), l.Peers()
	for node := range l.Nodes {
		paths.Bar(node, !l.Group(node).Controlled())
	}
	for _, first := range peers {
		if placed[first] || !l.Graph.relay[first] {
			continue
		}
		hops := paths.From(first)
		var part []int
		for _, peer := range peers {
			if hops[peer] != Unreachable {
				part, placed[peer] = append(part, peer), true
			}
		}
		parts = append(parts, part)
	}
	slices.SortStableFunc(parts, func(a, b []int) int { return len(b) - len(a) })
	return parts
}

// A Delivery is the share of frames that a directed link carries.
type Delivery struct {
	From, To int
	Share    float64
}

// Deliveries lists the links that are up, the poorest first.
func (l *Live) Deliveries() (all []Delivery) {
	for _, list := range l.links.inReach {
		for _, r := range list {
			if !l.links.blocked(r) {
				all = append(all, Delivery{int(r.a), int(r.b), 1 - r.lossAB}, Delivery{int(r.b), int(r.a), 1 - r.lossBA})
			}
		}
	}
	slices.SortStableFunc(all, func(a, b Delivery) int { return cmp.Compare(a.Share, b.Share) })
	return all
}
