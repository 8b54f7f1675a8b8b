package lookup

import (
	"maps"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"airbed/node/control"
	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/workload"
)

// inspect asks the running nodes for their load, state and own metrics, unless the run has been cut short.
func (l *load) inspect(v metric.Values) {
	const patience = 5 * time.Second
	if !l.Going() {
		return
	}
	statuses, open := make([]*control.Status, len(l.World.Nodes)), 0
	for _, node := range slices.Concat(l.peers, l.leaves) {
		if l.State(node).Connected {
			open++
			l.Ask(node, control.Request{Op: control.Inspect}, func(e workload.Event) {
				open--
				statuses[node] = e.Message.Status
			})
		}
	}
	if !l.Await(l.Now()+patience, func() bool { return open == 0 }) && l.Going() {
		l.Warn("%d nodes did not report their status within %v, and are left out of the load and state metrics", open, patience)
	}
	var forwarded, entries, peaks, catalogs []float64
	table := Loads.Create(l.Folder)
	for node, s := range statuses {
		if s != nil && s.Own != nil {
			l.addOwn(v, s.Own)
		}
		if s == nil || l.World.Group(node).Leaf() {
			continue
		}
		s.Forwarded = l.checkLoad(node, s.Forwarded)
		table.Add(Load{Node: l.Name(node), Forwarded: int(s.Forwarded), Entries: s.Entries, PeakEntries: s.PeakEntries, Keys: s.Keys})
		forwarded = append(forwarded, float64(s.Forwarded))
		entries, peaks = append(entries, float64(s.Entries)), append(peaks, float64(max(s.Entries, s.PeakEntries)))
		if s.Catalog != nil {
			catalogs = append(catalogs, float64(*s.Catalog))
		}
	}
	if len(forwarded) > 0 {
		v.Ratio("load_max_over_mean", slices.Max(forwarded), stat.Mean(forwarded, nil))
	}
	v.Mean("state_entries_mean", entries)
	v.Mean("state_entries_peak_mean", peaks)
	v.Mean("catalog_size_mean", catalogs)
}

// addOwn adds a node's own metrics to the sums.
func (l *load) addOwn(v metric.Values, own *control.Own) {
	for _, key := range slices.Sorted(maps.Keys(own.Metrics)) {
		name, better := metric.OfScheme+key, own.Better[key]
		if _, known := v[name]; !known {
			l.Define(metric.Metric{Name: name, Meaning: "the nodes' own count, summed", Worse: metric.Unless(better)})
		}
		if better != "" && metric.Unless(better) == metric.Neither {
			l.warnOnce("better", "a node's status says that %q is better %q, which is neither higher nor lower", key, better)
		}
		// A sum that has overflowed could not be stored.
		v[name] = max(-math.MaxFloat64, min(math.MaxFloat64, v[name]+own.Metrics[key]))
	}
}

// checkLoad returns how many queries a peer has forwarded: by the frames, or else by its own word,
// unless the paths that led through it say more.
func (l *load) checkLoad(peer int, reported uint64) uint64 {
	seen, exact := l.audit.Forwarded(peer)
	if !exact && reported < uint64(seen) {
		l.warnOnce("load", "%s says that it forwarded %d queries, but %d were seen to pass it; the larger number counts", l.Name(peer), reported, seen)
	}
	if exact || reported < uint64(seen) {
		return uint64(seen)
	}
	return reported
}
