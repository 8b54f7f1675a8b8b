// Package workload is the contract between a run and what it asks of the network. A workload makes
// the load, keeps its own part of the truth, owns its tables and defines its metrics. It sees the run
// through small interfaces and never an engine, so it reads the same on all of them.
//
// A new one is a [Definition], and an entry in the catalog.
package workload

import (
	"strings"
	"time"

	"airbed/node/control"
	"airbed/schemes"
	"airbed/testbed/internal/host"
	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/network"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/world"
)

// A Definition describes a workload and makes its instances.
type Definition struct {
	Metrics metric.List
	// Own, if set, lists those that take their names from the scenario.
	Own func(*scenario.Scenario) metric.List
	// Check, if set, refuses a scenario that the workload cannot serve, before anything starts.
	Check func(Plan) error
	// Needs, if set, lists the least memory that it takes, with its share of the nodes' if they are in this process.
	Needs func(p Plan, inProcess bool) []host.Need
	// New is called for every run, before any node starts.
	New func(*Run) Workload
	// Samples, if set, reads the trials of the stored run in dir.
	Samples func(dir string, s *results.Summary) ([]metric.Sample, error)
	// OverTime, if set, reads the course of a metric that has no samples. It has no terms for any other.
	OverTime func(dir string, s *results.Summary, name string) (metric.Timeline, error)
}

// A Workload is one run's instance. One goroutine calls it.
type Workload interface {
	// Prepare is called once the nodes are ready, and may wait.
	Prepare()
	// Start is called at time 0.
	Start()
	// Observe is told of everything that happens to the nodes.
	Observe(Event)
	// Idle reports whether nothing is open. Time 0 waits for that, and so does the end of the run.
	Idle() bool
	// Measure is called once, at the end of a run that has passed time 0, even if it is cut short.
	// It may wait.
	Measure(metric.Values)
	// Close is called last, however far the run has come.
	Close()
}

// None does nothing. A workload that embeds it has only the methods that it needs.
type None struct{}

func (None) Prepare()              {}
func (None) Start()                {}
func (None) Observe(Event)         {}
func (None) Idle() bool            { return true }
func (None) Measure(metric.Values) {}
func (None) Close()                {}

// A Tallier is a workload with figures for a run that is under way.
type Tallier interface {
	// Tally sets them, and returns a few words for the progress display. It is called often.
	Tally(metric.Values) string
}

// A Plan is a scenario's world, with its scheme.
type Plan struct {
	World *world.World
	// Scheme is zero unless some nodes run the node binary. Schemes are all that could be chosen.
	Scheme  schemes.Definition
	Schemes []schemes.Definition
}

// Able names the schemes that can do something, for an error that says that this one cannot.
func (p Plan) Able(can func(schemes.Definition) bool) string {
	var names []string
	for _, d := range p.Schemes {
		if can(d) {
			names = append(names, d.Name)
		}
	}
	return strings.Join(names, ", ")
}

// A Run is what a workload may use.
type Run struct {
	Plan
	// Graph is the true graph of the main network, and Whole that of all.
	Graph, Whole *world.Graph
	Folder       *results.Folder
	Clock
	Nodes
	Medium
	Log
	// Hosts is set before Prepare, on the engines that run in real time.
	network.Hosts
}

// A Clock keeps the engine's time, which is virtual or real.
type Clock interface {
	Now() time.Duration
	// Zero is the engine's time at time 0, once that has come.
	Zero() (zero time.Duration, playing bool)
	// At calls do at a time, unless the run has ended by then.
	At(at time.Duration, rank Rank, do func())
	// Going reports whether the run has not been cut short.
	Going() bool
	// Await lets the run go on until done holds, and reports whether it did before the deadline and
	// before the run was cut short.
	Await(deadline time.Duration, done func() bool) bool
}

// A Rank orders what is due at one instant: a request meets the links and nodes of its own time.
type Rank int

// The ranks, first to last.
const (
	RankLinks Rank = iota
	RankNodes
	RankRequests
	RankDeadlines
)

// Nodes are named by their index in the world.
type Nodes interface {
	State(node int) State
	// Ask sends a request, once the node has connected if it is only starting, and calls then with the reply.
	Ask(node int, request control.Request, then func(Event)) (id uint64)
	// Forget stops waiting for a reply, and reports whether it had yet to come.
	Forget(id uint64) bool
}

// A State is how a node stands. On is what the scenario wants, and Running is that less crashes.
// Connected says that its node binary has greeted.
type State struct{ On, Running, Connected bool }

// Medium is what carries the frames.
type Medium interface {
	// Watch is called from New. A run in which nobody watches spends nothing on it.
	Watch(network.Observer)
	// Diagnose lists the likely causes of a network that gets nowhere, to follow a message about
	// that. The caller may know one that is certain, and one to name last.
	Diagnose(certain, last string) string
}

// A Log speaks to the user.
type Log interface {
	Warn(format string, args ...any)
	// Fail makes the run fail, and lets it go on.
	Fail(format string, args ...any)
	// Define stores what a metric is that shows only during the run.
	Define(metric.Metric)
	// Abort makes the run fail and end, unless err is nil or the run has been cut short already.
	Abort(err error)
	// Phase begins one, whose progress is asked for from time to time.
	Phase(func() Progress)
	// Tail quotes the last lines of a node's log, to follow a message about it, if it has any.
	Tail(name string) string
}

// Progress is how far one phase of a run has come.
type Progress struct {
	Phase       string
	Done, Total float64
	Detail      string
}

// Kind is what happened.
type Kind int

const (
	// Reported carries a Message from a node.
	Reported Kind = iota
	// Started and Ended say that a node has begun or ceased to run, for whatever reason.
	Started
	Ended
	// Relinked carries an Edge of the main network's true graph.
	Relinked
	// Commanded says that an event of any kind has acted on the network.
	Commanded
	// Paced carries the Rate of lookups from now on.
	Paced
)

// An Event is something that happened, At the engine's time.
type Event struct {
	Kind    Kind
	At      time.Duration
	Node    int
	Message control.Message
	Edge    world.Edge
	Rate    float64
}

// Since converts the engine's time to the run's. All that happens before time 0 counts as then.
func (r *Run) Since(at time.Duration) time.Duration {
	zero, playing := r.Zero()
	if !playing {
		return 0
	}
	return max(0, at-zero)
}

// Playing reports whether time 0 has come.
func (r *Run) Playing() bool {
	_, playing := r.Zero()
	return playing
}

// Name is a node's.
func (r *Run) Name(node int) string { return r.World.Nodes[node].Name }
