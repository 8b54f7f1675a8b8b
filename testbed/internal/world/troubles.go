package world

import (
	"cmp"
	"slices"

	"airbed/testbed/internal/network"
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

// Deliveries lists the radio's links that are up, the poorest first.
func (l *Live) Deliveries() (all []Delivery) {
	k, receiver := l.links[network.Main], l.Networks[network.Main].Radio.Receiver
	for r := range k.all {
		for i, w := range r.ways {
			if w.grade != inRange || k.blocked(r) {
				continue
			}
			d := Delivery{Share: 1 - k.link(r, i).Loss}
			if d.From, d.To = r.ends(i); receiver != nil {
				d.Share *= receiver.Detects(float64(w.signal))
			}
			all = append(all, d)
		}
	}
	slices.SortStableFunc(all, func(a, b Delivery) int { return cmp.Compare(a.Share, b.Share) })
	return all
}
