package netem

import (
	"testing"

	"airbed/testbed/internal/engine/sandbox"
)

// The conformance suite reaches only the first three levels of the tree.
func TestEveryInterfaceCanHaveALane(t *testing.T) {
	// The kernel has so many bands in a prio, and refuses a netem below the seventh level.
	const bands, levels = 16, 7
	holds := map[band]uint32{}
	for lane := range sandbox.MaxNodes {
		path, child := pathTo(lane), laneHandle(lane)
		if len(path) > levels || path[len(path)-1].prio != 0 {
			t.Fatalf("lane %d is at %v", lane, path)
		}
		for _, b := range path {
			if other, taken := holds[b]; taken && other != child || b.number >= bands || b.prio > lane/fanOut {
				t.Fatalf("on the way to lane %d, %v leads to %#x and %#x", lane, b, child, other)
			}
			holds[b], child = child, prioHandle(b.prio)
		}
	}
	if last := bandOfLane(sandbox.MaxNodes); prioHandle(last.prio) >= laneHandle(0) {
		t.Error("a prio and a lane have the same handle")
	}
}
