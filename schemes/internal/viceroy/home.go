package viceroy

import (
	"slices"
	"time"

	"airbed/schemes"
	"airbed/schemes/internal/viceroy/overlay"
	"airbed/schemes/internal/viceroy/transfer"
	"airbed/schemes/internal/viceroy/wire"
)

// A resident is a leaf that this peer answers for: as its Home SP or, where leaves have none, as
// its responsible super peer. The catalog names this peer, so a handoff need not change it.
type resident struct {
	leaf schemes.NodeID
	// stamp is of the last word on the leaf, and registered of its last registration. Listings bear
	// the latter: a past Home SP may be told of a parking, and must not outrank the present one by it.
	stamp, registered wire.Stamp
	list              wire.List
	// peer is the leaf's responsible super peer.
	peer                        schemes.NodeID
	parked                      bool
	heardAt, parkedAt, listedAt time.Duration
	// outage is that of the way to peer. doubtAt, unless 0, is when peer may have forgotten the leaf.
	outage  outage
	doubtAt time.Duration
	waiters []waiter

	// unposted has the catalog slots that are queued or on their way, and whether they have changed since.
	unposted map[slot]bool
	// unanswered is the registration that waits for them, and hops what each key has cost it.
	unanswered *pendingLocation
	hops       map[string]int
	dropped    bool
}

type pendingLocation struct {
	request *schemes.Request
	changed []string
}

// A waiter wants to hear when a parked resource is back.
type waiter struct {
	at  transfer.Endpoint
	key string
}

const maxWaiters = 32

func (r *resident) await(w waiter) {
	r.waiters = slices.DeleteFunc(r.waiters, func(old waiter) bool { return old.at.Node == w.at.Node && old.key == w.key })
	r.waiters = append(r.waiters[max(0, len(r.waiters)+1-maxWaiters):], w)
}

// A location tells a Home SP of a leaf. It comes from the leaf's responsible super peer.
type location struct {
	_     struct{} `cbor:",toarray"`
	Leaf  schemes.NodeID
	Stamp wire.Stamp
	// Home is where the leaf's record is believed to be, and Previous has been released already.
	Home, Previous schemes.NodeID
	Parked         bool
	Update         wire.Update
}

// callHome does not wait its turn if it knows where to go, since a handoff must be quick.
func (p *superPeer) callHome(l location, done func(schemes.Reply)) {
	j := journey{Cursor: overlay.Greedy, Purpose: tellHome, Body: schemes.Encode(l)}
	r := &schemes.Request{Op: schemes.Call, State: schemes.Encode(j)}
	if !p.leaves.Home || p.overlay.Reachable(l.Home) || !p.pacer.add(job{func() *schemes.Request { return r }, done}) {
		p.host.Call(*r, p.pacer.timeout, done)
	}
}

// routeLocation goes straight to a Home SP that is known and alive, and else looks one up.
func (p *superPeer) routeLocation(r *schemes.Request, j journey) {
	l, err := schemes.Decode[location](j.Body)
	switch {
	case err != nil:
	case !p.leaves.Home, l.Home == p.host.Self() && p.overlay.Joined():
		p.onLocation(r, l)
	case len(r.Path) == 1 && l.Home != p.host.Self() && p.overlay.Reachable(l.Home):
		p.forward(r, j, l.Home)
	case p.carry(r, j, overlay.HashedID(l.Leaf, p.seed)):
		p.onLocation(r, l)
	}
}

// onLocation answers Missing if it needs the whole list, and else once the catalog is up to date.
func (p *superPeer) onLocation(request *schemes.Request, l location) {
	r, known := p.residents[l.Leaf]
	switch {
	case l.Parked:
		if known && r.stamp.Before(l.Stamp) {
			r.stamp, r.parked, r.parkedAt = l.Stamp, true, p.host.Now()
		}
		p.host.Answer(request, schemes.Answer{})
		return
	case !known && len(p.residents) >= maxLeaves, known && l.Stamp.Before(r.stamp):
		return
	case !known:
		r = &resident{leaf: l.Leaf, listedAt: p.host.Now(), unposted: map[slot]bool{}, hops: map[string]int{}}
	}
	before := r.list
	if list, ok := before.Updated(l.Update); !ok || !p.replaceList(&r.list, list) {
		p.host.Answer(request, schemes.Answer{Outcome: schemes.Missing})
		return
	}
	p.residents[l.Leaf] = r
	p.sweepSoon()
	if r.peer != l.Previous {
		p.release(r.peer, release{Leaf: l.Leaf, To: request.Origin(), Stamp: l.Stamp})
	}

	// A leaf that does not name this peer may have been listed through another meanwhile. One that
	// restarts while parked only has its tag removed.
	strayed := l.Home != p.host.Self() && (!p.leaves.Home || l.Home != 0 || !r.parked)
	repeat := known && r.stamp == l.Stamp
	if known && !repeat && !strayed && l.Stamp.Boot == r.registered.Boot && l.Stamp != r.registered.Next() {
		// The registration between may have gone to another peer too, so the next sweep renews the listings.
		r.listedAt = p.host.Now() - p.leaves.Lease
	}
	r.stamp, r.registered, r.peer, r.parked, r.heardAt = l.Stamp, l.Stamp, request.Origin(), false, p.host.Now()
	r.outage, r.doubtAt = outage{}, 0
	r.unanswered = &pendingLocation{request: request}
	for _, change := range l.Update.Changes {
		r.unanswered.changed = append(r.unanswered.changed, change.Key)
	}
	if !repeat {
		clear(r.hops)
		p.postDifferences(r, &before, l.Update, strayed)
	}
	p.confirm(r)
	p.wake(r)
}

// postDifferences updates the catalog for what has changed in a resident's list, or for all of it.
func (p *superPeer) postDifferences(r *resident, before *wire.List, u wire.Update, all bool) {
	if all || before.Digest() != r.list.Digest() {
		for _, key := range slices.Concat(before.Keys(), r.list.Keys()) {
			old, was := before.Get(key)
			if now, is := r.list.Get(key); all || was != is || old.Version != now.Version {
				p.postKey(r, key)
			}
		}
	}
	for _, change := range u.Changes {
		if change.Deleted { // it may have been listed through another peer
			p.postKey(r, change.Key)
		}
	}
}

func (p *superPeer) confirm(r *resident) {
	if r.unanswered == nil || len(r.unposted) > 0 {
		return
	}
	c := wire.Confirmation{Stamp: r.stamp, Home: p.host.Self()}
	for _, hops := range r.hops {
		c.CatalogHops += hops
	}
	for _, key := range r.unanswered.changed {
		c.ChangeHops = append(c.ChangeHops, r.hops[key])
	}
	p.host.Answer(r.unanswered.request, schemes.Answer{Value: schemes.Encode(c)})
	r.unanswered = nil
}

// wake tells the waiting requesters to ask again.
func (p *superPeer) wake(r *resident) {
	for _, w := range r.waiters {
		parcel := transfer.Parcel{To: w.at, Kind: transfer.Available, Key: w.key}
		p.host.Send(p.host.Self(), parcel.Message(), nil)
	}
	r.waiters = nil
}

func (p *superPeer) dropResident(r *resident) {
	r.dropped = true
	p.replaceList(&r.list, wire.List{})
	delete(p.residents, r.leaf)
	p.wake(r)
}

// sweepResidents withdraws what has been parked for too long, and renews the other listings.
func (p *superPeer) sweepResidents() {
	now := p.host.Now()
	for _, r := range inOrder(p.residents) {
		p.checkOnPeer(r)
		switch {
		case r.parked && now-r.parkedAt >= p.park, r.outage.lasted(p.park, now):
			keys := r.list.Keys()
			p.replaceList(&r.list, wire.List{})
			for _, key := range keys {
				p.postKey(r, key)
			}
			if p.wake(r); len(r.unposted) == 0 {
				p.dropResident(r)
			}
		case !r.parked && now-r.heardAt > 2*p.leaves.Lease:
			r.parked, r.parkedAt = true, now // its super peer has died, and it with it
		case now-r.listedAt >= p.leaves.Lease:
			p.relist(r)
		}
	}
}

func (p *superPeer) relist(r *resident) {
	r.listedAt = p.host.Now()
	for _, key := range r.list.Keys() {
		p.postKey(r, key)
	}
}

func (p *superPeer) postKey(r *resident, key string) {
	for replica := range p.replicas {
		p.post(r, slot{key, replica})
	}
}

// post lists or withdraws a resource as it is when its turn comes, until that is acknowledged.
func (p *superPeer) post(r *resident, s slot) {
	request := func() *schemes.Request {
		if r.dropped {
			return nil
		}
		resource, shared := r.list.Get(s.key)
		r.unposted[s] = false
		return listing{
			Leaf: r.leaf, Via: p.host.Self(), Stamp: r.registered, Version: resource.Version, Withdrawn: !shared, Life: p.listingLife(),
		}.request(tellCatalog, s)
	}
	done := func(reply schemes.Reply) {
		if reply.Outcome == schemes.Found && r.unanswered != nil {
			r.hops[s.key] += len(reply.Path) - 1
		}
		changed := r.unposted[s]
		if delete(r.unposted, s); changed || reply.Outcome == schemes.Timeout {
			p.post(r, s)
		}
		p.confirm(r)
	}
	if _, pending := r.unposted[s]; pending || p.pacer.add(job{request, done}) {
		r.unposted[s] = true
	}
}
