package traffic

import "airbed/testbed/internal/results"

// The workload's tables, each in a run that has rows for it. Times are seconds from time 0.
var (
	Probes       = results.Table[Probe]{File: "probes.csv", Columns: (*Probe).columns}
	Flows        = results.Table[Tenth]{File: "flows.csv", Columns: (*Tenth).columns}
	Convergences = results.Table[Convergence]{File: "convergence.csv", Columns: (*Convergence).columns}
)

// The outcomes of a probe. Partitioned says that the true graph had no path when it was sent.
const (
	Delivered   = "delivered"
	Lost        = "lost"
	Partitioned = "partitioned"
)

// A Probe is one datagram. The Path of one that did not arrive is as far as it got.
type Probe struct {
	Time               float64
	From, To, Outcome  string
	DelayMS            results.Maybe[float64]
	Hops, ShortestHops results.Maybe[int]
	Path               []string
}

func (p *Probe) columns() []results.Column {
	return []results.Column{
		results.Number("time", &p.Time), results.Text("from", &p.From), results.Text("to", &p.To), results.Text("outcome", &p.Outcome),
		results.Optional(results.Number, "delay_ms", &p.DelayMS), results.Optional(results.Count, "hops", &p.Hops),
		results.Optional(results.Count, "shortest_hops", &p.ShortestHops), results.Words("path", &p.Path),
	}
}

// A Tenth is the payload that a flow's receiver got in the tenth of a second that begins at Time.
// Seconds is how much of that tenth lay within the flow's time.
type Tenth struct {
	Time    float64
	Flow    string
	Bytes   int
	Seconds float64
}

func (t *Tenth) columns() []results.Column {
	return []results.Column{
		results.Number("time", &t.Time), results.Text("flow", &t.Flow), results.Count("bytes", &t.Bytes), results.Number("seconds", &t.Seconds),
	}
}

// A Convergence took so many Seconds from time 0 or an event at Time, among so many connected Pairs. It has none if it never came.
type Convergence struct {
	Time    float64
	Seconds results.Maybe[float64]
	Pairs   int
}

func (c *Convergence) columns() []results.Column {
	return []results.Column{results.Number("time", &c.Time), results.Optional(results.Number, "seconds", &c.Seconds), results.Count("pairs", &c.Pairs)}
}
