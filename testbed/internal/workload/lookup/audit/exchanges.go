package audit

import (
	"slices"
	"time"

	"airbed/testbed/internal/network"
)

// A partner is a node that has heard a leaf, last at up, and was last heard by it at down.
type partner struct {
	node     int
	up, down time.Duration
}

func (s *station) partner(node int) *partner {
	if i := slices.IndexFunc(s.partners, func(p partner) bool { return p.node == node }); i >= 0 {
		return &s.partners[i]
	}
	return nil
}

func (a *Audit) noteExchange(f *network.Frame) {
	switch from, to := &a.nodes[f.From], &a.nodes[f.Receiver]; {
	case from.leaf == to.leaf:
	case from.leaf:
		if p := from.partner(f.Receiver); p != nil {
			p.up = f.At
		} else {
			from.partners = append(from.partners, partner{node: f.Receiver, up: f.At, down: -1})
		}
	default:
		if p := to.partner(f.From); p != nil {
			if p.down = f.At; a.Exchanged != nil {
				a.Exchanged(f.Receiver, f.At)
			}
		}
	}
}

// InTouch reports whether a leaf and a peer have each heard the other since a time, as an
// attachment needs. Native hellos and acknowledgements do not count.
func (a *Audit) InTouch(leaf, peer int, since time.Duration) bool {
	p := a.nodes[leaf].partner(peer)
	return p != nil && min(p.up, p.down) >= max(0, since) || a.unseen > 0
}
