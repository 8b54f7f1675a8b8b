package viceroy

import (
	"maps"
	"time"

	"airbed/schemes"
	"airbed/schemes/internal/viceroy/transfer"
	"airbed/schemes/internal/viceroy/wire"
)

const (
	// okSlack is how late an OK message may be, and probeTime how long the answer to a beacon may take.
	okSlack, probeTime = 100 * time.Millisecond, 400 * time.Millisecond
	// forwardingTime is how long a peer passes on what still comes for a leaf that has left it.
	forwardingTime = 15 * time.Second
	maxRedirects   = 4
)

// A visitor is a leaf that this peer is responsible for: a row of the paper's local database.
type visitor struct {
	leaf  schemes.NodeID
	stamp wire.Stamp
	list  wire.List
	// home is the peer that was last told of this leaf, or 0.
	home     schemes.NodeID
	parked   bool
	parkedAt time.Duration
	// reportingPark says that the Home SP has yet to hear that the leaf is parked.
	reportingPark bool
	// tellingHome is the registration that is on its way to the Home SP.
	tellingHome wire.Stamp
	cancelWatch func()
}

// A departure is where a visitor went.
type departure struct {
	to    schemes.NodeID
	until time.Duration
}

// A release tells a leaf's past super peer to drop it (section 4.4, step ii).
type release struct {
	_        struct{} `cbor:",toarray"`
	Leaf, To schemes.NodeID
	Stamp    wire.Stamp
}

func (p *superPeer) onRegistration(leaf schemes.NodeID, r wire.Registration) {
	v := p.visitors[leaf]
	if v == nil {
		v = &visitor{leaf: leaf, cancelWatch: func() {}}
	}
	if r.Stamp.Before(v.stamp) {
		if v.parked {
			p.demandRegistration(v)
		}
		return
	}
	if !p.overlay.Joined() || p.visitors[leaf] == nil && len(p.visitors) >= maxLeaves {
		return
	}
	list, ok := v.list.Updated(r.Update)
	if !ok && !r.Update.Whole {
		p.demandRegistration(v)
	}
	if !ok || !p.replaceList(&v.list, list) {
		return
	}
	p.visitors[leaf] = v
	delete(p.departed, leaf)
	v.stamp, v.parked, v.reportingPark = r.Stamp, false, false
	p.watch(v)
	p.sweepSoon()
	p.release(r.Previous, release{Leaf: leaf, To: p.host.Self(), Stamp: r.Stamp})
	if v.tellingHome != r.Stamp {
		p.locate(v, r, p.leaves.Home && !p.overlay.Reachable(r.Home))
	}
}

// locate tells the Home SP where a visitor is and what has changed (section 4.4, step i), and
// confirms that to the leaf. The whole list goes only to a Home SP that lacks it.
func (p *superPeer) locate(v *visitor, r wire.Registration, whole bool) {
	l := location{Leaf: v.leaf, Stamp: r.Stamp, Home: r.Home, Previous: r.Previous, Update: v.list.Update(r.Update.Changes, whole)}
	if v.tellingHome = r.Stamp; p.overlay.Reachable(r.Home) {
		v.home = r.Home
	}
	p.callHome(l, func(reply schemes.Reply) {
		if p.visitors[v.leaf] != v || v.stamp != r.Stamp {
			return
		}
		v.tellingHome = wire.Stamp{}
		if reply.Outcome == schemes.Missing && !whole {
			p.locate(v, r, true)
		}
		c, err := schemes.Decode[wire.Confirmation](reply.Value)
		if reply.Outcome != schemes.Found || err != nil || len(reply.Path) == 0 {
			return
		}
		v.home, c.HomeHops = c.Home, len(reply.Path)-1
		p.host.Send(v.leaf, schemes.Message{Kind: wire.KindConfirm, Body: schemes.Encode(c)}, nil)
	})
}

func (p *superPeer) demandRegistration(v *visitor) {
	p.host.Send(v.leaf, schemes.Message{Kind: wire.KindAgain, Body: schemes.Encode(v.stamp)}, nil)
}

// rehome has a visitor register again, because its Home SP is gone or has restarted.
func (p *superPeer) rehome(v *visitor) {
	if v.home = 0; !v.parked {
		p.demandRegistration(v)
	}
}

// watch waits T_up for word from a visitor, then sends it a beacon, then parks it (section 4.1).
func (p *superPeer) watch(v *visitor) {
	v.cancelWatch()
	v.cancelWatch = p.host.After(p.leaves.Up+okSlack, func() {
		p.host.Send(v.leaf, schemes.Message{Kind: wire.KindProbe}, nil)
		v.cancelWatch = p.host.After(probeTime, func() { p.parkVisitor(v) })
	})
}

func (p *superPeer) onOK(leaf schemes.NodeID) {
	switch v := p.visitors[leaf]; {
	case v == nil:
		p.demandRegistration(&visitor{leaf: leaf})
	case v.parked:
		p.demandRegistration(v)
	default:
		p.watch(v)
	}
}

func (p *superPeer) onGoodbye(leaf schemes.NodeID, stamp wire.Stamp) {
	if v := p.visitors[leaf]; v != nil && !stamp.Before(v.stamp) {
		v.stamp = stamp
		p.parkVisitor(v)
	}
}

// parkVisitor tags a visitor's resources, here and at its Home SP. The stamp moves on, so that a
// late copy of the last registration cannot undo that.
func (p *superPeer) parkVisitor(v *visitor) {
	v.cancelWatch()
	if !v.parked {
		v.parked, v.parkedAt = true, p.host.Now()
		v.stamp.Seq++
		p.reportPark(v)
	}
}

func (p *superPeer) reportPark(v *visitor) {
	stamp := v.stamp
	v.reportingPark = false
	p.callHome(location{Leaf: v.leaf, Stamp: stamp, Home: v.home, Parked: true}, func(reply schemes.Reply) {
		if v.stamp == stamp {
			v.reportingPark = reply.Outcome == schemes.Timeout
		}
	})
}

// reportExpiry stands in for a lost Home SP. It is said once: the catalog gets there by itself, only later.
func (p *superPeer) reportExpiry(v *visitor) {
	l := listing{Leaf: v.leaf, Stamp: v.stamp}
	for _, key := range v.list.Keys() {
		for replica := range p.replicas {
			p.pacer.add(job{func() *schemes.Request { return l.request(tellExpiry, slot{key, replica}) }, func(schemes.Reply) {}})
		}
	}
}

func (p *superPeer) release(peer schemes.NodeID, r release) {
	if peer != r.To && peer != 0 && p.overlay.Reachable(peer) {
		p.host.Send(peer, schemes.Message{Kind: wire.KindRelease, Body: schemes.Encode(r)}, nil)
	}
}

func (p *superPeer) onRelease(_ schemes.NodeID, r release) {
	v := p.visitors[r.Leaf]
	if v == nil || !v.stamp.Before(r.Stamp) {
		return
	}
	p.dropVisitor(v)
	if len(p.departed) < maxLeaves {
		p.departed[r.Leaf] = departure{r.To, p.host.Now() + forwardingTime}
	}
	if resident := p.residents[r.Leaf]; resident != nil && !p.leaves.Home {
		p.dropResident(resident)
	}
}

func (p *superPeer) dropVisitor(v *visitor) {
	v.cancelWatch()
	p.replaceList(&v.list, wire.List{})
	delete(p.visitors, v.leaf)
}

func (p *superPeer) sweepVisitors() {
	now := p.host.Now()
	maps.DeleteFunc(p.departed, func(_ schemes.NodeID, d departure) bool { return d.until <= now })
	for _, v := range inOrder(p.visitors) {
		switch {
		case v.parked && now-v.parkedAt >= p.park:
			if v.home == 0 {
				p.reportExpiry(v)
			}
			p.dropVisitor(v)
		case v.reportingPark:
			p.reportPark(v)
		}
	}
}

// localResource finds the newest version of a key among the visitors that are not parked.
func (p *superPeer) localResource(key string) (provider *visitor, newest wire.Resource) {
	for _, v := range p.visitors {
		r, shared := v.list.Get(key)
		if !shared || v.parked {
			continue
		}
		if provider == nil || r.Version > newest.Version || r.Version == newest.Version && v.leaf < provider.leaf {
			provider, newest = v, r
		}
	}
	return provider, newest
}

// relay takes a parcel towards its addressee, who may have moved since the sender last heard.
func (p *superPeer) relay(parcel transfer.Parcel) {
	to, self := &parcel.To, p.host.Self()
	if d, moved := p.departed[to.Node]; moved && to.Peer == self && parcel.Redirects < maxRedirects {
		to.Peer = d.to
		parcel.Redirects++
	}
	switch v := p.visitors[to.Node]; {
	case to.Node == self:
		p.station.Receive(parcel)
	case v != nil && !v.parked:
		p.host.Send(to.Node, parcel.Message(), nil)
	case to.Peer != self && p.overlay.Reachable(to.Peer):
		p.host.Send(to.Peer, parcel.Message(), nil)
	}
}
