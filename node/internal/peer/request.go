package peer

import (
	"slices"
	"time"

	"airbed/internal/wire"
	"airbed/node/internal/budget"
	"airbed/node/internal/clock"
	"airbed/schemes"
)

func classOf(op schemes.Op) schemes.Class {
	if op == schemes.Get || op == schemes.Reach {
		return schemes.Lookup
	}
	return schemes.Upkeep
}

func (p *Peer) countForward(op schemes.Op) {
	if classOf(op) == schemes.Lookup {
		p.forwarded++
	}
}

func (p *Peer) nextID() uint64 {
	p.serial++
	return p.serial
}

// call makes the ID of a request. done gets its first reply, or nil after the timeout.
func (p *Peer) call(timeout time.Duration, done func(*wire.Packet)) uint64 {
	var timer *clock.Timer
	id := p.nextID()
	end := func(reply *wire.Packet) {
		timer.Stop()
		delete(p.calls, id)
		done(reply)
	}
	timer, p.calls[id] = p.clock.After(timeout, func() { end(nil) }), end
	return id
}

// paidCall is call, for a request that a budget pays for.
func (p *Peer) paidCall(b *budget.Budget, r *schemes.Request, timeout time.Duration, done func(*wire.Packet)) uint64 {
	settle := p.spendOn(b, r)
	return p.call(timeout, func(reply *wire.Packet) {
		if reply != nil {
			settle(reply)
		}
		done(reply)
	})
}

// originate has the scheme route a request that starts here.
func (p *Peer) originate(r schemes.Request) {
	r.Path, r.OverlayHops, r.Rerouted = []schemes.NodeID{p.self}, 0, false
	p.soon(func() { p.route(&r) })
}

func (p *Peer) route(r *schemes.Request) {
	r.Arrival.State, r.Arrival.Failures = r.State, 0
	p.scheme.Route(r)
}

func (p *Peer) requestArrived(packet *wire.Packet) {
	r := &packet.Request
	if len(r.Path) >= schemes.MaxPath {
		return
	}
	r.Path = slices.Clip(append(r.Path, p.self))
	if packet.To == p.self || packet.To == wire.Everyone {
		p.route(r)
	} else {
		p.relay(packet, classOf(r.Op), 0)
	}
}

func spent(r *schemes.Request) bool {
	return len(r.Path) >= schemes.MaxPath || r.OverlayHops >= schemes.MaxPath
}

func (p *Peer) forward(r schemes.Request, to schemes.NodeID) {
	if spent(&r) {
		return
	}
	packet := wire.Packet{Kind: wire.Request, To: to, Request: r, FirstTry: r.Arrival.FirstTry}
	packet.Request.OverlayHops++
	if to == p.self {
		again := packet.Request
		again.Rerouted = false
		p.soon(func() { p.route(&again) })
		return
	}
	failed := func() {
		if r.Arrival.Failures+1 < maxFailures {
			r.Arrival.Failures++
			r.State, r.Rerouted = r.Arrival.State, true
			p.scheme.Route(&r)
		}
	}
	next, ok := p.nextHop(to, true)
	if !ok {
		p.fail(func(bool) { failed() })
		return
	}
	p.countForward(r.Op)
	p.spendOnCopies(&r, false)
	p.carry(next, classOf(r.Op), &packet, failed)
}

func (p *Peer) flood(r schemes.Request) {
	if spent(&r) || p.expired(&r) {
		return
	}
	r.OverlayHops++
	p.countForward(r.Op)
	p.spendOnCopies(&r, true)
	packet := wire.Packet{Kind: wire.Request, To: wire.Everyone, Request: r, Lifetime: max(r.Arrival.Deadline-p.clock.Now(), 0)}
	p.link.Broadcast(classOf(r.Op), packet.Encode())
}

// deliver does what a request asks, and returns the reply.
func (p *Peer) deliver(r *schemes.Request) *wire.Packet {
	var answer schemes.Answer
	var version uint64
	found := false
	switch r.Op {
	case schemes.Get:
		var item schemes.Item
		item, found = p.store.Get(r.Key)
		answer.Value = item.Value
	case schemes.Put:
		version, found = p.store.Accept(r)
	case schemes.Reach:
		found = r.Target == p.self
	}
	if !found {
		answer.Outcome = schemes.Missing
	}
	return replyTo(r, answer, version)
}

func replyTo(r *schemes.Request, a schemes.Answer, held uint64) *wire.Packet {
	return &wire.Packet{
		Kind: wire.Reply, Answer: a, Held: held, Ahead: len(r.Path), FirstTry: r.Arrival.FirstTry,
		Request: schemes.Request{ID: r.ID, Path: r.Path, OverlayHops: r.OverlayHops, Arrival: schemes.Arrival{Deadline: r.Arrival.Deadline}},
	}
}

func (p *Peer) answer(reply *wire.Packet, class schemes.Class) {
	if reply.Request.Origin() == p.self {
		p.soon(func() { p.replied(reply) })
		return
	}
	// Several walkers may bring one query, and a long answer is worth sending only once.
	long := len(reply.Answer.Value) > wire.MaxPart
	if !long || p.firstSight(mark{wire.Request, reply.Request.Origin(), reply.Request.ID}) {
		p.retrace(reply, class, nil)
	}
}

func (p *Peer) replied(reply *wire.Packet) {
	if take := p.calls[reply.Request.ID]; take != nil {
		take(reply)
	}
}
