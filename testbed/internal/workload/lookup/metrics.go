package lookup

import (
	"slices"

	"airbed/testbed/internal/metric"
)

// A trial is what the metrics need of a row of lookups.csv. A run keeps one for each lookup.
type trial struct {
	time, latency                          float64
	hops, overlay, total                   int32
	first, shortest, optimal               int32
	found, traced, remote, counted, doomed bool
}

func trialOf(l *Lookup) trial {
	first, shortest, remote := l.Search()
	return trial{
		time: l.Time, latency: l.LatencyMS.Value, hops: int32(l.Hops.Value), overlay: int32(l.OverlayHops.Value), total: int32(l.TotalHops.Value),
		// A holder that got its copy while the query travelled may be nearer than any at its start.
		first: int32(first), shortest: int32(shortest), optimal: int32(min(shortest, l.OptimalHops.Value)),
		found: l.Outcome == Found, traced: l.Outcome == Found && l.Hops.Known, remote: remote, counted: l.TotalHops.Known,
		doomed: l.Reason == NoCopy || l.Reason == Partitioned,
	}
}

// A gap is a handoff's, or as much as an unfinished one has reached.
type gap struct {
	metric.Trial
	ms, hops float64
	finished bool
}

func (h *Handoff) gap() gap {
	return gap{metric.Trial{Time: h.Time, Subject: h.Leaf, Object: h.To, Hops: h.SignallingHops}, h.GapMS, float64(h.SignallingHops), true}
}

func (s *Stranded) gap() gap {
	return gap{Trial: metric.Trial{Time: s.Time, Subject: s.Leaf}, ms: s.GapMS}
}

func gapLength(g *gap) (part, whole float64) { return g.ms, 1 }

func one(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func hopsFound(t *trial) (part, whole float64)    { return float64(t.hops), one(t.traced) }
func latencyFound(t *trial) (part, whole float64) { return t.latency, one(t.found) }

// overRemote is a ratio of sums over the lookups that [Lookup.Search] holds for.
func overRemote(terms func(*trial) (part, whole int32)) func(*trial) (part, whole float64) {
	return func(t *trial) (float64, float64) {
		part, whole := terms(t)
		return float64(part), one(t.remote) * float64(whole)
	}
}

func higher(name, meaning string) metric.Metric {
	return metric.Metric{Name: name, Meaning: meaning, Worse: metric.Higher}
}

func delivery(name, meaning string) metric.Metric {
	return metric.Metric{Name: name, Meaning: meaning, Worse: metric.Lower, Delivery: true}
}

// ofLookups follow from lookups.csv.
var ofLookups = metric.Statistics[trial]{
	{
		Metric: delivery("success_rate", "the share of lookups that brought the right value in time"),
		Term:   func(t *trial) (float64, float64) { return one(t.found), 1 },
	},
	{
		Metric: metric.Metric{Name: "unreachable_rate", Meaning: "the share that no scheme could have answered: no_copy or partitioned"},
		Term:   func(t *trial) (float64, float64) { return one(t.doomed), 1 },
	},
	{Metric: higher("hops_mean", "radio hops of a query, over the lookups found"), Term: hopsFound},
	{Metric: metric.Metric{Name: "hops_p95", Meaning: "their 95th percentile", Worse: metric.Higher, Step: 1}, Term: hopsFound, Quantile: 0.95},
	{
		Metric: metric.Metric{Name: "total_hops_mean", Meaning: "radio hops of all of a lookup's attempts and copies, over all lookups", Worse: metric.Higher, Traffic: true},
		Term:   func(t *trial) (float64, float64) { return float64(t.total), one(t.counted) },
	},
	{
		Metric: higher("overlay_hops_mean", "steps of the scheme, over the lookups found"),
		Term:   func(t *trial) (float64, float64) { return float64(t.overlay), one(t.traced) },
	},
	{Metric: higher("latency_p50_ms", "the median time to the answer, over the lookups found"), Term: latencyFound, Quantile: 0.5},
	{Metric: higher("latency_p95_ms", "its 95th percentile"), Term: latencyFound, Quantile: 0.95},
	{
		Metric: higher("search_overhead", "hops of the first attempt to reach a holder ÷ optimal hops, a ratio of sums over lookups whose origin held no copy"),
		Term:   overRemote(func(t *trial) (int32, int32) { return t.first, t.optimal }),
	},
	{
		Metric: higher("locality_overhead", "shortest hops ÷ optimal hops, likewise"),
		Term:   overRemote(func(t *trial) (int32, int32) { return t.shortest, t.optimal }),
	},
	{
		Metric: higher("detour_overhead", "hops ÷ shortest hops, likewise"),
		Term:   overRemote(func(t *trial) (int32, int32) { return t.first, t.shortest }),
	},
	{
		Metric: higher("stretch", "the mean of hops ÷ shortest hops, over the same lookups"),
		Term:   func(t *trial) (float64, float64) { return float64(t.first) / float64(t.shortest), one(t.remote) },
	},
}

// ofGaps follow from handoffs.csv and unfinished.csv.
var ofGaps = metric.Statistics[gap]{
	{
		Metric: higher("handoff_hops_mean", "radio hops of a handoff's signalling"),
		Term:   func(g *gap) (float64, float64) { return g.hops, one(g.finished) },
	},
	{Metric: higher("handoff_gap_p50_ms", "the median time from losing or leaving a super peer until the leaf can be found again"), Term: gapLength, Quantile: 0.5},
	{Metric: higher("handoff_gap_p95_ms", "its 95th percentile"), Term: gapLength, Quantile: 0.95},
	{Metric: higher("handoff_gap_max_ms", "the longest"), Term: gapLength, Quantile: 1},
}

var metrics = slices.Concat(
	metric.List{{Name: "lookups", Meaning: "lookups issued", RowsOf: Lookups.File}},
	ofLookups.Metrics(),
	metric.List{
		{Name: "overlay_hops_variance", Meaning: "the variance of the scheme's steps"},
		{Name: "stretch_bound", Meaning: "the bound that the scheme's paper puts on the stretch, where it gives one"},
		delivery("exchange_success_rate", "the share of lookups that also finished their round trips with the holder"),
		higher("recovery_s", "the longest that success stayed below 0.99 after a kill, stop, start or heal event, if it came back"),
		higher("load_max_over_mean", "queries forwarded by the busiest peer, over the mean"),
		higher("state_entries_mean", "routing entries that a peer keeps at the end, the underlay's included"),
		higher("state_entries_peak_mean", "the most that a peer has kept"),
		{Name: "keys_moved", Meaning: "copies of keys that reached a new holder after time 0", Worse: metric.Higher, Step: 10},
		higher("catalog_size_mean", "entries in a peer's node catalog"),
		{Name: "handoffs", Meaning: "changes of a leaf's super peer", RowsOf: Handoffs.File},
		{Name: "handoffs_ping_pong", Meaning: "those back to the last one within 5 s", Worse: metric.Higher, Step: 2},
		{Name: "handoffs_unfinished", Meaning: "leaves that lost their super peer and had none at the end", Worse: metric.Higher, Step: 1, RowsOf: Unfinished.File},
		{Name: "detached_share", Meaning: "the share of the leaves' time without a super peer", Worse: metric.Higher, Step: 0.01},
	},
	ofGaps.Metrics(),
	metric.List{
		higher("update_hops_mean", "radio hops that changing a published value takes"),
		higher("stale_answer_rate", "the share of answers that gave an outdated value or a leaf that had gone"),
		delivery("download_success_rate", "the share of downloads that arrived in time with the right hash"),
		higher("download_s_mean", "how long those took"),
		{Name: "downloads_across_handoff", Meaning: "those of them during which either end changed its super peer"},
	},
)
