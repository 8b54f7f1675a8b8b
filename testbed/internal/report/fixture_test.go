package report

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"airbed/testbed/internal/results"
	"airbed/testbed/internal/workload/lookup"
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
		Warnings: []string{markup}, Metrics: map[string]float64{"success_rate": 2.0 / 3, "overloaded": 0, markup: 1},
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
		lookups.Add(lookup.Lookup{Time: 9, Origin: c, Key: "k", Outcome: lookup.Timeout})
		results.Events.Create(f).Add(results.Event{Time: 8, Action: "kill", Nodes: []string{b}})
		lookup.Loads.Create(f).Add(lookup.Load{Node: a, Forwarded: 2})
		attachments := lookup.Attachments.Create(f)
		attachments.Add(lookup.Attachment{Leaf: "leaf", Peer: a})
		attachments.Add(lookup.Attachment{Time: 7, Leaf: "leaf", Peer: c})
	})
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
