// Package catalog lists the workloads, and through them every metric.
package catalog

import (
	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/workload"
	"airbed/testbed/internal/workload/lookup"
)

// Workloads all take part in every run, in this order.
var Workloads = []workload.Definition{
	lookup.Definition,
}

// Metrics lists the workloads', and then those of every run.
func Metrics() (all metric.List) {
	for _, d := range Workloads {
		all = append(all, d.Metrics...)
	}
	return append(all, metric.OfRun...)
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
