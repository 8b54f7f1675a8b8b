// Package underlay is proactive shortest-path routing between peers, for the schemes that need it.
//
// It is link-state routing, synchronised as in the Distributed Node Consensus Protocol (RFC 7787).
// Each peer publishes one numbered record of its neighbours, a link counts when both ends list it,
// and hellos carry a digest of the records of all reachable peers. Nothing is sent while the digests
// agree. A peer that hears another digest sends a summary, and is given the records that it lacks.
//
// It departs from the RFC in two ways. The digest rides on the node's hellos, not on a Trickle
// timer. And since pulling alone would cross one hop a hello, a new record is also flooded: a peer
// relays it unless its neighbours have heard it already. On a congested channel both wait longer, as
// RFC 4222 advises for OSPF.
//
// Routes are loop-free once the records agree. Until then the node's hop limit ends any loop.
package underlay

import (
	"encoding/binary"
	"slices"
	"time"

	"airbed/schemes"
)

const (
	// settleTime is how long the routes must stand still to count as settled.
	settleTime = 1500 * time.Millisecond
	// reviewDelay and reviewPerRecord space the searches that no packet is waiting for.
	reviewDelay     = 100 * time.Millisecond
	reviewPerRecord = 500 * time.Microsecond
)

// A Table is one peer's routes. It implements [schemes.Routes].
type Table struct {
	self schemes.NodeID
	link Link

	// neighbors rises; contacts[i] is about neighbors[i].
	neighbors []schemes.NodeID
	contacts  []contact

	database
	routes
	flooding

	nextPull, pulledAt time.Duration
	// newsAt is when a new record last came.
	newsAt    time.Duration
	changedAt time.Duration
	settled   bool
	// Whether the timers of review and sweep are running.
	reviewing, sweeping bool
	// prefetched is written when prefetching, and never read.
	prefetched byte
}

// A contact is how far a neighbour and this peer are in step.
type contact struct {
	// digest is from its last hello, and differed says that it was not this peer's at the time.
	digest   uint64
	differed bool
	// agreedAt is about when it was last in step.
	agreedAt             time.Duration
	nextPull, nextAnswer time.Duration
}

// New starts a table that knows only self. boot should be higher than at the node's last start.
func New(self schemes.NodeID, boot uint64, link Link) *Table {
	t := &Table{self: self, link: link, changedAt: link.Now()}
	t.store(record{origin: self, sequence: boot << 16 % (maxSequence / 2)})
	t.search()
	t.unreported = false
	link.SetDigest(binary.BigEndian.AppendUint64(nil, t.digest))
	link.After(settleTime, t.checkSettled)
	return t
}

// Peers lists the reachable peers by rising ID, this one too.
func (t *Table) Peers() []schemes.NodeID {
	t.freshen()
	return t.peers
}

// Distance is the length of the route in radio hops.
func (t *Table) Distance(to schemes.NodeID) (hops int, reachable bool) {
	r, ok := t.route(to)
	return int(r.hops), ok
}

// NextHop is the neighbour that a shortest route starts with. There is none to this peer itself.
func (t *Table) NextHop(to schemes.NodeID) (schemes.NodeID, bool) {
	if r, ok := t.route(to); ok {
		return t.firstHops[r.via-1], to != t.self
	}
	// A neighbour whose record is still on its way is worth a try.
	if _, ok := locate(t.neighbors, to); ok {
		return to, true
	}
	return 0, false
}

// Settled reports whether the routes have stood still for a while, and all neighbours have agreed.
func (t *Table) Settled() bool { return t.settled }

// Entries counts the routes to other peers.
func (t *Table) Entries() int { return len(t.peers) - 1 }

// SetNeighbors gives the peers in radio range, by rising ID.
func (t *Table) SetNeighbors(neighbors []schemes.Neighbor) {
	neighbors = neighbors[:min(len(neighbors), maxDegree)]
	var gained, lost bool
	for i, n := range neighbors {
		for i < len(t.neighbors) && t.neighbors[i] < n.ID {
			t.neighbors, t.contacts = slices.Delete(t.neighbors, i, i+1), slices.Delete(t.contacts, i, i+1)
			lost = true
		}
		if i == len(t.neighbors) || t.neighbors[i] != n.ID {
			t.neighbors, t.contacts = slices.Insert(t.neighbors, i, n.ID), slices.Insert(t.contacts, i, contact{})
			gained = true
		}
	}
	if n := len(neighbors); len(t.neighbors) > n {
		t.neighbors, t.contacts, lost = t.neighbors[:n], t.contacts[:n], true
	}
	if gained || lost {
		t.invalidate()
		t.announceSoon(lost)
	}
	if lost {
		t.goodUntil = 0
	}
}

// Receive takes what a neighbour's table sent or broadcast. It ignores what is malformed.
func (t *Table) Receive(from schemes.NodeID, payload []byte) {
	if len(payload) == 0 {
		return
	}
	switch payload[0] {
	case kindFlood, kindAnswer:
		t.receiveRecords(from, payload[1:], payload[0] == kindFlood)
	case kindSummary:
		t.answer(from, payload[1:])
	}
}

// invalidate notes that the routes and the digest are out of date.
func (t *Table) invalidate() {
	t.current = false
	if !t.reviewing {
		t.reviewing = true
		t.link.After(reviewDelay+time.Duration(t.count)*reviewPerRecord, t.review)
	}
}

// review tells the node what the latest records have changed.
func (t *Table) review() {
	t.reviewing = false
	t.search()
	t.link.SetDigest(binary.BigEndian.AppendUint64(nil, t.digest))
	t.sweepLater()
	if !t.unreported {
		return
	}
	t.unreported, t.changedAt = false, t.link.Now()
	if t.settled {
		t.settled = false
		t.link.After(settleTime, t.checkSettled)
	}
	t.link.Changed()
}

// checkSettled runs until the table is settled.
func (t *Table) checkSettled() {
	wait := t.changedAt + settleTime - t.link.Now()
	differs := func(c contact) bool { return c.digest != t.digest }
	if wait > 0 || t.reviewing || t.cancelAnnounce != nil || slices.ContainsFunc(t.contacts, differs) {
		t.link.After(max(wait, settleTime/8), t.checkSettled)
		return
	}
	t.settled = true
	t.link.Changed()
}
