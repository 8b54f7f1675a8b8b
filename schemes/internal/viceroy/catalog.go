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
}

// listingLife lets a listing miss two renewals.
func (p *superPeer) listingLife() time.Duration { return 3 * p.leaves.Lease }

func (l listing) request(s slot) *schemes.Request {
	state := schemes.Encode(journey{Purpose: tellCatalog, Replica: s.replica, Body: schemes.Encode(l)})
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
	switch i := slices.IndexFunc(entries, func(e *entry) bool { return e.Leaf == l.Leaf }); {
	case i >= 0:
		// Under one stamp a resource is listed first and expires later.
		if old := entries[i]; old.Stamp.Before(l.Stamp) || old.Stamp == l.Stamp && (!old.Withdrawn || old.Via != l.Via) {
			entries[i] = next
		}
	case c.count >= maxEntries || len(entries) >= maxProviders:
		return false
	default:
		c.entries[s] = append(entries, next)
		c.count++
		p.sweepSoon()
	}
	return true
}

// providers lists the leaves that share a key: the newest version first.
func (p *superPeer) providers(s slot) (referrals []referral) {
	entries := slices.DeleteFunc(slices.Clone(p.catalog.entries[s]), func(e *entry) bool { return e.Withdrawn })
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
	p.host.Call(*l.request(s), callTimeout, func(reply schemes.Reply) {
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
		for s := range c.entries {
			c.remove(s, func(e *entry) bool { return e.until <= now })
		}
	}
	if c.unsettled {
		p.handOverCatalog()
	}
}
