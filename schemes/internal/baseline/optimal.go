package baseline

import (
	"slices"
	"time"

	"airbed/schemes"
)

// settleLimit is how long a peer waits for routes to settle, which they never do while nodes move.
const settleLimit = 10 * time.Second

// optimal keeps each replica at the first peer clockwise from its virtual key that has no earlier one.
type optimal struct {
	host    schemes.Host
	config  schemes.Config
	leaving bool
	ring    ring
}

func newOptimal(host schemes.Host, config schemes.Config) schemes.Scheme {
	host.After(settleLimit, func() { host.SetReady(true) })
	return &optimal{host: host, config: config, ring: ring{seed: config.Seed}}
}

func (o *optimal) RoutesChanged() {
	o.updateRing()
	if o.host.Routes().Settled() {
		o.host.SetReady(true)
	}
}

func (o *optimal) updateRing() {
	peers := o.host.Routes().Peers()
	if slices.Equal(peers, o.ring.peers) {
		return
	}
	if slices.ContainsFunc(o.ring.peers, func(id schemes.NodeID) bool { return !o.reachable(id) }) {
		o.host.Restore()
	}
	o.ring.set(peers)
	o.host.Rebalance()
}

func (o *optimal) reachable(id schemes.NodeID) bool {
	_, ok := o.host.Routes().Distance(id)
	return ok
}

// holders lists where the first count replicas of a key belong.
func (o *optimal) holders(key schemes.Ring, count int) []schemes.NodeID {
	var gone []schemes.NodeID
	if o.leaving {
		gone = append(gone, o.host.Self())
	}
	taken := slices.Grow(gone, count)
	for replica := range count {
		pass := taken
		if len(taken) >= len(o.ring.peers) {
			pass = gone
		}
		taken = append(taken, o.ring.successor(key.Replica(replica, o.config.Replicas), pass))
	}
	return taken[len(gone):]
}

func (o *optimal) holder(key schemes.Ring, replica int) schemes.NodeID {
	replica %= o.config.Replicas
	return o.holders(key, replica+1)[replica]
}

func (o *optimal) Owns(key string, replica int) bool {
	o.updateRing()
	return !o.leaving && o.holder(schemes.Hash(key), replica) == o.host.Self()
}

func (o *optimal) Leave(done func()) {
	o.leaving = true
	done()
}

func (o *optimal) Route(r *schemes.Request) {
	o.updateRing()
	next := o.host.Self()
	switch {
	case r.Op == schemes.Get:
		next = o.nearestHolder(r)
	case r.Op == schemes.Put && r.OverlayHops == 0:
		// The peer that gets it keeps it, and passes it on if its own table says otherwise.
		next = o.holder(schemes.Hash(r.Key), r.Replica)
	case r.Op == schemes.Reach && o.reachable(r.Target):
		next = r.Target
	}
	if next == o.host.Self() {
		o.host.Deliver(r)
	} else {
		o.host.Forward(r, next)
	}
}

// nearestHolder chooses where a Get goes next, which is this peer if it is to end here. State lists
// the peers that turned out to have no copy.
func (o *optimal) nearestHolder(r *schemes.Request) schemes.NodeID {
	self := o.host.Self()
	if _, ok := o.host.Stored(r.Key); ok || r.OverlayHops > o.config.Replicas {
		return self
	}
	tried, _ := schemes.Decode[[]schemes.NodeID](r.State)
	tried = append(tried, self)
	var holders []schemes.NodeID
	for _, h := range o.holders(schemes.Hash(r.Key), o.config.Replicas) {
		if !slices.Contains(tried, h) && !slices.Contains(holders, h) {
			holders = append(holders, h)
		}
	}
	if len(holders) == 0 {
		return self
	}
	slices.SortStableFunc(holders, func(a, b schemes.NodeID) int {
		hopsA, _ := o.host.Routes().Distance(a)
		hopsB, _ := o.host.Routes().Distance(b)
		return hopsA - hopsB
	})
	r.State = schemes.Encode(tried)
	// A holder that left an attempt unanswered may be dead before the table shows it.
	return holders[uint(r.Attempt)%uint(len(holders))]
}

func (*optimal) Receive(schemes.NodeID, schemes.Message) {}
func (*optimal) NeighborChanged(schemes.Neighbor, bool)  {}

// Size adds nothing to the underlay's entries: the ring is the same peers in another order.
func (*optimal) Size() schemes.Size { return schemes.Size{} }
