package viceroy_test

import (
	"testing"
	"time"

	"airbed/node/control"
	"airbed/schemes"
	"airbed/schemes/schemetest"
)

// Four peers and two leaves, of which the second is downloading from the first.
const hamletNodes = 6

func hamlet(t testing.TB, d schemes.Definition) *schemetest.Network {
	layout := schemetest.Grid(2, 2)
	layout.Points, layout.Leaves = append(layout.Points, layout.Points[0], layout.Points[3]), 2
	n := schemetest.NewNetwork(t, d, schemes.Options{"replicas": "2"}, layout, 1)
	n.RunUntil(30*time.Second, n.Ready)
	n.Do(4, control.Request{Op: control.Put, Key: "film", Value: "v", Content: randomContent(40_000, 1)})
	n.Ask(5, control.Request{Op: control.Download, Key: "film", TimeoutMS: 60e3})
	n.Run(20 * time.Millisecond)
	return n
}

// liveThrough makes a hamlet send every kind of message, for the fuzzers to start from.
func liveThrough(n *schemetest.Network) {
	n.Move(4, schemes.Point{X: 300, Y: 100})
	n.Get(5, "film")
	n.Run(6 * time.Second)
	n.Stop(1)
	n.Stop(5)
	n.Run(6 * time.Second)
}

// settles fails if what a node was fed keeps the network busy.
func settles(t *testing.T, n *schemetest.Network) {
	n.Run(3 * time.Second)
	before := n.Bytes(schemes.Upkeep)
	if n.Run(time.Second); n.Bytes(schemes.Upkeep)-before > 50_000 {
		t.Errorf("%d bytes of control traffic in the fourth second", n.Bytes(schemes.Upkeep)-before)
	}
}

func FuzzReceive(f *testing.F) {
	const examples = 3
	seen := map[uint8]int{}
	liveThrough(hamlet(f, spiedOn(func(from schemes.NodeID, m schemes.Message) {
		if seen[m.Kind]++; seen[m.Kind] <= examples {
			f.Add(uint8(from-1), m.Kind, m.Body)
		}
	}, nil)))
	f.Fuzz(func(t *testing.T, from, kind uint8, body []byte) {
		n := hamlet(t, georoy)
		for node := range hamletNodes {
			n.Scheme(node).Receive(n.ID(int(from)), schemes.Message{Kind: kind, Body: body})
		}
		settles(t, n)
	})
}

func FuzzRoute(f *testing.F) {
	liveThrough(hamlet(f, spiedOn(func(schemes.NodeID, schemes.Message) {}, func(r *schemes.Request) {
		f.Add(uint8(r.Op), r.Key, r.Replica, r.State)
	})))
	f.Fuzz(func(t *testing.T, op uint8, key string, number int, state []byte) {
		n := hamlet(t, georoy)
		for node := range hamletNodes {
			n.Scheme(node).Route(&schemes.Request{
				Op: schemes.Op(op % 4), Key: key, Replica: number, Attempt: number, State: state,
				Item: schemes.Item{Key: key}, Path: []schemes.NodeID{n.ID((node + 1) % 4), n.ID(node)},
			})
		}
		settles(t, n)
	})
}
