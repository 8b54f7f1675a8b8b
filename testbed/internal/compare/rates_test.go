package compare_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"airbed/schemes"
	"airbed/schemes/builtin"
	"airbed/testbed"
	"airbed/testbed/internal/compare"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/results/sweeps"
)

var full = flag.Bool("full", false, "measure the rates of false alarms and of detection at full size, as scripts/test-verdicts does")

func sized(small, large int) int {
	if *full {
		return large
	}
	return small
}

// A simSweep is one scenario over a range of seeds, in a sweep's folder.
type simSweep struct {
	dir  string
	runs []string
}

// sweepOnSim runs in this process, since no airbed binary has the faulty schemes.
func sweepOnSim(t *testing.T, scenario string, first, seeds int, own []schemes.Definition, sets ...string) simSweep {
	s := simSweep{dir: t.TempDir()}
	m := sweeps.Manifest{Format: sweeps.Format, Points: []sweeps.Point{{Digest: strings.Repeat("0", 64)}}}
	for i := range seeds {
		m.Seeds = append(m.Seeds, uint64(first+i))
	}
	must(t, results.WriteJSON(filepath.Join(s.dir, sweeps.ManifestFile), m))
	var all sync.WaitGroup
	cores := make(chan struct{}, runtime.GOMAXPROCS(0))
	for i, seed := range m.Seeds {
		out := filepath.Join(s.dir, m.Folder(i))
		s.runs = append(s.runs, out)
		all.Go(func() {
			cores <- struct{}{}
			defer func() { <-cores }()
			_, err := testbed.Run(t.Context(), scenario, testbed.Options{Set: append([]string{fmt.Sprint("seed=", seed)}, sets...), Schemes: own, Out: out})
			if err != nil {
				t.Error(err)
			}
		})
	}
	all.Wait()
	return s
}

// takeScenarios makes the folders look as those of two builds would.
func (s simSweep) takeScenarios(t *testing.T, from simSweep) {
	for i, dir := range s.runs {
		text, err := os.ReadFile(filepath.Join(from.runs[i], results.ScenarioFile))
		must(t, err)
		must(t, results.WriteFile(filepath.Join(dir, results.ScenarioFile), text))
	}
}

type tally struct {
	pairs, regressions, flips, undecided, identical int
	// worse counts the regressions by metric.
	worse map[string]int
}

func (n *tally) add(r *compare.Result) {
	count := func(into *int, holds bool) {
		if holds {
			*into++
		}
	}
	moved := false
	for _, c := range r.Groups[0].Changes {
		moved = moved || c.Verdict != compare.Unchanged
	}
	n.pairs++
	count(&n.regressions, r.Regressions() > 0)
	count(&n.flips, len(r.Failures) > 0)
	count(&n.undecided, r.Decider != "")
	count(&n.identical, !moved)
	if n.worse == nil {
		n.worse = map[string]int{}
	}
	for _, name := range worseIn(r) {
		n.worse[name]++
	}
}

func (n *tally) String() string {
	return fmt.Sprintf("%d of %d called regressions (%d for a run that now fails), %d with something undecided, %d identical; worse: %v",
		n.regressions, n.pairs, n.flips, n.undecided, n.identical, strings.TrimPrefix(fmt.Sprint(n.worse), "map"))
}

func TestOtherDrawsOfTheRadioAreRarelyARegression(t *testing.T) {
	t.Parallel()
	type setting struct {
		name, scenario string
		sets           []string
	}
	settings := []setting{{"quickstart", "quickstart", nil}, {"handoff", "handoff", nil}}
	for _, scheme := range []string{"rigs", "geodht", "chord"}[:sized(1, 3)] {
		settings = append(settings, setting{"churn, " + scheme, "churn", []string{"scheme.name=" + scheme, "churn.rate=0.2"}})
	}
	var allRuns, allSweeps tally
	for _, s := range settings {
		var draws []simSweep
		var runs, whole tally
		for i := range sized(3, 10) {
			now := sweepOnSim(t, s.scenario, 1, sized(3, 10), nil, append([]string{fmt.Sprintf("radio.jitter=%dns", i+1)}, s.sets...)...)
			for _, old := range draws {
				now.takeScenarios(t, old)
				r := mustCompare(t, old.dir, now.dir)
				whole.add(r)
				allSweeps.add(r)
				for seed := range now.runs {
					r := mustCompare(t, old.runs[seed], now.runs[seed])
					runs.add(r)
					allRuns.add(r)
				}
			}
			draws = append(draws, now)
		}
		t.Logf("%s, single runs: %v", s.name, &runs)
		t.Logf("%s, sweeps: %v", s.name, &whole)
	}
	for _, kind := range []struct {
		name string
		*tally
	}{{"single runs", &allRuns}, {"sweeps", &allSweeps}} {
		t.Logf("ALL %s: %v", kind.name, kind.tally)
		if kind.regressions*20 > kind.pairs-kind.identical || kind.identical*2 > kind.pairs {
			t.Errorf("of the %s that differ, more than 5%% are called regressions, or few differ", kind.name)
		}
	}
}

// A faulty node mistreats a share of the queries that start at it.
type faulty struct {
	schemes.Host
	drops, detours float64
}

func (h faulty) Forward(r *schemes.Request, to schemes.NodeID) {
	if r.Op == schemes.Get && r.OverlayHops == 0 {
		switch near, draw := h.Neighbors(), h.Rand().Float64(); {
		case draw < h.drops:
			return
		case draw < h.detours && len(near) > 0:
			to = near[h.Rand().IntN(len(near))].ID
		}
	}
	h.Host.Forward(r, to)
}

func (h faulty) schemes() []schemes.Definition {
	definitions := builtin.Definitions()
	for i, d := range definitions {
		definitions[i].New = func(host schemes.Host, c schemes.Config) schemes.Scheme {
			return d.New(faulty{host, h.drops, h.detours}, c)
		}
	}
	return definitions
}

func TestFaultyNodesAreFlagged(t *testing.T) {
	t.Parallel()
	sound := map[[2]int]simSweep{}
	for _, fault := range []struct {
		name string
		node faulty
		// longer is by how much the paths are meant to grow, at the most.
		longer        float64
		seeds, trials int
		tolerance     []string
	}{
		{"drops 1 query in 20", faulty{drops: 0.05}, 0, 10, sized(1, 20), nil},
		{"has 15% longer paths", faulty{detours: 0.55}, 0.15, 10, sized(1, 20), nil},
		{"has 3% longer paths, at a tolerance of 1%", faulty{detours: 0.1}, 0.03, 20, sized(0, 10), []string{"1%"}},
	} {
		var n tally
		var before, after float64
		for trial := range fault.trials {
			first := 1 + trial*fault.seeds
			old, ok := sound[[2]int{first, fault.seeds}]
			if !ok {
				old = sweepOnSim(t, "quickstart", first, fault.seeds, nil)
				sound[[2]int{first, fault.seeds}] = old
			}
			// Another build would get other draws from the radio, as this microsecond does.
			now := sweepOnSim(t, "quickstart", first, fault.seeds, fault.node.schemes(), "radio.jitter=501us")
			now.takeScenarios(t, old)
			r := mustCompare(t, old.dir, now.dir, fault.tolerance...)
			n.add(r)
			hops := changeOf(t, r, "hops_mean")
			before, after = before+hops.Old, after+hops.New
		}
		if fault.trials == 0 {
			continue
		}
		longer := after/before - 1
		t.Logf("a node that %s, %d seeds: paths %+.1f%%; %v", fault.name, fault.seeds, 100*longer, &n)
		if n.regressions*10 < n.pairs*9 {
			t.Errorf("a node that %s is flagged less than 9 times in 10", fault.name)
		}
		if *full && fault.longer > 0 && longer > fault.longer {
			t.Errorf("the node that %s is worse than that, and too easy to flag", fault.name)
		}
	}
}
