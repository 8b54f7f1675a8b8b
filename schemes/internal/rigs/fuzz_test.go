package rigs

import (
	"testing"
	"time"

	"airbed/schemes"
	"airbed/schemes/schemetest"
)

// first is the address of a lab's node 0.
const first schemes.NodeID = 10<<24 | 77<<16 | 1

// misinform gives the middle one of three numbered nodes something to read, under every variant, and
// then lookups to route. Whatever it has read, its neighbours must still be able to read it.
func misinform(t *testing.T, feed func(l *lab, n *node)) {
	for _, v := range variants {
		l := newLab(t, v.name, v.options, schemetest.Grid(3, 1), 1)
		l.fill(2)
		feed(l, l.node(1))
		for i := range 3 {
			l.Run(time.Second)
			l.Get(i, key(i))
			if _, err := decodeBeacon(l.node(1).announced); err != nil {
				t.Fatalf("%v: the node's own beacon is invalid: %v", v, err)
			}
		}
	}
}

func FuzzBeacon(f *testing.F) {
	part := &view{Epoch: 9 << 16, Total: 40, Own: slots{3, 4}, Branches: []slots{{4, 9}}, Vacant: slots{0, 2, 30, 40}}
	draft := &view{Epoch: 10 << 16, Total: 9, Grants: []grant{{Child: first + 1, Interval: slots{1, 9}}}}
	survey := &progress{Number: 2, Round: 1, Ball: slots{0, 9}, Before: slots{3, 4}}
	f.Add(schemes.Encode(beacon{Place: place{Root: 1}, Current: part, Draft: draft, Survey: survey}))
	f.Add(schemes.Encode(beacon{Place: place{Root: 1, Cost: maxCost}, Current: &view{Epoch: 1<<64 - 1, Total: maxSlots, Vacant: slots{0, maxSlots}}}))
	f.Add(schemes.Encode(beacon{
		Place:  place{Root: first, Cost: 2, Parent: first + 1},
		Census: census{Members: maxSlots, Shares: maxSlots, Guests: maxSlots, Settled: true},
	}))
	f.Fuzz(func(t *testing.T, raw []byte) {
		scansAsDecoded(t, raw)
		if _, err := decodeBeacon(raw); err == nil {
			misinform(t, func(_ *lab, n *node) { n.NeighborChanged(schemes.Neighbor{ID: 1, Beacon: raw, Quality: 1}, true) })
		}
	})
}

func FuzzToken(f *testing.F) {
	f.Add(descend, schemes.Encode(token{Issue: issue{Root: first}, Epoch: 5 << 16, Next: 7}))
	f.Add(descend, schemes.Encode(token{Issue: issue{Root: first}, Epoch: 5 << 16, Next: maxSlots - 1}))
	f.Add(ascend, schemes.Encode(token{Epoch: 1 << 16}))
	f.Fuzz(func(t *testing.T, kind uint8, body []byte) {
		misinform(t, func(l *lab, n *node) { n.Receive(l.ID(0), schemes.Message{Kind: kind, Body: body}) })
	})
}

func FuzzCourse(f *testing.F) {
	f.Add(0, schemes.Encode(course{Missed: 1, Leg: 1}))
	f.Add(-1, schemes.Encode(course{Unreachable: 1<<64 - 1, Pauses: 255, ByTree: true}))
	f.Fuzz(func(t *testing.T, replica int, state []byte) {
		misinform(t, func(l *lab, n *node) {
			for _, op := range []schemes.Op{schemes.Get, schemes.Put} {
				n.Route(&schemes.Request{Op: op, Key: "other", Replica: replica, State: state, Path: []schemes.NodeID{l.ID(0), l.ID(1)}})
			}
		})
	})
}
