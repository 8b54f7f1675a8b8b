package radio

import (
	"slices"
	"testing"
	"time"
)

func (b *bench) wantDrops(t *testing.T, want ...drop) {
	t.Helper()
	b.drain()
	lost := b.Counters().Lost
	if !slices.Equal(b.dropped, want) || lost != uint64(len(want)) {
		t.Errorf("dropped %v and counted %d, want %v", b.dropped, lost, want)
	}
}

func TestEachDropHasItsCause(t *testing.T) {
	// Node 0 sends. Nodes 1 and 2 are in its range, and node 3 is not.
	for _, test := range []struct {
		name   string
		before func(*bench)
		to     int
		want   []drop
	}{
		{"delivered", func(*bench) {}, 1, nil},
		{"addressee out of range", func(*bench) {}, 3, []drop{{3, 7, OutOfRange}}},
		{"link only the other way", func(b *bench) { b.RemoveLink(0, 1) }, 1, []drop{{1, 7, OutOfRange}}},
		{"acknowledgements have no link", func(b *bench) { b.RemoveLink(1, 0) }, 1, nil},
		{"acknowledgements are lost", func(b *bench) { b.SetLink(1, 0, 1) }, 1, nil},
		{"addressee off", func(b *bench) { b.SetSilent(1, true) }, 1, []drop{{1, 7, RadioOff}}},
		{"a broadcast is not for a radio that is off", func(b *bench) { b.SetSilent(1, true) }, Broadcast, nil},
		{"a radio that is off sends nothing", func(b *bench) { b.SetSilent(0, true) }, 1, nil},
		{"unicast lost", func(b *bench) { b.SetLink(0, 1, 1) }, 1, []drop{{1, 7, LinkLoss}}},
		{"broadcast lost on one link", func(b *bench) { b.SetLink(0, 2, 1) }, Broadcast, []drop{{2, 7, LinkLoss}}},
	} {
		t.Run(test.name, func(t *testing.T) {
			eachMedium(t, func(t *testing.T, p Params) {
				b := star(4, p, 0)
				test.before(b)
				b.Send(0, Frame{To: test.to, Size: 100, Tag: 7})
				b.wantDrops(t, test.want...)
			})
		})
	}
}

func TestAReceiverThatGoesOffDuringTheDelayDropsTheFrame(t *testing.T) {
	eachMedium(t, func(t *testing.T, p Params) {
		p.Delay = time.Second
		b := star(4, p, 0)
		b.Send(0, Frame{To: Broadcast, Size: 100, Tag: 7})
		b.Advance(p.Delay / 2)
		b.SetSilent(2, true)
		b.wantDrops(t, drop{2, 7, RadioOff})
	})
}

func TestDropsFromAQueueNameTheFramesOwnAddressee(t *testing.T) {
	for _, contention := range []bool{false, true} {
		p := Params{Rate: 1e6, Contention: contention}
		full := star(4, p, 0)
		for range QueueLimit {
			full.Send(0, Frame{To: 1, Size: 100})
		}
		full.Send(0, Frame{To: 2, Size: 100, Tag: 1})
		full.Send(0, Frame{To: Broadcast, Size: 100, Tag: 2})
		full.wantDrops(t, drop{2, 1, QueueFull}, drop{Broadcast, 2, QueueFull})

		off := star(4, p, 0)
		off.Send(0, Frame{To: 2, Size: 100, Tag: 1})
		off.Send(0, Frame{To: Broadcast, Size: 100, Tag: 2})
		off.SetSilent(0, true)
		off.wantDrops(t, drop{Broadcast, 2, RadioOff}, drop{2, 1, RadioOff})
	}
}

func TestHiddenTerminalsCollideOnlyUnderContention(t *testing.T) {
	// Each frame lasts far longer than the longest backoff, so every try overlaps one of the other's.
	const size = 100_000
	for _, to := range []int{Broadcast, 0} {
		for _, contention := range []bool{false, true} {
			b := star(4, Params{Rate: 1e6, Contention: contention}, 0)
			b.Send(0, Frame{From: 1, To: to, Size: size, Tag: 7})
			b.Send(0, Frame{From: 2, To: to, Size: size, Tag: 7})
			if contention {
				b.wantDrops(t, drop{0, 7, Collision}, drop{0, 7, Collision})
			} else {
				b.wantDrops(t)
			}
		}
	}
}

func TestDroppedIsCalledOnceForEachFrameLost(t *testing.T) {
	eachMedium(t, func(t *testing.T, p Params) {
		b := chaos(p)
		c := b.Counters()
		if uint64(len(b.dropped)) != c.Lost || c.Lost == 0 {
			t.Errorf("%d drops were reported, and the counters are %+v", len(b.dropped), c)
		}
		ended := map[uint32]bool{}
		for _, d := range b.got {
			ended[d.tag] = true
		}
		for _, d := range b.dropped {
			if ended[d.tag] || d.why == received {
				t.Fatalf("the drop %v has no cause, or its unicast had ended already", d)
			}
			ended[d.tag] = true
		}
	})
}
