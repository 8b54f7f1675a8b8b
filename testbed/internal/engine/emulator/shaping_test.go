package emulator

// The part of the conformance suite that measures loss, delay, jitter and rate.

import (
	"math"
	"slices"
	"testing"
	"time"

	"airbed/internal/radio"
)

func TestConformanceLossForEachLinkAndDirection(t *testing.T) {
	forEachMedium(t, func(t *testing.T, medium string) {
		const frames = 2000
		e := quiet(t, medium, specOf(t, 3, radio.Params{Seed: 1}))
		must(t, e.setPairs([]pair{
			{A: 0, B: 1, Up: true, LossAB: 0.9, LossBA: 0.9},
			{A: 0, B: 2, Up: true, LossAB: 0.3},
			{A: 0, B: 1, Up: true, LossAB: 0.1, LossBA: 0.5},
		}))
		peers := peersOf(t, e)
		for i := range frames {
			peers[0].send(everyone, 'a')
			peers[1].send(peers[0].addr, 'b')
			peers[2].send(peers[0].addr, 'c')
			if i%50 == 49 {
				c := accounted(t, e, 4*(i+1))
				eventually(t, "the delivered frames are read", func() bool {
					return peers[1].count('a')+peers[2].count('a')+peers[0].count('b')+peers[0].count('c') == int(c.Delivered)
				})
			}
		}
		for _, way := range []struct {
			heard int
			loss  float64
		}{{peers[1].count('a'), 0.1}, {peers[2].count('a'), 0.3}, {peers[0].count('b'), 0.5}, {peers[0].count('c'), 0}} {
			got, deviation := 1-float64(way.heard)/frames, math.Sqrt(way.loss*(1-way.loss)/frames)
			t.Logf("loss %.3f for %.1f", got, way.loss)
			if math.Abs(got-way.loss) > 5*deviation {
				t.Errorf("measured a loss of %.3f, want %.1f", got, way.loss)
			}
		}
		if c := counters(t, e); c.Delivered+c.Lost != 4*frames || c.HostDrops != 0 {
			t.Errorf("counted %+v and %d host drops, want %d delivered or lost and no drops", c.Counters, c.HostDrops, 4*frames)
		}
	})
}

// delays returns the sorted one-way delays of some frames, and the medium's mean lateness.
func delays(t *testing.T, medium string, p radio.Params, frames int) (all []time.Duration, late time.Duration) {
	e := openSpec(t, medium, specOf(t, 2, p))
	link(t, e, [2]int{0, 1})
	peers := peersOf(t, e)
	for range frames {
		peers[0].send(peers[1].addr, 'a')
		time.Sleep(scaled(time.Millisecond, 5*time.Millisecond))
	}
	expectHeard(t, peers, 'a', 0, frames)
	all = peers[1].delays('a')
	slices.Sort(all)
	if late = counters(t, e).Lateness.Mean(); late == 0 {
		t.Error("no lateness was measured")
	}
	return all, late
}

// A busy host only ever adds to a delay, so these tests bound the quickest frames from both sides.
// It may delay nine in ten, so all but the very quickest may have the lateness that the medium reports.
func TestConformanceDelay(t *testing.T) {
	forEachMedium(t, func(t *testing.T, medium string) {
		const delay = 50 * time.Millisecond
		all, late := delays(t, medium, radio.Params{Delay: delay}, 200)
		t.Logf("least %v, median %v for %v", all[0], all[100], delay)
		most := delay + scaled(time.Millisecond, 10*time.Millisecond)
		if all[0] < delay-50*time.Microsecond || all[0] > most || all[20] > most+late {
			t.Errorf("the least delay is %v and the tenth percentile %v, want %v; the mean lateness is %v", all[0], all[20], delay, late)
		}
	})
}

func TestConformanceJitter(t *testing.T) {
	forEachMedium(t, func(t *testing.T, medium string) {
		unit := scaled(time.Millisecond, 5*time.Millisecond)
		all, late := delays(t, medium, radio.Params{Delay: 200 * unit, Jitter: 100 * unit}, 400)
		t.Logf("least %v, quartiles %v, %v, %v", all[0], all[100], all[200], all[300])
		for rank, want := range map[int]time.Duration{0: 100 * unit, 100: 150 * unit, 200: 200 * unit, 300: 250 * unit} {
			if all[0] < 100*unit || all[rank] < want-30*unit || all[rank] > want+30*unit+late {
				t.Errorf("delay %d of 400 is %v, want about %v; the mean lateness is %v", rank, all[rank], want, late)
			}
		}
	})
}

func TestConformanceRateIsTheSendersOverAllLinks(t *testing.T) {
	forEachMedium(t, func(t *testing.T, medium string) {
		const size, airtime = 1000, 20 * time.Millisecond
		e := quiet(t, medium, specOf(t, 3, radio.Params{Rate: 8 * size / airtime.Seconds()}))
		link(t, e, [2]int{0, 1}, [2]int{0, 2})
		peers := peersOf(t, e)
		start := time.Now()
		for range 15 {
			peers[0].sendSized(peers[1].addr, testPort, 'a', size-headers)
			peers[0].sendSized(peers[2].addr, testPort, 'a', size-headers)
			peers[0].sendSized(everyone, testPort, 'a', size-headers)
		}
		peers[1].sendSized(peers[0].addr, testPort, 'a', size-headers)
		expectHeard(t, peers, 'a', 1, 30, 30)
		// A rate for each link would take 30 airtimes in all, and a broadcast counted twice 4 for each
		// round. A host that stalls only lengthens the whole, and few of the rounds.
		heard := peers[2].all('a')
		var rounds []time.Duration
		for i := 2; i < len(heard); i++ {
			rounds = append(rounds, heard[i].arrived.Sub(heard[i-2].arrived))
		}
		slices.Sort(rounds)
		last, round := heard[len(heard)-1].arrived, rounds[len(rounds)/2]
		t.Logf("45 frames took %v for %v, and 3 of them %v", last.Sub(start), 45*airtime, round)
		if last.Sub(start) < 45*airtime-time.Millisecond || round > 7*airtime/2 {
			t.Errorf("want %v a frame", airtime)
		}
		if d := peers[0].all('a')[0]; d.arrived.After(last) && d.arrived.Sub(d.sent) > 20*airtime {
			t.Errorf("another sender's frame waited %v", d.arrived.Sub(d.sent))
		}

		const burst = 4 * radio.QueueLimit
		before := counters(t, e)
		start = time.Now()
		for range burst {
			peers[0].sendSized(peers[1].addr, testPort, 'b', size-headers)
		}
		drained := uint64(time.Since(start)/airtime) + 1
		after := accounted(t, e, int(before.Delivered+before.Lost)+burst)
		if passed := after.Delivered - before.Delivered; passed < radio.QueueLimit || passed > radio.QueueLimit+drained || after.HostDrops != 0 {
			t.Errorf("%d of a burst passed with %d host drops, want a queue of %d and none", passed, after.HostDrops, radio.QueueLimit)
		}
	})
}
