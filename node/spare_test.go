package node_test

import (
	"slices"
	"testing"
	"time"

	"airbed/node/control"
	"airbed/schemes"
	"airbed/schemes/schemetest"
)

// hoarder gives every replica to the peer with the lowest address, and never calls Restore.
type hoarder struct{ owner }

func (h *hoarder) Owns(string, int) bool { return h.Routes().Peers()[0] == h.Self() }

func (h *hoarder) Route(r *schemes.Request) {
	if _, stored := h.Stored(r.Key); h.Owns("", 0) || r.Op == schemes.Get && stored {
		h.Deliver(r)
	} else {
		h.Forward(r, h.Routes().Peers()[0])
	}
}

// hoard is a line of five, whose last node has published "k" with three replicas.
func hoard(t *testing.T) *schemetest.Network {
	d := schemes.Definition{
		Name: "hoarder", Underlay: true,
		New: func(h schemes.Host, c schemes.Config) schemes.Scheme {
			return &hoarder{owner{puppet{Host: h}, c.Replicas}}
		},
	}
	n := schemetest.NewNetwork(t, d, schemes.Options{"replicas": "3"}, schemetest.Grid(5, 1), 1)
	n.Run(10 * time.Second)
	n.Put(4, "k", "first")
	n.Run(time.Second)
	wantHolders(t, n, 0, 1, 2)
	return n
}

func wantHolders(t *testing.T, n *schemetest.Network, want ...int) {
	t.Helper()
	if got := n.Holders("k"); !slices.Equal(got, want) {
		t.Fatalf("at %v the holders are %v, want %v", n.Now(), got, want)
	}
}

func TestSparesStayPutAndFollowUpdatesAndDeletions(t *testing.T) {
	n := hoard(t)
	events := len(n.Events(1)) + len(n.Events(2))
	if n.Run(5 * time.Minute); len(n.Events(1))+len(n.Events(2)) != events {
		t.Errorf("at rest the borrowers reported %v and %v", n.Events(1), n.Events(2))
	}
	n.Put(3, "k", "second")
	if n.Run(100 * time.Millisecond); n.Get(2, "k").Value != "second" {
		t.Error("a spare kept the old value")
	}
	n.Do(4, control.Request{Op: control.Delete, Key: "k"})
	n.Run(100 * time.Millisecond)
	wantHolders(t, n)
}

func TestSparesOutliveTheOwnerAndThePublisherAndGoWhenNeedless(t *testing.T) {
	n := hoard(t)
	n.Kill(0)
	n.Kill(4)
	n.Run(70 * time.Second)
	wantHolders(t, n, 1, 2, 3)
	n.Start(0)
	n.Run(20 * time.Second)
	wantHolders(t, n, 0, 1, 2)
}

func TestABorrowerThatWasCutOffForAMomentKeepsNoOldValue(t *testing.T) {
	n := hoard(t)
	n.Tap = func(from, to int, _ schemes.Class, _ []byte) bool { return from != 1 || to != 0 }
	n.Put(0, "k", "second")
	n.Run(10 * time.Second)
	n.Tap = nil
	n.Run(10 * time.Second)
	for node := range 5 {
		if got := n.Get(node, "k").Value; got != "second" {
			t.Errorf("node %d finds %q", node, got)
		}
	}
}
