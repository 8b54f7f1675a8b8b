package builtin

import (
	"testing"
	"time"

	"airbed/node/control"
	"airbed/schemes"
	"airbed/schemes/schemetest"
)

func TestHoldersAreDistinct(t *testing.T) {
	for _, d := range Definitions() {
		t.Run(d.Name, func(t *testing.T) { schemetest.DistinctHolders(t, d, nil) })
	}
}

func TestAPutOrADeleteThatLosesSaysSo(t *testing.T) {
	for _, d := range Definitions() {
		t.Run(d.Name, func(t *testing.T) {
			n := schemetest.NewNetwork(t, d, schemes.Options{"replicas": "2"}, schemetest.Grid(3, 3), 1)
			n.RunUntil(time.Minute, n.Ready)
			write := func(node int, op control.Op, version uint64, want control.Outcome, winner uint64) {
				t.Helper()
				reply := n.Do(node, control.Request{Op: op, Key: "k", Value: string(op), Version: version, TimeoutMS: 30e3})
				if reply.Outcome != want || reply.Version != winner {
					t.Errorf("node %d: %s of version %d: %s by %d, want %s by %d", node, op, version, reply.Outcome, reply.Version, want, winner)
				}
				n.Run(3 * time.Second)
			}
			write(0, control.Put, 100, control.Found, 0)
			write(0, control.Put, 100, control.Found, 0)
			write(0, control.Delete, 99, control.Superseded, 100)
			write(8, control.Put, 98, control.Superseded, 100)
			write(4, control.Delete, 97, control.Superseded, 100)
			if got := n.Get(8, "k"); got.Value != "put" {
				t.Errorf("the key is %s, as %q", got.Outcome, got.Value)
			}
			write(8, control.Delete, 101, control.Found, 0)
			write(0, control.Put, 100, control.Superseded, 101)
			write(4, control.Put, 102, control.Found, 0)
		})
	}
}
