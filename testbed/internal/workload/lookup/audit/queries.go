package audit

import (
	"hash/maphash"
	"slices"
	"time"

	"airbed/internal/wire"
	"airbed/schemes"
	"airbed/testbed/internal/network"
)

// queries follows the native frames of the open lookups.
type queries struct {
	// open has the trails of each question, oldest first.
	open     map[question][]*Trail
	attempts map[requestID]*attempt
	// carried has what each frame of an open lookup carries. A retransmission has the same key.
	carried map[frameID][]cargo
	parts   reassembly
	seed    maphash.Seed
	// The receivers of a broadcast mostly follow each other, and share one look into carried.
	lastPayload *byte
	lastCargo   []cargo
}

// A question is for a key or for a target.
type question struct {
	origin int
	key    string
	target schemes.NodeID
}

type requestID struct {
	origin schemes.NodeID
	id     uint64
}

type frameID struct {
	from, to  int32
	boot, seq uint64
}

func idOf(f *network.Frame, frame *wire.Frame) frameID {
	// Frames that are sent once have numbers of their own, whoever they are for.
	if frame.Type == wire.Broadcast {
		return frameID{int32(f.From), network.Broadcast, frame.Boot, frame.Seq}
	}
	return frameID{int32(f.From), int32(f.To), frame.Boot, frame.Seq}
}

// A cargo is a hop of an attempt's query, or else one of its replies.
type cargo struct {
	attempt *attempt
	hop     int32
	found   bool
}

const none = -1

func newQueries() queries {
	return queries{
		seed: maphash.MakeSeed(), parts: reassembly{},
		open: map[question][]*Trail{}, attempts: map[requestID]*attempt{}, carried: map[frameID][]cargo{},
	}
}

// An attempt is one try of a lookup: a tree of hops, with answers at some of its tips.
type attempt struct {
	trail *Trail
	began tick
	// won says that it has brought a lookup its reply.
	won      bool
	frames   []frameID
	id       requestID
	number   int
	hops     []hop
	arrivals []arrival
	answers  []answer
	// A reply that says found was last heard by replyAt. It reached the origin at returned, if ever.
	replyAt  int
	returned time.Duration
}

// A hop is one transmission of a query, with its retransmissions.
type hop struct {
	from int32
	// after is the arrival that it passes on, none at the origin, or adrift.
	after int32
	// claimed is the length of the path in its packet, and digest a hash of that path.
	claimed   int32
	broadcast bool
	digest    uint64
}

// adrift marks a query or an answer from a node that no frame had brought the query to.
const adrift = -2

type arrival struct{ node, hop int32 }

type answer struct {
	arrival int32
	outcome schemes.Outcome
	at      time.Duration
}

func (a *Audit) querySent(f *network.Frame, frame *wire.Frame) {
	id := idOf(f, frame)
	if known, again := a.carried[id]; again {
		for _, c := range known {
			c.attempt.trail.lastSeen = f.At
		}
		return
	}
	var all []cargo
	take := func(packet []byte) bool {
		if c, ok := a.packetSent(f, packet); ok {
			all = append(all, c)
			c.attempt.frames = append(c.attempt.frames, id)
		}
		return true
	}
	if payload := a.queries.parts.whole(f.From, f.To, frame); frame.Bundle {
		wire.Unbundle(payload)(take)
	} else {
		take(payload)
	}
	if all != nil {
		a.carried[id] = all
	}
}

func (a *Audit) packetSent(f *network.Frame, packet []byte) (cargo, bool) {
	var g wire.Glance
	if !g.Read(packet) {
		return cargo{}, false
	}
	t := a.attempts[requestID{g.Origin, g.ID}]
	if t == nil && g.Kind == wire.Request && g.Origin == a.nodes[f.From].id {
		t = a.begin(f.From, &g)
	}
	if t == nil {
		return cargo{}, false
	}
	t.trail.lastSeen = f.At
	if g.Kind == wire.Reply {
		if g.Hops == 0 {
			t.answer(answer{a.cameBy(t, f.From, &g), g.Outcome, f.At}, f.From)
		}
		return cargo{t, none, g.Outcome == schemes.Found}, true
	}
	a.nodes[f.From].forwarded++
	t.hops = append(t.hops, hop{int32(f.From), a.cameBy(t, f.From, &g), int32(g.PathLength), f.To == network.Broadcast, maphash.Bytes(a.seed, g.Path)})
	return cargo{attempt: t, hop: int32(len(t.hops) - 1)}, true
}

// begin gives a new request to the lookup that it is most likely a try of. Only lookups of one
// origin for one key can be mixed up, so each is checked against the attempts of all.
func (a *Audit) begin(origin int, g *wire.Glance) *attempt {
	q := question{origin: origin, key: string(g.Key)}
	if g.Op == schemes.Reach {
		q = question{origin: origin, target: g.Target}
	}
	fit := func(t *Trail) int {
		switch {
		case t.answered:
			return 0
		case t.tries() == g.Attempt:
			return 3
		case t.tries() < g.Attempt:
			return 2
		}
		return 1
	}
	// Of two that fit, the older has more likely had a try that never left the origin.
	var trail *Trail
	for _, t := range a.open[q] {
		if trail == nil || fit(t) >= fit(trail) {
			trail = t
		}
	}
	if trail == nil {
		return nil
	}
	t := &attempt{trail: trail, began: a.now, id: requestID{g.Origin, g.ID}, number: g.Attempt, replyAt: none}
	trail.attempts, a.attempts[t.id] = append(trail.attempts, t), t
	return t
}

// cameBy finds the arrival that a node passes on or answers. The packet's own path only chooses among
// the real arrivals, so a node that shortens it gains nothing.
func (a *Audit) cameBy(t *attempt, node int, g *wire.Glance) int32 {
	if g.PathLength == 1 && node == t.trail.question.origin {
		return none
	}
	earlier, latest := maphash.Bytes(a.seed, g.Earlier), int32(adrift)
	for i := len(t.arrivals) - 1; i >= 0; i-- {
		if int(t.arrivals[i].node) != node {
			continue
		}
		if t.hops[t.arrivals[i].hop].digest == earlier {
			return int32(i)
		}
		latest = max(latest, int32(i))
	}
	return latest
}

func (t *attempt) answer(made answer, by int) {
	if made.arrival < 0 || slices.ContainsFunc(t.answers, func(known answer) bool { return known.arrival == made.arrival }) {
		return
	}
	if t.answers = append(t.answers, made); made.outcome == schemes.Found && t.replyAt == none {
		t.replyAt = by
	}
}

func (a *Audit) queryDelivered(f *network.Frame) {
	if len(f.Payload) == 0 {
		return
	}
	if a.lastPayload != &f.Payload[0] {
		var frame wire.Frame
		if a.lastPayload, a.lastCargo = &f.Payload[0], nil; frame.Decode(f.Payload) && carries(&frame) {
			a.lastCargo = a.carried[idOf(f, &frame)]
		}
	}
	for _, c := range a.lastCargo {
		t := c.attempt
		t.trail.lastSeen = f.At
		switch {
		case c.hop != none:
			t.arrivals = append(t.arrivals, arrival{int32(f.Receiver), c.hop})
		case c.found && t.returned == 0:
			if t.replyAt = f.Receiver; f.Receiver == t.trail.question.origin {
				t.returned = max(1, f.At)
			}
		}
	}
}

func (q *queries) forget(t *attempt) {
	delete(q.attempts, t.id)
	for _, id := range t.frames {
		// A frame may bundle the packets of several lookups.
		if rest := slices.DeleteFunc(q.carried[id], func(c cargo) bool { return c.attempt == t }); len(rest) > 0 {
			q.carried[id] = rest
		} else {
			delete(q.carried, id)
		}
	}
	q.lastPayload = nil
}

// pathTo returns the nodes from the origin up to an arrival, or nil if the query did not come from there.
func (t *attempt) pathTo(arrival int32) []int {
	var path []int
	for ; arrival >= 0; arrival = t.hops[t.arrivals[arrival].hop].after {
		path = append(path, int(t.arrivals[arrival].node))
	}
	if arrival == adrift {
		return nil
	}
	path = append(path, t.trail.question.origin)
	slices.Reverse(path)
	return path
}
