package viceroy

import (
	"cmp"
	"slices"
	"time"

	"airbed/schemes"
	"airbed/schemes/internal/viceroy/wire"
)

const (
	// maxEntries bounds a peer's part of the catalog, maxProviders the entries of one slot, and
	// maxReferrals those that a lookup tries.
	maxEntries, maxProviders, maxReferrals = 1 << 15, 64, 4
	// maxMoving bounds the entries that are being handed over.
	maxMoving = 96
	// withdrawalLife outlasts any older listing that is still on its way.
	withdrawalLife = 30 * time.Second
)

// catalog is this peer's range of the distributed catalog. It is kept apart from the node's store,
// because several leaves may share one key, and each entry goes with its leaf.
type catalog struct {
	entries map[slot][]*entry
	count   int
	// unsettled says that some entry may belong to another peer, and moving counts those on their way.
	unsettled bool
	moving    int
	sweeps    int
}

// A slot is one replica of a key.
type slot struct {
	key     string
	replica int
}

// A listing says that a leaf shares a key, or no longer does, and which peer answers for it.
type listing struct {
	_         struct{} `cbor:",toarray"`
	Leaf, Via schemes.NodeID
	Stamp     wire.Stamp
	Version   uint64
	Withdrawn bool
	Life      time.Duration
}

type entry struct {
	listing
	until  time.Duration
	moving bool
	// outage is that of the way to Via. Once it has lasted for the time of parking, lookups pass the entry
	// over. It is kept, since Via may only be cut off.
	outage outage
}

// listingLife lets a listing miss two renewals.
func (p *superPeer) listingLife() time.Duration { return 3 * p.leaves.Lease }

func (l listing) request(why purpose, s slot) *schemes.Request {
	state := schemes.Encode(journey{Purpose: why, Replica: s.replica, Body: schemes.Encode(l)})
	return &schemes.Request{Op: schemes.Call, Key: s.key, State: state}
}

func (p *superPeer) routeListing(r *schemes.Request, j journey) {
	if !p.carry(r, j, schemes.VirtualKey(r.Key, j.Replica, p.replicas)) {
		return
	}
	l, err := schemes.Decode[listing](j.Body)
	if err != nil {
		return
	}
	var answer schemes.Answer
	if !p.list(slot{r.Key, j.Replica}, l) {
		answer.Outcome = schemes.Missing
	}
	p.host.Answer(r, answer)
}

// list enters a listing unless the catalog has a newer one. It reports false if there is no room.
func (p *superPeer) list(s slot, l listing) bool {
	life := min(l.Life, p.listingLife())
	if l.Withdrawn {
		life = min(life, withdrawalLife)
	}
	c, next := &p.catalog, &entry{listing: l, until: p.host.Now() + life}
	entries := c.entries[s]
	replaced := func(e *entry) bool { return e != next && l.replaces(e.listing) }
	switch i := slices.IndexFunc(entries, replaced); {
	case slices.ContainsFunc(entries, func(e *entry) bool { return e.outranks(l) }):
	case i >= 0:
		entries[i] = next
		c.remove(s, replaced)
	case c.count >= maxEntries || len(entries) >= maxProviders:
		return false
	default:
		c.entries[s] = append(entries, next)
		c.count++
		p.sweepSoon()
	}
	return true
}

// replaces reports whether l takes the place of a listing that does not outrank it. A registration that
// is repeated may reach two peers. Their listings then stand side by side, since either may be the one that the leaf stays with.
func (l listing) replaces(old listing) bool {
	return l.Leaf == old.Leaf && (l.Stamp != old.Stamp || l.Via == old.Via)
}

// outranks orders two listings of one leaf. Under one stamp a peer lists a resource first and lets it expire later.
func (l listing) outranks(other listing) bool {
	return l.Leaf == other.Leaf && (other.Stamp.Before(l.Stamp) || l.Stamp == other.Stamp && l.Via == other.Via && l.Withdrawn)
}

// routeExpiry takes a super peer's word that a leaf's time of parking is over, which its Home SP is
// not there to give.
func (p *superPeer) routeExpiry(r *schemes.Request, j journey) {
	if !p.carry(r, j, schemes.VirtualKey(r.Key, j.Replica, p.replicas)) {
		return
	}
	l, err := schemes.Decode[listing](j.Body)
	if err != nil {
		return
	}
	for _, e := range p.catalog.entries[slot{r.Key, j.Replica}] {
		if e.Leaf == l.Leaf && !l.Stamp.Before(e.Stamp) && !p.overlay.Reachable(e.Via) {
			e.outage = outage{down: true, since: p.host.Now() - p.park}
		}
	}
	p.host.Answer(r, schemes.Answer{})
}

// providers lists the leaves that share a key: the newest version first.
func (p *superPeer) providers(s slot) (referrals []referral) {
	entries := slices.DeleteFunc(slices.Clone(p.catalog.entries[s]), func(e *entry) bool {
		return e.Withdrawn || e.outage.lasted(p.park, p.host.Now()) && !p.overlay.Reachable(e.Via)
	})
	slices.SortStableFunc(entries, func(a, b *entry) int { return cmp.Compare(b.Version, a.Version) })
	for _, e := range entries[:min(len(entries), maxReferrals)] {
		referrals = append(referrals, referral{Leaf: e.Leaf, Via: e.Via})
	}
	return referrals
}

func (c *catalog) remove(s slot, unwanted func(*entry) bool) {
	before := len(c.entries[s])
	kept := slices.DeleteFunc(c.entries[s], unwanted)
	c.count -= before - len(kept)
	if c.entries[s] = kept; len(kept) == 0 {
		delete(c.entries, s)
	}
}

// handOverCatalog passes entries to their new owners, and lets each go once it is acknowledged.
func (p *superPeer) handOverCatalog() {
	c := &p.catalog
	var foreign []slot
	for s := range c.entries {
		if !p.Owns(s.key, s.replica) {
			foreign = append(foreign, s)
		}
	}
	slices.SortFunc(foreign, func(a, b slot) int { return cmp.Or(cmp.Compare(a.key, b.key), a.replica-b.replica) })
	c.unsettled = len(foreign) > 0
	for _, s := range foreign {
		for _, e := range c.entries[s] {
			if !e.moving && c.moving < maxMoving {
				p.handOver(s, e)
			}
		}
	}
}

func (p *superPeer) handOver(s slot, e *entry) {
	c, l := &p.catalog, e.listing
	l.Life, e.moving = e.until-p.host.Now(), true
	c.moving++
	p.host.Call(*l.request(tellCatalog, s), callTimeout, func(reply schemes.Reply) {
		e.moving = false
		c.moving--
		if reply.Outcome != schemes.Found || p.Owns(s.key, s.replica) {
			return
		}
		if c.remove(s, func(other *entry) bool { return other == e }); c.moving == 0 {
			p.handOverCatalog()
		}
	})
}

func (p *superPeer) sweepCatalog() {
	const sweepsBetweenExpiries = 5
	c, now := &p.catalog, p.host.Now()
	if c.sweeps++; c.sweeps%sweepsBetweenExpiries == 0 {
		for s, entries := range c.entries {
			for _, e := range entries {
				e.outage.update(p.overlay.Reachable(e.Via), now)
			}
			c.remove(s, func(e *entry) bool { return e.until <= now })
		}
	}
	if c.unsettled {
		p.handOverCatalog()
	}
}
