package run_test

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"airbed/schemes"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/run"
	"airbed/testbed/internal/run/runtest"
	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/workload/lookup"
)

func TestACrashIsNamedAndTheRunGoesOn(t *testing.T) {
	o := runtest.Simulate(t, runtest.LastNodeScheme(func(h schemes.Host, r *schemes.Request) {
		if h.Now() > 5*time.Second {
			panic("out of cheese")
		}
		h.Deliver(r)
	}), runtest.Line)
	o.Want(t, "node_crashes", 1)
	if rate := o.Metrics["success_rate"]; o.Passed || o.Partial || rate < 0.2 || rate > 0.6 ||
		len(o.Failures) != 1 || !strings.Contains(o.Failures[0], "n-3 crashed at") || !strings.Contains(o.Failures[0], "logs/n-3.log ends:") {
		t.Errorf("got %+v", o.Summary)
	}
}

func TestANodeThatNeverGetsReadyIsNamed(t *testing.T) {
	o := runtest.Simulate(t, schemes.Definition{Name: "lastnode", New: func(h schemes.Host, _ schemes.Config) schemes.Scheme {
		h.Logf("still \x1b[31mthinking")
		h.SetReady(h.Self().Addr().As4()[3] != 2)
		return runtest.LastNode{Host: h}
	}}, runtest.Line, "ready_timeout=3s")
	if o.Passed || !o.Partial || len(o.Failures) != 1 || !strings.Contains(o.Failures[0], "n-1 is not ready") ||
		!strings.Contains(o.Failures[0], "thinking") || strings.Contains(o.Failures[0], "\x1b") {
		t.Errorf("got %+v", o.Summary)
	}
	if _, err := os.Stat(filepath.Join(o.Dir, results.Nodes.File)); err != nil {
		t.Error(err)
	}
}

func TestAnInterruptedRunKeepsItsResults(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	o := runtest.SimulateIn(ctx, t, runtest.LastNodeScheme(func(h schemes.Host, r *schemes.Request) {
		if h.Deliver(r); h.Now() > 5*time.Second {
			interrupt()
		}
	}), runtest.Line)
	o.Want(t, "success_rate", 1)
	o.Want(t, "lookups", float64(len(o.Lookups)))
	if o.Passed || !o.Partial || len(o.Failures) > 0 || o.Reached < 3 || o.Reached > 4.1 {
		t.Errorf("got %+v", o.Summary)
	}
}

func TestWarmupDelaysTimeZero(t *testing.T) {
	if ready := runtest.Simulate(t, runtest.LastNodeScheme(nil), runtest.Line, "warmup=7s").Metrics["ready_s"]; ready != 7 {
		t.Errorf("ready_s is %v", ready)
	}
}

func TestNodesAreToldWhereTheyAre(t *testing.T) {
	var seen []schemes.Point
	o := runtest.Simulate(t, runtest.LastNodeScheme(func(h schemes.Host, r *schemes.Request) {
		if at, _ := h.Position(); len(r.Path) == 1 {
			seen = append(seen, at)
		}
		h.Deliver(r)
	}), runtest.Line, "events=[{at: 2, move: {node: n-3, to: [260, 30], speed: 10}}]")
	own := slices.DeleteFunc(o.Lookups, func(l lookup.Lookup) bool { return l.Origin != "n-3" })
	if len(own) != len(seen) || len(own) == 0 {
		t.Fatalf("%d lookups, %d positions", len(own), len(seen))
	}
	for i, l := range own {
		moving := max(0, min(5, l.Time-2))
		if math.Hypot(seen[i].X-(300-8*moving), seen[i].Y-6*moving) > 1e-6 {
			t.Fatalf("at %v s the node thought it was at %v", l.Time, seen[i])
		}
	}
}

func TestEveryShippedScenarioIsValid(t *testing.T) {
	for _, name := range scenario.Shipped() {
		s, err := scenario.Load(name)
		var plan, again *run.Plan
		if err == nil {
			plan, err = run.Check(s, run.Options{})
		}
		if err != nil {
			t.Error(err)
			continue
		}
		printed, err := scenario.Parse(name, plan.Scenario.YAML())
		if err == nil {
			again, err = run.Check(printed, run.Options{})
		}
		if err != nil || string(again.Scenario.YAML()) != string(plan.Scenario.YAML()) || s.Description == "" {
			t.Errorf("%s needs a description, and must read back as it was printed: %v", name, err)
		}
	}
}

func TestARunThatNeverReachesTimeZeroSaysWhy(t *testing.T) {
	for want, sets := range map[string][]string{
		"a partition: the peers form 2 parts, from 3 with n-1 down to 1 with n-0":       {"events=[{at: 0, cut: [n-0, n-1]}]"},
		"poor links: 6 of 6 lose at least half of their frames (n-0 to n-1 delivers 1%": {"radio.loss=99%"},
		"congestion: ": {"radio.rate=2kbit", "workload.keys=500"},
		"too little time: keys were still being stored":                     {"workload.keys=20000"},
		"more keys than the stores hold: 4 peers are to keep 280000 copies": {"workload.keys=70000", "scheme.replicas=4"},
		"the scheme, or too little time":                                    {"ready_timeout=0.5s"},
	} {
		o := runtest.Simulate(t, runtest.LastNodeScheme(nil), runtest.Line, append([]string{"ready_timeout=4s"}, sets...)...)
		if len(o.Failures) != 1 || !strings.Contains(o.Failures[0], "time 0 waits") || !strings.Contains(o.Failures[0], "likely cause: "+want) || strings.Contains(o.Failures[0], "empty") {
			t.Errorf("%v: got %q, want the cause %q", sets, o.Failures, want)
		}
	}
}
