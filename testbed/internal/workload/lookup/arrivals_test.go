package lookup_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"airbed/testbed/internal/results"
	"airbed/testbed/internal/run/runtest"
)

func askedBetween(o runtest.Outcome, from, until float64) (asked []string) {
	for _, l := range o.Lookups {
		if l.Time >= from && l.Time < until {
			asked = append(asked, fmt.Sprint(l.Time, l.Origin, l.Key))
		}
	}
	return asked
}

func TestRateEventsChangeTheLoadAndKeepTheRest(t *testing.T) {
	scheme := runtest.LastNodeScheme(nil)
	plain := runtest.Simulate(t, scheme, runtest.Line)
	o := runtest.Simulate(t, scheme, runtest.Line,
		"events=[{at: 8, rate: 40}, {at: 1, rate: 900}, {at: 1, rate: 200}, {at: 3, rate: 0}, {at: 4, rate: 10}]")
	for _, step := range []struct{ from, until, rate float64 }{{0, 1, 40}, {1, 3, 200}, {3, 4, 0}, {4, 8, 10}, {8, 10, 40}} {
		fewer, more := askedBetween(o, step.from, step.until), askedBetween(plain, step.from, step.until)
		if want := step.rate * (step.until - step.from); math.Abs(float64(len(fewer))-want) > 3*math.Sqrt(want) {
			t.Errorf("%+v: %d lookups", step, len(fewer))
		}
		if step.rate > 40 {
			fewer, more = more, fewer
		}
		if step.rate == 40 && len(fewer) != len(more) || slices.ContainsFunc(fewer, func(l string) bool { return !slices.Contains(more, l) }) {
			t.Errorf("%+v: the lookups do not pair with those of the run without events", step)
		}
	}
	events, err := results.Events.Read(o.Dir, o.Summary)
	if err != nil || len(events) != 5 || events[4].Time != 8 || events[4].Action != "rate" {
		t.Errorf("events: %v, %v", events, err)
	}
	stored, err := os.ReadFile(filepath.Join(o.Dir, results.ScenarioFile))
	if err != nil {
		t.Fatal(err)
	}
	if again := runtest.Simulate(t, scheme, string(stored)); !slices.Equal(askedBetween(again, 0, 10), askedBetween(o, 0, 10)) {
		t.Errorf("the stored scenario gives other lookups:\n%s", stored)
	}
}

func TestARateEventStartsLookupsWhereThereWereNone(t *testing.T) {
	o := runtest.Simulate(t, runtest.LastNodeScheme(nil), runtest.Line, "workload.rate=0", "events=[{at: 0, rate: 50}, {at: 2, rate: 0}]")
	if n := len(askedBetween(o, 0, 2)); n < 70 || n > 130 || n != len(o.Lookups) {
		t.Errorf("%d of %d lookups in the 2 s at 50 a second", n, len(o.Lookups))
	}
}
