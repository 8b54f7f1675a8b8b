package radio

import (
	"slices"
	"testing"
	"time"
)

// A flow sends a frame at an offset into each period. Its frames' tags are their sender and number.
type flow struct {
	from, to int
	offset   time.Duration
}

const (
	periods = 300
	// period leaves time for all the tries of two unicasts.
	period = time.Second
)

// fates runs flows over the lossy links 0-1, 0-2 and 3-4, and returns what became of one station's frames.
func fates(p Params, nodes, of int, flows ...flow) ([]delivery, []drop) {
	p.Jitter = ms / 2
	b := star(nodes, p, 0.4)
	for other := 3; other < nodes; other++ {
		b.RemoveLink(0, other)
		b.RemoveLink(other, 0)
	}
	b.SetLink(3, 4, 0.4)
	b.SetLink(4, 3, 0.4)
	b.SetDuplication(0.1)
	for i := range periods {
		for _, f := range flows {
			now := time.Duration(i)*period + f.offset
			b.Advance(now)
			b.Send(now, Frame{From: f.from, To: f.to, Size: 100, Tag: uint32(f.from*periods + i)})
		}
	}
	b.drain()
	return slices.DeleteFunc(b.got, func(d delivery) bool { return int(d.tag)/periods != of }),
		slices.DeleteFunc(b.dropped, func(d drop) bool { return int(d.tag)/periods != of })
}

func TestOtherTrafficLeavesAStationsDrawsAlone(t *testing.T) {
	eachMedium(t, func(t *testing.T, p Params) {
		for _, to := range []int{1, Broadcast} {
			own := flow{0, to, 0}
			wantGot, wantDropped := fates(p, 5, 0, own)
			if len(wantGot) == 0 || to == Broadcast && len(wantDropped) == 0 {
				t.Fatalf("%d deliveries and %d drops show nothing", len(wantGot), len(wantDropped))
			}
			for name, other := range map[string]struct {
				nodes int
				flows []flow
			}{
				"at the same time, out of range":       {5, []flow{{3, 4, 0}, own, {4, Broadcast, 0}}},
				"between its frames, and acknowledged": {5, []flow{own, {1, 0, period / 2}}},
				"more stations":                        {9, []flow{own}},
			} {
				got, dropped := fates(p, other.nodes, 0, other.flows...)
				if !slices.Equal(got, wantGot) || !slices.Equal(dropped, wantDropped) {
					t.Errorf("%s: station 0's frames for %d met another fate", name, to)
				}
			}
		}
	})
}

func TestStationsDrawDifferently(t *testing.T) {
	seen := map[uint64]bool{}
	for seed := range uint64(10) {
		streams := newStreams(10, seed)
		for i := range streams {
			for range 10 {
				seen[streams[i].Uint64()] = true
			}
		}
	}
	if len(seen) != 1000 {
		t.Errorf("10 draws of 10 stations under 10 seeds gave %d different numbers", len(seen))
	}
}

func TestFramesOfOneInstantArriveByStationWhoeverSentFirst(t *testing.T) {
	for _, rate := range []float64{0, 1e6} {
		for _, senders := range [][]int{{1, 2, 3}, {3, 1, 2}, {3, 2, 1}} {
			b := star(5, Params{Delay: ms, Rate: rate}, 0)
			for _, from := range senders {
				b.Send(0, Frame{From: from, Tag: uint32(10 * from)})
				b.Send(0, Frame{From: from, Tag: uint32(10*from + 1)})
			}
			b.drain()
			want := []delivery{{ms, 0, 10}, {ms, 0, 11}, {ms, 0, 20}, {ms, 0, 21}, {ms, 0, 30}, {ms, 0, 31}}
			if !slices.Equal(b.got, want) {
				t.Errorf("at the rate %v, sent by %v: delivered %v", rate, senders, b.got)
			}
		}
	}
}

func TestFramesThatOnlyTouchDoNotCollide(t *testing.T) {
	for _, hidden := range [][2]int{{1, 2}, {2, 1}} {
		p := Params{Rate: 1e6, Contention: true}
		first, second := Frame{From: hidden[0], To: Broadcast, Size: 1000}, Frame{From: hidden[1], To: Broadcast, Size: 1000}
		// A station draws the same backoff alone as beside another, so trials tell when each would send.
		trial := star(4, p, 0)
		trial.Send(0, second)
		wait, _ := trial.Next()
		trial = star(4, p, 0)
		trial.Send(0, first)
		trial.drain()
		handOver := trial.got[0].at - wait

		b := star(4, p, 0)
		b.Send(0, first)
		b.Advance(handOver)
		b.Send(handOver, second)
		b.drain()
		b.want(t, Counters{Sent: 2, Delivered: 2})
	}
}
