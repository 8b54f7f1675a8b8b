// Package compare decides whether the results in one folder are worse than those in another. A
// metric has regressed only if it moved the wrong way by more than its noise and by more than its
// tolerance. docs/regression-tests.md explains both.
package compare

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/workload/catalog"
)

// A Verdict is what became of one metric.
type Verdict string

const (
	// Worse and Better are beyond both the tolerance and the noise.
	Worse  Verdict = "WORSE"
	Better Verdict = "better"
	// Changed is the same for a metric that is better neither way.
	Changed Verdict = "changed"
	// LessDelivered is traffic that would be better, had the nodes done as much of their work.
	LessDelivered Verdict = "less delivered"
	Tolerated     Verdict = "within tolerance"
	Unchanged     Verdict = "same"
	// Undecided is beyond the tolerance, but may be noise.
	Undecided Verdict = "undecided"
)

// A Result is a comparison of two runs or two sweeps.
type Result struct {
	Groups   []Group
	Warnings []string
	// Failures are the regressions that are no metric's change, such as a run that no longer passes.
	Failures []string
	// Decider is a shell command that gathers more seeds, if anything is undecided.
	Decider string

	// undecided names the metrics that more seeds could decide.
	undecided []string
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
	// Interval is around New - Old, if Bounded. Old plus either end is within the metric's range.
	Interval metric.Interval
	Bounded  bool
	// Tolerance is in the metric's own unit.
	Tolerance float64
	Verdict   Verdict
}

// Regressions counts the metrics that are worse and the runs that have begun to fail.
func (r *Result) Regressions() int {
	n := len(r.Failures)
	for _, g := range r.Groups {
		for _, c := range g.Changes {
			if c.Verdict == Worse {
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
	metrics := metricsOf(groups)
	if err := tolerances.check(metrics); err != nil {
		return nil, err
	}
	alpha := shareOfFalseAlarms(groups, judged(metrics))
	for _, g := range groups {
		for i := range g.pairs {
			if err := g.pairs[i].readTables(alpha); err != nil {
				return nil, err
			}
		}
		r.judge(g, judged(metrics), tolerances, alpha)
	}
	if len(r.Groups) == 0 && len(r.Failures) == 0 {
		return nil, errors.New("there is nothing to compare: no run has reached time 0 in both folders")
	}
	if len(r.undecided) > 0 {
		r.warn("undecided, for lack of seeds: %s", strings.Join(r.undecided, ", "))
		r.Decider = decider(oldDir, newDir, groups, tolerances)
	}
	return r, nil
}

func (r *Result) warn(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(r.Warnings, warning) {
		r.Warnings = append(r.Warnings, warning)
	}
}

func (r *Result) leaveUndecided(name string) {
	if !slices.Contains(r.undecided, name) {
		r.undecided = append(r.undecided, name)
	}
}

// metricsOf lists the built-in metrics, and the runs' own. The new runs' definitions count.
func metricsOf(groups []pairing) metric.List {
	all := catalog.Metrics()
	for _, g := range groups {
		for _, p := range g.pairs {
			all = all.With(slices.Concat(p.new.Own(), p.old.Own())...)
		}
	}
	return all
}

// judged lists the metrics that can regress, and the user's own that have no direction.
func judged(all metric.List) metric.List {
	return slices.DeleteFunc(slices.Clone(all), func(m metric.Metric) bool { return m.Host || m.Worse == metric.Neither && !m.Own })
}

func (r *Result) judge(g pairing, metrics metric.List, tolerances Tolerances, alpha float64) {
	group, lessDelivered := Group{Label: g.label, Seeds: len(g.pairs)}, g.failing
	for _, m := range metrics {
		lost := r.judgeLoss(g, m.Name, alpha)
		lessDelivered = lessDelivered || m.Delivery && lost
		s := g.sample(m.Name)
		if len(s.pairs) == 0 {
			continue
		}
		c := Change{Metric: m, Old: stat.Mean(s.before, nil), New: stat.Mean(s.after, nil)}
		c.Tolerance = tolerances.of(m, c.Old)
		if c.Interval, c.Bounded = s.interval(alpha); c.Bounded {
			possible := metric.Range(m.Name, slices.Concat(s.before, s.after)...)
			c.Interval = c.Interval.Within(metric.Interval{Low: possible.Low - c.Old, High: possible.High - c.Old})
		}
		if c.Verdict = c.verdict(); c.Verdict == Undecided {
			r.leaveUndecided(m.Name)
		} else if c.Verdict == Changed {
			r.warn("%s has changed, which is no regression until measure.metrics says which way is better", m.Name)
		}
		lessDelivered = lessDelivered || m.Delivery && c.wrongWay()
		group.Changes = append(group.Changes, c)
	}
	for i, c := range group.Changes {
		if lessDelivered && c.Metric.Traffic && c.Verdict == Better {
			group.Changes[i].Verdict = LessDelivered
		}
	}
	if len(group.Changes) > 0 {
		r.Groups = append(r.Groups, group)
	}
}

func (c *Change) wrongWay() bool {
	if c.Metric.Worse == metric.Higher {
		return c.New > c.Old
	}
	return c.New < c.Old
}

func (c *Change) verdict() Verdict {
	size := math.Abs(c.New - c.Old)
	switch {
	case size == 0:
		return Unchanged
	// The slack keeps rounding from pushing a change of just the tolerance beyond it.
	case size <= c.Tolerance*(1+1e-9):
		return Tolerated
	case !c.Bounded || c.Interval.Low <= 0 && c.Interval.High >= 0:
		return Undecided
	case c.Metric.Worse == metric.Neither:
		return Changed
	case c.wrongWay():
		return Worse
	}
	return Better
}
