package lookup

import (
	"slices"

	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/results"
)

// A trial is what the metrics need of a row of lookups.csv. A run keeps one for each lookup.
type trial struct {
	time, latency                    float64
	hops, overlay, shortest, optimal int32
	found, remote                    bool
}

func trialOf(l *Lookup) trial {
	return trial{
		time: l.Time, latency: l.LatencyMS.Value, found: l.Outcome == Found, remote: l.Remote(),
		hops: int32(l.Hops.Value), overlay: int32(l.OverlayHops.Value), shortest: int32(l.ShortestHops.Value), optimal: int32(l.OptimalHops.Value),
	}
}

func one(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func hopsFound(t *trial) (part, whole float64)    { return float64(t.hops), one(t.found) }
func latencyFound(t *trial) (part, whole float64) { return t.latency, one(t.found) }

// overRemote is a ratio of sums over the lookups that [Lookup.Remote] holds for.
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

func traffic(name, meaning string) metric.Metric {
	return metric.Metric{Name: name, Meaning: meaning, Worse: metric.Higher, Traffic: true}
}

// ofLookups follow from lookups.csv.
var ofLookups = metric.Statistics[trial]{
	{
		Metric: delivery("success_rate", "the share of lookups that brought the right value in time"),
		Term:   func(t *trial) (float64, float64) { return one(t.found), 1 },
	},
	{Metric: higher("hops_mean", "radio hops of a query, over the lookups found"), Term: hopsFound},
	{Metric: metric.Metric{Name: "hops_p95", Meaning: "their 95th percentile", Worse: metric.Higher, Step: 1}, Term: hopsFound, Quantile: 0.95},
	{
		Metric: higher("overlay_hops_mean", "steps of the scheme, over the lookups found"),
		Term:   func(t *trial) (float64, float64) { return float64(t.overlay), one(t.found) },
	},
	{Metric: higher("latency_p50_ms", "the median time to the answer, over the lookups found"), Term: latencyFound, Quantile: 0.5},
	{Metric: higher("latency_p95_ms", "its 95th percentile"), Term: latencyFound, Quantile: 0.95},
	{
		Metric: higher("search_overhead", "hops ÷ optimal hops, a ratio of sums over lookups whose origin held no copy"),
		Term:   overRemote(func(t *trial) (int32, int32) { return t.hops, t.optimal }),
	},
	{
		Metric: higher("locality_overhead", "shortest hops ÷ optimal hops, likewise"),
		Term:   overRemote(func(t *trial) (int32, int32) { return t.shortest, t.optimal }),
	},
	{
		Metric: higher("detour_overhead", "hops ÷ shortest hops, likewise"),
		Term:   overRemote(func(t *trial) (int32, int32) { return t.hops, t.shortest }),
	},
	{
		Metric: higher("stretch", "the mean of hops ÷ shortest hops, over the same lookups"),
		Term:   func(t *trial) (float64, float64) { return float64(t.hops) / float64(t.shortest), one(t.remote) },
	},
}

// ofHandoffs follow from handoffs.csv.
var ofHandoffs = metric.Statistics[Handoff]{
	{
		Metric: higher("handoff_hops_mean", "radio hops of a handoff's signalling"),
		Term:   func(h *Handoff) (float64, float64) { return float64(h.SignallingHops), 1 },
	},
	{
		Metric: higher("handoff_gap_p95_ms", "time from losing or leaving a super peer until the leaf can be found again"),
		Term:   func(h *Handoff) (float64, float64) { return h.GapMS, 1 }, Quantile: 0.95,
	},
}

var metrics = slices.Concat(
	metric.List{{Name: "lookups", Meaning: "lookups issued"}},
	ofLookups.Metrics(),
	metric.List{
		{Name: "overlay_hops_variance", Meaning: "the variance of the scheme's steps"},
		{Name: "stretch_bound", Meaning: "the bound that the scheme's paper puts on the stretch, where it gives one"},
		delivery("exchange_success_rate", "the share of lookups that also finished their round trips with the holder"),
		higher("recovery_s", "the longest that success stayed below 0.99 after a kill, stop, start or heal event"),
		higher("load_max_over_mean", "queries forwarded by the busiest peer, over the mean"),
		higher("state_entries_mean", "routing entries that a peer keeps at the end, the underlay's included"),
		higher("state_entries_peak_mean", "the most that a peer has kept"),
		traffic("control_bytes", "control overhead: bytes of maintenance traffic after time 0"),
		traffic("lookup_bytes", "bytes sent for lookups and their answers"),
		{Name: "keys_moved", Meaning: "copies of keys that reached a new holder after time 0", Worse: metric.Higher, Step: 10},
		higher("catalog_size_mean", "entries in a peer's node catalog"),
		{Name: "handoffs", Meaning: "changes of a leaf's super peer"},
	},
	ofHandoffs.Metrics(),
	metric.List{
		higher("update_hops_mean", "radio hops that changing a published value takes"),
		higher("stale_answer_rate", "the share of answers that gave an outdated value or a leaf that had gone"),
		delivery("download_success_rate", "the share of downloads that arrived in time with the right hash"),
		higher("download_s_mean", "how long those took"),
		{Name: "downloads_across_handoff", Meaning: "those of them during which either end changed its super peer"},
	},
)

func samples(dir string, s *results.Summary) ([]metric.Sample, error) {
	lookups, err := Lookups.Read(dir, s)
	if err != nil {
		return nil, err
	}
	handoffs, err := Handoffs.Read(dir, s)
	if err != nil {
		return nil, err
	}
	rows, asked, moved := make([]trial, len(lookups)), make([]metric.Trial, len(lookups)), make([]metric.Trial, len(handoffs))
	for i, l := range lookups {
		rows[i], asked[i] = trialOf(&l), metric.Trial{Time: l.Time, Subject: l.Origin, Object: l.Key}
	}
	for i, h := range handoffs {
		moved[i] = metric.Trial{Time: h.Time, Subject: h.Leaf, Object: h.To}
	}
	return []metric.Sample{ofLookups.Sample(Lookups.File, rows, asked), ofHandoffs.Sample(Handoffs.File, handoffs, moved)}, nil
}
