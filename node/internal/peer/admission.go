package peer

import (
	"time"

	"airbed/internal/wire"
	"airbed/node/internal/budget"
	"airbed/node/internal/link"
	"airbed/schemes"
)

const (
	// leastPrice bounds a node's control traffic on any channel, to 10,000 hops a second.
	leastPrice = 100 * time.Microsecond
	// bytesPerHop is the payload that takes as much airtime as a small frame with its acknowledgement.
	bytesPerHop = 600
	// usualHops stands in for the way of a request and its answer, until some have come back.
	usualHops = 8
	// longestQueueing is how long a query may wait at one hop of a congested channel. Its answer has
	// cost more, and may wait for as long as the origin does.
	longestQueueing = 300 * time.Millisecond
	// longestWait is how long a scheme's message or call may wait for its budget.
	longestWait = 10 * time.Second
)

// The tariffs give the order of precedence. Downloads are the first to give way to congestion, yet
// their frames are so long that they need the lowest price to fill a channel that has room.
var (
	lookupTariff      = budget.Tariff{Factor: 1.0 / 64, Burst: 32, NewestFirst: true}
	relayingTariff    = budget.Tariff{Factor: 1.0 / 32, Burst: 64, Least: leastPrice}
	signallingTariff  = budget.Tariff{Factor: 1.0 / 32, Burst: 32, Least: leastPrice}
	maintenanceTariff = budget.Tariff{Factor: 1, Burst: 4, Least: leastPrice, SlowStart: true}
	dataTariff        = budget.Tariff{Factor: 1, Knee: 60 * time.Millisecond, Retreat: 250 * time.Millisecond, Paced: true}
)

// admission is the node's congestion control. All that the node starts is paid for from a budget.
type admission struct {
	// Control traffic has three budgets. relaying is single hops, of which
	// schemes make their floods and relays. signalling is what else another node is waiting for, as in a
	// handoff: what a leaf sends or is sent, and answers to packets. maintenance is the rest.
	lookups, relaying, signalling, maintenance, data *budget.Budget
	// answering says that the scheme is being given a packet.
	answering bool
	// hops is what a request of each kind has lately cost, with its answer.
	hops [schemes.Call + 1]float64
	// lastStarted is the request of this node's that last left it.
	lastStarted uint64
}

func (p *Peer) startAdmission() {
	p.lookups, p.signalling = budget.New(&p.clock, p.link, lookupTariff), budget.New(&p.clock, p.link, signallingTariff)
	p.maintenance, p.data = budget.New(&p.clock, p.link, maintenanceTariff), budget.New(&p.clock, p.link, dataTariff)
	p.relaying = budget.New(&p.clock, p.link, relayingTariff)
	for op := range p.hops {
		p.hops[op] = usualHops
	}
}

// budgetFor is the budget of what a scheme sends now to a node, or to 0 if that is not known yet.
func (p *Peer) budgetFor(class schemes.Class, to schemes.NodeID) *budget.Budget {
	switch {
	case class == schemes.Lookup:
		return p.lookups
	case class == schemes.Data:
		return p.data
	case p.oneHop(to) && !p.link.Leaf:
		return p.relaying
	case p.answering || p.link.Leaf || p.definition.Leaves && p.link.IsLeaf(to):
		return p.signalling
	}
	return p.maintenance
}

func (p *Peer) oneHop(to schemes.NodeID) bool {
	return to == wire.Everyone || to != 0 && p.table == nil
}

// admits reports whether work may start now. A node that is leaving has no time to wait.
func (p *Peer) admits(b *budget.Budget) bool { return b.Open() || p.farewell != nil }

// cost is that of a payload over some hops, in hops of a small one.
func cost(hops, bytes int) float64 { return float64(hops) * (1 + float64(bytes)/bytesPerHop) }

// sendMessage sends a scheme's message to one node or to everyone, now or in its turn.
func (p *Peer) sendMessage(to schemes.NodeID, m schemes.Message, done func(bool)) {
	b := p.budgetFor(m.Class, to)
	if p.admits(b) {
		p.startMessage(b, to, m, done)
		return
	}
	w := budget.Work{
		Start: func() { p.startMessage(b, to, m, done) }, Drop: func() { done(false) },
		Deadline: p.clock.Now() + longestWait, Bytes: len(m.Body),
	}
	if m.Supersedes {
		w.Topic = uint64(to)<<8 | uint64(m.Kind)
	} else if m.Class == schemes.Data {
		// A transfer that is held up asks again for what is still waiting here.
		w.Topic = (uint64(to)<<8 | uint64(m.Kind)) ^ uint64(schemes.Hash(string(m.Body)))
	}
	b.Wait(w)
}

func (p *Peer) startMessage(b *budget.Budget, to schemes.NodeID, m schemes.Message, done func(bool)) {
	hops := 1
	if !p.oneHop(to) {
		distance, _ := p.table.Distance(to)
		hops = max(distance, 1)
	}
	if m.Class == schemes.Data && (hops > 1 || p.link.Leaf) {
		hops = usualHops / 2 // so that a transfer over a long way gets the rate of a short one
	}
	b.Spend(cost(hops, len(m.Body)))
	if to == wire.Everyone {
		p.link.Broadcast(m.Class, (&wire.Packet{Kind: wire.Message, MessageKind: m.Kind, Body: m.Body}).Encode())
	} else {
		p.send(to, m, done)
	}
}

// spendOn pays for a request by what such have cost, and returns what settles the account by its reply.
func (p *Peer) spendOn(b *budget.Budget, r *schemes.Request) (settle func(reply *wire.Packet)) {
	op, size := r.Op, len(r.State)+len(r.Item.Value)
	paid := p.hops[op] * cost(1, size)
	b.Spend(paid)
	return func(reply *wire.Packet) {
		out, back := len(reply.Request.Path)-1, 0
		if out > 0 {
			back = reply.Hops + 1
		}
		p.hops[op] += (float64(out+back) - p.hops[op]) / 4
		b.Spend(cost(out, size) + cost(back, len(reply.Answer.Value)) - paid)
		paid = 0 // any further reply is another walker's
	}
}

// spendOnCopies pays for a request of this node's own that fans out: a flood, or a further walker.
func (p *Peer) spendOnCopies(r *schemes.Request, flooded bool) {
	if len(r.Path) > 1 {
		return
	}
	b := p.budgetFor(classOf(r.Op), 0)
	switch {
	case flooded:
		b.Spend(float64(len(p.link.Neighbors())))
	case r.ID == p.lastStarted:
		b.Spend(p.hops[r.Op])
	}
	p.lastStarted = r.ID
}

// carry takes a packet over one hop, unless its deadline has passed. failed is called if the hop
// fails while there is time to try another.
func (p *Peer) carry(next schemes.NodeID, class schemes.Class, packet *wire.Packet, failed func()) {
	deadline := packet.Request.Arrival.Deadline
	if p.expired(&packet.Request) {
		return
	}
	packet.Lifetime = max(deadline-p.clock.Now(), 0)
	terms := link.Terms{SendBy: deadline, Deadline: deadline, Repeated: packet.FirstTry}
	if limit := p.clock.Now() + longestQueueing; packet.Kind == wire.Request && p.link.Price() > 0 && (deadline == 0 || limit < deadline) {
		terms.SendBy = limit
	}
	p.link.SendOn(terms, next, class, packet.Encode(), func(acknowledged bool) {
		if !acknowledged && (deadline == 0 || p.clock.Now() < deadline) {
			failed()
		}
	})
}

func (p *Peer) expired(r *schemes.Request) bool {
	return r.Arrival.Deadline != 0 && p.clock.Now() >= r.Arrival.Deadline
}

// noteArrival turns what a packet says of its urgency into this node's note of its request.
func (p *Peer) noteArrival(packet *wire.Packet) {
	note := &packet.Request.Arrival
	if note.FirstTry = packet.FirstTry; packet.Lifetime > 0 {
		note.Deadline = max(p.clock.Now()+packet.Lifetime-p.link.Transit(), 1)
	}
}
