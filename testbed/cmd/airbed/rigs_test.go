package main

import (
	"errors"
	"math"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"airbed/internal/testneed"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/workload/lookup"
)

func exitCode(err error) int {
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return exit.ExitCode()
	} else if err != nil {
		return -1
	}
	return 0
}

type stored struct {
	*results.Summary
	links   []results.Link
	lookups []lookup.Lookup
}

// mustPass runs the quickstart scenario with changes, in namespaces.
func mustPass(t *testing.T, sets ...string) stored {
	t.Helper()
	needNamespaces(t)
	dir := t.TempDir()
	args := []string{"run", "quickstart", "--out", dir}
	for _, set := range sets {
		args = append(args, "--set", set)
	}
	if output, err := exec.Command(filepath.Join(bin, "airbed"), args...).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	var s stored
	var errs [3]error
	s.Summary, errs[0] = results.ReadSummary(dir)
	s.links, errs[1] = results.Links.Read(dir, &results.Summary{})
	s.lookups, errs[2] = lookup.Lookups.Read(dir, &results.Summary{})
	if err := errors.Join(errs[:]...); err != nil {
		t.Fatal(err)
	}
	return s
}

// linkedDuring reports whether links.csv has a link at any moment of a span.
func (s stored) linkedDuring(a, b string, from, to float64) bool {
	up := false
	for _, l := range s.links {
		if l.A != a && l.B != a || l.A != b && l.B != b {
			continue
		}
		if l.Time > to || up && l.Time > from {
			break
		}
		up = l.State == results.Up
	}
	return up
}

// checkPaths holds every path against links.csv, and the summary against lookups.csv.
func (s stored) checkPaths(t *testing.T) {
	t.Helper()
	// A request is sent, and a link changed, a little after its time.
	const slack = 0.5
	var found, hops, optimal float64
	for _, l := range s.lookups {
		// The overhead is that of the first attempt to reach a holder, whether or not it won.
		if nearest := min(l.OptimalHops.Value, l.FirstShortestHops.Value); nearest > 0 {
			hops, optimal = hops+float64(l.FirstHops.Value), optimal+float64(nearest)
		}
		if l.Outcome != lookup.Found {
			continue
		}
		found++
		if l.Path[0] != l.Origin || l.Path[len(l.Path)-1] != l.Holder || len(l.Path) != l.Hops.Value+1 {
			t.Fatalf("the path does not fit its row: %+v", l)
		}
		for i := range l.Hops.Value {
			if !s.linkedDuring(l.Path[i], l.Path[i+1], l.Time-slack, l.Time+l.LatencyMS.Value/1000+slack) {
				t.Fatalf("step %d is no link: %+v", i, l)
			}
		}
	}
	if m := s.Metrics; m["success_rate"] != found/float64(len(s.lookups)) || math.Abs(m["search_overhead"]-hops/optimal) > 1e-9 {
		t.Errorf("%v of %d found with an overhead of %v, but the summary has %v", found, len(s.lookups), hops/optimal, m)
	}
}

func TestRIGSFindsEverythingWithoutLoss(t *testing.T) {
	mustPass(t, "duration=5s", "radio.loss=0", "expect={success_rate: 1, search_overhead: ['> 1.05', '< 1.6'], frames_lost: 0}").checkPaths(t)
}

func TestRIGSUnderLoss(t *testing.T) {
	s := mustPass(t, "duration=10s", "radio.loss=10%", "expect.success_rate=>= 0.99")
	s.checkPaths(t)
	if lost := s.Metrics["frames_lost"] / (s.Metrics["frames_lost"] + s.Metrics["frames_delivered"]); math.Abs(lost-0.1) > 0.01 {
		t.Errorf("%.3f of the frames were lost", lost)
	}
}

func TestRIGSOnAMovingTrace(t *testing.T) {
	trace, err := filepath.Abs(testneed.Input(t, "ns2/cmu-scen-670x670-50-600-20-0"))
	if err != nil {
		t.Fatal(err)
	}
	s := mustPass(t, "duration=10s", "area=null", "nodes.mesh={}", "nodes.mesh.mobility.trace="+trace, "nodes.mesh.mobility.start=600s", "expect.success_rate=> 0.5")
	s.checkPaths(t)
	if !slices.ContainsFunc(s.links, func(l results.Link) bool { return l.State == results.Down }) {
		t.Error("no link broke")
	}
}
