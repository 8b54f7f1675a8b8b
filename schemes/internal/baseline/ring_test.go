package baseline

import (
	"cmp"
	"fmt"
	"slices"
	"testing"

	"airbed/schemes"
)

func TestRingAgreesWithWholePlaces(t *testing.T) {
	// So many that some places share their upper half.
	const seed, size = 7, 200_000
	type placed struct {
		place schemes.Ring
		id    schemes.NodeID
	}
	var peers []schemes.NodeID
	var want []placed
	for id := schemes.NodeID(1); id <= size; id++ {
		peers = append(peers, id)
		want = append(want, placed{schemes.Hash(fmt.Sprintf("%d/%d", seed, uint32(id))), id})
	}
	slices.SortFunc(want, func(a, b placed) int { return cmp.Compare(a.place, b.place) })

	r := ring{seed: seed}
	r.set(peers[:1])
	if first, second := r.successor(0, nil), r.successor(0, peers[:1]); first != 1 || second != 1 {
		t.Errorf("alone, the successors are %d and %d", first, second)
	}
	r.set(peers)
	ties := 0
	for i, w := range want {
		next := want[(i+1)%size]
		if upper(w.place) == upper(next.place) {
			ties++
		}
		first, second := r.successor(w.place, nil), r.successor(w.place, []schemes.NodeID{w.id})
		past := r.successor(w.place+1, nil)
		if first != w.id || second != next.id || past != next.id {
			t.Fatalf("at %v: %d, %d, and just past it %d; want %d and %d", w.place, first, second, past, w.id, next.id)
		}
	}
	if ties == 0 {
		t.Error("no places tied")
	}
}
