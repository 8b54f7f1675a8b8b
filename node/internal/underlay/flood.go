package underlay

import (
	"math"
	"slices"
	"sync"
	"time"

	"airbed/schemes"
)

const (
	// A lost link is announced at once, since neighbours would route into the gap, though at most
	// once in lossInterval. A new link waits for others, from gainDelay to twice that.
	lossInterval = 100 * time.Millisecond
	gainDelay    = 600 * time.Millisecond
	// A relay waits up to relayWindow, and longer among many, to batch records and hear others out.
	relayWindow      = 150 * time.Millisecond
	relayPerNeighbor = 2 * time.Millisecond
	// enoughCopies is how often a record must be heard for a relay to be dropped unexamined.
	enoughCopies = 4
	// maxRelays is four databases' worth, which only junk can fill. A record beyond it is left to be pulled.
	maxRelays = math.MaxUint16
)

type flooding struct {
	// cancelAnnounce is set while a new record of this peer's own is due, at announceAt.
	cancelAnnounce          func()
	announceAt, announcedAt time.Duration
	// relays is set while records wait to be flooded on.
	relays *relayQueue
	// unreached is room for covered.
	unreached []schemes.NodeID
}

// A relayQueue is in order of arrival. It is long only during a flood, so it is borrowed.
type relayQueue struct{ waiting []relay }

var relayQueues = sync.Pool{New: func() any { return new(relayQueue) }}

// A relay lists who has been heard to broadcast an origin's record.
type relay struct {
	origin  schemes.NodeID
	senders [enoughCopies]schemes.NodeID
	copies  uint8
}

func (q *relayQueue) of(e *entry) *relay { return &q.waiting[e.relay-1] }

func (r *relay) heard(from schemes.NodeID) {
	if r.copies < enoughCopies {
		r.senders[r.copies] = from
		r.copies++
	}
}

func (t *Table) jitter(d time.Duration) time.Duration {
	return time.Duration(t.link.Rand().Int64N(int64(d)))
}

// restraint lengthens the waits on a congested channel, where fewer and fuller frames get further.
func (t *Table) restraint() time.Duration { return 8 * t.link.Congestion() }

func (t *Table) announceSoon(urgent bool) {
	now := t.link.Now()
	var at time.Duration
	if urgent {
		at = max(now, t.announcedAt+lossInterval+4*t.restraint()) + t.jitter(lossInterval/10+t.restraint())
	} else {
		at = now + gainDelay + t.jitter(gainDelay+4*t.restraint())
	}
	if t.cancelAnnounce != nil {
		if !urgent || t.announceAt <= at {
			return
		}
		t.cancelAnnounce()
	}
	t.announceAt, t.cancelAnnounce = at, t.link.After(at-now, t.announce)
}

// announce publishes this peer's neighbours under the next sequence number.
func (t *Table) announce() {
	t.cancelAnnounce, t.announcedAt = nil, t.link.Now()
	own := record{origin: t.self, sequence: t.entry(t.self).sequence + 1, links: encodeIDs(t.neighbors)}
	t.store(own)
	t.invalidate()
	t.link.Broadcast(appendRecord([]byte{kindFlood}, own))
}

// receiveRecords takes records up to the first malformed one. flooded says that the sender's other
// neighbours were sent them too.
func (t *Table) receiveRecords(from schemes.NodeID, b []byte, flooded bool) {
	var room [prefetchRecords]record
	for {
		var records []record
		records, b = cutRecords(room[:0], b)
		t.prefetch(records)
		for _, r := range records {
			if !t.receiveRecord(from, r, flooded) {
				return
			}
		}
		if len(records) < len(room) {
			return
		}
	}
}

// receiveRecord reports false if r is news, but malformed.
func (t *Table) receiveRecord(from schemes.NodeID, r record, flooded bool) bool {
	held := t.entry(r.origin)
	switch {
	case held != nil && !t.supersedes(r, held):
		if flooded && held.relay != 0 && r.sequence == held.sequence {
			t.relays.of(held).heard(from)
		}
	case !r.links.valid():
		return false
	case r.origin == t.self:
		// From before a restart, or forged: outbid it.
		held.sequence = r.sequence
		t.announceSoon(true)
	case !t.full() || held != nil && len(r.links) <= len(t.links(held)):
		fresh := t.accept(r)
		if flooded && fresh.relay != 0 {
			t.relays.of(fresh).heard(from)
		}
	}
	return true
}

// accept stores a copy of r, and queues it to be flooded on.
func (t *Table) accept(r record) *entry {
	e := t.store(r)
	t.newsAt = t.link.Now()
	t.invalidate()
	if t.relays == nil {
		t.relays = relayQueues.Get().(*relayQueue)
		window := relayWindow + time.Duration(len(t.neighbors))*relayPerNeighbor + t.restraint()
		t.link.After(window/8+t.jitter(window), t.flood)
	}
	switch q := t.relays; {
	case e.relay != 0:
		*q.of(e) = relay{origin: r.origin}
	case len(q.waiting) < maxRelays:
		q.waiting = append(q.waiting, relay{origin: r.origin})
		e.relay = uint16(len(q.waiting))
	}
	return e
}

// flood broadcasts the waiting records that some neighbour may not have heard.
func (t *Table) flood() {
	q, out := t.relays, newBatcher(kindFlood, t.link.Broadcast)
	for _, turn := range q.waiting {
		e := t.entry(turn.origin)
		if e == nil || e.relay == 0 {
			continue
		}
		if r := q.of(e); r.copies < enoughCopies && !t.covered(r.senders[:r.copies]) {
			out.add(t.record(turn.origin, e))
		}
		e.relay = 0
	}
	out.close()
	t.relays, q.waiting = nil, q.waiting[:0]
	relayQueues.Put(q)
}

// covered reports whether every neighbour is one of the senders or in range of one.
func (t *Table) covered(senders []schemes.NodeID) bool {
	t.unreached = append(t.unreached[:0], t.neighbors...)
	for _, sender := range senders {
		if e := t.entry(sender); e != nil {
			t.unreached = t.links(e).removeFrom(t.unreached)
		}
	}
	return !slices.ContainsFunc(t.unreached, func(n schemes.NodeID) bool { return !slices.Contains(senders, n) })
}
