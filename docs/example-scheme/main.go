// Rendezvous is the airbed command with one more scheme: each replica of a key belongs at the peer
// whose address hashes highest with it, and the underlay carries requests straight there.
package main

import (
	"fmt"

	"airbed/schemes"
	"airbed/testbed"
)

func main() { testbed.Main(definition) }

var definition = schemes.Definition{
	Name:     "rendezvous",
	Summary:  "highest random weight hashing over the underlay",
	Underlay: true,
	Options: []schemes.Option{
		{Name: "nearest", Help: "ask the nearest replica first", Kind: schemes.Bool, Default: "true"},
	},
	New: func(host schemes.Host, cfg schemes.Config) schemes.Scheme {
		return &peer{host, cfg.Replicas, cfg.Options.Bool("nearest")}
	},
}

type peer struct {
	host     schemes.Host
	replicas int
	nearest  bool
}

// owner is where a replica belongs, of the peers that this one can reach.
func (p *peer) owner(key string, replica int) (owner schemes.NodeID) {
	var highest schemes.Ring
	for _, id := range p.host.Routes().Peers() {
		if weight := schemes.Hash(fmt.Sprint(key, replica, id)); weight >= highest {
			owner, highest = id, weight
		}
	}
	return owner
}

// first is the replica to ask first.
func (p *peer) first(key string) (first int) {
	least := schemes.MaxPath
	for replica := 0; p.nearest && replica < p.replicas; replica++ {
		if hops, _ := p.host.Routes().Distance(p.owner(key, replica)); hops < least {
			first, least = replica, hops
		}
	}
	return first
}

// Route sends a request from its origin to the owner, in one overlay hop.
func (p *peer) Route(r *schemes.Request) {
	switch {
	case r.OverlayHops > 0:
		p.host.Deliver(r)
	case r.Op == schemes.Get: // each attempt asks another replica
		p.host.Forward(r, p.owner(r.Key, (p.first(r.Key)+r.Attempt)%p.replicas))
	default:
		p.host.Forward(r, p.owner(r.Key, r.Replica))
	}
}

// Owns has the node move replicas to their owners, and restore lost ones.
func (p *peer) Owns(key string, replica int) bool { return p.owner(key, replica) == p.host.Self() }

// RoutesChanged is called when peers have come or gone.
func (p *peer) RoutesChanged() {
	p.host.SetReady(p.host.Routes().Settled())
	p.host.Rebalance()
}

// It needs no messages or state of its own.
func (p *peer) Receive(schemes.NodeID, schemes.Message) {}
func (p *peer) NeighborChanged(schemes.Neighbor, bool)  {}
func (p *peer) Size() schemes.Size                      { return schemes.Size{} }
