package lookup

import (
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"airbed/node/control"
	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/workload"
)

// inspectPeers asks the running peers for their load and state, unless the run has been cut short.
func (l *load) inspectPeers(v metric.Values) {
	const patience = 5 * time.Second
	if !l.Going() {
		return
	}
	statuses, open := make([]*control.Status, len(l.World.Nodes)), 0
	for _, peer := range l.peers {
		if l.State(peer).Connected {
			open++
			l.Ask(peer, control.Request{Op: control.Inspect}, func(e workload.Event) {
				open--
				statuses[peer] = e.Message.Status
			})
		}
	}
	if !l.Await(l.Now()+patience, func() bool { return open == 0 }) && l.Going() {
		l.Warn("%d peers did not report their status within %v, and are left out of the load and state metrics", open, patience)
	}
	var forwarded, entries, peaks, catalogs []float64
	table := Loads.Create(l.Folder)
	for node, s := range statuses {
		if s == nil {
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
