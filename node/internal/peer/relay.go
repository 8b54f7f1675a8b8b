package peer

import (
	"time"

	"airbed/internal/wire"
	"airbed/node/internal/link"
	"airbed/schemes"
)

const (
	// maxFailures is how many hops one packet may try from one node.
	maxFailures = 8
	// pause is how long a packet without a route waits for the underlay to mend, each time.
	pause = 100 * time.Millisecond
	// maxWaiting bounds the packets that so wait.
	maxWaiting = 256
	// marksKept is how many of the latest packets the duplicate cache is sure to know.
	marksKept = 2048
)

// tableLink is the peer as its underlay sees it.
type tableLink struct{ host }

func (l tableLink) Send(to schemes.NodeID, payload []byte) {
	l.link.Send(to, schemes.Upkeep, (&wire.Packet{Kind: wire.Routing, Body: payload}).Encode(), nil)
}

func (l tableLink) Broadcast(payload []byte) {
	l.link.Broadcast(schemes.Upkeep, (&wire.Packet{Kind: wire.Routing, Body: payload}).Encode())
}

func (l tableLink) Congestion() time.Duration { return l.link.Congestion() }
func (l tableLink) SetDigest(digest []byte)   { l.link.SetDigest(digest) }
func (l tableLink) Changed()                  { l.routes.Within(10 * time.Millisecond) }

func (p *Peer) routesChanged() {
	p.sampleSizeSoon()
	if p.store.Publishing() {
		p.census.Within(2 * time.Second)
	}
	if watcher, ok := p.scheme.(schemes.RouteWatcher); ok {
		watcher.RoutesChanged()
	}
}

// replaceHolders publishes again what was stored at peers that can no longer be reached.
func (p *Peer) replaceHolders() {
	p.store.Replace(func(holder schemes.NodeID) bool {
		_, reachable := p.table.Distance(holder)
		return !reachable
	})
}

// nextHop chooses the first hop to a node. Without a route, only the node that starts a packet off
// tries its luck on the air, and not where the underlay would know of the addressee.
func (p *Peer) nextHop(to schemes.NodeID, starting bool) (schemes.NodeID, bool) {
	if p.table == nil {
		return to, starting
	}
	if next, ok := p.table.NextHop(to); ok {
		return next, true
	}
	return to, p.link.InRange(to) || starting && p.definition.Leaves
}

// fail reports a hop that could not be tried. Time passes first, so that a scheme that tries again
// at once does not spin.
func (p *Peer) fail(done func(bool)) {
	p.clock.After(10*time.Millisecond, func() { done(false) })
}

func (p *Peer) receive(from schemes.NodeID, m schemes.Message) {
	p.sampleSizeSoon()
	p.scheme.Receive(from, m)
}

func (p *Peer) send(to schemes.NodeID, m schemes.Message, done func(bool)) {
	next, ok := p.nextHop(to, true)
	if !ok {
		p.fail(done)
		return
	}
	packet := wire.Packet{Kind: wire.Message, MessageKind: m.Kind, Body: m.Body}
	if next != to {
		packet.Kind, packet.From, packet.To, packet.Request.ID = wire.Relayed, p.self, to, p.nextID()
	}
	packet.FirstTry = m.Repeated
	p.link.SendOn(link.Terms{Repeated: m.Repeated}, next, m.Class, packet.Encode(), done)
}

func (p *Peer) relayedArrived(packet *wire.Packet, class schemes.Class) {
	if packet.To != p.self {
		if packet.Hops++; packet.Hops < wire.MaxHops {
			p.relay(packet, class, 0)
		}
	} else if p.firstSight(mark{wire.Relayed, packet.From, packet.Request.ID}) {
		// A hop that arrived but was never acknowledged is tried another way, and so makes twins.
		p.receive(packet.From, schemes.Message{Kind: packet.MessageKind, Body: packet.Body, Class: class})
	}
}

// relay passes on a packet that is crossing the underlay.
func (p *Peer) relay(packet *wire.Packet, class schemes.Class, failures int) {
	if p.table == nil || failures >= maxFailures {
		return
	}
	next, ok := p.nextHop(packet.To, false)
	if !ok || failures == 0 && p.circling(packet) {
		p.hold(func() { p.relay(packet, class, failures+1) })
		return
	}
	if packet.Kind == wire.Request {
		p.countForward(packet.Request.Op)
	}
	p.carry(next, class, packet, func() { p.relay(packet, class, failures+1) })
}

// circling reports whether a packet seems caught in a loop of routes that do not agree yet. It is
// then slowed down, since they soon will.
func (p *Peer) circling(packet *wire.Packet) bool {
	if packet.Kind == wire.Relayed {
		return packet.Hops > len(p.table.Peers())
	}
	// An overlay route may pass a node again, but seldom bounces twice on one link.
	path := packet.Request.Path
	n := len(path) - 1
	return n >= 4 && path[n] == path[n-2] && path[n] == path[n-4] && path[n-1] == path[n-3]
}

// hold calls f after a pause, unless too much is waiting.
func (p *Peer) hold(f func()) {
	if p.waiting < maxWaiting {
		p.waiting++
		p.clock.After(pause, func() {
			p.waiting--
			f()
		})
	}
}

// A mark names a packet from end to end.
type mark struct {
	kind   wire.Kind
	origin schemes.NodeID
	id     uint64
}

// firstSight notes a packet in the duplicate cache, and reports whether it is new.
func (p *Peer) firstSight(m mark) bool {
	_, fresh := p.seen.Add(m, p.clock.Now())
	return fresh
}
