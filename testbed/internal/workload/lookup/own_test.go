package lookup_test

import (
	"slices"
	"testing"

	"airbed/schemes"
	"airbed/testbed/internal/compare"
	"airbed/testbed/internal/run/runtest"
)

func TestASchemesOwnCounterIsAMetric(t *testing.T) {
	counting := func(each float64) runtest.Outcome {
		return runtest.Simulate(t, runtest.LastNodeScheme(func(h schemes.Host, r *schemes.Request) {
			schemes.NewCounter(h, "answers", schemes.Lower).Add(each)
			h.Deliver(r)
		}), runtest.Line, "expect.scheme_metric.answers=> 100")
	}
	once, twice := counting(1), counting(2)
	if once.Want(t, "scheme_metric.answers", once.Metrics["lookups"]); !once.Passed {
		t.Errorf("the expectations gave %v", once.Expectations)
	}
	result, err := compare.Folders(once.Dir, twice.Dir, nil)
	if err != nil {
		t.Fatal(err)
	}
	// One seed cannot tell noise from a change.
	if !slices.ContainsFunc(result.Groups[0].Changes, func(c compare.Change) bool {
		return c.Metric.Name == "scheme_metric.answers" && c.Metric.Worse.Better() == "lower" && c.Verdict == compare.Undecided
	}) {
		t.Errorf("compare gave %+v", result.Groups)
	}
}
