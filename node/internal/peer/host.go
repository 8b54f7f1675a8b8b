package peer

import (
	"math/rand/v2"
	"time"

	"airbed/internal/journal"
	"airbed/internal/wire"
	"airbed/node/control"
	"airbed/node/internal/budget"
	"airbed/schemes"
)

// host is the peer as its scheme sees it. [schemes.Host] documents the methods.
type host struct{ *Peer }

func (h host) Self() schemes.NodeID                   { return h.self }
func (h host) Boot() uint64                           { return h.boot }
func (h host) Now() time.Duration                     { return h.clock.Now() }
func (h host) Rand() *rand.Rand                       { return h.rand }
func (h host) Position() (schemes.Point, bool)        { return h.position() }
func (h host) Announced() (schemes.Point, bool)       { return h.link.Announced() }
func (h host) Logf(format string, args ...any)        { h.logf(format, args...) }
func (h host) Neighbors() []schemes.Neighbor          { return h.link.Neighbors() }
func (h host) Stored(key string) (schemes.Item, bool) { return h.store.Get(key) }
func (h host) Replicas(key string) []int              { return h.store.Held(key) }
func (h host) Crowding() time.Duration                { return max(h.link.QueueingDelay(), h.link.Congestion()) }
func (h host) Forget(key string)                      { h.store.Forget(key) }
func (h host) Discard(key string)                     { h.store.Discard(key) }
func (h host) Rebalance()                             { h.store.Rebalance() }
func (h host) Restore()                               { h.store.Restore() }
func (h host) Deliver(r *schemes.Request)             { h.answer(h.deliver(r), classOf(r.Op)) }

func (h host) Neighbor(id schemes.NodeID) (schemes.Neighbor, bool) { return h.link.Neighbor(id) }

func (h host) Hears(id schemes.NodeID) bool { return h.link.Hears(id) }

func (h host) Counter(name string, better schemes.Better) *schemes.Counter {
	if h.counters == nil {
		h.counters = map[string]*schemes.Counter{}
	}
	if h.counters[name] == nil {
		h.counters[name] = &schemes.Counter{Name: name, Better: better}
	}
	return h.counters[name]
}

func (h host) After(d time.Duration, f func()) (cancel func()) { return h.clock.After(d, f).Stop }

func (h host) SetReady(ready bool) {
	if ready != h.ready {
		h.ready = ready
		h.reportReadiness()
	}
}

// fits refuses, with a line in the log, what no receiver would take.
func (h host) fits(what string, size, limit int) bool {
	if size > limit {
		h.logf("dropped: a %s of %d bytes is over the limit of %d", what, size, limit)
	}
	return size <= limit
}

func (h host) SetBeacon(beacon []byte) {
	if h.fits("beacon", len(beacon), schemes.MaxMessage) {
		h.link.SetBeacon(beacon)
	}
}

func (h host) Send(to schemes.NodeID, m schemes.Message, done func(acknowledged bool)) {
	if m.Repeated = m.Repeated && done == nil; done == nil {
		done = func(bool) {}
	}
	switch {
	case !h.fits("message", len(m.Body), schemes.MaxMessage):
		h.fail(done)
	case to == h.self:
		h.soon(func() {
			h.receive(to, m)
			done(true)
		})
	default:
		h.sendMessage(to, m, done)
	}
}

func (h host) Broadcast(m schemes.Message) {
	if h.fits("message", len(m.Body), schemes.MaxMessage) {
		h.sendMessage(wire.Everyone, m, func(bool) {})
	}
}

func (h host) Routes() schemes.Routes {
	switch {
	case h.table != nil:
		return h.table
	case h.definition.Underlay:
		return leafRoutes{h.self}
	}
	return nil
}

func (h host) Forward(r *schemes.Request, to schemes.NodeID) {
	if h.fits("state", len(r.State), schemes.MaxMessage) {
		h.forward(*r, to)
	}
}

func (h host) Flood(r *schemes.Request) {
	if h.fits("state", len(r.State), schemes.MaxMessage) {
		h.flood(*r)
	}
}

func (h host) Answer(r *schemes.Request, a schemes.Answer) {
	if h.fits("value", len(a.Value), schemes.MaxMessage) {
		h.answer(replyTo(r, a, r.Item.Version), classOf(r.Op))
	}
}

func (h host) Call(r schemes.Request, timeout time.Duration, done func(schemes.Reply)) {
	end := func(reply *wire.Packet) {
		h.sampleSizeSoon()
		switch {
		case done == nil:
		case reply == nil:
			done(schemes.Reply{Answer: schemes.Answer{Outcome: schemes.Timeout}})
		default:
			done(schemes.Reply{Answer: reply.Answer, Path: reply.Request.Path, OverlayHops: reply.Request.OverlayHops})
		}
	}
	if r.Op == schemes.Put && r.Key == "" {
		r.Key = r.Item.Key
	}
	b := h.budgetFor(classOf(r.Op), 0)
	r.Arrival = schemes.Arrival{FirstTry: b == h.maintenance && r.Attempt == 0}
	start := func() {
		r.ID = h.paidCall(b, &r, timeout, end)
		h.originate(r)
	}
	if h.admits(b) {
		start()
	} else {
		b.Wait(budget.Work{Start: start, Drop: func() { end(nil) }, Deadline: h.clock.Now() + longestWait, Bytes: len(r.State) + len(r.Item.Value)})
	}
}

func (h host) Pending(r *schemes.Request) bool {
	return len(r.Path) > 0 && r.Origin() == h.self && h.calls[r.ID] != nil
}

func (h host) Publish(item schemes.Item, done func(schemes.Receipt)) {
	ok := h.fits("key", len(item.Key), schemes.MaxKey) && h.fits("value", len(item.Value), schemes.MaxMessage)
	if (!ok || !h.store.Publish(item, done)) && done != nil {
		h.soon(func() { done(schemes.Receipt{Outcome: schemes.Missing}) })
	}
}

func (h host) Journal() schemes.Journal {
	if durable, ok := h.out.(interface{ Journal() schemes.Journal }); ok {
		return durable.Journal()
	}
	return journal.None{}
}

func (h host) Detached(from schemes.NodeID) {
	h.out.Report(control.Message{Event: control.Detached, Peer: address(from)})
}

func (h host) Attached(to schemes.NodeID, signallingHops int) {
	h.out.Report(control.Message{Event: control.Attached, Peer: address(to), Hops: signallingHops})
}

// leafRoutes is the table of a leaf, which takes no part in routing.
type leafRoutes struct{ self schemes.NodeID }

func (l leafRoutes) Peers() []schemes.NodeID                { return []schemes.NodeID{l.self} }
func (l leafRoutes) Distance(to schemes.NodeID) (int, bool) { return 0, to == l.self }
func (l leafRoutes) Settled() bool                          { return true }
