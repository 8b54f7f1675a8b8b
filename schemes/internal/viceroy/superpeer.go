package viceroy

import (
	"encoding/binary"
	"maps"
	"slices"
	"time"

	"airbed/schemes"
	"airbed/schemes/internal/viceroy/leaf"
	"airbed/schemes/internal/viceroy/overlay"
	"airbed/schemes/internal/viceroy/transfer"
	"airbed/schemes/internal/viceroy/wire"
)

// A superPeer is a node of the overlay. For leaves it plays three parts: it is responsible for its
// visitors, it is Home SP to its residents, and it holds its range of the catalog.
type superPeer struct {
	host          schemes.Host
	overlay       *overlay.Overlay
	station       *transfer.Station
	replicas      int
	seed          uint64
	leaves        leaf.Config
	park, refresh time.Duration

	visitors  map[schemes.NodeID]*visitor
	departed  map[schemes.NodeID]departure
	residents map[schemes.NodeID]*resident
	// listWeight is what the lists of all visitors and residents weigh.
	listWeight int
	pacer      *pacer
	catalog    catalog

	// held counts the requests that wait for a link.
	held int
	// peers is how many the underlay last knew.
	peers              int
	sweeping, auditing bool
}

const (
	// maxLeaves bounds the visitors and the residents, and maxListWeight their lists.
	maxLeaves     = 1 << 12
	maxListWeight = 16 << 20
	sweepInterval = time.Second
)

func newSuperPeer(host schemes.Host, config schemes.Config, id schemes.Ring) *superPeer {
	o := config.Options
	p := &superPeer{
		host: host, replicas: config.Replicas, seed: config.Seed, leaves: leafConfig(o, false), park: o.Duration("park"), refresh: o.Duration("refresh"),
		pacer:    newPacer(host),
		visitors: map[schemes.NodeID]*visitor{}, departed: map[schemes.NodeID]departure{},
		residents: map[schemes.NodeID]*resident{}, catalog: catalog{entries: map[slot][]*entry{}},
	}
	p.overlay = overlay.New(host, overlay.Config{ID: id, Greedy: o["routing"] == "greedy", Stabilize: o.Duration("stabilize")}, p)
	p.station = transfer.NewStation(host, p, p.leaves.Patience)
	return p
}

func (p *superPeer) Receive(from schemes.NodeID, m schemes.Message) {
	switch m.Kind {
	case wire.KindRegister:
		wire.Handle(from, m, p.onRegistration)
	case wire.KindOK:
		p.onOK(from)
	case wire.KindGoodbye:
		wire.Handle(from, m, p.onGoodbye)
	case wire.KindRelease:
		wire.Handle(from, m, p.onRelease)
	case wire.KindParcel:
		wire.Handle(from, m, func(_ schemes.NodeID, parcel transfer.Parcel) { p.relay(parcel) })
	default:
		p.overlay.Receive(from, m)
	}
}

func (p *superPeer) NeighborChanged(_ schemes.Neighbor, present bool) {
	if present {
		p.overlay.NeighborAppeared()
	}
}

func (p *superPeer) Size() schemes.Size { return schemes.Size{Entries: p.overlay.Entries()} }

func (p *superPeer) Owns(key string, replica int) bool {
	return p.overlay.Owns(schemes.VirtualKey(key, replica, p.replicas))
}

func (p *superPeer) RoutesChanged() {
	p.overlay.RoutesChanged()
	peers := len(p.host.Routes().Peers())
	if peers < p.peers {
		p.auditSoon()
	}
	p.peers = peers
	for _, v := range inOrder(p.visitors) {
		if v.home != 0 && !p.overlay.Reachable(v.home) {
			p.rehome(v)
		}
	}
}

// Built tells leaves whether this peer serves them. The beacon differs after a restart, so that they
// register again.
func (p *superPeer) Built(built bool) {
	const prime = 65521
	if built {
		p.host.SetBeacon(binary.BigEndian.AppendUint16(nil, uint16(p.host.Boot()%prime)))
	} else {
		p.stopServing()
	}
}

// stopServing empties the beacon and, once that has been announced, wakes the visitors to hear it.
func (p *superPeer) stopServing() {
	const announced = 60 * time.Millisecond
	p.host.SetBeacon(nil)
	p.host.After(announced, func() {
		for _, v := range inOrder(p.visitors) {
			if !v.parked {
				p.host.Send(v.leaf, schemes.Message{Kind: wire.KindProbe}, nil)
			}
		}
	})
}

func (p *superPeer) RangeChanged() {
	p.host.Rebalance()
	p.handOverCatalog()
}

// Vacated stores again what a lost peer held: keys, catalog entries and its residents' records.
func (p *superPeer) Vacated(v overlay.Vacancy) {
	p.auditSoon()
	for i := 1; i < p.replicas; i++ {
		from, to := v.From.Replica(i, p.replicas), v.To.Replica(i, p.replicas)
		if p.overlay.Owns(to) || p.overlay.Self().ID.In(from, to) {
			p.host.Restore() // this peer has other replicas of the keys in that range
		}
	}
	for _, r := range inOrder(p.residents) {
		if r.peer == v.Peer {
			r.doubt(p.host.Now())
		}
		for _, key := range r.list.Keys() {
			for replica := range p.replicas {
				if schemes.VirtualKey(key, replica, p.replicas).In(v.From, v.To) {
					p.post(r, slot{key, replica})
				}
			}
		}
	}
	for _, visitor := range inOrder(p.visitors) {
		if visitor.home == v.Peer {
			p.rehome(visitor)
		}
	}
}

func (p *superPeer) MissedVacancy() { p.auditSoon() }

// auditSoon renews all that this peer has registered or listed, within a refresh period of a loss.
// When losses overlap, the peer that should announce one may be the next.
func (p *superPeer) auditSoon() {
	if p.auditing || len(p.visitors)+len(p.residents) == 0 {
		return
	}
	p.auditing = true
	p.host.After(p.refresh/2+time.Duration(p.host.Rand().Int64N(int64(p.refresh/2))), func() {
		p.auditing = false
		for _, r := range inOrder(p.residents) {
			p.relist(r)
		}
		for _, v := range inOrder(p.visitors) {
			if !v.parked {
				p.demandRegistration(v)
			}
		}
	})
}

// Leave sends the visitors away, and gives the ring time to close before the node hands over its store.
func (p *superPeer) Leave(done func()) {
	p.stopServing()
	p.overlay.Leave()
	p.host.After(300*time.Millisecond, done)
}

// Share publishes a peer's own key in the store. Only leaves have content to download.
func (p *superPeer) Share(item schemes.Item, _ []byte, done func(schemes.Receipt)) {
	p.host.Publish(item, done)
}

func (p *superPeer) Download(key string, done func([]byte, schemes.Outcome)) {
	p.station.Download(key, done)
}

// Peer and Content make a super peer the port of its own downloads.
func (p *superPeer) Peer() schemes.NodeID                  { return p.host.Self() }
func (p *superPeer) Content(string) (content, hash []byte) { return nil, nil }

// sweepSoon keeps the sweep running for as long as there is anything to expire.
func (p *superPeer) sweepSoon() {
	if p.sweeping || len(p.visitors)+len(p.departed)+len(p.residents)+len(p.catalog.entries) == 0 {
		return
	}
	p.sweeping = true
	p.host.After(sweepInterval, func() {
		p.sweeping = false
		p.sweepVisitors()
		p.sweepResidents()
		p.sweepCatalog()
		p.sweepSoon()
	})
}

// replaceList sets a visitor's or a resident's list, unless the peer would then hold too much.
func (p *superPeer) replaceList(list *wire.List, next wire.List) bool {
	weight := p.listWeight - list.Weight() + next.Weight()
	if weight > maxListWeight {
		return false
	}
	*list, p.listWeight = next, weight
	return true
}

// inOrder lists the values by address, since the order of a map must not decide what is sent.
func inOrder[V any](byLeaf map[schemes.NodeID]V) []V {
	values := make([]V, 0, len(byLeaf))
	for _, id := range slices.Sorted(maps.Keys(byLeaf)) {
		values = append(values, byLeaf[id])
	}
	return values
}
