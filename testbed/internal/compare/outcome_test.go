package compare

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"airbed/testbed/internal/results"
	"airbed/testbed/internal/results/sweeps"
)

func seedsTo(last uint64) (seeds []uint64) {
	for seed := range last {
		seeds = append(seeds, seed+1)
	}
	return seeds
}

// lastRun returns the folder of a sweep's last run.
func lastRun(t *testing.T, dir string) string {
	m, err := sweeps.ReadManifest(filepath.Join(dir, sweeps.ManifestFile))
	must(t, err)
	return filepath.Join(dir, m.Folder(m.Size()-1))
}

func editSummary(t *testing.T, dir string, edit func(*results.Summary)) {
	s, err := results.ReadSummary(dir)
	must(t, err)
	edit(s)
	must(t, results.WriteJSON(filepath.Join(dir, results.SummaryFile), s))
}

func TestWhatPassedAndNowFailsIsARegression(t *testing.T) {
	expect := func(first, second bool) func(*results.Summary) {
		return func(s *results.Summary) {
			s.Passed, s.Expectations = first && second, []results.Verdict{{Metric: "a", Expect: "> 1", Passed: first}, {Metric: "b", Expect: "> 1", Passed: second}}
		}
	}
	failed := func(s *results.Summary) { s.Passed, s.Failures = false, []string{"ping failed\nits log"} }
	killed := func(s *results.Summary) { s.Passed, s.Partial, s.Reached, s.Duration = false, true, 4, 8 }
	for name, test := range map[string]struct {
		old, now func(*results.Summary)
		want     string
	}{
		"an expectation":             {expect(true, true), expect(true, false), "now fails: b was not measured"},
		"another expectation":        {expect(false, true), expect(true, false), "now fails: b was not measured"},
		"the same expectation":       {expect(true, false), expect(true, false), ""},
		"a mended expectation":       {expect(true, false), expect(true, true), ""},
		"an event":                   {expect(true, true), failed, "now fails: ping failed"},
		"an event in a failed run":   {expect(true, false), failed, "now fails: ping failed"},
		"the same event":             {failed, failed, ""},
		"a run killed halfway":       {expect(true, true), killed, "did not reach its end"},
		"a failed run, then stopped": {failed, killed, "did not reach its end"},
	} {
		write := func(edit func(*results.Summary)) (sweep, run string) {
			sweep = writeSweep(t, 1, seedsTo(2), func(uint64) metrics { return metrics{"control_bytes": 1} })
			editSummary(t, lastRun(t, sweep), edit)
			return sweep, lastRun(t, sweep)
		}
		oldSweep, oldRun := write(test.old)
		newSweep, newRun := write(test.now)
		for _, r := range []*Result{mustCompare(t, oldRun, newRun), mustCompare(t, oldSweep, newSweep)} {
			if r.Regressions() != min(1, len(test.want)) || !strings.Contains(strings.Join(r.Failures, ""), test.want) {
				t.Errorf("%s: the failures are %q, want %q", name, r.Failures, test.want)
			}
		}
	}
}

func TestARunThatWasNeverStartedIsARegression(t *testing.T) {
	same := func(uint64) metrics { return metrics{"control_bytes": 1} }
	old, now := writeSweep(t, 1, seedsTo(2), same), writeSweep(t, 1, seedsTo(2), same)
	must(t, os.RemoveAll(lastRun(t, now)))
	if r := mustCompare(t, old, now); !slices.Equal(r.Failures, []string{"p=0 seed=2 did not reach its end: it is still pending"}) {
		t.Errorf("the failures are %q", r.Failures)
	}
	if r := mustCompare(t, now, old); r.Regressions() > 0 || len(r.Warnings) != 1 {
		t.Errorf("the other way round: %+v", r)
	}
}

func TestAMetricThatIsNoLongerMeasured(t *testing.T) {
	for seeds, regressions := range map[uint64]int{1: 0, 3: 0, 10: 1} {
		old := writeSweep(t, 1, seedsTo(seeds), func(uint64) metrics { return metrics{"control_bytes": 1, "recovery_s": 2} })
		r := mustCompare(t, old, writeSweep(t, 1, seedsTo(seeds), func(uint64) metrics { return metrics{"control_bytes": 1} }))
		said := strings.Join(slices.Concat(r.Failures, r.Warnings), "\n")
		if r.Regressions() != regressions || !strings.Contains(said, "recovery_s") || (r.Decider == "") != (regressions > 0) {
			t.Errorf("with %d seeds: %+v", seeds, r)
		}
	}
}

func TestLessTrafficIsBetterOnlyIfAsMuchIsDelivered(t *testing.T) {
	write := func(frames, delivered float64) string {
		return writeSweep(t, 1, seedsTo(5), func(seed uint64) metrics {
			return metrics{"frames_sent": frames * float64(100+seed), "state_entries_mean": frames * float64(100+seed), "download_success_rate": delivered}
		})
	}
	old, failing := write(10, 1), write(1, 1)
	editSummary(t, lastRun(t, failing), func(s *results.Summary) { s.Passed, s.Failures = false, []string{"ping failed"} })
	for now, want := range map[string]Verdict{write(1, 1): Better, write(1, 0.9): LessDelivered, failing: LessDelivered} {
		r := mustCompare(t, old, now)
		if changeOf(t, r, "frames_sent").Verdict != want || changeOf(t, r, "state_entries_mean").Verdict != Better {
			t.Errorf("want %s: %+v", want, r)
		}
	}
}

// replaceRuns has each run of a sweep written anew.
func replaceRuns(t *testing.T, dir string, write func(run string, i int)) {
	m, err := sweeps.ReadManifest(filepath.Join(dir, sweeps.ManifestFile))
	must(t, err)
	for i := range m.Size() {
		run := filepath.Join(dir, m.Folder(i))
		must(t, os.RemoveAll(run))
		write(run, i)
	}
}
