package compare

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/results/sweeps"
	"airbed/testbed/internal/yamldiff"
)

type run struct {
	*results.Summary
	dir string
}

// A pair is the same run in both folders.
type pair struct {
	old, new run
	// intervals are around the differences of the metrics that follow from rows.
	intervals map[string]metric.Interval
	// host is how much lower and higher each of those differences may be without the host's delays.
	host map[string]metric.Interval
}

type pairing struct {
	label string
	pairs []pair
	// failing says that some of its runs have begun to fail.
	failing bool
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
	g := pairing{pairs: []pair{p}}
	switch {
	case !p.new.Partial:
		r.judgeOutcome(&g, &p, "NEW")
	case !p.old.Partial && len(p.new.Failures) > 0:
		r.fail(&g, "NEW did not reach its end: %s", results.Headline(p.new.Failures[0]))
	case !p.old.Partial:
		r.fail(&g, "NEW did not reach its end: it stopped after %.1f of %g s", p.new.Reached, p.new.Duration)
	}
	if p.old.Partial || p.new.Partial {
		r.warn("a run is partial, so its totals cover less time")
		if p.old.Reached == 0 || p.new.Reached == 0 {
			return nil, nil
		}
	}
	return []pairing{g}, nil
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
	if difference != "" && !slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.HasPrefix(w, scenariosDiffer) }) {
		r.warn("%s: %s", scenariosDiffer, difference)
	}
	if p.old.Engine != p.new.Engine {
		r.warn("the engines differ: %s and %s", p.old.Engine, p.new.Engine)
	}
	return p, nil
}

const scenariosDiffer = "the scenarios differ"
