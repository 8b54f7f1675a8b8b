package lookup

import "airbed/testbed/internal/results"

// The workload's tables. Times are seconds from time 0.
var (
	Lookups     = results.Table[Lookup]{File: "lookups.csv", Columns: (*Lookup).columns}
	Handoffs    = results.Table[Handoff]{File: "handoffs.csv", Columns: (*Handoff).columns}
	Unfinished  = results.Table[Stranded]{File: "unfinished.csv", Columns: (*Stranded).columns}
	Attachments = results.Table[Attachment]{File: "attachments.csv", Columns: (*Attachment).columns}
	Loads       = results.Table[Load]{File: "load.csv", Columns: (*Load).columns}
	Downloads   = results.Table[Download]{File: "downloads.csv", Columns: (*Download).columns}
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
	// Reason and LastNode are empty for one that was found.
	Reason, LastNode    string
	Attempts, TotalHops results.Maybe[int]
	// FirstHops and FirstShortestHops are of the earliest attempt that reached a holder.
	FirstHops, FirstShortestHops results.Maybe[int]
}

func (l *Lookup) columns() []results.Column {
	return []results.Column{
		results.Number("time", &l.Time), results.Text("origin", &l.Origin), results.Text("key", &l.Key), results.Text("outcome", &l.Outcome),
		results.Text("holder", &l.Holder), results.Optional(results.Number, "latency_ms", &l.LatencyMS), results.Optional(results.Count, "hops", &l.Hops),
		results.Optional(results.Count, "shortest_hops", &l.ShortestHops), results.Optional(results.Count, "optimal_hops", &l.OptimalHops),
		results.Optional(results.Count, "overlay_hops", &l.OverlayHops), results.Words("path", &l.Path),
		results.Added(results.Text("reason", &l.Reason)), results.Added(results.Text("last_node", &l.LastNode)),
		added("attempts", &l.Attempts), added("total_hops", &l.TotalHops),
		added("first_hops", &l.FirstHops), added("first_shortest_hops", &l.FirstShortestHops),
	}
}

func added(name string, field *results.Maybe[int]) results.Column {
	return results.Added(results.Optional(results.Count, name, field))
}

// Search returns the hops that it took to reach a holder, and the fewest that lead there. It reports
// whether the origin held no copy while that holder was within reach: overheads and stretch are taken
// over these lookups.
func (l *Lookup) Search() (hops, shortest int, remote bool) {
	first, least := l.FirstHops, l.FirstShortestHops
	// An earlier release wrote down only the attempt that won.
	if !first.Known && l.Outcome == Found {
		first, least = l.Hops, l.ShortestHops
	}
	return first.Value, least.Value, first.Known && least.Value > 0 && l.OptimalHops.Value > 0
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

// A Stranded is a leaf that lost its super peer at Time, and had none at the end.
type Stranded struct {
	Time       float64
	Leaf, From string
	GapMS      float64
}

func (s *Stranded) columns() []results.Column {
	return []results.Column{results.Number("time", &s.Time), results.Text("leaf", &s.Leaf), results.Text("from", &s.From), results.Number("gap_ms", &s.GapMS)}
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

// A Download ran from Time to End. Its outcomes are a lookup's.
type Download struct {
	Time, End                    float64
	Leaf, Provider, Key, Outcome string
}

func (d *Download) columns() []results.Column {
	return []results.Column{
		results.Number("time", &d.Time), results.Number("end", &d.End), results.Text("leaf", &d.Leaf),
		results.Text("provider", &d.Provider), results.Text("key", &d.Key), results.Text("outcome", &d.Outcome),
	}
}
