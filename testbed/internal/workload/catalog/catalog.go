// Package catalog lists the workloads, and through them every metric.
package catalog

import (
	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/workload"
	"airbed/testbed/internal/workload/lookup"
	"airbed/testbed/internal/workload/traffic"
	"airbed/testbed/internal/workload/usage"
)

// Workloads all take part in every run, in this order.
var Workloads = []workload.Definition{
	lookup.Definition,
	traffic.Definition,
	usage.Definition,
}

// Metrics lists the workloads', and then those of every run.
func Metrics() (all metric.List) {
	for _, d := range Workloads {
		all = append(all, d.Metrics...)
	}
	return append(all, metric.OfRun...)
}

// Own lists the workloads' metrics that take their names from a scenario.
func Own(s *scenario.Scenario) (all metric.List) {
	for _, d := range Workloads {
		if d.Own != nil {
			all = append(all, d.Own(s)...)
		}
	}
	return all
}

// Timelines reads the courses of some metrics of the stored run in dir. One that has none has no terms.
func Timelines(dir string, names []string) (map[string]metric.Timeline, error) {
	s, err := results.ReadSummary(dir)
	if err != nil {
		return nil, err
	}
	samples, err := Samples(dir, s)
	timelines := map[string]metric.Timeline{}
	for _, name := range names {
		for _, sample := range samples {
			if series, ok := sample.Series[name]; ok {
				timelines[name] = metric.Timeline{Series: series, Trials: sample.Trials}
			}
		}
		for _, d := range Workloads {
			if d.OverTime != nil && err == nil && timelines[name].Terms == nil {
				timelines[name], err = d.OverTime(dir, s, name)
			}
		}
	}
	return timelines, err
}

// Distribution reads one of [scenario.DistributionColumns] from the stored run in dir, over the rows
// that its metrics are taken over.
func Distribution(dir, column string) ([]float64, error) {
	s, err := results.ReadSummary(dir)
	if err != nil {
		return nil, err
	}
	if column == "delay_ms" {
		return traffic.Delays(dir, s)
	}
	return lookup.Distribution(dir, s, column)
}

// Samples reads the trials of the stored run in dir.
func Samples(dir string, s *results.Summary) (all []metric.Sample, err error) {
	for _, d := range Workloads {
		if d.Samples == nil {
			continue
		}
		samples, err := d.Samples(dir, s)
		if err != nil {
			return nil, err
		}
		all = append(all, samples...)
	}
	return all, nil
}
