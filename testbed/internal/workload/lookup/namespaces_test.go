package lookup_test

import (
	"errors"
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"airbed/internal/testneed"
	"airbed/schemes/builtin"
	"airbed/testbed"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/workload/lookup"
)

var engine = flag.String("engine", "air", "the engine of the tests in namespaces")

// A realRun is one that may have been overloaded: what these tests assert holds all the same.
type realRun struct {
	*testbed.Result
	rows []lookup.Lookup
}

// runAll runs a scenario with each scheme, side by side: the runs are small, and mostly wait.
func runAll(t *testing.T, text, binary string, names []string) map[string]realRun {
	t.Helper()
	file := filepath.Join(t.TempDir(), "scenario.yaml")
	if err := os.WriteFile(file, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	runs, failures := make([]realRun, len(names)), make([]error, len(names))
	var running sync.WaitGroup
	slots := make(chan struct{}, 7)
	for i, name := range names {
		out := t.TempDir()
		running.Go(func() {
			slots <- struct{}{}
			defer func() { <-slots }()
			r := &runs[i]
			r.Result, failures[i] = testbed.Run(t.Context(), file, testbed.Options{Engine: *engine, NodeBinary: binary, Set: []string{"scheme.name=" + name}, Out: out})
			if failures[i] == nil {
				r.rows, failures[i] = lookup.Lookups.Read(out, &results.Summary{})
			}
		})
	}
	running.Wait()
	if err := errors.Join(failures...); errors.Is(err, testbed.ErrHost) {
		testneed.Unmet(t, "%v", err)
	} else if err != nil {
		t.Fatal(err)
	}
	byName := map[string]realRun{}
	for i, r := range runs {
		if byName[names[i]] = r; !r.Passed() || r.Engine != *engine || len(r.rows) == 0 {
			t.Fatalf("%s: %+v", names[i], r.Result)
		}
	}
	return byName
}

func TestNamespacesCatchForeignNodesThatCheat(t *testing.T) {
	self, err := os.Executable()
	binary := filepath.Join(t.TempDir(), foreignName)
	if err := errors.Join(err, os.Symlink(self, binary)); err != nil {
		t.Fatal(err)
	}
	runs := runAll(t, `
duration: 2s
nodes: {n: {placement: [[0, 0], [200, 0], [400, 0], [600, 0]]}}
workload: {keys: 8, rate: 15, timeout: 30s}
`, binary, behaviors)
	// Every run is asked the same, so the honest one tells how far each key is.
	honest := runs["honest"].rows
	for behavior, want := range map[string]struct {
		// from is the least distance at which a lookup is false, or 0 for none.
		from    int
		warning string
	}{
		"honest": {}, "pathless": {},
		"unchecked": {0, "paths could not be checked"},
		"lazy":      {0, "says that it forwarded 0 queries"},
		"ends":      {2, "that no frame of it crossed"},
		"neighbor":  {2, "which never had the key"},
		"inventor":  {1, "that no frame of it crossed"},
		"hoarder":   {1, "which never had the key"},
		"mute":      {1, "without a path"},
	} {
		r := runs[behavior]
		for i, l := range r.rows {
			lie := want.from > 0 && honest[i].Hops.Value >= want.from
			if lie != (l.Outcome == lookup.Wrong && l.Reason == lookup.FalsePath) || !lie && l.Outcome != lookup.Found || l.TotalHops.Known {
				t.Errorf("%s: of a key %d hops away: %+v", behavior, honest[i].Hops.Value, l)
			}
		}
		warnings := slices.DeleteFunc(r.Warnings, func(w string) bool { return strings.Contains(w, "overloaded") })
		if want.warning == "" && len(warnings) > 0 || want.warning != "" && (len(warnings) == 0 || !strings.Contains(warnings[0], want.warning)) {
			t.Errorf("%s: the warnings are %q, want %q", behavior, warnings, want.warning)
		}
	}
	if _, measured := runs["pathless"].Metrics["hops_mean"]; measured || runs["honest"].Metrics["hops_p95"] < 2 {
		t.Errorf("with paths the metrics are %v, and without %v", runs["honest"].Metrics, runs["pathless"].Metrics)
	}
}

const shaken = `
duration: 6s
ready_timeout: 5m
area: {width: 500, height: 400}
radio: {delay: 5ms, jitter: 2ms, loss: 3%, rate: 2Mbit}
nodes:
  n: {placement: [[20, 100], [220, 100], [420, 100], [220, 300], [420, 300]]}
workload: {keys: 10, rate: 8, updates: 1}
events: [{at: 1, kill: n-3}, {at: 2, cut: [n-1, n-2]}, {at: 3, start: n-3}, {at: 4, heal: all}, {at: 4.5, move: {node: n-0, to: [100, 300]}}]
`

func TestNamespacesAccuseNoShippedScheme(t *testing.T) {
	var all, withLeaves []string
	for _, d := range builtin.Definitions() {
		if all = append(all, d.Name); d.Leaves {
			withLeaves = append(withLeaves, d.Name)
		}
	}
	for name, r := range runAll(t, shaken, "", all) {
		checkRows(t, name, r.rows, r.Warnings)
	}
	leaves := strings.Replace(shaken, "workload:", "  l: {count: 3, role: leaf, mobility: {model: waypoint, speed: 60, pause: 0s}}\nworkload:", 1)
	for name, r := range runAll(t, leaves, "", withLeaves) {
		if checkRows(t, name+" with leaves", r.rows, r.Warnings); r.Metrics["handoffs"] == 0 {
			t.Errorf("%s: no handoff was seen", name)
		}
	}
}
