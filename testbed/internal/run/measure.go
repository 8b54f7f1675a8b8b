package run

import (
	"errors"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"airbed/node/control"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/results"
)

// metrics leaves a metric out when there is nothing to measure it on.
type metrics map[string]float64

func (m metrics) ratio(name string, part, whole float64) {
	if whole > 0 {
		m[name] = part / whole
	}
}

func (m metrics) mean(name string, values []float64) {
	if len(values) > 0 {
		m[name] = stat.Mean(values, nil)
	}
}

// quantile takes the nearest rank, so the figure is one that occurred.
func (m metrics) quantile(name string, q float64, values []float64) {
	if len(values) > 0 {
		m[name] = stat.Quantile(q, stat.Empirical, slices.Sorted(slices.Values(values)), nil)
	}
}

// scores sums up the lookups that have ended.
type scores struct {
	lookups, exchanged int
	// answers counts the replies that brought a value.
	answers, stale int
	// These are times of issue, in order.
	issued, failed []float64
	// These are over the lookups found.
	hops, overlayHops, latencies []float64
	// These are over the remote ones.
	stretches                    []float64
	travelled, shortest, optimal float64
}

func (s *scores) add(l *results.Lookup) {
	s.lookups++
	if s.issued = append(s.issued, l.Time); l.Outcome != results.Found {
		s.failed = append(s.failed, l.Time)
		return
	}
	hops := float64(l.Hops.Value)
	s.hops = append(s.hops, hops)
	s.overlayHops = append(s.overlayHops, float64(l.OverlayHops.Value))
	s.latencies = append(s.latencies, l.LatencyMS.Value)
	if l.Remote() {
		s.stretches = append(s.stretches, hops/float64(l.ShortestHops.Value))
		s.travelled += hops
		s.shortest += float64(l.ShortestHops.Value)
		s.optimal += float64(l.OptimalHops.Value)
	}
}

func (ls *lookups) measureSuccess(m metrics) {
	if ls.r.Scenario.Controlled() {
		m["lookups"] = float64(ls.scores.lookups)
		m.ratio("success_rate", float64(len(ls.scores.hops)), float64(ls.scores.lookups))
	}
}

func (ls *lookups) measure(m metrics) {
	s, w := &ls.scores, ls.r.Scenario.Workload
	ls.measureSuccess(m)
	m.mean("hops_mean", s.hops)
	m.quantile("hops_p95", 0.95, s.hops)
	m.mean("overlay_hops_mean", s.overlayHops)
	if len(s.overlayHops) > 1 {
		m["overlay_hops_variance"] = stat.Variance(s.overlayHops, nil)
	}
	m.quantile("latency_p50_ms", 0.5, s.latencies)
	m.quantile("latency_p95_ms", 0.95, s.latencies)
	m.ratio("search_overhead", s.travelled, s.optimal)
	m.ratio("locality_overhead", s.shortest, s.optimal)
	m.ratio("detour_overhead", s.travelled, s.shortest)
	m.mean("stretch", s.stretches)
	s.measureRecovery(m, ls.r.Scenario)
	if w.RoundTrips > 0 {
		m.ratio("exchange_success_rate", float64(s.exchanged), float64(s.lookups))
	}
	if w.Updates > 0 || len(ls.r.leaves) > 0 {
		m.ratio("stale_answer_rate", float64(s.stale), float64(s.answers))
	}
}

// readCountersAtZero visits the nodes first, and gives them as long again to catch up with that.
func (r *run) readCountersAtZero() error {
	began := r.engine.Now()
	strain, err := r.engine.Strain()
	if err != nil {
		return err
	}
	if !r.virtual() {
		r.await(2*r.engine.Now()-began, never)
	}
	r.atZero, err = r.engine.Counters()
	r.atZero.Add(strain)
	return err
}

// readCountersAtEnd reads the medium's last counters, unless that has been done.
func (r *run) readCountersAtEnd() error {
	if r.atEnd != nil {
		return nil
	}
	counters, err := r.engine.Counters()
	if err == nil {
		r.atEnd = &counters
	}
	return err
}

// measureUpkeep is called at the scenario's end, so that upkeep covers the same time in every run
// however long the last lookups take.
func (r *run) measureUpkeep() {
	now, err := r.engine.Counters()
	if r.abort(err); err == nil && r.Scenario.Controlled() {
		r.summary.Metrics["control_bytes"] = float64(now.UpkeepBytes - r.atZero.UpkeepBytes)
		r.summary.Metrics["keys_moved"] = float64(r.keys.moved)
	}
}

// measure takes the metrics of a run that has passed time 0, whether or not it finished.
func (r *run) measure() {
	m := metrics(r.summary.Metrics)
	r.summary.Reached = min(r.now().Seconds(), r.summary.Duration)
	if r.Scenario.Controlled() {
		r.lookups.measure(m)
		r.leafLog.measure(m)
		r.downloads.measure(m)
		m.mean("update_hops_mean", r.keys.updateHops)
	}
	err := r.readCountersAtEnd()
	strain, strainErr := r.engine.Strain()
	if err = errors.Join(err, strainErr); err != nil {
		r.fail("reading the medium's counters: %v", err)
		return
	}
	now := *r.atEnd
	now.Add(strain)
	m["setup_bytes"] = float64(r.atZero.Bytes)
	if r.Scenario.Controlled() {
		m["lookup_bytes"] = float64(now.LookupBytes - r.atZero.LookupBytes)
	}
	m["frames_sent"] = float64(now.Sent - r.atZero.Sent)
	m["frames_delivered"] = float64(now.Delivered - r.atZero.Delivered)
	m["frames_lost"] = float64(now.Lost - r.atZero.Lost)
	if r.Scenario.Radio.Contention {
		m["collisions"] = float64(now.Collisions - r.atZero.Collisions)
	}
	r.measureFidelity(m, now)
}

func (r *run) measureFidelity(m metrics, now engine.Counters) {
	m["overloaded"] = 0
	if now.Fidelity == nil {
		return
	}
	lateness := now.Fidelity.Lateness.Since(&r.atZero.Fidelity.Lateness)
	if p99, ok := lateness.Quantile(0.99); ok {
		m["lateness_p99_ms"] = milliseconds(p99)
	}
	m["host_drops"] = float64(now.Fidelity.HostDrops - r.atZero.Fidelity.HostDrops)
	warning, overloaded := engine.Overloaded(r.atZero, now, r.radio())
	if !overloaded {
		warning, overloaded = engine.Lagged(&r.lag)
	}
	if overloaded {
		m["overloaded"] = 1
		// However many other warnings there were, this one is listed.
		r.summary.Warnings = append(r.summary.Warnings, warning)
		r.note("warning: %s", warning)
	}
}

// inspectPeers asks the running peers for their load and state.
func (r *run) inspectPeers() {
	const patience = 5 * time.Second
	statuses, open := make([]*control.Status, len(r.nodes)), 0
	for _, peer := range r.peers {
		if r.nodes[peer].connected {
			open++
			r.ask(peer, control.Request{Op: control.Inspect}, func(e engine.Event) {
				open--
				statuses[peer] = e.Message.Status
			})
		}
	}
	if !r.await(r.engine.Now()+patience, func() bool { return open == 0 }) && r.going() {
		r.warn("%d peers did not report their status within %v, and are left out of the load and state metrics", open, patience)
	}
	var forwarded, entries, peaks, catalogs []float64
	table := results.Loads.Create(r.folder)
	for node, s := range statuses {
		if s == nil {
			continue
		}
		table.Add(results.Load{Node: r.name(node), Forwarded: int(s.Forwarded), Entries: s.Entries, PeakEntries: s.PeakEntries, Keys: s.Keys})
		forwarded = append(forwarded, float64(s.Forwarded))
		entries, peaks = append(entries, float64(s.Entries)), append(peaks, float64(max(s.Entries, s.PeakEntries)))
		if s.Catalog != nil {
			catalogs = append(catalogs, float64(*s.Catalog))
		}
	}
	m := metrics(r.summary.Metrics)
	if len(forwarded) > 0 {
		m.ratio("load_max_over_mean", slices.Max(forwarded), stat.Mean(forwarded, nil))
	}
	m.mean("state_entries_mean", entries)
	m.mean("state_entries_peak_mean", peaks)
	m.mean("catalog_size_mean", catalogs)
}
