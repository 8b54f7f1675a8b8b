package peer

import (
	"slices"

	"airbed/internal/wire"
	"airbed/schemes"
)

// sound is the quality of a link that is worth taking as a shortcut.
const sound = 0.4

// visit sends a request to the last node of a path that starts here, passing no scheme on the way.
// A Reach is a round trip, a Put is stored, a Get says that another replica was missing, and a Call is a loan.
func (p *Peer) visit(r schemes.Request, path []schemes.NodeID, bare bool) {
	r.Path = slices.Clone(path)
	slices.Reverse(r.Path)
	packet := &wire.Packet{Kind: wire.Visit, Request: r, Ahead: len(path), Bare: bare}
	class := schemes.Upkeep
	if r.Op == schemes.Reach {
		class = schemes.Data
	}
	if r.Origin() == p.self {
		p.soon(func() { p.retracedArrived(packet, class) })
	} else {
		p.retrace(packet, class, nil)
	}
}

// withoutLoops cuts every stretch of a path that returns to where it began.
func withoutLoops(path []schemes.NodeID) (cut []schemes.NodeID) {
	for _, id := range path {
		if i := slices.Index(cut, id); i >= 0 {
			cut = cut[:i]
		}
		cut = append(cut, id)
	}
	return cut
}

func (p *Peer) retracedArrived(packet *wire.Packet, class schemes.Class) {
	r := &packet.Request
	if packet.Stray && !p.firstSight(mark{packet.Kind, r.Origin(), r.ID}) {
		return
	}
	switch {
	case r.Origin() != p.self:
		if packet.Hops++; packet.Hops < len(r.Path)+wire.MaxHops/16 && packet.Hops < schemes.MaxPath && !p.link.Leaf {
			p.retrace(packet, class, nil)
		}
	case packet.Kind == wire.Reply:
		p.replied(packet)
	case r.Op == schemes.Get:
		p.store.Suspect(r.Key)
	case r.Op == schemes.Call:
		p.loanArrived(r)
	default:
		slices.Reverse(r.Path)
		reply := p.deliver(r)
		reply.Bare = packet.Bare
		p.answer(reply, class)
	}
}

// retrace takes a packet a hop nearer the first node of its path. failed lists the hops tried from
// here. If no way is left, it is broadcast once, for any neighbour that knows one.
func (p *Peer) retrace(packet *wire.Packet, class schemes.Class, failed []schemes.NodeID) {
	ahead := packet.Ahead
	if i := slices.Index(packet.Request.Path[:ahead], p.self); i >= 0 {
		ahead = i
	}
	next, goal, ok := p.wayBack(packet.Request.Path, ahead, failed)
	switch {
	case ok && len(failed) < maxFailures:
		onward := *packet
		if onward.Ahead = goal + 1; packet.Bare {
			p.link.SendOnce(next, class, onward.Encode())
			return
		}
		p.carry(next, class, &onward, func() { p.retrace(packet, class, append(failed, next)) })
	case !packet.Stray:
		packet.Stray, packet.Ahead = true, ahead
		p.firstSight(mark{packet.Kind, packet.Request.Origin(), packet.Request.ID})
		p.link.Broadcast(class, packet.Encode())
	}
}

// wayBack finds the earliest of the nodes path[:ahead] that this node has a way to, and the hop
// that leads there. That cuts the path's loops, and takes its shortcuts.
func (p *Peer) wayBack(path []schemes.NodeID, ahead int, failed []schemes.NodeID) (next schemes.NodeID, goal int, ok bool) {
	weak := -1
	for i, id := range path[:ahead] {
		if p.table != nil {
			if next, ok := p.table.NextHop(id); ok && !slices.Contains(failed, next) {
				return next, i, true
			}
		}
		if n, ok := p.link.Neighbor(id); ok && !slices.Contains(failed, id) {
			if n.Quality >= sound {
				return id, i, true
			}
			weak = i
		}
	}
	// The node that the request came from may be a leaf, or a peer whose hello has yet to be heard.
	if ahead > 0 && ahead < len(path) && path[ahead] == p.self {
		if id := path[ahead-1]; !slices.Contains(failed, id) && !p.link.GivenUp(id) {
			return id, ahead - 1, true
		}
	}
	if weak >= 0 {
		return path[weak], weak, true
	}
	return 0, 0, false
}
