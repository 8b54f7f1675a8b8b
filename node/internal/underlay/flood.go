package underlay

import (
	"bytes"
	"slices"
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
)

type flooding struct {
	// cancelAnnounce is set while a new record of this peer's own is due, at announceAt.
	cancelAnnounce          func()
	announceAt, announcedAt time.Duration
	// relays holds the origins whose records wait to be flooded on.
	relays []schemes.NodeID
	// unreached is room for covered.
	unreached []schemes.NodeID
}

// A relay lists who has been heard to broadcast a record.
type relay struct {
	senders [enoughCopies]schemes.NodeID
	copies  int
}

func (r *relay) heard(from schemes.NodeID) {
	if r.copies < enoughCopies {
		r.senders[r.copies] = from
		r.copies++
	}
}

func (t *Table) jitter(d time.Duration) time.Duration {
	return time.Duration(t.link.Rand().Int64N(int64(d)))
}

func (t *Table) announceSoon(urgent bool) {
	now := t.link.Now()
	var at time.Duration
	if urgent {
		at = max(now, t.announcedAt+lossInterval) + t.jitter(lossInterval/10)
	} else {
		at = now + gainDelay + t.jitter(gainDelay)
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
	links := encodeIDs(t.neighbors)
	own := &record{origin: t.self, sequence: t.record(t.self).sequence + 1, links: links, checksum: checksum(links)}
	t.store(own)
	t.invalidate()
	t.link.Broadcast(appendRecord([]byte{kindFlood}, own))
}

// receiveRecords takes records up to the first malformed one. flooded says that the sender's other
// neighbours were sent them too.
func (t *Table) receiveRecords(from schemes.NodeID, b []byte, flooded bool) {
	for len(b) > 0 {
		r, rest, ok := cutRecord(b)
		if !ok {
			return
		}
		b = rest
		held := t.record(r.origin)
		switch {
		case held != nil && !r.supersedes(held):
			if flooded && held.relay != nil && r.sequence == held.sequence {
				held.relay.heard(from)
			}
		case !r.links.valid():
			return
		case r.origin == t.self:
			// From before a restart, or forged: outbid it.
			held.sequence = r.sequence
			t.announceSoon(true)
		case !t.full() || held != nil && len(r.links) <= len(held.links):
			if fresh := t.accept(r, held); flooded {
				fresh.heard(from)
			}
		}
	}
}

// accept stores a copy of r in place of held, which may be nil, and queues it to be flooded on.
func (t *Table) accept(r record, held *record) *relay {
	r.links, r.checksum, r.relay = bytes.Clone(r.links), checksum(r.links), &relay{}
	t.store(&r)
	t.invalidate()
	if len(t.relays) == 0 {
		window := relayWindow + time.Duration(len(t.neighbors))*relayPerNeighbor
		t.link.After(window/8+t.jitter(window), t.flood)
	}
	if held == nil || held.relay == nil {
		t.relays = append(t.relays, r.origin)
	}
	return r.relay
}

// flood broadcasts the waiting records that some neighbour may not have heard.
func (t *Table) flood() {
	var due []*record
	for _, origin := range t.relays {
		r := t.record(origin)
		if r == nil || r.relay == nil {
			continue
		}
		if r.relay.copies < enoughCopies && !t.covered(r.relay.senders[:r.relay.copies]) {
			due = append(due, r)
		}
		r.relay = nil
	}
	t.relays = t.relays[:0]
	for _, batch := range batches(kindFlood, due) {
		t.link.Broadcast(batch)
	}
}

// covered reports whether every neighbour is one of the senders or in range of one.
func (t *Table) covered(senders []schemes.NodeID) bool {
	t.unreached = append(t.unreached[:0], t.neighbors...)
	for _, sender := range senders {
		if r := t.record(sender); r != nil {
			t.unreached = r.links.removeFrom(t.unreached)
		}
	}
	return !slices.ContainsFunc(t.unreached, func(n schemes.NodeID) bool { return !slices.Contains(senders, n) })
}
