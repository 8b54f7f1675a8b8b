package compare_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"airbed/testbed"
	"airbed/testbed/internal/compare"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/workload/catalog"
)

var must, mustCompare, worseIn, changeOf = compare.Must, compare.MustCompare, compare.WorseIn, compare.ChangeOf

func TestScenariosThatDifferGetAWarningAndAVerdict(t *testing.T) {
	run := func(set string) string {
		r, err := testbed.Run(t.Context(), "testdata/guard.yaml", testbed.Options{Set: []string{set}, Out: t.TempDir()})
		must(t, err)
		return r.Dir
	}
	old := run("radio.delay=2ms")
	r := mustCompare(t, old, run("radio.delay=6ms"))
	if !slices.Contains(worseIn(r), "latency_p50_ms") || !slices.Contains(r.Warnings, "the scenarios differ: radio.delay was 2ms and is 6ms") {
		t.Errorf("worse are %v, with the warnings %q", worseIn(r), r.Warnings)
	}
	if r := mustCompare(t, old, run("ready_timeout=1ms")); r.Regressions() != 1 || !strings.Contains(r.Failures[0], "did not get ready") {
		t.Errorf("of a run that broke: %+v", r)
	}
}

func TestTheStoredTablesGiveTheRunsOwnFigures(t *testing.T) {
	r := testbed.Test(t, "testdata/guard.yaml", testbed.Options{Set: []string{"radio.loss=10%", "scheme.replicas=2", "workload.timeout=60ms"}})
	samples, err := catalog.Samples(r.Dir, &results.Summary{})
	must(t, err)
	for name, s := range samples[0].Series {
		got := s.Weighed(nil)
		if want, ok := r.Metrics[name]; !ok || math.Abs(got-want) > 1e-5 {
			t.Errorf("%s is %v, and %v in the run", name, got, want)
		}
	}
}
