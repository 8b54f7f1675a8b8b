package viceroy

import (
	"time"

	"airbed/schemes"
	"airbed/schemes/internal/viceroy/overlay"
	"airbed/schemes/internal/viceroy/transfer"
	"airbed/schemes/internal/viceroy/wire"
)

// A purpose is what a Call is for.
type purpose uint8

const (
	// findContent is a lookup whose answer is a [transfer.Source].
	findContent purpose = iota
	// tellHome carries a location to a leaf's Home SP.
	tellHome
	// tellCatalog carries a listing to the owner of a key.
	tellCatalog
	// tellExpiry tells the owner of a key that a leaf without a Home SP has been parked for too long.
	tellExpiry
	// askPeer asks a super peer whether it still serves a leaf.
	askPeer
)

// A journey is the State of a request.
type journey struct {
	_       struct{} `cbor:",toarray"`
	Cursor  overlay.Cursor
	Purpose purpose
	Pauses  uint8
	// Replica is the copy of the key that the request is for.
	Replica int
	// Referrals are the providers that a lookup has yet to try, once the catalog has named them.
	Referrals []referral
	Body      []byte
}

// A referral names a leaf and the peer that answers for it.
type referral struct {
	_         struct{} `cbor:",toarray"`
	Leaf, Via schemes.NodeID
}

func (p *superPeer) Route(r *schemes.Request) {
	var j journey
	if len(r.State) > 0 {
		var err error
		if j, err = schemes.Decode[journey](r.State); err != nil {
			return
		}
	}
	if r.Op == schemes.Put {
		j.Replica = r.Replica
	}
	if j.Replica < 0 || j.Replica >= p.replicas || p.overlay.TooFar(r.OverlayHops) {
		return
	}
	switch {
	case r.Op == schemes.Put:
		if p.carry(r, j, schemes.VirtualKey(r.Key, j.Replica, p.replicas)) {
			p.host.Deliver(r)
		}
	case r.Op == schemes.Reach:
		p.reach(r, j)
	case r.Op == schemes.Get || j.Purpose == findContent:
		p.lookUp(r, j)
	case j.Purpose == tellHome:
		p.routeLocation(r, j)
	case j.Purpose == tellCatalog:
		p.routeListing(r, j)
	case j.Purpose == tellExpiry:
		p.routeExpiry(r, j)
	case j.Purpose == askPeer:
		p.routeInquiry(r, j)
	}
}

// carry takes a request one overlay hop towards a place, unless it is this peer's.
func (p *superPeer) carry(r *schemes.Request, j journey, place schemes.Ring) (arrived bool) {
	next, ok := p.overlay.Next(place, &j.Cursor)
	switch {
	case !ok:
		p.hold(r, j)
	case next != p.host.Self():
		p.forward(r, j, next)
	}
	return ok && next == p.host.Self()
}

// hold keeps a request for a moment at a peer that has no link to follow. A joiner hears of its
// neighbours a little after they have heard of it.
func (p *superPeer) hold(r *schemes.Request, j journey) {
	const pause, maxPauses, maxHeld = 50 * time.Millisecond, 8, 256
	if j.Pauses >= maxPauses || p.held >= maxHeld {
		return
	}
	j.Pauses++
	r.State = schemes.Encode(j)
	p.held++
	p.host.After(pause, func() {
		p.held--
		p.Route(r)
	})
}

func (p *superPeer) forward(r *schemes.Request, j journey, to schemes.NodeID) {
	r.State = schemes.Encode(j)
	p.host.Forward(r, to)
}

// reach goes to the owner of the hash of an address. Under Viceroy that is the node itself. A
// Georoy ID cannot be told from the address, so there the owner passes the request on.
func (p *superPeer) reach(r *schemes.Request, j journey) {
	switch {
	case r.Target == p.host.Self():
		p.host.Deliver(r)
	case !p.carry(r, j, overlay.HashedID(r.Target, p.seed)):
	case p.overlay.Reachable(r.Target):
		p.forward(r, j, r.Target)
	default:
		p.host.Deliver(r)
	}
}

// lookUp is section 4.3: the first super peer's own leaves, then the key's owner, then the Home SP.
func (p *superPeer) lookUp(r *schemes.Request, j journey) {
	if len(j.Referrals) > 0 {
		p.resolve(r, j)
		return
	}
	if len(r.State) == 0 {
		if v, resource := p.localResource(r.Key); v != nil {
			p.answer(r, resource, transfer.Endpoint{Node: v.leaf, Peer: p.host.Self()})
			return
		}
		j.Replica = (p.nearestReplica(r.Key) + max(r.Attempt, 0)%p.replicas) % p.replicas
	}
	_, stored := p.host.Stored(r.Key)
	stored = stored && r.Op == schemes.Get
	if stored && p.ownsAny(r.Key) {
		p.host.Deliver(r)
		return
	}
	if !p.carry(r, j, schemes.VirtualKey(r.Key, j.Replica, p.replicas)) {
		return
	}
	if j.Referrals = p.providers(slot{r.Key, j.Replica}); len(j.Referrals) == 0 {
		p.host.Answer(r, schemes.Answer{Outcome: schemes.Missing})
		return
	}
	p.resolve(r, j)
}

func (p *superPeer) ownsAny(key string) bool {
	place := schemes.Hash(key)
	for i := range p.replicas {
		if p.overlay.Owns(place.Replica(i, p.replicas)) {
			return true
		}
	}
	return false
}

func (p *superPeer) nearestReplica(key string) (nearest int) {
	place, self := schemes.Hash(key), p.overlay.Self().ID
	for i := range p.replicas {
		if overlay.Apart(place.Replica(i, p.replicas), self) < overlay.Apart(place.Replica(nearest, p.replicas), self) {
			nearest = i
		}
	}
	return nearest
}

// resolve takes a lookup to each provider's Home SP in turn, until one has the resource at hand.
func (p *superPeer) resolve(r *schemes.Request, j journey) {
	answer := schemes.Answer{Outcome: schemes.Missing}
	for ; len(j.Referrals) > 0; j.Referrals = j.Referrals[1:] {
		next := &j.Referrals[0]
		resident := p.residents[next.Leaf]
		if d, moved := p.departed[next.Leaf]; moved && resident == nil && next.Via == p.host.Self() && !p.leaves.Home {
			next.Via = d.to // the catalog has yet to hear of a handoff
		}
		switch {
		case !p.overlay.Reachable(next.Via):
			answer = schemes.Answer{Outcome: schemes.Parked, Provider: next.Leaf}
		case next.Via != p.host.Self():
			p.forward(r, j, next.Via)
			return
		case resident != nil:
			resource, shared := resident.list.Get(r.Key)
			if !shared {
				continue
			}
			if !resident.parked && p.overlay.Reachable(resident.peer) {
				p.answer(r, resource, transfer.Endpoint{Node: next.Leaf, Peer: resident.peer})
				return
			}
			answer = schemes.Answer{Outcome: schemes.Parked, Provider: next.Leaf}
			if r.Op == schemes.Call {
				resident.await(waiter{p.requester(r), r.Key})
			}
		}
	}
	p.host.Answer(r, answer)
}

func (p *superPeer) requester(r *schemes.Request) transfer.Endpoint {
	if p.overlay.Reachable(r.Origin()) || len(r.Path) < 2 {
		return transfer.Endpoint{Node: r.Origin(), Peer: r.Origin()}
	}
	return transfer.Endpoint{Node: r.Origin(), Peer: r.Path[1]}
}

func (p *superPeer) answer(r *schemes.Request, resource wire.Resource, at transfer.Endpoint) {
	value := resource.Value
	if r.Op == schemes.Call {
		value = schemes.Encode(transfer.Source{At: at, Size: resource.Size, Hash: resource.Hash})
	}
	p.host.Answer(r, schemes.Answer{Outcome: schemes.Found, Value: value, Provider: at.Node})
}
