// Package overlay builds and mends Viceroy's seven links by messages, and chooses a lookup's next
// hop over them. It takes two things from the underlay: whether a peer can be reached, and one
// address to join through.
//
// The paper finds the level and butterfly links by single steps along the unit ring, and does not
// say how they stay right. Here each peer keeps what such steps would find, the nearest peer of
// each level on either side, and derives it from its ring neighbours' reports. A change then
// travels just as far as it matters. Lookups use the seven links alone.
package overlay

import (
	"maps"
	"time"

	"airbed/schemes"
	"airbed/schemes/internal/viceroy/wire"
)

const (
	// tick paces whatever is repeated until it has been answered.
	tick = 500 * time.Millisecond
	// gather is how long changes are collected into one report.
	gather = 10 * time.Millisecond
	// searchTime is how long a join or a search for the long link may take on a quiet channel.
	searchTime = 2 * time.Second
	// longestWait is how long a peer that starts waits for the underlay to rest, and then for its links.
	longestWait = 20 * time.Second
)

// An Observer is the layer that stores things on the overlay.
type Observer interface {
	// RangeChanged says that the answers of [Overlay.Owns] may have changed.
	RangeChanged()
	// Built says that the links are in place and have stopped changing. It is taken back only by a
	// peer that began on its own, and then finds that there are others.
	Built(bool)
	// Vacated says that what was stored in a range has to be stored again.
	Vacated(Vacancy)
	// MissedVacancy says that some range was vacated, and the announcement did not arrive.
	MissedVacancy()
}

// Config is one peer's settings.
type Config struct {
	ID schemes.Ring
	// Greedy routes to the link nearest the key at every hop, in place of the three phases.
	Greedy bool
	// Stabilize is the time between reports while nothing changes.
	Stabilize time.Duration
}

// An Overlay is one peer's part in the overlay.
type Overlay struct {
	host     schemes.Host
	config   Config
	observer Observer

	self       Member
	levelCount int
	stamp      wire.Stamp
	sides      [2]side
	long       longLink
	watchers   map[schemes.NodeID]*watcher
	// gone holds IDs that are not to be believed in on hearsay, and until when.
	gone    map[schemes.Ring]time.Duration
	vacancy *vacancy
	// vacancies is the highest vacancy number heard of.
	vacancies uint64
	// claimant is the last peer that told this one that it owns place zero.
	claimant Member

	// owed lists who is due a report, and whether it is only a reply.
	owed      map[schemes.NodeID]bool
	displaced []Member
	flushing  bool

	// peers is how many the underlay has known since peersAt.
	peers   int
	peersAt time.Duration
	// companyAt is when this peer first had a neighbour.
	companyAt time.Duration
	known     bool

	lastLinks                             Links
	lastRange                             keyRange
	changedAt, joinAt, joinedAt, reportAt time.Duration
	built, leaving                        bool
}

// keyRange is what decides which keys a peer owns.
type keyRange struct {
	after  schemes.Ring
	joined bool
}

// New starts a peer, which joins as soon as the underlay knows another.
func New(host schemes.Host, config Config, observer Observer) *Overlay {
	o := &Overlay{
		host: host, config: config, observer: observer,
		self: Member{ID: config.ID, Level: 1}, levelCount: 1, stamp: wire.Stamp{Boot: host.Boot()},
		watchers: map[schemes.NodeID]*watcher{},
		gone:     map[schemes.Ring]time.Duration{},
		owed:     map[schemes.NodeID]bool{},
	}
	host.After(time.Duration(host.Rand().Int64N(int64(tick))), o.onTick)
	return o
}

// Self is this peer's ID and present level.
func (o *Overlay) Self() Member { return o.self }

// Reachable reports whether the underlay has a route to a peer.
func (o *Overlay) Reachable(peer schemes.NodeID) bool {
	_, ok := o.host.Routes().Distance(peer)
	return ok || peer == o.self.Addr()
}

// Joined reports whether this peer is on a ring, if only because there is nobody else.
func (o *Overlay) Joined() bool { return o.lastRange.joined }

// Owns reports whether a place lies between this peer's predecessor and itself.
func (o *Overlay) Owns(place schemes.Ring) bool {
	return o.lastRange.joined && place.In(o.lastRange.after, o.self.ID)
}

// Entries counts the links and what the peer keeps to maintain them.
func (o *Overlay) Entries() int {
	n := len(o.watchers) + len(o.sides[ahead].levels) + len(o.sides[behind].levels)
	for _, m := range []Member{o.sides[ahead].peer, o.sides[behind].peer, o.long.link} {
		if m.exists() {
			n++
		}
	}
	return n
}

// NeighborAppeared makes a peer that has never had one start over, since it is not alone after all.
func (o *Overlay) NeighborAppeared() {
	if o.companyAt != 0 {
		return
	}
	now := o.host.Now()
	o.companyAt, o.peersAt, o.joinedAt, o.known, o.built = max(now, 1), now, now, false, false
	o.host.SetReady(false)
	o.observer.Built(false)
	o.noteRange()
}

// RoutesChanged drops the ring neighbours that can no longer be reached.
func (o *Overlay) RoutesChanged() {
	if n := len(o.host.Routes().Peers()); n != o.peers {
		o.peers, o.peersAt = n, o.host.Now()
	}
	for _, s := range o.sides {
		if s.peer.exists() && !o.Reachable(s.peer.Addr()) {
			o.drop(s.peer)
		}
	}
	if !o.Reachable(o.long.anchor) {
		o.long.anchor = 0
	}
}

// patience is how long to wait before a search is repeated. It crosses dozens of hops, and waits its turn at each peer.
func (o *Overlay) patience() time.Duration {
	return searchTime + min(128*o.host.Crowding(), 4*searchTime)
}

func (o *Overlay) alone() bool { return !o.sides[ahead].peer.exists() }

func (o *Overlay) onTick() {
	o.host.After(tick, o.onTick)
	if o.leaving {
		return
	}
	now := o.host.Now()
	maps.DeleteFunc(o.gone, func(_ schemes.Ring, until time.Duration) bool { return until <= now })
	o.RoutesChanged()
	o.noteRange()
	o.join()
	o.stabilize()
	o.seekLongLink()
	o.announceVacancy()

	if links := o.Links(); links != o.lastLinks {
		o.lastLinks, o.changedAt = links, now
	}
	linked := o.alone() || o.confirmed(ahead) && o.confirmed(behind) && o.long.anchor != 0
	ready := o.Joined() && linked && now-o.changedAt >= tick
	o.host.SetReady(ready)
	if !o.Joined() {
		o.joinedAt = now
	}
	// Among moving peers the links may never rest.
	if !o.built && (ready || now-o.joinedAt > longestWait) {
		o.built = true
		o.observer.Built(true)
	}
}

// underlayKnown reports whether the underlay's list of peers is worth acting on. Among moving
// nodes the routes may never settle, but the list mostly does.
func (o *Overlay) underlayKnown() bool {
	now := o.host.Now()
	steady := now - o.peersAt
	o.known = o.known || o.host.Routes().Settled() && steady >= tick || steady >= 10*tick || now-o.companyAt >= longestWait
	return o.known
}

// noteRange works out which keys this peer owns, and tells the observer of a change.
func (o *Overlay) noteRange() {
	var r keyRange
	switch {
	case o.leaving:
	case !o.alone():
		r = keyRange{o.sides[behind].peer.ID, true}
	case o.underlayKnown() && o.contact() == 0:
		r = keyRange{o.self.ID, true}
	}
	if r != o.lastRange {
		o.lastRange = r
		o.observer.RangeChanged()
	}
}
