package lookup

import "airbed/testbed/internal/results"

// The workload's tables. Times are seconds from time 0.
var (
	Lookups     = results.Table[Lookup]{File: "lookups.csv", Columns: (*Lookup).columns}
	Handoffs    = results.Table[Handoff]{File: "handoffs.csv", Columns: (*Handoff).columns}
	Attachments = results.Table[Attachment]{File: "attachments.csv", Columns: (*Attachment).columns}
	Loads       = results.Table[Load]{File: "load.csv", Columns: (*Load).columns}
)

// The outcomes of a lookup.
const (
	Found   = "found"
	Missing = "missing"
	Timeout = "timeout"
	Wrong   = "wrong"
	Parked  = "parked"
)

// A Lookup is one query and how it ended.
type Lookup struct {
	Time                                         float64
	Origin, Key, Outcome, Holder                 string
	LatencyMS                                    results.Maybe[float64]
	Hops, ShortestHops, OptimalHops, OverlayHops results.Maybe[int]
	Path                                         []string
}

func (l *Lookup) columns() []results.Column {
	return []results.Column{
		results.Number("time", &l.Time), results.Text("origin", &l.Origin), results.Text("key", &l.Key), results.Text("outcome", &l.Outcome),
		results.Text("holder", &l.Holder), results.Optional(results.Number, "latency_ms", &l.LatencyMS), results.Optional(results.Count, "hops", &l.Hops),
		results.Optional(results.Count, "shortest_hops", &l.ShortestHops), results.Optional(results.Count, "optimal_hops", &l.OptimalHops),
		results.Optional(results.Count, "overlay_hops", &l.OverlayHops), results.Words("path", &l.Path),
	}
}

// Remote reports whether the lookup was found and its origin held no copy, while the holder was
// within reach: overheads and stretch are taken over these.
func (l *Lookup) Remote() bool {
	return l.Outcome == Found && l.ShortestHops.Known && l.OptimalHops.Value > 0
}

// A Handoff is a leaf's change of super peer. Time is when the leaf could be found again.
type Handoff struct {
	Time           float64
	Leaf, From, To string
	GapMS          float64
	SignallingHops int
}

func (h *Handoff) columns() []results.Column {
	return []results.Column{
		results.Number("time", &h.Time), results.Text("leaf", &h.Leaf), results.Text("from", &h.From), results.Text("to", &h.To),
		results.Number("gap_ms", &h.GapMS), results.Count("signalling_hops", &h.SignallingHops),
	}
}

// An Attachment says which super peer a leaf has from Time on: none, if Peer is empty.
type Attachment struct {
	Time       float64
	Leaf, Peer string
}

func (a *Attachment) columns() []results.Column {
	return []results.Column{results.Number("time", &a.Time), results.Text("leaf", &a.Leaf), results.Text("peer", &a.Peer)}
}

// A Load is a peer's work and state at the end.
type Load struct {
	Node                                  string
	Forwarded, Entries, PeakEntries, Keys int
}

func (l *Load) columns() []results.Column {
	return []results.Column{
		results.Text("node", &l.Node), results.Count("forwarded", &l.Forwarded), results.Count("entries", &l.Entries),
		results.Count("peak_entries", &l.PeakEntries), results.Count("keys", &l.Keys),
	}
}
