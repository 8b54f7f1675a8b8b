package schemetest

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"airbed/schemes"
)

// DistinctHolders checks that the copies of a key lie on different nodes while there are enough:
// once it is put, after all nodes but one have died and come back, and after a restart.
//
// Unless the options set replicas, there are 3.
func DistinctHolders(t *testing.T, d schemes.Definition, options schemes.Options) {
	putApart(t, d, options, func(n *Network, keys []string) {
		// Copies are made good by refreshes at the latest, and the first may come too early.
		nodes, repair := len(n.members), 3*n.options.Duration("refresh")
		for node := 1; node < nodes; node++ {
			n.Kill(node)
		}
		n.Run(repair / 2)
		for node := 1; node < nodes; node++ {
			n.Start(node)
		}
		n.awaitHolders("after the others came back", keys, repair)
		n.Kill(1)
		n.Start(1)
		n.awaitHolders("after a restart", keys, repair)
	})
}

// putApart puts keys into networks so small that replicas collide, checks their holders, and calls then.
func putApart(t *testing.T, d schemes.Definition, options schemes.Options, then func(n *Network, keys []string)) {
	for name, layout := range map[string]Layout{"two": Grid(2, 1), "line": Grid(4, 1), "star": star(4)} {
		t.Run(name, func(t *testing.T) {
			n := NewNetwork(t, d, withReplicas(options, 3, len(layout.Points)), layout, 1)
			n.awaitReady()
			keys := make([]string, 12)
			for k := range keys {
				keys[k] = fmt.Sprint("key ", k)
				n.mustPut(0, keys[k], "value")
			}
			n.awaitHolders("after the puts", keys, 3*time.Second)
			then(n, keys)
		})
	}
}

// awaitHolders waits until each key has a holder for each replica, and checks that this lasts.
func (n *Network) awaitHolders(when string, keys []string, limit time.Duration) {
	n.t.Helper()
	replicas := n.options.Int("replicas")
	short := func(key string) bool { return len(n.Holders(key)) < replicas }
	// A copy that is being handed over is at two nodes for a moment.
	const lasting = 3
	for end, seconds := n.now+limit, 0; seconds < lasting; seconds++ {
		n.Run(time.Second)
		k := slices.IndexFunc(keys, short)
		if k >= 0 && n.now >= end {
			n.t.Fatalf("%s, the %d replicas of %q are at the nodes %v", when, replicas, keys[k], n.Holders(keys[k]))
		}
		if k >= 0 {
			seconds = -1
		}
	}
}

// ownersHoldApart is the part of [DistinctHolders] that the node's store promises, whatever an Owner does.
func ownersHoldApart(t *testing.T, d schemes.Definition, options schemes.Options) {
	n := NewNetwork(t, d, withReplicas(options, 1, 1), Grid(1, 1), 1)
	n.awaitReady()
	n.mustPut(0, "key", "value")
	if _, owner := n.Scheme(0).(schemes.Owner); owner && n.Holders("key") != nil {
		putApart(t, d, options, func(*Network, []string) {})
	}
}
