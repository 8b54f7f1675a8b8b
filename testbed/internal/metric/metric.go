// Package metric says what a metric is: its meaning, which way is worse, and how it follows from a
// run's trials. Each workload defines its own, and [OfRun] has those of every run.
package metric

import "slices"

// Direction says which way a change of a metric is for the worse.
type Direction int

const (
	// Neither is for metrics that describe the scenario rather than the nodes.
	Neither Direction = iota
	// Higher means that a rise is worse.
	Higher
	// Lower means that a fall is worse.
	Lower
)

// Unless returns the direction that is worse for a metric that is better "higher" or "lower".
func Unless(better string) Direction {
	return map[string]Direction{"higher": Lower, "lower": Higher}[better]
}

// Better is the inverse of [Unless].
func (d Direction) Better() string { return map[Direction]string{Lower: "higher", Higher: "lower"}[d] }

// These begin the names of a flow's metrics, and of those that a scheme or a node counts itself.
const (
	OfFlow   = "flow."
	OfScheme = "scheme_metric."
)

// A Tolerance is the change that is no regression: the larger of a Percent of the old value and an Amount.
type Tolerance struct {
	Percent float64 `json:"percent,omitempty"`
	Amount  float64 `json:"amount,omitempty"`
}

// A Metric is one number in summary.json.
type Metric struct {
	Name, Meaning string
	Worse         Direction
	// Own marks one that only some scenarios or nodes have. A run stores its definition.
	Own bool
	// Tolerance, if set, replaces the usual one.
	Tolerance *Tolerance
	// Host marks a figure of the host rather than of the network: it never counts as a regression.
	Host bool
	// Traffic marks a cost that also falls when the nodes do less of their work, and Delivery a
	// measure of that work.
	Traffic, Delivery bool
	// RowsOf names the table whose rows the metric counts, if it does.
	RowsOf string
	// Step is the least tolerance. It keeps a step of one, in a small count, from passing for a large change.
	Step float64
}

// A List is in the order in which metrics are shown.
type List []Metric

// OfRun are measured whatever the workload.
var OfRun = List{
	{Name: "setup_bytes", Meaning: "bytes sent before time 0", Worse: Higher, Traffic: true},
	{Name: "frames_sent", Meaning: "frames sent after time 0, a broadcast once", Worse: Higher, Traffic: true},
	{Name: "frames_delivered", Meaning: "their receptions"},
	{Name: "frames_lost", Meaning: "receptions that the radio model lost"},
	{Name: "collisions", Meaning: "receptions spoilt by another transmission", Worse: Higher, Traffic: true, Step: 10},
	{Name: "node_crashes", Meaning: "programs that failed without being told to end", Worse: Higher},
	{Name: "setup_s", Meaning: "time until the links exist and every process has started", Worse: Higher, Host: true},
	{Name: "ready_s", Meaning: "the wait from there to time 0: the first convergence", Worse: Higher, Host: true},
	{Name: "teardown_s", Meaning: "time to end every process", Worse: Higher, Host: true},
	{Name: "lateness_p99_ms", Meaning: "how much later than the model the host delivered frames", Worse: Higher, Host: true},
	{Name: "lateness_mean_ms", Meaning: "the mean of the same, which adds up along a path", Worse: Higher, Host: true},
	{Name: "host_drops", Meaning: "frames lost to the host's full buffers, and not to the model", Worse: Higher, Host: true},
	{Name: "overloaded", Meaning: "1 if the host fell so far behind that it taints the results", Worse: Higher, Host: true},
}

// Find looks a metric up by name.
func (l List) Find(name string) (Metric, bool) {
	if i := slices.IndexFunc(l, func(m Metric) bool { return m.Name == name }); i >= 0 {
		return l[i], true
	}
	return Metric{}, false
}

// Names lists the metrics' names.
func (l List) Names() []string {
	names := make([]string, len(l))
	for i, m := range l {
		names[i] = m.Name
	}
	return names
}

// With adds the metrics whose names the list does not have yet.
func (l List) With(more ...Metric) List {
	l = slices.Clip(l)
	for _, m := range more {
		if _, has := l.Find(m.Name); !has {
			l = append(l, m)
		}
	}
	return l
}
