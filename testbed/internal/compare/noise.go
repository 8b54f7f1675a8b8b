package compare

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"airbed/testbed/internal/metric"
)

// falseAlarms is the chance that any interval of a comparison misses the truth.
const falseAlarms = 0.05

// shareOfFalseAlarms is the chance that each interval may have (Bonferroni), so that a sweep of many
// combinations does not fail by chance. A metric that has not moved, or that repeats another, takes none.
func shareOfFalseAlarms(groups []pairing, metrics metric.List) float64 {
	tests := 0
	for _, g := range groups {
		var distinct [][]float64
		for _, m := range metrics {
			s := g.sample(m.Name)
			values := slices.Concat(s.before, s.after)
			if !slices.Equal(s.before, s.after) && !slices.ContainsFunc(distinct, func(other []float64) bool { return slices.Equal(other, values) }) {
				distinct = append(distinct, values)
			}
		}
		tests += len(distinct)
	}
	return falseAlarms / float64(max(1, tests))
}

// student is how many standard errors an interval reaches to either side, to miss with chance alpha.
func student(alpha float64, samples int) float64 {
	return distuv.StudentsT{Sigma: 1, Nu: float64(samples - 1)}.Quantile(1 - alpha/2)
}

// A seedSample is one metric over the pairs that measured it on both sides.
type seedSample struct {
	name          string
	pairs         []pair
	before, after []float64
}

func (g pairing) sample(name string) seedSample {
	s := seedSample{name: name}
	for _, p := range g.pairs {
		old, inOld := p.old.Metrics[name]
		now, inNew := p.new.Metrics[name]
		if inOld && inNew {
			s.pairs, s.before, s.after = append(s.pairs, p), append(s.before, old), append(s.after, now)
		}
	}
	return s
}

// interval is around the mean difference. A host that was busier for all of one sweep is in every
// seed alike, so more seeds do not narrow its share.
func (s seedSample) interval(alpha float64) (metric.Interval, bool) {
	i, bounded := s.chance(alpha)
	for _, p := range s.pairs {
		i.Low += p.host[s.name].Low / float64(len(s.pairs))
		i.High += p.host[s.name].High / float64(len(s.pairs))
	}
	return i, bounded
}

// chance is the interval without the host. Few seeds say little of their own spread, so it is cut to
// what their tables allow. That adds next to no misses: every seed's interval would have to miss.
func (s seedSample) chance(alpha float64) (metric.Interval, bool) {
	if s.name == "node_crashes" {
		return metric.Around(stat.Mean(s.after, nil)-stat.Mean(s.before, nil), 0), true // A crash is never noise.
	}
	bySeeds, known := s.pairedT(alpha)
	byTables, tabled := s.hull()
	switch {
	case known && tabled:
		return bySeeds.Within(byTables), true
	case tabled:
		return byTables, true
	}
	return bySeeds, known
}

func (s seedSample) pairedT(alpha float64) (metric.Interval, bool) {
	differences := make([]float64, len(s.pairs))
	for i := range differences {
		differences[i] = s.after[i] - s.before[i]
	}
	seeds := float64(len(differences))
	if d := differences[0]; slices.Min(differences) == slices.Max(differences) {
		// A coarse metric can take one step in a few seeds by chance, so only their signs are evidence.
		return metric.Around(d, 0), seeds > 1 && (d == 0 || math.Pow(0.5, seeds) <= alpha/2)
	}
	mean, deviation := stat.MeanStdDev(differences, nil)
	return metric.Around(mean, student(alpha, len(differences))*deviation/math.Sqrt(seeds)), true
}

// hull spans the intervals that each seed's tables give.
func (s seedSample) hull() (metric.Interval, bool) {
	all := metric.Interval{Low: math.Inf(1), High: math.Inf(-1)}
	for _, p := range s.pairs {
		one, ok := p.intervals[s.name]
		if !ok {
			return all, false
		}
		all = metric.Interval{Low: min(all.Low, one.Low), High: max(all.High, one.High)}
	}
	return all, true
}
