package rigs

import (
	"testing"
	"time"

	"airbed/node/control"
	"airbed/schemes"
	"airbed/schemes/schemetest"
)

func TestALookupGoesOnToTheFarthestReplica(t *testing.T) {
	for _, d := range Definitions() {
		n := schemetest.NewNetwork(t, d, schemes.Options{"replicas": "6"}, schemetest.Grid(12, 1), 1)
		n.Run(15 * time.Second)
		n.Put(0, "key", "value")
		holders := n.Holders("key")
		for _, holder := range holders[:len(holders)-1] {
			n.Scheme(holder).(*node).host.Discard("key")
		}
		if reply := n.Get(0, "key"); reply.Outcome != control.Found {
			t.Errorf("%s: %s by %v, with a copy at %v", d.Name, reply.Outcome, reply.Path, n.Holders("key"))
		}
	}
}
