package lookup_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"airbed/schemes"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/run/runtest"
	"airbed/testbed/internal/workload/lookup"
)

func TestScoresOfAKnownNetwork(t *testing.T) {
	o := runtest.Simulate(t, runtest.LastNodeScheme(nil), runtest.Line, "workload.round_trips=2", "expect={success_rate: '== 1', handoffs: '>= 0'}")
	if n := len(o.Lookups); n < 340 || n > 460 {
		t.Fatalf("%d lookups at 40 a second in 10 s", n)
	}
	hopsSum := 0.0
	for _, l := range o.Lookups {
		hops := int('3' - l.Origin[2])
		path := []string{"n-0", "n-1", "n-2", "n-3"}[3-hops:]
		if l.Holder != "n-3" || !slices.Equal(l.Path, path) || l.Hops.Value != hops || l.ShortestHops.Value != hops ||
			l.OptimalHops != results.Some(hops) || l.LatencyMS.Value != float64(10*hops) {
			t.Fatalf("got %+v", l)
		}
		hopsSum += float64(hops)
	}
	for name, value := range map[string]float64{
		"lookups": float64(len(o.Lookups)), "success_rate": 1, "exchange_success_rate": 1, "hops_mean": hopsSum / float64(len(o.Lookups)),
		"hops_p95": 3, "latency_p95_ms": 30, "search_overhead": 1, "stretch": 1, "state_entries_mean": 3, "keys_moved": 0, "frames_lost": 0,
	} {
		o.Want(t, name, value)
	}
	for _, name := range []string{"handoffs", "collisions", "catalog_size_mean", "lateness_p99_ms", "stale_answer_rate"} {
		if _, ok := o.Metrics[name]; ok {
			t.Errorf("%s was not measured, but is there", name)
		}
	}
	if v := o.Expectations; o.Passed || o.Partial || !v[0].Passed || v[1].Passed || v[1].Value != nil {
		t.Errorf("a missing metric must fail its expectation alone: %+v", o.Summary)
	}
}

func TestOnlyTheRightValueInTimeIsFound(t *testing.T) {
	for want, meddle := range map[string]func(schemes.Host, *schemes.Request){
		lookup.Wrong:   func(h schemes.Host, r *schemes.Request) { h.Answer(r, schemes.Answer{Value: []byte("v1-0")}) },
		lookup.Missing: func(h schemes.Host, r *schemes.Request) { h.Answer(r, schemes.Answer{Outcome: schemes.Missing}) },
		lookup.Timeout: func(h schemes.Host, r *schemes.Request) { h.After(1001*time.Millisecond, func() { h.Deliver(r) }) },
	} {
		o := runtest.Simulate(t, runtest.LastNodeScheme(meddle), runtest.Line)
		o.Want(t, "success_rate", 0)
		if i := slices.IndexFunc(o.Lookups, func(l lookup.Lookup) bool { return l.Outcome != want }); i >= 0 {
			t.Errorf("got %+v, want %s", o.Lookups[i], want)
		}
		if _, ok := o.Metrics["hops_mean"]; ok {
			t.Errorf("%s: hops_mean without a lookup found", want)
		}
	}
}

func TestAnOutdatedValueIsWrong(t *testing.T) {
	fresh := runtest.Simulate(t, runtest.LastNodeScheme(nil), runtest.Line, "workload.updates=5")
	fresh.Want(t, "success_rate", 1)
	fresh.Want(t, "stale_answer_rate", 0)

	first := map[string][]byte{}
	stale := runtest.Simulate(t, runtest.LastNodeScheme(func(h schemes.Host, r *schemes.Request) {
		if item, _ := h.Stored(r.Key); first[r.Key] == nil {
			first[r.Key] = item.Value
		}
		h.Answer(r, schemes.Answer{Value: first[r.Key]})
	}), runtest.Line, "workload.updates=5")
	if rate := stale.Metrics["stale_answer_rate"]; rate < 0.5 {
		t.Errorf("stale_answer_rate is %v", rate)
	}
	stale.Want(t, "success_rate", 1-stale.Metrics["stale_answer_rate"])
}

func TestEventsChangeTheTruth(t *testing.T) {
	o := runtest.Simulate(t, runtest.LastNodeScheme(nil), runtest.Line,
		"events=[{at: 2, kill: n-1}, {at: 4, start: n-1}, {at: 6, stop: n-0}, {at: 6.001, start: n-0}, {at: 8, cut: [n-2, n-3]}]")
	o.Want(t, "node_crashes", 0)
	again := false
	for _, l := range o.Lookups {
		dead := l.Time >= 2 && l.Time < 4
		if dead && l.Origin == "n-1" {
			t.Errorf("a killed node asked: %+v", l)
		}
		if apart := dead && l.Origin == "n-0" || l.Time >= 8 && l.Origin != "n-3"; apart == l.OptimalHops.Known {
			t.Errorf("optimal_hops does not follow the true graph: %+v", l)
		}
		if l.Time >= 8 && l.Origin != "n-3" && l.Outcome == lookup.Found {
			t.Errorf("found across a cut: %+v", l)
		}
		again = again || l.Time > 6.001 && l.Origin == "n-0" && l.Outcome == lookup.Found
	}
	if !again || !o.Passed {
		t.Errorf("restarted nodes must work again: %+v", o.Summary)
	}
	if links, err := results.Links.Read(o.Dir, &results.Summary{}); err != nil || len(links) != 4 || links[3] != (results.Link{Time: 8, A: "n-2", B: "n-3", State: "down", Network: "wlan0"}) {
		t.Errorf("links: %v, %v", links, err)
	}
}

func TestTheWorkloadDependsOnTheSeedAlone(t *testing.T) {
	asked := func(sets ...string) (all []lookup.Lookup) {
		for _, l := range runtest.Simulate(t, runtest.LastNodeScheme(nil), runtest.Line, append(sets, "churn={rate: 0.3, downtime: 1}")...).Lookups {
			all = append(all, lookup.Lookup{Time: l.Time, Origin: l.Origin, Key: l.Key})
		}
		return all
	}
	same := func(a, b lookup.Lookup) bool { return a.Time == b.Time && a.Origin == b.Origin && a.Key == b.Key }
	if base := asked(); !slices.EqualFunc(base, asked("scheme=rigs", "radio.loss=20%"), same) || slices.EqualFunc(base, asked("seed=2"), same) {
		t.Error("the lookups must change with the seed, and not with the scheme or the loss")
	}
}

func TestZipfPopularity(t *testing.T) {
	o := runtest.Simulate(t, runtest.LastNodeScheme(nil), runtest.Line, "workload={keys: 3, rate: 500, popularity: zipf}")
	for i, want := range []float64{6. / 11, 3. / 11, 2. / 11} {
		share := 0.0
		for _, l := range o.Lookups {
			if int(l.Key[len("key-")]-'0') == i {
				share += 1 / float64(len(o.Lookups))
			}
		}
		if math.Abs(share-want) > 0.025 {
			t.Errorf("rank %d has the share %.3f, want %.3f", i+1, share, want)
		}
	}
}

func TestRecoveryIsTheTimeToTheLastRelapse(t *testing.T) {
	// The holder answers nothing for 3 s after the first event, loses one query much later, and
	// holds some until the cut.
	var zero time.Duration
	lost := false
	o := runtest.Simulate(t, runtest.LastNodeScheme(func(h schemes.Host, r *schemes.Request) {
		if zero == 0 {
			zero = h.Now()
		}
		switch at := (h.Now() - zero).Seconds(); {
		case at > 2 && at < 5:
			h.Answer(r, schemes.Answer{})
		case at > 17.5 && at < 18:
			h.After(900*time.Millisecond, func() { h.Deliver(r) })
		case at > 15 && !lost:
			lost = true
			h.Answer(r, schemes.Answer{})
		default:
			h.Deliver(r)
		}
	}), runtest.Line, "duration=20", "events=[{at: 2, kill: n-0}, {at: 18, cut: [n-2, n-3]}]")
	if got := o.Metrics["recovery_s"]; !lost || math.Abs(got-3) > 0.2 {
		t.Errorf("recovery_s is %v, want about 3", got)
	}
}

func TestARecoveryThatNeverCameIsLeftOut(t *testing.T) {
	for events, want := range map[string]float64{
		"[{at: 8, kill: n-3}]": -1,
		// Those that n-3 asks itself still succeed, so the run does not end on a failure.
		"[{at: 2, kill: n-2}]":                                            -1,
		"[{at: 2, kill: n-0}, {at: 6, kill: n-2}]":                        -1,
		"[{at: 2, kill: n-2}, {at: 3.5, kill: n-0}, {at: 6, start: n-2}]": 4,
	} {
		o := runtest.Simulate(t, runtest.LastNodeScheme(nil), runtest.Line, "events="+events, "expect={recovery_s: '< 5'}")
		got, measured := o.Metrics["recovery_s"]
		warned := slices.ContainsFunc(o.Warnings, func(w string) bool { return strings.Contains(w, "recovery_s is left out") })
		if never := want < 0; measured == never || warned != never || o.Passed == never || measured && (got < want-1.2 || got > want) {
			t.Errorf("%s: recovery_s is %v (measured: %v) with the warnings %q", events, got, measured, o.Warnings)
		}
	}
}

func TestARunThatIsCutShortClaimsNoRecovery(t *testing.T) {
	for _, lookups := range []int{150, 200, 250} {
		// From the event on, every other query is held for ever, so the last to be decided all succeed.
		ctx, interrupt := context.WithCancel(t.Context())
		asked := 0
		o := runtest.SimulateIn(ctx, t, runtest.LastNodeScheme(func(h schemes.Host, r *schemes.Request) {
			if r.Attempt > 0 {
				return
			}
			if asked++; asked == lookups {
				interrupt()
			} else if asked%2 == 0 {
				h.Deliver(r)
			}
		}), runtest.Line, "duration=1h", "events=[{at: 0.5, kill: n-0}]")
		interrupt()
		if got, measured := o.Metrics["recovery_s"]; measured || !o.Partial {
			t.Errorf("after %d lookups, half of which failed, recovery_s is %v; partial: %v", lookups, got, o.Partial)
		}
	}
}

func TestAPapersOverheadDoesNotDependOnTheDelay(t *testing.T) {
	const walks = `
duration: 10s
nodes: {mesh: {count: 100, placement: connected}}
scheme: {name: lms, walk: plain}
workload: {keys: 100, rate: 200, timeout: 5s}
`
	quick := runtest.Simulate(t, schemes.Definition{}, walks, "radio.delay=1ms").Metrics
	slow := runtest.Simulate(t, schemes.Definition{}, walks, "radio.delay=10ms").Metrics
	// On slow links later attempts overtake the long walks, which only the total shows.
	if math.Abs(slow["search_overhead"]/quick["search_overhead"]-1) > 0.12 || slow["hops_mean"] > 0.7*quick["hops_mean"] || slow["total_hops_mean"] < quick["total_hops_mean"] {
		t.Errorf("at 1 ms a hop the metrics are %v, and at 10 ms %v", quick, slow)
	}
}
