package report

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"airbed/testbed/internal/results"
	"airbed/testbed/internal/results/sweeps"
	"airbed/testbed/internal/workload/lookup"
	"airbed/testbed/internal/workload/traffic"
	"airbed/testbed/internal/workload/usage"
)

// markup would run a script, load a picture and close the data if it were not kept as text.
const markup = `</div></script><img/src=x/onerror=alert(1)><script>alert(2)</script>`

func storeRun(t testing.TB, scenario string, summary results.Summary, fill func(*results.Folder)) string {
	t.Helper()
	f, err := results.Create(t.TempDir(), []byte(scenario))
	if err != nil {
		t.Fatal(err)
	}
	// fill makes again those that it has rows for.
	results.Links.Create(f)
	lookup.Lookups.Create(f)
	results.Movement.Create(f)
	results.Events.Create(f)
	lookup.Loads.Create(f)
	lookup.Handoffs.Create(f)
	summary.Format = results.Format
	if err := f.Checkpoint(&summary); err != nil {
		t.Fatal(err)
	}
	fill(f)
	if err := f.Close(&summary); err != nil {
		t.Fatal(err)
	}
	return f.Dir
}

// smallRun is a triangle that loses a link at 5 s and a node at 8 s, with a leaf that changes peers.
// Whatever can be text is markup.
func smallRun(t testing.TB, partial bool) string {
	a, b, c := markup, "b", "c"
	scenario := fmt.Sprintf("description: %[1]q\nnodes: {%[1]q: {count: 3}, phones: {count: 1, role: leaf}}", markup)
	summary := results.Summary{
		Scenario: markup, Scheme: markup, Engine: "air", Duration: 10, Reached: 10, Passed: !partial, Partial: partial,
		Warnings: []string{markup}, Metrics: map[string]float64{"success_rate": 2.0 / 25, "overloaded": 0, markup: 1},
	}
	return storeRun(t, scenario, summary, func(f *results.Folder) {
		nodes := results.Nodes.Create(f)
		for i, name := range []string{a, b, c} {
			nodes.Add(results.Node{Name: name, Group: markup, X: results.Some(100 * float64(i)), Y: results.Some(float64(i % 2 * 100))})
		}
		nodes.Add(results.Node{Name: "leaf", Group: "phones", X: results.Some(0.0), Y: results.Some(50.0)})
		results.Movement.Create(f).Add(results.Waypoint{Time: 10, Node: "leaf", X: 200, Y: 50})
		links := results.Links.Create(f)
		for _, l := range []results.Link{{A: a, B: b}, {A: b, B: c}, {A: a, B: c}} {
			l.State = results.Up
			links.Add(l)
		}
		links.Add(results.Link{Time: 5, A: a, B: c, State: results.Down})
		lookups := lookup.Lookups.Create(f)
		for _, at := range []float64{1, 6} {
			lookups.Add(lookup.Lookup{
				Time: at, Origin: a, Key: markup, Outcome: lookup.Found, Holder: c, LatencyMS: results.Some(4.0),
				Hops: results.Some(2), ShortestHops: results.Some(1 + int(at/5)), Path: []string{a, b, c},
			})
		}
		lookups.Add(lookup.Lookup{Time: 7, Origin: c, Key: "k", Outcome: lookup.Timeout, Reason: "link_failed", LastNode: b, Path: []string{c, b}})
		for i := range 22 {
			lookups.Add(lookup.Lookup{Time: 9 + float64(i)/100, Origin: c, Key: "k", Outcome: lookup.Timeout, Reason: "partitioned", LastNode: c, Path: []string{c}})
		}
		lookup.Handoffs.Create(f).Add(lookup.Handoff{Time: 7, Leaf: "leaf", From: a, To: c, GapMS: 4})
		results.Events.Create(f).Add(results.Event{Time: 8, Action: "kill", Nodes: []string{b}})
		lookup.Loads.Create(f).Add(lookup.Load{Node: a, Forwarded: 2})
		attachments := lookup.Attachments.Create(f)
		attachments.Add(lookup.Attachment{Leaf: "leaf", Peer: a})
		attachments.Add(lookup.Attachment{Time: 6.996, Leaf: "leaf"})
		attachments.Add(lookup.Attachment{Time: 7, Leaf: "leaf", Peer: c})
	})
}

// daemonRun is a line of three programs, behind a wall. Its second link is a wire, which is cut at 5 s.
func daemonRun(t testing.TB) string {
	const scenario = "networks: {lan: {wire: true, members: n}}\nnodes: {n: {count: 3, command: [babeld]}}"
	summary := results.Summary{
		Engine: "air", Duration: 10, Reached: 10, OwnMetrics: []results.OwnMetric{{Name: "flow.call.goodput_mbit"}},
		Metrics: map[string]float64{"delivery_rate": 0.5, "flow.call.goodput_mbit": 4.0 / 3},
	}
	return storeRun(t, scenario, summary, func(f *results.Folder) {
		nodes, links, probes, flows := results.Nodes.Create(f), results.Links.Create(f), traffic.Probes.Create(f), traffic.Flows.Create(f)
		for i, name := range []string{"a", "b", "c"} {
			nodes.Add(results.Node{Name: name, Group: "n", X: results.Some(100 * float64(i)), Y: results.Some(0.0)})
		}
		results.Walls.Create(f).Add(results.Wall{X1: 50, Y1: -20, X2: 50, Y2: 20})
		links.Add(results.Link{A: "a", B: "b", State: results.Up, Network: "wlan0"})
		links.Add(results.Link{A: "b", B: "c", State: results.Up, Network: "lan"})
		links.Add(results.Link{Time: 5, A: "b", B: "c", State: results.Down, Network: "lan"})
		results.Events.Create(f).Add(results.Event{Time: 5, Action: "cut", Nodes: []string{"b", "c"}})
		two := results.Some(2)
		probes.Add(traffic.Probe{Time: 1, From: "a", To: "c", Outcome: traffic.Delivered, DelayMS: results.Some(3.0), Hops: two, ShortestHops: two, Path: []string{"a", "b", "c"}})
		probes.Add(traffic.Probe{Time: 2, From: "a", To: "c", Outcome: traffic.Lost, ShortestHops: two, Path: []string{"a", "b"}})
		probes.Add(traffic.Probe{Time: 6, From: "a", To: "c", Outcome: traffic.Partitioned, Path: []string{"a"}})
		flows.Add(traffic.Tenth{Flow: "call", Bytes: 12_500, Seconds: 0.1})
		flows.Add(traffic.Tenth{Time: 0.1, Flow: "call", Bytes: 12_500, Seconds: 0.05})
		convergences, sent := traffic.Convergences.Create(f), usage.Traffic.Create(f)
		convergences.Add(traffic.Convergence{Seconds: results.Some(1.5), Pairs: 1})
		convergences.Add(traffic.Convergence{Time: 5, Pairs: 2})
		sent.Add(usage.Sent{Node: "b", Class: "program", Bytes: 100})
		sent.Add(usage.Sent{Node: "a", Class: "probe", Bytes: 1})
		sent.Add(usage.Sent{Time: 1, Node: "b", Class: "program", Bytes: 200})
		results.Execs.Create(f).Add(results.Exec{Time: 2, Node: "a", Command: markup, Result: "exit status 3", Log: "logs/a #1?.log"})
		if err := os.WriteFile(f.Log("a #1?"), []byte("what it said"), 0o644); err != nil {
			t.Fatal(err)
		}
	})
}

// storeSweep gives a sweep its first runs, each with a failure unless that is empty.
func storeSweep(t testing.TB, dir string, m sweeps.Manifest, failures ...string) {
	err := errors.Join(results.WriteJSON(filepath.Join(dir, sweeps.ManifestFile), m), os.Mkdir(filepath.Join(dir, sweeps.RunsDir), 0o755))
	for i, failure := range failures {
		run := smallRun(t, false)
		if failure != "" {
			amend(t, run, func(s *results.Summary) { s.Passed, s.Failures = false, []string{failure} })
		}
		err = errors.Join(err, os.Rename(run, filepath.Join(dir, m.Folder(i))))
	}
	if err != nil {
		t.Fatal(err)
	}
}

func amend(t testing.TB, dir string, change func(*results.Summary)) {
	summary, err := results.ReadSummary(dir)
	if err == nil {
		change(summary)
		err = results.WriteJSON(filepath.Join(dir, results.SummaryFile), summary)
	}
	if err != nil {
		t.Fatal(err)
	}
}

// largeRun has 1,144 nodes and 100,000 lookups whose paths are random, which compresses worst.
func largeRun(t testing.TB, positions bool, hops int) string {
	const count, side = 1144, 34
	random := rand.New(rand.NewPCG(1, 2))
	name := func(i int) string { return fmt.Sprint("n-", i) }
	return storeRun(t, "nodes: {n: {count: 1144}}", results.Summary{Engine: "sim", Duration: 100, Reached: 100}, func(f *results.Folder) {
		nodes, links, lookups := results.Nodes.Create(f), results.Links.Create(f), lookup.Lookups.Create(f)
		for i := range count {
			x, y := results.Maybe[float64]{Value: float64(i % side * 100), Known: positions}, results.Some(math.Floor(float64(i)/side)*100)
			nodes.Add(results.Node{Name: name(i), Group: "n", X: x, Y: y})
			for _, step := range []int{1, 2, side - 1, side, side + 1, 2 * side} {
				if i+step < count {
					links.Add(results.Link{A: name(i), B: name(i + step), State: results.Up})
				}
			}
		}
		for i := range 100_000 {
			path := make([]string, hops+1)
			for j := range path {
				path[j] = name(random.IntN(count))
			}
			lookups.Add(lookup.Lookup{
				Time: float64(i) / 1000, Origin: path[0], Key: fmt.Sprint("key-", random.IntN(10_000)), Outcome: lookup.Found,
				LatencyMS: results.Some(100 * random.Float64()), Hops: results.Some(hops), ShortestHops: results.Some(random.IntN(hops)), Path: path,
			})
		}
	})
}
