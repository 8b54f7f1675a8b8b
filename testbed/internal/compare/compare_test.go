package compare

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/results/sweeps"
	"airbed/testbed/internal/workload/lookup"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func mustCompare(t *testing.T, old, now string, settings ...string) *Result {
	t.Helper()
	tolerances, err := ParseTolerances(settings)
	must(t, err)
	r, err := Folders(old, now, tolerances)
	must(t, err)
	return r
}

func worseIn(r *Result) []string {
	var names []string
	for _, g := range r.Groups {
		for _, c := range g.Changes {
			if c.Verdict == Worse {
				names = append(names, c.Metric.Name)
			}
		}
	}
	return names
}

func changeOf(t *testing.T, r *Result, name string) Change {
	t.Helper()
	at := slices.IndexFunc(r.Groups[0].Changes, func(c Change) bool { return c.Metric.Name == name })
	if at < 0 {
		t.Fatalf("%s was not compared: %+v", name, r)
	}
	return r.Groups[0].Changes[at]
}

type metrics = map[string]float64

// writeRun makes the folder of a run with n lookups, of which the first few failed.
func writeRun(t *testing.T, dir string, s results.Summary, n, failed int) string {
	folder, err := results.Create(dir, []byte("duration: 1s\n"))
	must(t, err)
	lookup.Handoffs.Create(folder)
	table := lookup.Lookups.Create(folder)
	for i := range n {
		l := lookup.Lookup{Origin: "a", Key: fmt.Sprint(i), Outcome: lookup.Found}
		if i < failed {
			l.Outcome = lookup.Timeout
		}
		table.Add(l)
	}
	s.Format, s.Metrics = results.Format, maps.Clone(s.Metrics)
	if n > 0 {
		s.Metrics["lookups"], s.Metrics["success_rate"] = float64(n), 1-float64(failed)/float64(n)
	}
	must(t, folder.Close(&s))
	return dir
}

func TestChangeMustBeBeyondNoiseAndTolerance(t *testing.T) {
	for _, test := range []struct {
		lookups, before, after int
		tolerance              []string
		want                   Verdict
	}{
		{200, 0, 20, nil, Worse},
		{200, 20, 0, nil, Better},
		{20, 0, 2, nil, Undecided},
		{5000, 0, 100, nil, Tolerated},
		{5000, 0, 100, []string{"success_rate=0.01"}, Worse},
		{200, 0, 20, []string{"success_rate=15%"}, Tolerated},
		{200, 0, 20, []string{"50%"}, Worse},
		// Only because the lookups are paired do 12 more failures stand out from 100.
		{200, 100, 112, nil, Worse},
	} {
		s := results.Summary{Engine: "air", Metrics: metrics{}}
		r := mustCompare(t, writeRun(t, t.TempDir(), s, test.lookups, test.before), writeRun(t, t.TempDir(), s, test.lookups, test.after), test.tolerance...)
		if got := r.Groups[0].Changes[0]; got.Verdict != test.want {
			t.Errorf("%+v: the change is %+v", test, got)
		}
	}
}

func TestWhatCountsBetweenTwoRuns(t *testing.T) {
	before := metrics{"setup_s": 1, "ready_s": 1, "lateness_p99_ms": 1, "overloaded": 0, "frames_delivered": 9, "control_bytes": 100, "node_crashes": 0}
	after := metrics{"setup_s": 99, "ready_s": 99, "lateness_p99_ms": 99, "overloaded": 1, "frames_delivered": 1, "control_bytes": 200, "node_crashes": 1}
	for _, engine := range []string{"air", "sim"} {
		old := writeRun(t, t.TempDir(), results.Summary{Engine: engine, Metrics: before}, 0, 0)
		r := mustCompare(t, old, writeRun(t, t.TempDir(), results.Summary{Engine: engine, Metrics: after}, 0, 0))
		warnings := []string{"the host was overloaded in NEW, which taints its results", "undecided, for lack of seeds: control_bytes"}
		if !slices.Equal(worseIn(r), []string{"node_crashes"}) || !slices.Equal(r.Warnings, warnings) {
			t.Errorf("%s: worse are %v, with the warnings %q", engine, worseIn(r), r.Warnings)
		}
	}
}

// writeSweep makes the folder of a sweep. A run without metrics is broken.
func writeSweep(t *testing.T, combinations int, seeds []uint64, measure func(seed uint64) metrics) string {
	dir := t.TempDir()
	m := sweeps.Manifest{Format: sweeps.Format, Paths: []string{"p"}, Seeds: seeds}
	for i := range combinations {
		m.Points = append(m.Points, sweeps.Point{Values: []string{fmt.Sprint(i)}, Digest: strings.Repeat("0", 64)})
	}
	must(t, results.WriteJSON(filepath.Join(dir, sweeps.ManifestFile), m))
	s, err := sweeps.Read(dir)
	must(t, err)
	for _, c := range s.Combinations {
		for _, r := range c.Runs {
			summary := results.Summary{Engine: "air", Seed: r.Seed, Passed: true, Metrics: measure(r.Seed)}
			summary.Partial = summary.Metrics == nil
			if folder := writeRun(t, filepath.Join(dir, r.Folder), summary, 0, 0); summary.Partial {
				must(t, os.WriteFile(folder+".error", []byte("it broke\n"), 0o644))
			}
		}
	}
	return dir
}

func TestSweepsArePairedBySeed(t *testing.T) {
	// The seeds differ by far more than the change does.
	bytes := func(extra float64) func(uint64) metrics {
		return func(seed uint64) metrics {
			return metrics{"control_bytes": float64(seed)*1000 + extra*(1+float64(seed)/100)}
		}
	}
	old := writeSweep(t, 1, []uint64{1, 2, 3, 4, 5}, bytes(0))
	r := mustCompare(t, old, writeSweep(t, 1, []uint64{5, 3, 4, 1, 2, 6}, bytes(500)))
	// The differences are 505 to 525, and the tables give t = 2.776 for 4 degrees of freedom.
	if c := r.Groups[0].Changes[0]; c.Verdict != Worse || math.Abs(c.Interval.High-515-2.776*5*math.Sqrt(2.5/5)) > 0.01 || len(r.Warnings) != 1 {
		t.Errorf("the change is %+v, with the warnings %q", c, r.Warnings)
	}
	r = mustCompare(t, old, writeSweep(t, 1, []uint64{1}, func(uint64) metrics { return nil }))
	if !slices.Equal(r.Failures, []string{"p=0 seed=1 did not reach its end: it broke"}) {
		t.Errorf("the failures are %q", r.Failures)
	}
}

func TestFalseAlarmsStayRareAmongManyCombinations(t *testing.T) {
	const trials, combinations, seeds = 400, 30, 5
	random, alarms := rand.New(rand.NewPCG(1, 1)), 0
	noisy := func() run {
		return run{Summary: &results.Summary{Metrics: metrics{"control_bytes": 100 + 30*random.NormFloat64()}}}
	}
	for range trials {
		var groups []pairing
		for range combinations {
			var g pairing
			for range seeds {
				g.pairs = append(g.pairs, pair{old: noisy(), new: noisy()})
			}
			groups = append(groups, g)
		}
		r, alpha := &Result{}, shareOfFalseAlarms(groups, judged(metricsOf(nil)))
		for _, g := range groups {
			r.judge(g, judged(metricsOf(nil)), nil, alpha)
		}
		if r.Regressions() > 0 {
			alarms++
		}
	}
	if alarms > trials/20 {
		t.Errorf("%d false alarms in %d comparisons", alarms, trials)
	}
}

func TestFoldersThatCannotBeCompared(t *testing.T) {
	one := writeRun(t, t.TempDir(), results.Summary{Metrics: metrics{"control_bytes": 1}}, 0, 0)
	many := writeSweep(t, 1, []uint64{1}, func(uint64) metrics { return metrics{} })
	unstarted := writeRun(t, t.TempDir(), results.Summary{Partial: true}, 0, 0)
	for other, want := range map[string]string{t.TempDir(): "is not a folder of results", many: "one is a sweep and one a run", unstarted: "nothing to compare"} {
		if _, err := Folders(other, one, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want %q", err, want)
		}
	}
}

func TestBadTolerances(t *testing.T) {
	for setting, want := range map[string]string{"5": "write a percentage", "hops_mean=-1": "write a percentage", "hop_mean=5%": "hops_mean", "setup_s=5%": "never counts"} {
		tolerances, err := ParseTolerances([]string{setting})
		if err == nil {
			err = tolerances.check(metricsOf(nil))
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: the error is %v, want %q", setting, err, want)
		}
	}
}

func FuzzTolerances(f *testing.F) {
	f.Add("hops_mean=5%")
	f.Fuzz(func(t *testing.T, setting string) {
		if all, err := ParseTolerances([]string{setting}); err == nil && !(all.of(metric.Metric{Name: "hops_mean"}, 3) >= 0) {
			t.Errorf("%q gives %v", setting, all)
		}
	})
}
