package peer

import (
	"net/netip"
	"time"

	"airbed/internal/wire"
	"airbed/node/control"
	"airbed/node/internal/budget"
	"airbed/node/internal/clock"
	"airbed/schemes"
)

const (
	// maxAttempts bounds the tries at one lookup, and maxMisses those that may end as Missing.
	maxAttempts = 6
	maxMisses   = 3
	// saturatedAttempts is how many it gets while the channel is saturated.
	saturatedAttempts = 2
	// usualPause is the least time between attempts, unless the timeout is very short.
	usualPause = 250 * time.Millisecond
)

// A lookup is a user's Get or Reach, tried until it is answered or its time is up.
type lookup struct {
	*Peer
	order           control.Request
	request         schemes.Request
	timeout         time.Duration
	reply           func(control.Message)
	ids             []uint64
	misses          int
	missed          *wire.Packet
	again, deadline *clock.Timer
	// until is the time of the deadline.
	until time.Duration
}

func (p *Peer) lookUp(order control.Request, r schemes.Request, timeout time.Duration, reply func(control.Message)) {
	l := &lookup{Peer: p, order: order, request: r, timeout: timeout, reply: reply, until: p.clock.Now() + timeout}
	l.again, l.deadline = p.clock.Timer(l.retry), p.clock.After(timeout, func() { l.end(l.missed) })
	if _, here := p.store.Get(r.Key); here || p.admits(p.lookups) {
		l.attempt()
	} else {
		// One that starts later than this would most likely use the channel for nothing.
		p.lookups.Wait(budget.Work{Start: l.attempt, Deadline: p.clock.Now() + timeout/3})
	}
}

// retry makes another attempt, once the channel has room for it: else retries would keep up the congestion that causes them.
func (l *lookup) retry() {
	if l.admits(l.lookups) && (len(l.ids) < saturatedAttempts || !l.link.Saturated()) {
		l.attempt()
	} else {
		l.again.Reset(usualPause / 2)
	}
}

func (l *lookup) attempt() {
	r, sent, missed := l.request, l.clock.Now(), false
	r.ID, r.Attempt = l.nextID(), len(l.ids)
	l.ids = append(l.ids, r.ID)
	if r.Arrival.FirstTry = r.Attempt == l.misses || l.link.Saturated(); l.link.Contended() && l.timeout <= wire.MaxLifetime {
		r.Arrival.Deadline = l.until
	}
	settle := l.spendOn(l.lookups, &r)
	l.calls[r.ID] = func(reply *wire.Packet) {
		settle(reply)
		switch outcome := reply.Answer.Outcome; {
		case outcome == schemes.Found, outcome == schemes.Parked:
			if len(reply.Request.Path) > 1 {
				l.latency.Add(l.clock.Now() - sent)
			}
			l.end(reply)
		case outcome == schemes.Missing && !missed: // one attempt may have many walkers
			missed = true
			l.miss(reply)
		}
	}
	if len(l.ids) < maxAttempts {
		l.again.Reset(l.patience(l.timeout, r.Attempt-l.misses))
	}
	l.originate(r)
}

// patience is how long to wait for an answer: longer than nearly all have taken, and longer after
// each silence, so that slow walks do not pile up.
func (p *Peer) patience(timeout time.Duration, silences int) time.Duration {
	wait := 2 * usualPause
	if p.latency.Known {
		wait = max(p.latency.Bound(), usualPause)
	}
	wait = min(max(wait, timeout/16), timeout/3)
	// On a congested channel an answer is far more often late than lost.
	wait += min(time.Duration(p.hops[schemes.Get]*float64(p.link.Congestion()))*4, timeout/3)
	return max(wait+wait*time.Duration(silences)/2, time.Millisecond)
}

// miss asks again, since a replica may be on its way, or another may be found.
func (l *lookup) miss(reply *wire.Packet) {
	l.missed = reply
	switch l.misses++; {
	case l.misses >= maxMisses && l.misses < len(l.ids):
		l.again.Stop() // an earlier attempt may only be slow
	case l.misses >= maxMisses:
		l.end(reply)
	case len(l.ids) >= maxAttempts:
	case l.misses == 1:
		l.again.Within(min(usualPause/2, l.timeout/16))
	default:
		l.again.Within(min(2*usualPause, l.timeout/4))
	}
}

// end gives the user a reply, or Timeout for nil.
func (l *lookup) end(reply *wire.Packet) {
	l.again.Stop()
	l.deadline.Stop()
	for _, id := range l.ids {
		delete(l.calls, id)
	}
	if reply == nil {
		l.reply(control.Message{Outcome: control.Timeout})
		return
	}
	path := reply.Request.Path
	m := control.Message{
		Outcome: outcomeOf(reply.Answer.Outcome), Value: string(reply.Answer.Value), Provider: address(reply.Answer.Provider),
		Path: make([]netip.Addr, len(path)), OverlayHops: reply.Request.OverlayHops,
	}
	for i, id := range path {
		m.Path[i] = id.Addr()
	}
	l.reply(m)
	if reply.Answer.Outcome != schemes.Found {
		return
	}
	if l.misses > 0 && l.request.Op == schemes.Get && l.store.Owner != nil && l.replicas > 1 {
		l.visit(l.request, withoutLoops(path), false)
	}
	if l.order.RoundTrips > 0 {
		l.exchange(withoutLoops(path))
	}
}

// exchange makes the round trips with the holder, one after another. Acknowledging each hop would
// double their frames where the radio does so already, so that starts only once one has gone unanswered.
func (l *lookup) exchange(path []schemes.NodeID) {
	var id uint64
	var again, deadline *clock.Timer
	left, silences, bare := l.order.RoundTrips, 0, true
	end := func(outcome control.Outcome) {
		again.Stop()
		deadline.Stop()
		delete(l.calls, id)
		l.requests--
		l.out.Report(control.Message{ID: l.order.ID, Event: control.Exchanged, Outcome: outcome})
	}
	send := func() {
		again.Reset(l.patience(l.timeout, silences))
		bare = bare && silences == 0
		silences++
		l.visit(schemes.Request{ID: id, Op: schemes.Reach, Target: path[len(path)-1]}, path, bare)
	}
	var next func(*wire.Packet)
	next = func(*wire.Packet) {
		delete(l.calls, id)
		if left == 0 {
			end(control.Found)
			return
		}
		id, left, silences = l.nextID(), left-1, 0
		l.calls[id] = next
		send()
	}
	again, deadline = l.clock.Timer(send), l.clock.After(l.timeout, func() { end(control.Timeout) })
	l.requests++
	next(nil)
}
