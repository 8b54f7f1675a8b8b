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

func TestPlainOwnerConforms(t *testing.T)       { schemetest.Conformance(t, ownerScheme, nil) }
func TestPlainOwnerSurvivesFaults(t *testing.T) { schemetest.Faults(t, ownerScheme, nil) }

// owners is a clique of twelve, in which a node that holds no copy has published "k".
func owners(t *testing.T, replicas int) (n *schemetest.Network, publisher int) {
	layout := schemetest.Layout{Points: make([]schemes.Point, 12), Range: 1}
	n = schemetest.NewNetwork(t, ownerScheme, schemes.Options{"replicas": fmt.Sprint(replicas)}, layout, 1)
	n.Run(10 * time.Second)
	publisher = n.Index(n.Scheme(0).(*owner).home("k", 11))
	if reply := n.Put(publisher, "k", "first"); reply.Outcome != control.Found || reply.Hops != replicas || len(n.Holders("k")) != replicas {
		t.Fatalf("%+v, held by %v", reply, n.Holders("k"))
	}
	return n, publisher
}

func TestLostReplicaReturns(t *testing.T) {
	for name, c := range map[string]struct {
		publisherLives, restore, lookup bool
		limit                           time.Duration
	}{
		"from its publisher":          {publisherLives: true, limit: 8 * time.Second},
		"from a holder, unprompted":   {limit: time.Minute},
		"when the scheme suspects it": {restore: true, limit: 5 * time.Second},
		"when a lookup misses it":     {lookup: true, limit: time.Second},
	} {
		n, publisher := owners(t, 3)
		victim := n.Index(n.Scheme(0).(*owner).home("k", 0))
		n.Kill(victim)
		if !c.publisherLives {
			n.Kill(publisher)
			n.Start(victim) // it owns the replica again, and has not got it
			n.Run(5 * time.Second)
		}
		if c.restore {
			n.Scheme(n.Holders("k")[0]).(*owner).Restore()
		}
		if c.lookup {
			n.Get(victim, "k")
		}
		if !n.RunUntil(c.limit, func() bool { return len(n.Holders("k")) == 3 }) {
			t.Errorf("%s: held by %v after %v", name, n.Holders("k"), c.limit)
		}
	}
}

func TestRestoreExpeditesThePublisherToo(t *testing.T) {
	n, publisher := owners(t, 1)
	n.Scheme(n.Holders("k")[0]).(*owner).Discard("k")
	n.Scheme(publisher).(*owner).Restore()
	if n.Run(2100 * time.Millisecond); len(n.Holders("k")) != 1 {
		t.Error("the only copy is not back")
	}
}

func TestOnlyCopyOutlivesAGracefulLeaveAndReturnsToItsOwner(t *testing.T) {
	n, publisher := owners(t, 1)
	holder := n.Holders("k")[0]
	n.Kill(publisher)
	n.Stop(holder)
	if n.Run(2 * time.Second); n.Scheme(holder) != nil {
		t.Fatal("the node has not left")
	}
	if n.Run(5 * time.Second); n.Get((holder+1)%12, "k").Value != "first" {
		t.Fatalf("the key is not found; held by %v", n.Holders("k"))
	}
	n.Start(holder)
	if n.Run(10 * time.Second); !slices.Equal(n.Holders("k"), []int{holder}) {
		t.Errorf("held by %v, want %d alone", n.Holders("k"), holder)
	}
}

func TestNewestVersionWinsAndADeletedKeyStaysDeleted(t *testing.T) {
	n, publisher := owners(t, 3)
	other := (publisher + 1) % 12
	n.Do(other, control.Request{Op: control.Put, Key: "k", Value: "newest", Version: 100})
	n.Do(publisher, control.Request{Op: control.Put, Key: "k", Value: "late", Version: 99})
	if n.Run(time.Minute); n.Get(publisher, "k").Value != "newest" {
		t.Error("an older version won")
	}
	n.Do(publisher, control.Request{Op: control.Delete, Key: "k", Version: 101})
	n.Run(15 * time.Minute)
	if reply := n.Get(other, "k"); reply.Outcome != control.Missing || len(n.Holders("k")) > 0 {
		t.Errorf("%+v, held by %v", reply, n.Holders("k"))
	}
	for node := range 12 {
		if left := n.Scheme(node).(*owner).Replicas("k"); len(left) > 0 {
			t.Errorf("node %d remembers the deletion for ever", node)
		}
	}
}
