package chord

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"airbed/schemes"
)

// Each kind of message carries a view.
const (
	// kindNotify goes to the successor: "I am your predecessor". It is answered with kindView.
	kindNotify = iota
	kindView
	kindLeave
)

const (
	maxSuccessors = 32
	// After a change a peer stabilises within reactTime, and then at intervals that grow from
	// busyInterval to the stabilize option: faster once the successor has confirmed.
	reactTime    = 10 * time.Millisecond
	busyInterval = 250 * time.Millisecond
)

// A view is what a peer knows of the ring.
type view struct {
	_           struct{} `cbor:",toarray"`
	Predecessor schemes.NodeID
	// Others are its successors and, for a peer that joins, its fingers.
	Others []schemes.NodeID
}

// ring is a peer's place among the others.
type ring struct {
	predecessor link
	// successors are the nearest known peers clockwise, in that order. Only the first is routed to.
	successors []link
	// missed is the last successor that failed. If it was only out of reach for a moment, it may not
	// have noticed, and would not be heard from until it next stabilises.
	missed schemes.NodeID
	// confirmed says that the successor last named this peer as its predecessor.
	confirmed bool
	changedAt time.Duration

	interval        time.Duration
	cancelStabilize func()
}

func (p *peer) successor() link {
	if len(p.successors) == 0 {
		return link{}
	}
	return p.successors[0]
}

// covers reports whether a place is between the predecessor, which must be known, and this peer.
func (p *peer) covers(place schemes.Ring) bool {
	return p.predecessor.id != 0 && place.In(p.place+p.predecessor.distance, p.place)
}

// Owns keeps every replica while the predecessor is unknown, since the range can only have grown.
func (p *peer) Owns(key string, replica int) bool {
	return !p.leaving && (p.predecessor.id == 0 || p.covers(schemes.VirtualKey(key, replica, p.replicas)))
}

func byDistance(l link, distance schemes.Ring) int { return cmp.Compare(l.distance, distance) }

// learn takes a peer as a successor or a finger if it is a better one. Links only ever get better
// until prune drops them, so messages may come late, twice or not at all.
func (p *peer) learn(id schemes.NodeID) {
	if !p.alive(id) {
		return
	}
	l := p.linkTo(id)
	if first := &p.first[p.space.rangeIndex(l.distance)]; first.id == 0 || l.distance < first.distance {
		*first = l
		p.fingersChanged()
	}
	i, known := slices.BinarySearchFunc(p.successors, l.distance, byDistance)
	if known || i >= p.listLength {
		return
	}
	p.successors = slices.Insert(p.successors[:min(len(p.successors), p.listLength-1)], i, l)
	if i == 0 {
		p.successorChanged()
	}
}

func (p *peer) learnView(from schemes.NodeID, v view) {
	p.learn(from)
	p.learn(v.Predecessor)
	for _, id := range v.Others[:min(len(v.Others), maxSuccessors+64)] {
		p.learn(id)
	}
}

func (p *peer) successorChanged() {
	p.confirmed, p.changedAt = false, p.host.Now()
	p.fingersChanged()
	p.stabilizeSoon()
}

// offerPredecessor takes a peer as the predecessor if it is closer than the present one. behind
// is the peer known to be before it, if any.
func (p *peer) offerPredecessor(id, behind schemes.NodeID) {
	l, old := p.linkTo(id), p.predecessor
	if l.distance <= old.distance || !p.alive(id) {
		return
	}
	p.predecessor, p.changedAt = l, p.host.Now()
	p.host.Rebalance()
	if old.id != 0 && old.id != behind {
		// It has a new successor, and need not wait for its next stabilisation to find out.
		p.send(old.id, kindView)
	}
}

// prune drops the links to peers that have failed or left, and replaces them from those that remain.
func (p *peer) prune() {
	dead := func(l link) bool { return l.id != 0 && !p.alive(l.id) }
	if dead(p.predecessor) {
		p.predecessor, p.changedAt = link{}, p.host.Now()
		p.host.Rebalance()
	}
	successor := p.successor()
	p.successors = slices.DeleteFunc(p.successors, dead)
	for l, first := range p.first {
		if dead(first) {
			p.first[l] = link{}
			p.fingersChanged()
			p.due |= 1 << l
		}
	}
	if p.alive(p.missed) {
		p.learn(p.missed)
		p.missed = 0
	}
	if dead(successor) {
		p.missed = successor.id
		p.successorChanged()
		for _, l := range slices.Concat(p.successors, p.first, []link{p.predecessor}) {
			p.learn(l.id)
		}
		if len(p.successors) == 0 {
			p.joinAfter(0)
		}
	}
	p.fixFingers()
}

func (p *peer) view() view {
	v := view{Predecessor: p.predecessor.id}
	for _, s := range p.successors {
		v.Others = append(v.Others, s.id)
	}
	return v
}

func (p *peer) send(to schemes.NodeID, kind uint8) {
	p.host.Send(to, schemes.Message{Kind: kind, Body: schemes.Encode(p.view()), Supersedes: true, Repeated: kind != kindLeave}, nil)
}

func (p *peer) stabilizeSoon() { p.stabilizeAfter(p.jitter(reactTime + p.deference())) }

func (p *peer) stabilizeAfter(d time.Duration) {
	if p.cancelStabilize != nil {
		p.cancelStabilize()
	}
	p.interval = busyInterval
	p.cancelStabilize = p.host.After(d, p.stabilize)
}

func (p *peer) stabilize() {
	if p.leaving {
		return
	}
	if s := p.successor(); s.id != 0 {
		p.send(s.id, kindNotify)
	}
	if p.interval == p.restInterval && p.joined {
		p.checkNextLink()
	}
	maps.DeleteFunc(p.departed, func(_ schemes.NodeID, until time.Duration) bool { return until <= p.host.Now() })
	if p.confirmed {
		p.interval *= 4
	}
	p.interval = min(2*p.interval, p.restInterval)
	p.cancelStabilize = p.host.After(p.interval*3/4+p.jitter(p.interval/2)+p.deference(), p.stabilize)
}

func (p *peer) Receive(from schemes.NodeID, m schemes.Message) {
	v, err := schemes.Decode[view](m.Body)
	if err != nil {
		return
	}
	switch {
	case m.Kind == kindLeave:
		p.sawLeave(from, v)
	case m.Kind == kindNotify && p.leaving:
		p.send(from, kindLeave)
	case m.Kind == kindNotify:
		// A peer that is leaving notifies nobody, so this one is back.
		delete(p.departed, from)
		p.learnView(from, v)
		p.offerPredecessor(from, v.Predecessor)
		p.send(from, kindView)
	case m.Kind == kindView:
		p.learnView(from, v)
		if from == p.successor().id {
			p.confirmed = v.Predecessor == p.self
		}
	}
}
