// Package usage is the workload that asks nothing, and counts what the nodes take: of the medium, by
// node, class and second, and of the host's processors and memory.
package usage

import (
	"slices"

	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/workload"
)

// Definition is the workload's.
var Definition = workload.Definition{Metrics: metrics, New: newWorkload, OverTime: overTime}

var metrics = metric.List{
	{Name: "control_bytes", Meaning: "control overhead: bytes of maintenance traffic after time 0", Worse: metric.Higher, Traffic: true},
	{Name: "lookup_bytes", Meaning: "bytes sent for lookups and their answers", Worse: metric.Higher, Traffic: true},
	{Name: "program_bytes", Meaning: "all that the nodes sent after time 0 but probes and flows: a daemon's control overhead", Worse: metric.Higher, Traffic: true},
	// The same work can take a shared host nearly twice as long.
	{Name: "cpu_s_mean", Meaning: "processor time of a node's programs, the mean over the nodes", Worse: metric.Higher, Traffic: true, Tolerance: &metric.Tolerance{Percent: 100, Amount: 0.1}},
	{Name: "rss_peak_mb", Meaning: "resident memory of a node's programs, the most that any node had", Worse: metric.Higher, Traffic: true, Tolerance: &metric.Tolerance{Percent: 25, Amount: 5}},
}

// The workload's tables. Resources is only in a run in real time.
var (
	Traffic   = results.Table[Sent]{File: "traffic.csv", Columns: (*Sent).columns}
	Resources = results.Table[Used]{File: "resources.csv", Columns: (*Used).columns}
)

// Sent is a node's traffic of one class, in the second that begins at Time.
type Sent struct {
	Time          float64
	Node, Class   string
	Frames, Bytes int
}

func (s *Sent) columns() []results.Column {
	return []results.Column{
		results.Number("time", &s.Time), results.Text("node", &s.Node), results.Text("class", &s.Class),
		results.Count("frames", &s.Frames), results.Count("bytes", &s.Bytes),
	}
}

// Used is what a node's programs took of the host. A node that ran none has empty cells.
type Used struct {
	Node         string
	CPU, PeakRSS results.Maybe[float64]
}

func (u *Used) columns() []results.Column {
	return []results.Column{
		results.Text("node", &u.Node), results.Optional(results.Number, "cpu_s", &u.CPU), results.Optional(results.Number, "rss_peak_mb", &u.PeakRSS),
	}
}

type meter struct {
	workload.None
	*workload.Run
	bytes *byteLog
}

func newWorkload(r *workload.Run) workload.Workload { return &meter{Run: r, bytes: newByteLog(r)} }

func (m *meter) Start() { m.bytes.start() }

func (m *meter) Tally(v metric.Values) string {
	m.bytes.tally(v)
	return ""
}

func (m *meter) Measure(v metric.Values) {
	if m.bytes.measure(v); m.Hosts == nil {
		return
	}
	var seconds, megabytes []float64
	table := Resources.Create(m.Folder)
	for node := range m.World.Nodes {
		used, row := m.Usage(node), Used{Node: m.Name(node)}
		if used.CPU > 0 {
			row.CPU, seconds = results.Some(used.CPU.Seconds()), append(seconds, used.CPU.Seconds())
		}
		if used.PeakRSS > 0 {
			row.PeakRSS = results.Some(float64(used.PeakRSS) / 1e6)
			megabytes = append(megabytes, row.PeakRSS.Value)
		}
		table.Add(row)
	}
	if v.Mean("cpu_s_mean", seconds); megabytes != nil {
		v["rss_peak_mb"] = slices.Max(megabytes)
	}
}
