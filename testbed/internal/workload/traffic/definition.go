// Package traffic is the workload that scores any program: probes and flows from sockets in the nodes'
// namespaces, which follow whatever routes the programs there have made. It holds them against the true
// graph, and takes each probe's path from the frames at the medium.
package traffic

import (
	"slices"

	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/network"
	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/workload"
)

// Definition is the workload's.
var Definition = workload.Definition{Metrics: metrics, Own: flowMetrics, Check: check, New: newWorkload, Samples: samples}

// Probes go to ProbePort, and the flows to the ports from FirstFlowPort on.
const ProbePort, FirstFlowPort = 7480, 7500

// IsProbe and IsFlow tell Airbed's own frames in a run of the scenario, unless a tunnel hides them.
func IsProbe(s *scenario.Scenario, f *network.Segment) bool {
	return s.Traffic != nil && s.Traffic.Probes != nil && f.Port == ProbePort
}

func IsFlow(s *scenario.Scenario, f *network.Segment) bool {
	of := func(port uint16) bool { return port >= FirstFlowPort && int(port) < FirstFlowPort+len(s.Traffic.Flows) }
	return s.Traffic != nil && (of(f.Port) || of(f.SourcePort))
}

func check(p workload.Plan) error {
	planned, err := plan(p.World)
	p.World.Warnings = append(p.World.Warnings, planned.warnings...)
	return err
}

// A load joins the parts. probes is nil without any.
type load struct {
	*workload.Run
	book   *addressBook
	probes *probes
	flows  *flows
}

func newWorkload(r *workload.Run) workload.Workload {
	if r.World.Scenario.Traffic == nil {
		return workload.None{}
	}
	planned, _ := plan(r.World) // It has been checked.
	l := &load{Run: r, book: &addressBook{Run: r, ends: planned.ends}, flows: newFlows(r, planned.flows)}
	if planned.pairs != nil {
		l.probes = newProbes(r, planned.pairs)
	}
	return l
}

func (l *load) Prepare() {
	if l.probes != nil {
		l.Abort(l.probes.open())
	}
	l.Abort(l.flows.open())
	l.book.await()
}

func (l *load) Start() {
	l.book.follow()
	if l.flows.start(); l.probes != nil {
		l.probes.start()
	}
}

func (l *load) Observe(e workload.Event) {
	if e.Kind == workload.Started {
		l.book.restarted(e.Node)
	}
	if l.probes != nil && l.Playing() && slices.Contains([]workload.Kind{workload.Started, workload.Ended, workload.Commanded}, e.Kind) {
		l.probes.disturbed(l.Since(e.At))
	}
}

func (l *load) Idle() bool {
	return !l.Playing() || l.flows.idle() && (l.probes == nil || len(l.probes.flying) == 0)
}

func (l *load) Tally(v metric.Values) string {
	if l.probes == nil {
		return ""
	}
	return l.probes.tally(v)
}

func (l *load) Measure(v metric.Values) {
	l.book.review()
	if l.flows.measure(v); l.probes != nil {
		l.probes.measure(v)
	}
}

// Close ends the sockets, and the goroutines that serve them.
func (l *load) Close() {
	if l.flows.close(); l.probes != nil {
		l.probes.close()
	}
}
