// Package runtest runs small scenarios on sim, for the tests of the run and of its workloads.
package runtest

import (
	"context"
	"math"
	"testing"
	"time"

	"airbed/schemes"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/run"
	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/workload/lookup"
)

// Line is four nodes, each in range of the next alone.
const Line = `
duration: 10s
radio: {range: 100, delay: 5ms}
nodes: {n: {placement: [[0, 0], [100, 0], [200, 0], [300, 0]]}}
scheme: {name: lastnode}
workload: {keys: 8, rate: 40, timeout: 1s}
`

// LastNode keeps every key at the end of the line, and lets a test meddle with each lookup there.
type LastNode struct {
	Host   schemes.Host
	meddle func(schemes.Host, *schemes.Request)
}

func (LastNode) Receive(schemes.NodeID, schemes.Message) {}
func (LastNode) NeighborChanged(schemes.Neighbor, bool)  {}
func (LastNode) Size() schemes.Size                      { return schemes.Size{Entries: 3} }

func (s LastNode) Route(r *schemes.Request) {
	switch last := s.Host.Self().Addr().As4()[3] == 4; {
	case !last:
		s.Host.Forward(r, s.Host.Self()+1)
	case r.Op == schemes.Get && s.meddle != nil:
		s.meddle(s.Host, r)
	default:
		s.Host.Deliver(r)
	}
}

// LastNodeScheme gets ready after a second. meddle may be nil.
func LastNodeScheme(meddle func(schemes.Host, *schemes.Request)) schemes.Definition {
	return schemes.Definition{Name: "lastnode", New: func(h schemes.Host, _ schemes.Config) schemes.Scheme {
		h.After(time.Second, func() { h.SetReady(true) })
		return LastNode{h, meddle}
	}}
}

// An Outcome is a run as it was stored.
type Outcome struct {
	*results.Summary
	Dir     string
	Lookups []lookup.Lookup
}

// SimulateIn is [Simulate] with a context.
func SimulateIn(ctx context.Context, t *testing.T, d schemes.Definition, text string, sets ...string) Outcome {
	t.Helper()
	s, err := scenario.Parse("test.yaml", []byte(text), sets...)
	if err != nil {
		t.Fatal(err)
	}
	plan, err := run.Prepare(s, run.Options{Engine: run.Sim, Schemes: []schemes.Definition{d}})
	if err != nil {
		t.Fatal(err)
	}
	o := Outcome{Dir: t.TempDir()}
	if _, err = plan.Run(ctx, o.Dir, run.Hooks{}); err != nil {
		t.Fatal(err)
	}
	if o.Summary, err = results.ReadSummary(o.Dir); err != nil {
		t.Fatal(err)
	}
	if o.Lookups, err = lookup.Lookups.Read(o.Dir, o.Summary); err != nil {
		t.Fatal(err)
	}
	return o
}

// Simulate runs a scenario with --set assignments, and with one further scheme.
func Simulate(t *testing.T, d schemes.Definition, text string, sets ...string) Outcome {
	t.Helper()
	return SimulateIn(t.Context(), t, d, text, sets...)
}

// Want checks a metric.
func (o Outcome) Want(t *testing.T, name string, value float64) {
	t.Helper()
	if got, ok := o.Metrics[name]; !ok || math.Abs(got-value) > 1e-9 {
		t.Errorf("%s is %v (measured: %v), want %v", name, got, ok, value)
	}
}
