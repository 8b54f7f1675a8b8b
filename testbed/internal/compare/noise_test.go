package compare

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/workload/catalog"
	"airbed/testbed/internal/workload/lookup"
)

// The lookups of writeLookups come from this many origins, in turn.
const origins = 20

// writeLookups makes a run of 1,000 lookups that take 4 to 13 hops of 2 ms, but for what edit changes.
func writeLookups(t *testing.T, edit func(i int, l *lookup.Lookup)) string {
	folder, err := results.Create(t.TempDir(), []byte("duration: 20s\n"))
	must(t, err)
	lookup.Handoffs.Create(folder)
	table, random := lookup.Lookups.Create(folder), rand.New(rand.NewPCG(1, 1))
	for i := range 1000 {
		hops := 4 + random.IntN(10)
		l := lookup.Lookup{
			Time: float64(i) / 50, Origin: fmt.Sprint(i % origins), Key: fmt.Sprint(random.IntN(30)), Outcome: lookup.Found,
			Hops: results.Some(hops), LatencyMS: results.Some(2*float64(hops) + random.Float64()),
		}
		edit(i, &l)
		table.Add(l)
	}
	s := &results.Summary{Format: results.Format, Engine: "sim", Metrics: metrics{}}
	must(t, folder.Checkpoint(s))
	samples, err := catalog.Samples(folder.Dir, s)
	must(t, err)
	for name, series := range samples[0].Series {
		if len(series.Terms) > 0 {
			s.Metrics[name] = series.Weighed(nil)
		}
	}
	must(t, folder.Close(s))
	return folder.Dir
}

func TestWhatOneSeedDecides(t *testing.T) {
	failIf := func(fails func(i int, l *lookup.Lookup) bool) func(int, *lookup.Lookup) {
		return func(i int, l *lookup.Lookup) {
			if fails(i, l) {
				l.Outcome = lookup.Timeout
			}
		}
	}
	slowIf := func(slow func(i int) bool) func(int, *lookup.Lookup) {
		return func(i int, l *lookup.Lookup) {
			if slow(i) {
				l.LatencyMS.Value += 250
			}
		}
	}
	old := writeLookups(t, func(int, *lookup.Lookup) {})
	for _, test := range []struct {
		name, metric string
		edit         func(int, *lookup.Lookup)
		want         Verdict
	}{
		{"failures throughout", "success_rate", failIf(func(i int, _ *lookup.Lookup) bool { return i%19 == 0 }), Worse},
		{"as many at one origin", "success_rate", failIf(func(_ int, l *lookup.Lookup) bool { return l.Origin == "0" }), Undecided},
		{"as many for two keys", "success_rate", failIf(func(_ int, l *lookup.Lookup) bool { return l.Key == "0" || l.Key == "1" }), Undecided},
		{"as many in one outage", "success_rate", failIf(func(i int, _ *lookup.Lookup) bool { return i < 53 }), Undecided},
		{"a hop more for all", "hops_mean", func(_ int, l *lookup.Lookup) { l.Hops.Value++ }, Worse},
		{"two more, from a structure that favours some origins", "hops_mean", func(i int, l *lookup.Lookup) { l.Hops.Value += []int{-3, 1, 3, 7}[i%4] }, Undecided},
		{"latency tripled", "latency_p50_ms", func(_ int, l *lookup.Lookup) { l.LatencyMS.Value *= 3 }, Worse},
		{"retransmissions throughout", "latency_p95_ms", slowIf(func(i int) bool { return i%11 == 0 }), Worse},
		{"as many in one stall", "latency_p95_ms", slowIf(func(i int) bool { return i < 91 }), Undecided},
	} {
		r := mustCompare(t, old, writeLookups(t, test.edit))
		if c := changeOf(t, r, test.metric); c.Verdict != test.want || test.want == Undecided && r.Decider == "" {
			t.Errorf("%s: want %s, and the change is %+v", test.name, test.want, c)
		}
	}
	for _, c := range mustCompare(t, old, writeLookups(t, func(int, *lookup.Lookup) {})).Groups[0].Changes {
		if c.Verdict != Unchanged || c.Interval != (metric.Interval{}) {
			t.Errorf("of identical tables: %+v", c)
		}
	}
}

func TestOneStepInFewSeedsMayBeChance(t *testing.T) {
	for seeds, want := range map[uint64]Verdict{2: Undecided, 10: Worse} {
		write := func(share float64) string {
			return writeSweep(t, 1, seedsTo(seeds), func(uint64) metrics { return metrics{"download_success_rate": share} })
		}
		if c := changeOf(t, mustCompare(t, write(1), write(0.75)), "download_success_rate"); c.Verdict != want {
			t.Errorf("with %d seeds the change is %+v", seeds, c)
		}
	}
}

func TestFewSeedsDecideWhatEachOfThemDoes(t *testing.T) {
	write := func(failed ...int) string {
		dir := writeSweep(t, 1, seedsTo(2), func(uint64) metrics { return metrics{} })
		replaceRuns(t, dir, func(run string, i int) {
			writeRun(t, run, results.Summary{Passed: true, Metrics: metrics{}}, 200, failed[i])
		})
		return dir
	}
	old := write(0, 0)
	for now, want := range map[string]Verdict{write(30, 60): Worse, write(0, 90): Undecided} {
		if c := changeOf(t, mustCompare(t, old, now), "success_rate"); c.Verdict != want {
			t.Errorf("want %s, and the change is %+v", want, c)
		}
	}
}

func TestAChangeStaysWithinItsMetricsRange(t *testing.T) {
	write := func(shares ...float64) string {
		return writeSweep(t, 1, seedsTo(2), func(seed uint64) metrics {
			return metrics{"download_success_rate": shares[seed-1], "download_s_mean": 8 * shares[seed-1]}
		})
	}
	r := mustCompare(t, write(0.75, 0.75), write(1, 0.25))
	if share, time := changeOf(t, r, "download_success_rate"), changeOf(t, r, "download_s_mean"); share.Interval != (metric.Interval{Low: -0.75, High: 0.25}) || time.Interval.Low != -6 {
		t.Errorf("the intervals are %v and %v", share.Interval, time.Interval)
	}
}
