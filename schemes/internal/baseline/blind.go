package baseline

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"airbed/schemes"
)

// maxSteps bounds every walk and flood.
const maxSteps = schemes.MaxPath / 2

// blind is what flood and randomwalk share: how copies are placed, and when a search is over.
type blind struct {
	host   schemes.Host
	config schemes.Config
	*notices
}

func newBlind(host schemes.Host, config schemes.Config) blind {
	// By then each neighbour has had two chances to be heard.
	host.After(config.Options.Duration("hello")*5/2, func() { host.SetReady(true) })
	return blind{host, config, newNotices(host, config.Options.Duration("refresh"))}
}

func (blind) NeighborChanged(schemes.Neighbor, bool) {}

func (b blind) Size() schemes.Size { return schemes.Size{Entries: len(b.host.Neighbors())} }

func (b blind) stores(key string) bool {
	_, ok := b.host.Stored(key)
	return ok
}

// searching reports whether r is a query that has to go on from here, and deals with it if not.
func (b blind) searching(r *schemes.Request) bool {
	switch {
	case r.Op == schemes.Put:
		b.place(r)
	case r.Op == schemes.Get && b.stores(r.Key), r.Op == schemes.Reach && r.Target == b.host.Self():
		b.host.Deliver(r)
	case len(r.Path) == 1 && len(b.host.Neighbors()) == 0:
		b.host.Answer(r, schemes.Answer{Outcome: schemes.Missing})
	default:
		return r.Op != schemes.Call
	}
	return false
}

// place takes a Put one step along its walk, which ends at the replica's present holder, or after
// spread steps at the first peer without a copy. The steps are hashed from the key, so that a refresh
// retraces them and makes no further copy while the links stay as they are.
func (b blind) place(r *schemes.Request) {
	if len(r.Path) == 1 && r.Age == 0 && b.outdated(r.Item) {
		// A Put whose first hop failed may be from before this peer's own newer one, which must go on.
		if !r.Rerouted {
			b.refuse(*r)
		}
		return
	}
	held, neighbors := b.host.Replicas(r.Key), b.host.Neighbors()
	beyond := r.OverlayHops - b.config.Options.Int("spread")
	// A peer that had to take several replicas counts as the holder of the first alone.
	arrived := slices.Index(held, r.Replica) == 0 || beyond >= 0 && len(held) == 0 || beyond >= 8*b.config.Replicas
	leaving := r.Age > 0 && r.Origin() == b.host.Self()
	if len(neighbors) == 0 || arrived && !leaving {
		b.store(r)
		return
	}
	salt := uint64(schemes.Hash(fmt.Sprintf("%d/%d/%d/%s", b.config.Seed, r.Replica, r.OverlayHops, r.Key)))
	b.host.Forward(r, step(r, neighbors, func(id schemes.NodeID) uint64 {
		return rand.NewPCG(salt, salt^uint64(id)*0x9e3779b97f4a7c15).Uint64()
	}))
}

// step chooses the neighbour of highest rank, among those that r has not passed if there are any.
func step(r *schemes.Request, neighbors []schemes.Neighbor, rank func(schemes.NodeID) uint64) schemes.NodeID {
	var best schemes.NodeID
	var bestRank uint64
	for _, n := range neighbors {
		const unvisited = 1 << 63
		score := rank(n.ID) | unvisited
		if score >= bestRank && r.Visited(n.ID) {
			score -= unvisited
		}
		if score >= bestRank {
			best, bestRank = n.ID, score
		}
	}
	return best
}
