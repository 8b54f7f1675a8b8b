package lookup

import (
	"fmt"
	"time"

	"gonum.org/v1/gonum/stat"

	"airbed/node/control"
	"airbed/schemes"
	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/network"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/workload"
	"airbed/testbed/internal/workload/lookup/audit"
	"airbed/testbed/internal/world"
)

// A lookup is open from its issue until it has an outcome and its last copies have come to rest.
type lookup struct {
	row    Lookup
	origin int
	// key is nil for a query to the node target.
	key     *key
	target  int
	request uint64
	trail   *audit.Trail

	// These are the truth when it began, at the engine's time began. oldest is the oldest version
	// that is still right, and hopeless the reason if no scheme could answer it.
	began          time.Duration
	oldest         uint64
	gone, detached bool
	hopeless       string
	distances      []int16

	// ended is when it got its outcome.
	ended time.Duration
	// holder answered it with the value of a version. suspect says that nothing shows yet that it had that.
	holder  int
	version uint64
	suspect bool
	// late says that the origin said found after the deadline, and exchanged that its round trips are done.
	late, exchanged, closed bool
}

// lookups issues the queries, and writes lookups.csv.
type lookups struct {
	*setting
	keys    *keyspace
	leafLog *leafLog
	log     *results.Writer[Lookup]
	paths   *world.Paths
	// open are in the order of issue, from the first that is not closed: rows are written in order.
	open []*lookup
	// exchanges has the found lookups whose round trips are under way, by request.
	exchanges map[uint64]*lookup
	// trials are the rows written, of which found were.
	trials                []trial
	found, roundTripsDone int
	// answers counts the replies that brought a value.
	answers, stale int
}

func newLookups(s *setting, keys *keyspace, leaves *leafLog) *lookups {
	ls := &lookups{setting: s, keys: keys, leafLog: leaves, log: Lookups.Create(s.Folder), exchanges: map[uint64]*lookup{}, paths: s.Graph.Paths()}
	// A daemon passes IP packets on, but no lookups, unless it is seen to speak on Airbed's ports.
	for node := range s.World.Nodes {
		ls.paths.Bar(node, !s.World.Group(node).Controlled())
	}
	s.audit.Joined = func(node int) { ls.paths.Bar(node, false) }
	return ls
}

func (ls *lookups) idle() bool { return len(ls.open) == 0 && len(ls.exchanges) == 0 }

func (ls *lookups) timeout() time.Duration { return ls.scenario.Workload.Timeout.Duration }

func (ls *lookups) get(at time.Duration, origin int, k *key) {
	l := &lookup{origin: origin, key: k, oldest: max(1, k.stored), gone: ls.providerGone(k), trail: ls.audit.Follow(origin, k.name, 0)}
	l.row.Key = k.name
	ls.issue(at, l, k.holders, control.Request{Op: control.Get, Key: k.name})
}

func (ls *lookups) reach(at time.Duration, origin, target int) {
	l := &lookup{origin: origin, target: target, trail: ls.audit.Follow(origin, "", target)}
	l.row.Key = ls.Name(target)
	ls.issue(at, l, []int{target}, control.Request{Op: control.Reach, Target: ls.World.Nodes[target].Addr})
}

// providerGone reports whether a key is the resource of a leaf that is not running.
func (ls *lookups) providerGone(k *key) bool {
	return ls.World.Group(k.publisher).Leaf() && !ls.State(k.publisher).Running
}

func (ls *lookups) issue(at time.Duration, l *lookup, holders []int, request control.Request) {
	l.row.Time, l.row.Origin = at.Seconds(), ls.Name(l.origin)
	l.distances = ls.paths.From(l.origin)
	for _, holder := range holders {
		l.considerHolder(holder)
	}
	l.hopeless, l.detached = ls.hopeless(l), ls.leafLog.detached(l.origin)
	ls.open = append(ls.open, l)
	request.TimeoutMS, request.RoundTrips = metric.Milliseconds(ls.timeout()), ls.scenario.Workload.RoundTrips
	l.began = ls.Now()
	l.request = ls.Ask(l.origin, request, func(e workload.Event) { ls.replied(l, e) })
	ls.At(l.began+ls.timeout(), workload.RankDeadlines, func() {
		if l.row.Outcome == "" {
			ls.timedOut(l)
			ls.end(l, ls.Now())
		}
	})
}

func (l *lookup) considerHolder(node int) {
	hops, optimal := int(l.distances[node]), &l.row.OptimalHops
	if hops != world.Unreachable && (!optimal.Known || hops < optimal.Value) {
		*optimal = results.Some(hops)
	}
}

func (ls *lookups) replied(l *lookup, e workload.Event) {
	inTime := e.At-l.began <= ls.timeout()
	l.late = !inTime && e.Message.Outcome == control.Found
	switch {
	case l.row.Outcome != "":
		return
	case !inTime || e.Message.Outcome == control.Timeout:
		ls.timedOut(l)
	default:
		l.row.LatencyMS = results.Some(metric.Milliseconds(e.At - l.began))
		ls.judge(l, e.Message)
	}
	if l.row.Outcome == Found && ls.scenario.Workload.RoundTrips > 0 {
		ls.exchanges[l.request] = l
		ls.At(e.At+ls.timeout(), workload.RankDeadlines, func() { delete(ls.exchanges, l.request) })
	}
	ls.end(l, e.At)
}

// end keeps a lookup open for as long as more can be learnt: of the attempts that lost, of where a
// failed one got to, or of a holder whose report may be on its way.
func (ls *lookups) end(l *lookup, at time.Duration) {
	l.ended = at
	l.trail.Answered()
	if l.row.Outcome != Timeout && !l.suspect && l.trail.Alone() {
		ls.close(l)
		return
	}
	_, hop := ls.World.Networks[network.Main].DelayBounds()
	// A copy has come to rest after a silence of several retransmission timeouts. No honest one goes
	// on for longer than the longest path takes.
	silence, latest := 500*time.Millisecond+4*hop, at+ls.timeout()+min(schemes.MaxPath*(hop+time.Millisecond), 2*time.Minute)
	var wait func()
	wait = func() {
		if rest := min(max(at, l.trail.LastSeen())+silence, latest); ls.Now() < rest {
			ls.At(rest, workload.RankDeadlines, wait)
		} else if !l.closed {
			ls.close(l)
		}
	}
	wait()
}

func (ls *lookups) close(l *lookup) {
	ls.complete(l)
	for len(ls.open) > 0 && ls.open[0].closed {
		ls.record(ls.open[0])
		ls.open[0], ls.open = nil, ls.open[1:]
	}
}

func (ls *lookups) complete(l *lookup) {
	ls.Forget(l.request)
	ls.explain(l)
	l.trail.Close()
	// Its deadline on the event queue still holds the lookup.
	l.closed, l.trail, l.distances = true, nil, nil
}

func (ls *lookups) record(l *lookup) {
	ls.log.Add(l.row)
	ls.trials = append(ls.trials, trialOf(&l.row))
	if l.row.Outcome == Found {
		ls.found++
	}
}

func (ls *lookups) exchanged(e workload.Event) {
	l := ls.exchanges[e.Message.ID]
	if l != nil && l.row.Outcome == Found && e.At <= l.ended+ls.timeout() && e.Message.Outcome == control.Found {
		l.exchanged = true
		ls.roundTripsDone++
	}
	delete(ls.exchanges, e.Message.ID)
}

// tally is for a run under way.
func (ls *lookups) tally(v metric.Values) string {
	if ls.scenario.Controlled() {
		v["lookups"] = float64(len(ls.trials))
		v.Ratio("success_rate", float64(ls.found), float64(len(ls.trials)))
	}
	if len(ls.trials) == 0 {
		return ""
	}
	return fmt.Sprintf(", %d of %d lookups found", ls.found, len(ls.trials))
}

func (ls *lookups) measure(v metric.Values) {
	// Up to the time known, every lookup has its outcome. After it, those that are slow to fail are missing.
	undecided, known := 0, min(ls.Since(ls.Now()), ls.scenario.Duration.Duration).Seconds()
	for _, l := range ls.open {
		if l.row.Outcome != "" && !l.closed {
			ls.complete(l)
		}
		if l.closed {
			ls.record(l)
		} else {
			undecided, known = undecided+1, min(known, l.row.Time)
		}
	}
	if ls.open = nil; undecided > 0 {
		ls.Warn("the run was cut short with %d lookups open, which are left out; success_rate may be too high", undecided)
	}
	ls.tally(v)
	ofLookups.Measure(v, ls.trials)
	var steps []float64
	for _, t := range ls.trials {
		if t.traced {
			steps = append(steps, float64(t.overlay))
		}
	}
	if len(steps) > 1 {
		v["overlay_hops_variance"] = stat.Variance(steps, nil)
	}
	if seconds, measured, never := recovery(ls.trials, ls.scenario, known); never != "" {
		ls.Warn("recovery_s is left out: after %s, success had not returned to %v by the end", never, recoveredShare)
	} else if measured {
		v["recovery_s"] = seconds
	}
	w := ls.scenario.Workload
	if w.RoundTrips > 0 {
		v.Ratio("exchange_success_rate", float64(ls.roundTripsDone), float64(len(ls.trials)))
	}
	if w.Updates > 0 || len(ls.leaves) > 0 {
		v.Ratio("stale_answer_rate", float64(ls.stale), float64(ls.answers))
	}
}
