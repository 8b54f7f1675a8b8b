package compare

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"airbed/testbed/internal/results"
	"airbed/testbed/internal/results/sweeps"
	"airbed/testbed/internal/yamldiff"
)

// virtual is the engine in which the host has no part.
const virtual = "sim"

type run struct {
	*results.Summary
	dir string
}

// A pair is the same run in both folders.
type pair struct {
	old, new run
	// replayed says that both are one scenario and seed in virtual time, so that chance has no part
	// in any difference.
	replayed bool
	// variances are those of the differences, as far as the lookups show them.
	variances map[string]float64
}

type pairing struct {
	label string
	pairs []pair
}

func (r *Result) pairUp(oldDir, newDir string) ([]pairing, error) {
	if sweeps.Is(oldDir) && sweeps.Is(newDir) {
		return r.pairSweeps(oldDir, newDir)
	}
	for _, dir := range []string{oldDir, newDir} {
		if _, err := os.Stat(filepath.Join(dir, results.SummaryFile)); err == nil || sweeps.Is(dir) {
			continue
		} else if errors.Is(err, fs.ErrPermission) {
			return nil, err
		}
		return nil, fmt.Errorf("%s is not a folder of results: it has neither %s nor %s", dir, results.SummaryFile, sweeps.ManifestFile)
	}
	if sweeps.Is(oldDir) || sweeps.Is(newDir) {
		return nil, fmt.Errorf("of %s and %s one is a sweep and one a run; compare two runs, or two sweeps", oldDir, newDir)
	}
	p, err := r.pairRuns(oldDir, newDir)
	if err != nil {
		return nil, err
	}
	if p.old.Seed != p.new.Seed {
		r.warn("the seeds differ (%d and %d), and with them the placement and the workload", p.old.Seed, p.new.Seed)
	}
	if p.new.Partial && len(p.new.Failures) > 0 && !p.old.Partial {
		why, _, _ := strings.Cut(p.new.Failures[0], "\n")
		r.Failures = append(r.Failures, "NEW did not reach its end: "+why)
	}
	if p.old.Partial || p.new.Partial {
		r.warn("a run is partial, so its totals cover less time")
		if p.replayed = false; p.old.Reached == 0 || p.new.Reached == 0 {
			return nil, nil
		}
	}
	return []pairing{{pairs: []pair{p}}}, nil
}

// pairRuns reads two runs, and warns of whatever makes them hard to compare.
func (r *Result) pairRuns(oldDir, newDir string) (pair, error) {
	p := pair{old: run{dir: oldDir}, new: run{dir: newDir}}
	var settings [2][]byte
	for i, side := range []*run{&p.old, &p.new} {
		var err error
		if side.Summary, err = results.ReadSummary(side.dir); err != nil {
			return p, err
		}
		if settings[i], err = os.ReadFile(filepath.Join(side.dir, results.ScenarioFile)); err != nil {
			return p, err
		}
		if side.Metrics["overloaded"] > 0 {
			r.warn("the host was overloaded in %s, which taints its results", [2]string{"OLD", "NEW"}[i])
		}
	}
	difference := yamldiff.Describe(settings[0], settings[1], "seed", "description", "expect", "sweep", "figures")
	same := difference == ""
	if !same && !slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.HasPrefix(w, scenariosDiffer) }) {
		r.warn("%s: %s", scenariosDiffer, difference)
	}
	if p.old.Engine != p.new.Engine {
		r.warn("the engines differ: %s and %s", p.old.Engine, p.new.Engine)
	}
	p.replayed = same && p.old.Seed == p.new.Seed && p.old.Engine == virtual && p.new.Engine == virtual
	return p, nil
}

const scenariosDiffer = "the scenarios differ"
