// Package lookup is the workload of the nodes that run the node binary: it publishes keys, looks them
// up, updates them, downloads files and follows leaves from peer to peer. It knows the stored values
// and the true graph, holds what the nodes report against the frames, and does the scoring.
package lookup

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"airbed/node/control"
	"airbed/schemes"
	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/workload"
	"airbed/testbed/internal/workload/lookup/audit"
	"airbed/testbed/internal/world"
)

// Definition is the workload's.
var Definition = workload.Definition{Metrics: metrics, Check: check, Needs: needs, New: newWorkload, Samples: samples}

// A setting is what the workload's parts share.
type setting struct {
	*workload.Run
	scenario *scenario.Scenario
	// peers and leaves index the nodes that run the node binary.
	peers, leaves []int
	byAddr        map[netip.Addr]int
	audit         *audit.Audit
	// endedAt is the engine's time when each node last ceased to run.
	endedAt []time.Duration
	warned  map[string]bool
}

// warnOnce keeps a fault that every lookup has from burying the other warnings.
func (s *setting) warnOnce(kind, format string, args ...any) {
	if !s.warned[kind] {
		s.warned[kind] = true
		s.Warn(format, args...)
	}
}

func (s *setting) names(nodes []int) []string {
	names := make([]string, len(nodes))
	for i, node := range nodes {
		names[i] = s.Name(node)
	}
	return names
}

// askers are the nodes that publish keys and look them up.
func askers(w *world.World) []int {
	if leaves := w.Leaves(); len(leaves) > 0 {
		return leaves
	}
	return w.Peers()
}

func check(p workload.Plan) error {
	s := p.World.Scenario
	if !s.Controlled() {
		return nil
	}
	switch w := s.Workload; {
	case w.Target == "node" && !p.Scheme.Reach:
		able := p.Able(func(d schemes.Definition) bool { return d.Reach })
		return s.Errorf("workload.target", "%s cannot route to a node; these can: %s", p.Scheme.Name, able)
	case w.Target == "node" && len(p.World.Peers()) < 2:
		return s.Errorf("workload.target", "queries to nodes need at least two peers")
	case w.Downloads != nil && len(p.World.Leaves()) < 2:
		return s.Errorf("workload.downloads", "downloads pass between leaves, so they need at least two")
	case (w.Keys > 0 || w.Downloads != nil) && !slices.ContainsFunc(askers(p.World), func(i int) bool { return !p.World.Nodes[i].Late }):
		return s.Errorf("workload.keys", "no node that could publish them is running at time 0")
	}
	return nil
}

// A load joins the parts.
type load struct {
	workload.None
	*setting
	keys      *keyspace
	lookups   *lookups
	leafLog   *leafLog
	downloads *downloads
	// atEnd has what is measured at the scenario's end, so that it covers the same time in every run
	// however long the last lookups take.
	atEnd metric.Values
	// rate is that of lookups, after so many changes. superpose starts those beyond the workload's own.
	rate        float64
	rateChanges int
	superpose   func(from time.Duration)
}

func newWorkload(r *workload.Run) workload.Workload {
	s := &setting{
		Run: r, scenario: r.World.Scenario, peers: r.World.Peers(), leaves: r.World.Leaves(), byAddr: map[netip.Addr]int{},
		audit: audit.New(r.World), endedAt: make([]time.Duration, len(r.World.Nodes)), warned: map[string]bool{},
	}
	for i, n := range r.World.Nodes {
		s.byAddr[n.Addr] = i
	}
	l := &load{setting: s, keys: newKeyspace(s), leafLog: newLeafLog(s), atEnd: metric.Values{}}
	l.lookups = newLookups(s, l.keys, l.leafLog)
	l.downloads = newDownloads(s, l.leafLog)
	if s.scenario.Controlled() {
		l.rate = s.scenario.Workload.Rate
		r.Watch(s.audit.Observe)
	}
	return l
}

func (l *load) Prepare() { l.keys.publishAll() }

func (l *load) Start() {
	if !l.scenario.Controlled() {
		return
	}
	l.scheduleArrivals()
	zero, _ := l.Zero()
	l.At(zero+l.scenario.Duration.Duration, workload.RankDeadlines, func() {
		l.atEnd["keys_moved"] = float64(l.keys.moved)
		l.leafLog.end()
	})
}

func (l *load) Observe(e workload.Event) {
	switch e.Kind {
	case workload.Reported:
		l.reported(e)
	case workload.Paced:
		l.setRate(e)
	case workload.Relinked:
		l.leafLog.relinked(e.Edge)
	case workload.Ended:
		l.endedAt[e.Node] = e.At
		l.keys.emptied(e.Node)
		l.leafLog.ended(e)
	case workload.Started:
		l.audit.Restarted(e.Node)
		if l.leafLog.started(e); l.Playing() {
			l.keys.republish(e.Node)
			l.downloads.resume(e.Node)
		}
	}
}

func (l *load) reported(e workload.Event) {
	switch m := e.Message; m.Event {
	case control.Stored, control.Dropped:
		l.keys.setHolder(m.Key, e.Node, m.Event == control.Stored)
	case control.Exchanged:
		l.lookups.exchanged(e)
	case control.Attached, control.Detached:
		l.leafLog.reported(e)
	}
}

func (l *load) Idle() bool {
	if !l.Playing() {
		return !l.keys.changing
	}
	return l.lookups.idle() && len(l.downloads.open) == 0
}

func (l *load) Tally(v metric.Values) string { return l.lookups.tally(v) }

func (l *load) Measure(v metric.Values) {
	if l.scenario.Controlled() {
		l.lookups.measure(v)
		l.leafLog.measure(v)
		l.downloads.measure(v)
		v.Mean("update_hops_mean", l.keys.updateHops)
		maps.Copy(v, l.atEnd)
		if bound := l.Scheme.StretchBound; bound != nil && len(l.peers) > 1 {
			v["stretch_bound"] = bound(len(l.peers))
		}
	}
	l.inspect(v)
}
