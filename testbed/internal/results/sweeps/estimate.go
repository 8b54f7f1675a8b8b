package sweeps

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/workload/catalog"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// An Estimate is a metric's mean over the N runs that measured it.
type Estimate struct {
	N    int
	Mean float64
	// Interval is Student's at 95%, cut to the metric's range. If N is 1 it is unknown, and just the mean.
	metric.Interval
}

// Format writes the mean of the named metric, and its interval if that has a width.
func (e Estimate) Format(name string) string {
	if e.Low == e.High {
		return metric.Format(name, e.Mean)
	}
	return fmt.Sprintf("%s [%s, %s]", metric.Format(name, e.Mean), metric.Format(name, e.Low), metric.Format(name, e.High))
}

// Estimate returns a metric's mean over the finished runs, or false if none measured it.
func (c *Combination) Estimate(name string) (Estimate, bool) {
	var values []float64
	for _, r := range c.Runs {
		if v, ok := r.Metrics[name]; ok {
			values = append(values, v)
		}
	}
	if len(values) == 0 {
		return Estimate{}, false
	}
	e := Estimate{N: len(values), Mean: values[0], Interval: metric.Around(values[0], 0)}
	// Equal values keep their mean exactly, without the rounding of a sum.
	if slices.Min(values) < slices.Max(values) {
		mean, deviation := stat.MeanStdDev(values, nil)
		t := distuv.StudentsT{Sigma: 1, Nu: float64(e.N - 1)}.Quantile(0.975)
		e.Mean, e.Interval = mean, metric.Around(mean, t*deviation/math.Sqrt(float64(e.N))).Within(metric.Range(name, values...))
	}
	return e, true
}

// Metrics lists those that any run measured, in the usual order.
func (s *Sweep) Metrics() []string {
	measured := map[string]float64{}
	for _, c := range s.Combinations {
		for _, r := range c.Runs {
			maps.Copy(measured, r.Metrics)
		}
	}
	var names []string
	for _, name := range catalog.Metrics().Names() {
		if _, ok := measured[name]; ok {
			names = append(names, name)
			delete(measured, name)
		}
	}
	return append(names, slices.Sorted(maps.Keys(measured))...)
}
