package run

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"airbed/internal/version"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/fidelity"
	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/network"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/steer"
	"airbed/testbed/internal/workload"
	"airbed/testbed/internal/workload/catalog"
	"airbed/testbed/internal/world"
)

const (
	checkpointEvery = time.Second
	forever         = time.Duration(math.MaxInt64)
)

// Hooks tell the caller how a run is going. Each may be nil.
type Hooks struct {
	// Began is called with the results folder once it exists.
	Began func(dir string)
	// Note is called with a line for the user.
	Note func(line string)
	// Progress is called a few times a second, and at the end of each phase.
	Progress func(Progress)
	// Ending is called before the run is scored and its folder completed.
	Ending func()
	// Hold, if set, is called with the results at the end, and the network then stays up until the
	// context ends. A node that crashes meanwhile still fails the run.
	Hold func(*results.Summary)
	// Desk, if set, takes requests from outside: through the folder too. The run closes it.
	Desk *steer.Desk
}

// Progress is how far one phase of a run has come.
type Progress = workload.Progress

// A run is a plan under way: its phases, in order, over the parts that do the work.
type run struct {
	plan *Plan
	*stage
	medium    *medium
	view      *workload.Run
	workloads []workload.Workload
	// hashes waits for the binaries' hashes, which the loop must not do until hashed is set.
	hashes func() map[string]string
	hashed atomic.Bool
	// opened is the engine's time once every program had started.
	opened time.Duration
	// lastProgress and lastCheckpoint are wall times.
	lastProgress, lastCheckpoint time.Time
	// stale says that an event from outside has come since then.
	stale bool
}

// Run carries the plan out, into the folder out or, if that is empty, a new one under results.
//
// Without a summary, the error is an [*engine.HostError] or a fault of out, and nothing was started.
// With one, the results are in the folder, partial if ctx ended or the run broke, and an error means
// that the host failed, that the node binary is unfit for the engine, or that they could not all be written.
func (p *Plan) Run(ctx context.Context, out string, hooks Hooks) (*results.Summary, error) {
	if err := p.checkMemory(); err != nil {
		return nil, err
	}
	rec := &record{hooks: hooks, loop: &loop{ctx: ctx, desk: hooks.Desk}}
	if Virtual(p.options.Engine) {
		rec.loop.pace = pace{virtual: true, speed: p.options.Speed, limited: p.options.Stepped && p.options.Speed == 0}
	}
	name, err := p.chooseEngine(rec)
	if err != nil {
		return nil, err
	}
	if out == "" {
		if out, err = results.NewDir(p.Scenario.Name()); err != nil {
			return nil, err
		}
	}
	if rec.folder, err = results.Create(out, p.Scenario.YAML()); err != nil {
		return nil, err
	}
	rec.summary, rec.events = p.summary(name), results.Events.Create(rec.folder)
	if hooks.Desk != nil {
		inside, outside := sandbox.Private()
		if stop, err := hooks.Desk.Serve(rec.folder.Dir, inside, outside); err != nil && p.options.Stepped {
			rec.Abort(fmt.Errorf("the run cannot be steered: %w", err))
		} else if err != nil {
			rec.Warn("airbed event and airbed status cannot reach this run: %v", err)
		} else {
			defer stop()
		}
	}
	live, first := p.World.Play()
	defer live.Close()
	r := newRun(p, live, rec)
	if hooks.Began != nil {
		hooks.Began(out)
	}
	for _, phase := range []func(){func() { r.build(first) }, r.settle, r.prepare, r.settle, r.play} {
		if r.Going() {
			phase()
		}
	}
	if hooks.Ending != nil {
		hooks.Ending()
	}
	return rec.summary, r.end()
}

// summary has what is known before anything starts.
func (p *Plan) summary(engineName string) *results.Summary {
	s := p.Scenario
	summary := &results.Summary{
		Format: results.Format, Scenario: s.Name(), Engine: engineName, Seed: s.Seed, Partial: true,
		Duration: s.Duration.Seconds(), Metrics: metric.Values{}, NodeBinary: p.NodeBinary,
		Versions: map[string]string{"airbed": version.String(), "go": runtime.Version()},
	}
	if s.Controlled() {
		summary.Scheme = s.Scheme.Name
	}
	summary.Define(slices.Concat(catalog.Own(s), s.Measure.List())...)
	return summary
}

func newRun(p *Plan, live *world.Live, rec *record) *run {
	r := &run{plan: p, hashes: sync.OnceValue(p.hashes), medium: &medium{loop: rec.loop, record: rec, live: live}}
	nodes := &fleet{
		loop: rec.loop, live: live, record: rec, observe: r.observe,
		options: p.nodeOptions(), nodes: make([]node, len(live.Nodes)), waiting: map[uint64]func(workload.Event){},
	}
	r.stage = &stage{fleet: nodes, links: results.Links.Create(rec.folder), execs: &execs{
		fleet: nodes, running: map[int]*execution{},
		command: func(program []string, node int) []string {
			return live.Placeholders(node, p.nodeDir(rec.folder.Dir, node)).Expand(program)
		},
	}}
	r.loop.handle, r.heartbeat, r.attend = r.handle, r.keepInformed, (&steering{run: r, events: len(p.Scenario.Events)}).attend
	for _, warning := range live.Warnings {
		rec.Warn("%s", warning)
	}
	r.view = &workload.Run{Plan: p.Plan, Graph: live.Graph, Whole: live.Whole, Folder: rec.folder, Clock: r.loop, Nodes: r.fleet, Medium: r.medium, Log: rec}
	for _, d := range catalog.Workloads {
		r.workloads = append(r.workloads, d.New(r.view))
	}
	r.listNodes()
	r.checkpoint()
	return r
}

func (r *run) handle(e engine.Event) {
	switch e.Kind {
	case engine.Connected:
		r.connected(e.Node)
	case engine.Reported:
		r.reported(e)
	case engine.Exited:
		r.exited(e.Node, e.Err)
	case engine.ExecEnded:
		r.execs.ended(e.ID, e.Err)
	case engine.Failed:
		r.record.Abort(e.Err)
	}
}

func (r *run) observe(e workload.Event) {
	for _, w := range r.workloads {
		w.Observe(e)
	}
}

func (r *run) idle() bool {
	return !slices.ContainsFunc(r.workloads, func(w workload.Workload) bool { return !w.Idle() })
}

// build opens the engine, makes the links of time 0 and starts the programs.
func (r *run) build(first world.Changes) {
	start, total := time.Now(), float64(len(r.nodes))
	r.record.Phase(func() Progress {
		return Progress{Phase: "starting", Total: total, Detail: fmt.Sprintf("%.0f nodes", total)}
	})
	summary, spec := r.record.summary, r.plan.spec(r.record.folder.Dir)
	spec.Observer = r.medium.observe
	if r.record.Abort(r.plan.writeTemplates(spec.Dir)); !r.Going() {
		return
	}
	opened, err := r.plan.open(r.ctx, summary.Engine, spec)
	if r.record.Abort(err); err != nil {
		return
	}
	r.engine = opened
	r.view.Hosts, _ = opened.(network.Hosts)
	r.enact(first)
	r.startScans()
	for i, n := range r.live.Nodes {
		if !n.Late && r.Going() {
			r.start(i)
		}
	}
	if r.record.Abort(r.engine.Flush(r.ctx)); !r.Going() {
		return
	}
	r.opened = r.Now()
	// Hashing takes as long as starting twenty nodes, so it waits for them and the run does not wait for it.
	go func() {
		r.hashes()
		r.hashed.Store(true)
	}()
	took := time.Since(start).Seconds()
	if summary.Engine != Sim {
		summary.Metrics["setup_s"] = took
	}
	r.record.Phase(func() Progress {
		return Progress{Phase: "starting", Done: total, Total: total, Detail: fmt.Sprintf("%.0f nodes in %.2f s", total, took)}
	})
}

// prepare lets the workloads prepare, and waits out the warm-up and what they have stirred up.
func (r *run) prepare() {
	s := r.plan.Scenario
	deadline := r.Now() + s.ReadyTimeout.Duration
	for _, w := range r.workloads {
		if r.Going() {
			w.Prepare()
		}
	}
	if warm := r.opened + s.Warmup.Duration; r.Now() < warm && r.Going() {
		r.record.Phase(func() Progress {
			return Progress{Phase: "warming up", Done: (min(r.Now(), warm) - r.opened).Seconds(), Total: s.Warmup.Seconds(), Detail: s.Warmup.String()}
		})
		r.Await(warm, never)
	}
	r.Await(deadline, r.idle)
}

// play runs the scenario from time 0 to its end, and on until every open request has had its time.
func (r *run) play() {
	duration := r.plan.Scenario.Duration
	if r.record.Abort(r.medium.mark()); !r.Going() {
		return
	}
	r.zero, r.playing, r.lag = r.Now(), true, fidelity.Histogram{}
	r.began, r.limit = time.Now(), r.zero
	r.record.summary.Metrics["ready_s"] = (r.zero - r.opened).Seconds()
	if !Virtual(r.record.summary.Engine) {
		r.record.summary.StartUnix = float64(time.Now().UnixMicro()) / 1e6
	}
	r.stage.play()
	for _, w := range r.workloads {
		w.Start()
	}
	r.record.Phase(func() Progress {
		done := min(r.elapsed().Seconds(), duration.Seconds())
		return Progress{Phase: "running", Done: done, Total: duration.Seconds(), Detail: fmt.Sprintf("%d of %v", int(done), duration) + r.tally()}
	})
	over := false
	r.At(r.zero+duration.Duration, workload.RankDeadlines, func() { over = true })
	r.execs.end(r.Await(forever, func() bool { return over && r.idle() }))
}

// tally brings the summary up to date with a run that is under way.
func (r *run) tally() (words string) {
	summary := r.record.summary
	summary.Reached = min(r.elapsed().Seconds(), summary.Duration)
	for _, w := range r.workloads {
		if t, ok := w.(workload.Tallier); ok {
			words += t.Tally(summary.Metrics)
		}
	}
	return words
}

func (r *run) keepInformed() {
	now := time.Now()
	if now.Sub(r.lastProgress) < heartbeatEvery {
		return
	}
	r.lastProgress = now
	r.record.showProgress()
	if r.stale || now.Sub(r.lastCheckpoint) >= checkpointEvery {
		if r.hashed.Load() {
			r.record.summary.Binaries = r.hashes()
		}
		r.checkpoint()
	}
}

// checkpoint stores the results so far, for a live view and in case the controller is killed.
func (r *run) checkpoint() {
	r.lastCheckpoint, r.stale = time.Now(), false
	if r.playing {
		r.tally()
		r.listMoves()
		r.storeScenario()
	}
	r.record.Abort(r.record.folder.Checkpoint(r.record.summary))
}
