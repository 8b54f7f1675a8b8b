package traffic

import (
	"slices"

	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/scenario"
)

// A trial is what the metrics need of a row of probes.csv. A run keeps one for each probe.
type trial struct {
	time, delay      float64
	hops, shortest   int32
	counted, arrived bool
}

func trialOf(p *Probe) trial {
	return trial{p.Time, p.DelayMS.Value, int32(p.Hops.Value), int32(p.ShortestHops.Value), p.Outcome != Partitioned, p.DelayMS.Known}
}

func one(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func delay(t *trial) (part, whole float64) { return t.delay, one(t.counted && t.arrived) }

// ofProbes follow from probes.csv.
var ofProbes = metric.Statistics[trial]{
	{
		Metric: metric.Metric{Name: "delivery_rate", Meaning: "packet delivery ratio: the share of probes that arrived, of those that had a path", Worse: metric.Lower, Delivery: true},
		Term:   func(t *trial) (float64, float64) { return one(t.arrived), one(t.counted) },
	},
	{Metric: metric.Metric{Name: "probe_delay_p50_ms", Meaning: "their median delay, one way", Worse: metric.Higher}, Term: delay, Quantile: 0.5},
	{Metric: metric.Metric{Name: "probe_delay_p95_ms", Meaning: "its 95th percentile", Worse: metric.Higher}, Term: delay, Quantile: 0.95},
	{
		Metric: metric.Metric{Name: "path_stretch", Meaning: "hops that they took ÷ shortest hops, a ratio of sums", Worse: metric.Higher},
		Term:   func(t *trial) (float64, float64) { return float64(t.hops), one(t.hops > 0) * float64(t.shortest) },
	},
}

var metrics = slices.Concat(
	metric.List{{Name: "probes", Meaning: "probes sent", RowsOf: Probes.File}},
	ofProbes.Metrics(),
	metric.List{{Name: "convergence_s", Meaning: "the longest time, from time 0 or an event, until 99% of the connected pairs delivered again", Worse: metric.Higher, Step: 0.5}},
)

// The last parts of the names of a flow's metrics.
const goodput, outage, delivery = "goodput_mbit", "outage_max_s", "delivery_rate"

func flowMetric(flow, part string) string { return metric.OfFlow + flow + "." + part }

// ofFlow follows from a flow's rows of flows.csv.
func ofFlow(name string) metric.Statistics[Tenth] {
	return metric.Statistics[Tenth]{{
		Metric: metric.Metric{Name: flowMetric(name, goodput), Meaning: "payload received over the flow's time", Worse: metric.Lower, Delivery: true},
		Term:   func(t *Tenth) (float64, float64) { return float64(t.Bytes) * 8 / 1e6, t.Seconds },
	}}
}

func flowMetrics(s *scenario.Scenario) (all metric.List) {
	if s.Traffic == nil {
		return nil
	}
	for _, f := range s.Traffic.Flows {
		all = append(append(all, ofFlow(f.Name).Metrics()...),
			metric.Metric{Name: flowMetric(f.Name, outage), Meaning: "the longest silence at its receiver", Worse: metric.Higher, Step: 0.1})
		if f.Protocol == scenario.UDP {
			all = append(all, metric.Metric{Name: flowMetric(f.Name, delivery), Meaning: "the share of its datagrams that arrived", Worse: metric.Lower, Delivery: true})
		}
	}
	return all
}

func samples(dir string, s *results.Summary) (all []metric.Sample, err error) {
	if s.Has(Probes.File) {
		probes, err := Probes.Read(dir, s)
		if err != nil {
			return nil, err
		}
		rows, trials := make([]trial, len(probes)), make([]metric.Trial, len(probes))
		for i, p := range probes {
			rows[i], trials[i] = trialOf(&p), metric.Trial{Time: p.Time, Subject: p.From, Object: p.To, Hops: max(p.Hops.Value, p.ShortestHops.Value)}
		}
		all = append(all, ofProbes.Sample(Probes.File, rows, trials))
	}
	if !s.Has(Flows.File) {
		return all, nil
	}
	tenths, err := Flows.Read(dir, s)
	var names []string
	rows, trials := map[string][]Tenth{}, map[string][]metric.Trial{}
	for _, t := range tenths {
		if rows[t.Flow] == nil {
			names = append(names, t.Flow)
		}
		rows[t.Flow], trials[t.Flow] = append(rows[t.Flow], t), append(trials[t.Flow], metric.Trial{Time: t.Time})
	}
	for _, name := range names {
		sample := ofFlow(name).Sample(Flows.File, rows[name], trials[name])
		sample.Part = name
		all = append(all, sample)
	}
	return all, err
}

// Delays reads those of the probes that were delivered, from the stored run in dir.
func Delays(dir string, s *results.Summary) (values []float64, err error) {
	if !s.Has(Probes.File) {
		return nil, nil
	}
	probes, err := Probes.Read(dir, s)
	for _, p := range probes {
		if p.Outcome == Delivered {
			values = append(values, p.DelayMS.Value)
		}
	}
	return values, err
}
