package fidelity

import (
	"strings"
	"testing"
	"time"
)

const ms = time.Millisecond

type counts map[time.Duration]int

func histogramOf(c counts) (h Histogram) {
	for d, n := range c {
		for range n {
			h.Add(d)
		}
	}
	return h
}

func TestOverloaded(t *testing.T) {
	for _, c := range []struct {
		name    string
		delay   time.Duration
		late    counts
		drops   uint64
		wait    time.Duration
		starved int
		want    string
	}{
		{name: "no frames"},
		{name: "a noisy machine", late: counts{ms / 10: 8000, 4 * ms: 1500, 30 * ms: 490, 300 * ms: 10}},
		{name: "a few frames and a hiccup", late: counts{ms / 10: 4, 150 * ms: 6}},
		{name: "late beside a long delay", delay: 100 * ms, late: counts{10 * ms: 1000}},
		{name: "a stray drop", late: counts{0: 10000}, drops: 2},
		{name: "always behind", late: counts{ms: 400, 8 * ms: 600}, want: "50% of frames were about 8ms late"},
		{name: "often behind", late: counts{ms: 800, 40 * ms: 200}, want: "10% of frames"},
		{name: "a burst", late: counts{0: 980, 400 * ms: 20}, want: "1% of frames"},
		{name: "a stall", late: counts{0: 10000, 2 * time.Second: 1}, want: "some frames"},
		{name: "nodes that wait a time slice", wait: 4 * ms},
		{name: "starved nodes", wait: 40 * ms, want: "waited 40ms on average"},
		{name: "a node that is held up", starved: 4},
		{name: "a starved second", starved: 66, want: "about 7 s into the run, 33% of the nodes"},
		{name: "drops", late: counts{0: 10000}, drops: 20, want: "dropped 20 frames"},
	} {
		t.Run(c.name, func(t *testing.T) {
			// What happened before the first reading must not count.
			before := Reading{Lateness: histogramOf(counts{time.Minute: 1000}), HostDrops: 1000}
			after := Reading{Lateness: histogramOf(c.late), HostDrops: 1000 + c.drops, Waited: 500 * c.wait, Turns: 500, Starved: Starvation{7 * time.Second, c.starved, 200}}
			for i, n := range before.Lateness {
				after.Delivered += after.Lateness[i]
				after.Lateness[i] += n
			}
			warning := Judge(&before, &after, c.delay).Overload
			overloaded := warning != ""
			if overloaded != (c.want != "") || !strings.Contains(warning, c.want) || overloaded != strings.Contains(warning, "lower") {
				t.Errorf("got %v, %q; want %q", overloaded, warning, c.want)
			}
		})
	}
}

func TestLagged(t *testing.T) {
	noisy, behind := histogramOf(counts{ms: 700, 15 * ms: 300}), histogramOf(counts{ms: 700, 500 * ms: 300})
	if warning := Lagged(&noisy); warning != "" {
		t.Errorf("a noisy machine: %s", warning)
	}
	if warning := Lagged(&behind); !strings.Contains(warning, "workload.rate") {
		t.Errorf("a controller that is behind: %q", warning)
	}
}

func TestTheMeanIsAtMostABucketTooHigh(t *testing.T) {
	h := histogramOf(counts{time.Millisecond: 90, 11 * time.Millisecond: 10})
	if mean, none := h.Mean(), new(Histogram).Mean(); mean < 2*time.Millisecond || mean > 2190*time.Microsecond || none != 0 {
		t.Errorf("the mean is %v, and that of none %v; want 2ms and 0", mean, none)
	}
}
