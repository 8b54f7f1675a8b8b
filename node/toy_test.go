package node_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"airbed/node/control"
	"airbed/schemes"
	"airbed/schemes/schemetest"
)

// A puppet is a scheme that a test steers.
type puppet struct {
	schemes.Host
	route    func(p *puppet, r *schemes.Request)
	received []string
	entries  int
}

func (p *puppet) Route(r *schemes.Request)               { p.route(p, r) }
func (p *puppet) NeighborChanged(schemes.Neighbor, bool) {}
func (p *puppet) Size() schemes.Size                     { return schemes.Size{Entries: p.entries} }
func (p *puppet) Receive(from schemes.NodeID, m schemes.Message) {
	p.received = append(p.received, fmt.Sprint(from, " ", m.Kind, " ", m.Class, " ", string(m.Body)))
}

type stage struct{ *schemetest.Network }

// newStage lets a network of puppets find their neighbours and routes.
func newStage(t *testing.T, underlay bool, layout schemetest.Layout, route func(*puppet, *schemes.Request)) stage {
	d := schemes.Definition{
		Name: "puppet", Underlay: underlay, Leaves: layout.Leaves > 0,
		New: func(h schemes.Host, _ schemes.Config) schemes.Scheme { return &puppet{Host: h, route: route} },
	}
	s := stage{schemetest.NewNetwork(t, d, nil, layout, 1)}
	s.Run(10 * time.Second)
	return s
}

func (s stage) puppet(node int) *puppet { return s.Scheme(node).(*puppet) }

func (s stage) path(m control.Message) (nodes []int) {
	for _, address := range m.Path {
		nodes = append(nodes, s.Index(schemes.IDOf(address)))
	}
	return nodes
}

// along forwards to each of the nodes in turn, and answers at the last.
func along(nodes ...int) func(*puppet, *schemes.Request) {
	return func(p *puppet, r *schemes.Request) {
		if r.OverlayHops < len(nodes) {
			p.Forward(r, new(schemetest.Network).ID(nodes[r.OverlayHops]))
		} else {
			p.Answer(r, schemes.Answer{Value: []byte("value")})
		}
	}
}

func graph(nodes int, links ...[2]int) schemetest.Layout {
	return schemetest.Layout{Points: make([]schemes.Point, nodes), Links: links}
}

// An owner puts replica i of a key at the i-th peer in an order hashed from the key. It says no
// goodbye and never calls Restore, so all repair is the node's.
type owner struct {
	puppet
	replicas int
}

var ownerScheme = schemes.Definition{
	Name: "owner", Underlay: true,
	New: func(h schemes.Host, c schemes.Config) schemes.Scheme { return &owner{puppet{Host: h}, c.Replicas} },
}

func (o *owner) home(key string, replica int) schemes.NodeID {
	peers := o.Routes().Peers()
	rank := func(id schemes.NodeID) uint64 { return uint64(schemes.Hash(key + id.String())) }
	ranks := make([]uint64, len(peers))
	for i, id := range peers {
		ranks[i] = rank(id)
	}
	return peers[slices.Index(ranks, slices.Sorted(slices.Values(ranks))[replica%len(peers)])]
}

func (o *owner) Owns(key string, replica int) bool { return o.home(key, replica) == o.Self() }

func (o *owner) RoutesChanged() {
	o.SetReady(o.Routes().Settled())
	o.Rebalance()
}

func (o *owner) Route(r *schemes.Request) {
	if r.Op == schemes.Get {
		r.Replica = r.Attempt % o.replicas
	}
	if to := o.home(r.Key, r.Replica); to == o.Self() || r.OverlayHops > 0 {
		o.Deliver(r)
	} else {
		o.Forward(r, to)
	}
}
