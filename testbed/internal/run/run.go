package run

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"path/filepath"
	"runtime"
	"time"

	"airbed/internal/radio"
	"airbed/internal/version"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/emulator"
	"airbed/testbed/internal/engine/sim"
	"airbed/testbed/internal/results"
)

// Hooks tell the caller how a run is going. Each may be nil.
type Hooks struct {
	// Began is called with the results folder once it exists.
	Began func(dir string)
	// Note is called with a line for the user.
	Note func(line string)
	// Progress is called a few times a second, and at the end of each phase.
	Progress func(Progress)
	// Hold, if set, is called with the results at the end, and the network then stays up until the
	// context ends.
	Hold func(*results.Summary)
}

// Progress is how far one phase of a run has come.
type Progress struct {
	Phase       string
	Done, Total float64
	Detail      string
}

// A run is a plan under way.
type run struct {
	*Plan
	ctx     context.Context
	hooks   Hooks
	engine  engine.Engine
	folder  *results.Folder
	summary *results.Summary
	// broken ends the run early.
	broken error

	// zero is the engine's time at time 0, once playing.
	zero    time.Duration
	playing bool
	atZero  engine.Counters
	// atEnd is read before the peers are inspected, which is no part of the scenario. A run that
	// does not get so far reads it when it is measured.
	atEnd  *engine.Counters
	agenda agenda
	// lag is how late the run was with its own agenda.
	lag       engine.Histogram
	stopLinks func()
	progress  func() Progress
	// lastProgress and lastCheckpoint are wall times.
	lastProgress, lastCheckpoint time.Time

	nodes  []nodeState
	byAddr map[netip.Addr]int
	// unready counts the running nodes that have not reported ready.
	unready int
	crashes int
	execs   map[int]bool
	// waiting holds what to do with the reply to each open request.
	waiting     map[uint64]func(engine.Event)
	lastRequest uint64

	graph     *graph
	keys      *keyspace
	lookups   *lookups
	leafLog   *leafLog
	downloads *downloads
	linkLog   *results.Writer[results.Link]
	eventLog  *results.Writer[results.Event]
}

// Run carries the plan out, into the folder out or, if that is empty, a new one under results.
//
// Without a summary, the error is an [*engine.HostError] or a fault of out, and nothing was started.
// With one, the results are in the folder, partial if ctx ended or the run broke, and an error means
// that the host failed or that they could not all be written.
func (p *Plan) Run(ctx context.Context, out string, hooks Hooks) (*results.Summary, error) {
	r := &run{Plan: p, ctx: ctx, hooks: hooks, execs: map[int]bool{}, waiting: map[uint64]func(engine.Event){}}
	name, err := r.chooseEngine()
	if err != nil {
		return nil, err
	}
	if out == "" {
		if out, err = results.NewDir(p.Scenario.Name()); err != nil {
			return nil, err
		}
	}
	if r.folder, err = results.Create(out, p.Scenario.YAML()); err != nil {
		return nil, err
	}
	r.begin(name)
	if hooks.Began != nil {
		hooks.Began(out)
	}
	for _, phase := range []func(){r.build, r.admitLeaves, r.settle, r.publish, r.settle, r.play} {
		if r.going() {
			phase()
		}
	}
	return r.summary, r.end()
}

func (r *run) chooseEngine() (string, error) {
	if r.options.Engine == Sim {
		return Sim, nil
	}
	name, why, err := emulator.Choose(r.options.Engine, r.radio())
	if err != nil {
		return "", err
	}
	if r.options.Engine == "auto" {
		r.note("engine %s: %s", name, why)
	}
	return name, nil
}

func (p *Plan) radio() radio.Params {
	s := p.Scenario
	return radio.Params{
		Delay: s.Radio.Delay.Duration, Jitter: s.Radio.Jitter.Duration,
		Rate: float64(s.Radio.Rate), Contention: s.Radio.Contention, Seed: s.Seed,
	}
}

func (p *Plan) spec(dir string) engine.Spec {
	spec := engine.Spec{Radio: p.radio(), Dir: dir, NodeBinary: p.NodeBinary, Pcap: p.options.Pcap}
	for i, n := range p.World.Nodes {
		g, home := p.group(i), p.nodeDir(dir, i)
		spec.Nodes = append(spec.Nodes, engine.Node{
			Name: n.Name, Addr: n.Addr, Controlled: g.Controlled(), Command: p.World.Expand(g.Command, i, home), Dir: home,
			Follows: g.Leaf() && p.leavesFollow(),
		})
	}
	return spec
}

func (p *Plan) nodeDir(results string, node int) string {
	return filepath.Join(results, "nodes", p.World.Nodes[node].Name)
}

// begin writes what is known before anything starts.
func (r *run) begin(engineName string) {
	s := r.Scenario
	r.summary = &results.Summary{
		Format: results.Format, Scenario: s.Name(), Engine: engineName, Seed: s.Seed, Partial: true,
		Duration: s.Duration.Seconds(), Metrics: map[string]float64{}, Binaries: r.hashes(),
		Versions: map[string]string{"airbed": version.String(), "go": runtime.Version()},
	}
	if s.Controlled() {
		r.summary.Scheme = s.Scheme.Name
	}
	for _, warning := range r.World.Warnings {
		r.warn("%s", warning)
	}
	r.linkLog, r.eventLog = results.Links.Create(r.folder), results.Events.Create(r.folder)
	r.graph, r.keys, r.lookups = newGraph(len(r.World.Nodes)), newKeyspace(r), newLookups(r)
	r.leafLog, r.downloads = newLeafLog(r), &downloads{r: r}
	r.listNodes()
	r.checkpoint()
}

// build opens the engine, makes the links of time 0 and starts the programs.
func (r *run) build() {
	start := time.Now()
	total := float64(len(r.nodes))
	r.phase(func() Progress { return Progress{"starting", 0, total, fmt.Sprintf("%.0f nodes", total)} })
	var err error
	if spec := r.spec(r.folder.Dir); r.virtual() {
		r.engine, err = sim.Open(spec, r.definitions())
	} else {
		r.engine, err = emulator.Open(r.ctx, r.summary.Engine, spec)
	}
	if err != nil {
		r.engine = nil
		r.abort(err)
		return
	}
	r.startLinks()
	for i, n := range r.World.Nodes {
		if !n.Late && r.going() {
			r.start(i)
		}
	}
	if r.abort(r.engine.Flush(r.ctx)); !r.going() {
		return
	}
	r.zero = r.engine.Now()
	took := time.Since(start).Seconds()
	if !r.virtual() {
		r.summary.Metrics["setup_s"] = took
	}
	r.phase(func() Progress {
		return Progress{"starting", total, total, fmt.Sprintf("%.0f nodes in %.2f s", total, took)}
	})
}

func (r *run) virtual() bool { return r.summary.Engine == Sim }

// end scores the run, ends its processes and completes the folder.
func (r *run) end() error {
	r.phase(nil)
	r.lookups.abandon()
	if r.stopLinks != nil {
		r.stopLinks()
	}
	if r.playing {
		r.measure()
	}
	if r.engine != nil {
		r.summary.Metrics["node_crashes"] = float64(r.crashes)
		r.hold()
		start := time.Now()
		if err := r.engine.Close(); err != nil {
			r.fail("ending the run: %v", err)
		} else if !r.virtual() {
			r.summary.Metrics["teardown_s"] = time.Since(start).Seconds()
		}
	}
	r.judge()
	err := r.folder.Close(r.summary)
	if _, host := errors.AsType[*engine.HostError](r.broken); host {
		return errors.Join(r.broken, err)
	}
	return err
}

func (r *run) hold() {
	if r.hooks.Hold == nil || !r.going() {
		return
	}
	r.judge()
	r.checkpoint()
	r.hooks.Hold(r.summary)
	for r.ctx.Err() == nil {
		r.engine.Next(r.ctx, r.engine.Now()+time.Hour)
	}
}

// judge gives the verdict on the metrics as they stand.
func (r *run) judge() {
	s := r.summary
	s.Passed, s.Expectations = !s.Partial && len(s.Failures) == 0, nil
	for _, e := range r.Scenario.Expect {
		verdict := results.Verdict{Metric: e.Metric, Expect: e.Bound()}
		if measured, ok := s.Metrics[e.Metric]; ok {
			verdict.Value, verdict.Passed = &measured, e.Holds(measured)
		}
		s.Passed = s.Passed && verdict.Passed
		s.Expectations = append(s.Expectations, verdict)
	}
}
