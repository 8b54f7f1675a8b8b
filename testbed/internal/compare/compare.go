// Package compare decides whether the results in one folder are worse than those in another. A
// metric has regressed only if it moved the wrong way by more than its noise and by more than its
// tolerance. docs/regression-tests.md explains both.
package compare

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/workload/catalog"
)

// A Verdict is what became of one metric.
type Verdict string

// The verdicts. Unjudged is a change beyond the tolerance whose noise is not known.
const (
	Worse       Verdict = "WORSE"
	Better      Verdict = "better"
	Tolerated   Verdict = "within tolerance"
	WithinNoise Verdict = "within noise"
	Unchanged   Verdict = "same"
	Unjudged    Verdict = "noise unknown"
)

// A Result is a comparison of two runs or two sweeps.
type Result struct {
	Groups   []Group
	Warnings []string
	// Failures are runs that reached their end before and no longer do. Each is a regression.
	Failures []string
}

// A Group is one combination of a sweep, or the one pair of runs.
type Group struct {
	Label   string
	Seeds   int
	Changes []Change
}

// A Change is one metric's mean over the paired runs, before and after.
type Change struct {
	Metric   metric.Metric
	Old, New float64
	// Margin is half the width of the interval around New - Old, if Bounded.
	Margin  float64
	Bounded bool
	// Tolerance is in the metric's own unit.
	Tolerance float64
	Verdict   Verdict

	noise noise
}

// Regressions counts the metrics that are worse and the runs that have begun to fail.
func (r *Result) Regressions() int { return len(r.Failures) + r.Count(Worse) }

// Count returns how many changes have a verdict.
func (r *Result) Count(v Verdict) int {
	n := 0
	for _, g := range r.Groups {
		for _, c := range g.Changes {
			if c.Verdict == v {
				n++
			}
		}
	}
	return n
}

// Folders compares two runs or two sweeps.
func Folders(oldDir, newDir string, tolerances Tolerances) (*Result, error) {
	r := &Result{}
	groups, err := r.pairUp(oldDir, newDir)
	if err != nil {
		return nil, err
	}
	for _, g := range groups {
		if err := r.add(g, tolerances); err != nil {
			return nil, err
		}
	}
	if len(r.Groups) == 0 && len(r.Failures) == 0 {
		return nil, errors.New("there is nothing to compare: no run has reached time 0 in both folders")
	}
	r.judge()
	return r, nil
}

func (r *Result) warn(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(r.Warnings, warning) {
		r.Warnings = append(r.Warnings, warning)
	}
}

func (r *Result) add(g pairing, tolerances Tolerances) error {
	if len(g.pairs) < manySeeds {
		for i := range g.pairs {
			if err := g.pairs[i].resample(); err != nil {
				return err
			}
		}
	}
	group := Group{Label: g.label, Seeds: len(g.pairs)}
	for _, m := range catalog.Metrics() {
		if m.Host || m.Worse == metric.Neither {
			continue
		}
		var measured []pair
		var before, after []float64
		for _, p := range g.pairs {
			old, inOld := p.old.Metrics[m.Name]
			now, inNew := p.new.Metrics[m.Name]
			if inOld && inNew {
				measured, before, after = append(measured, p), append(before, old), append(after, now)
			} else if inOld {
				r.warn("%s was measured in OLD and not in NEW", m.Name)
			}
		}
		if len(measured) > 0 {
			c := Change{Metric: m, Old: stat.Mean(before, nil), New: stat.Mean(after, nil), noise: noiseOf(m.Name, measured)}
			c.Tolerance = tolerances.of(m, c.Old)
			group.Changes = append(group.Changes, c)
		}
	}
	if len(group.Changes) > 0 {
		r.Groups = append(r.Groups, group)
	}
	return nil
}

// falseAlarms is the chance that any interval of a comparison misses the truth. The noisy metrics
// share it (Bonferroni), so that a sweep of many combinations does not fail by chance.
const falseAlarms = 0.05

func (r *Result) judge() {
	var all []*Change
	noisy := 0
	for _, g := range r.Groups {
		for i := range g.Changes {
			if all = append(all, &g.Changes[i]); g.Changes[i].noise.deviation > 0 {
				noisy++
			}
		}
	}
	for _, c := range all {
		c.Margin, c.Bounded = c.noise.margin(falseAlarms/float64(max(1, noisy))), c.noise.known
		c.Verdict = c.verdict()
	}
}

func (c *Change) verdict() Verdict {
	size := math.Abs(c.New - c.Old)
	switch {
	case size == 0:
		return Unchanged
	// The slack keeps rounding from pushing a change of just the tolerance beyond it.
	case size <= c.Tolerance*(1+1e-9):
		return Tolerated
	case !c.Bounded:
		return Unjudged
	case size <= c.Margin:
		return WithinNoise
	case c.New > c.Old == (c.Metric.Worse == metric.Higher):
		return Worse
	}
	return Better
}
