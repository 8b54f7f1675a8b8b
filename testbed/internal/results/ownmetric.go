package results

import (
	"cmp"
	"slices"

	"airbed/testbed/internal/metric"
)

// An OwnMetric is as much of a metric's definition as a reader of the folder needs.
type OwnMetric struct {
	Name      string            `json:"name"`
	Meaning   string            `json:"meaning,omitempty"`
	Better    string            `json:"better,omitempty"`
	Tolerance *metric.Tolerance `json:"tolerance,omitempty"`
	Step      float64           `json:"least_tolerance,omitempty"`
	Delivery  bool              `json:"delivery,omitempty"`
}

// Define stores the definitions of metrics. One that is there already only has its gaps filled in.
func (s *Summary) Define(metrics ...metric.Metric) {
	for _, m := range metrics {
		i := slices.IndexFunc(s.OwnMetrics, func(own OwnMetric) bool { return own.Name == m.Name })
		if i < 0 {
			s.OwnMetrics = append(s.OwnMetrics, OwnMetric{m.Name, m.Meaning, m.Worse.Better(), m.Tolerance, m.Step, m.Delivery})
			continue
		}
		own := &s.OwnMetrics[i]
		own.Meaning, own.Better = cmp.Or(own.Meaning, m.Meaning), cmp.Or(own.Better, m.Worse.Better())
	}
}

// Own lists the metrics that the run has defined.
func (s *Summary) Own() (all metric.List) {
	for _, m := range s.OwnMetrics {
		all = append(all, metric.Metric{
			Name: m.Name, Meaning: m.Meaning, Worse: metric.Unless(m.Better), Own: true, Tolerance: m.Tolerance, Step: m.Step, Delivery: m.Delivery,
		})
	}
	return all
}

// Has reports whether the run wrote a table that not every run does.
func (s *Summary) Has(file string) bool {
	_, has := s.Rows[file]
	return has
}
