package lookup

import (
	"fmt"
	"time"

	"gonum.org/v1/gonum/stat"

	"airbed/node/control"
	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/workload"
	"airbed/testbed/internal/world"
)

// A lookup is a query on its way, with the truth from when it began.
type lookup struct {
	row    Lookup
	origin int
	// key is nil for a query to the node target.
	key    *key
	target int
	// began is the engine's time. oldest is the oldest version that is still right.
	began     time.Duration
	oldest    uint64
	gone      bool
	distances []int16
}

// lookups issues the queries, judges their answers and writes lookups.csv.
type lookups struct {
	*setting
	log *results.Writer[Lookup]
	// open are in the order of issue, from the first that has not ended: rows are written in order.
	open []*lookup
	// exchanges maps the request ID of a found lookup to the deadline of its round trips.
	exchanges map[uint64]time.Duration
	paths     *world.Paths
	// trials are the rows written, of which found were.
	trials                []trial
	found, roundTripsDone int
	// answers counts the replies that brought a value.
	answers, stale int
}

func newLookups(r *setting) *lookups {
	ls := &lookups{setting: r, log: Lookups.Create(r.Folder), exchanges: map[uint64]time.Duration{}, paths: r.Graph.Paths()}
	// A daemon passes IP packets on, but not lookups.
	for node := range r.World.Nodes {
		ls.paths.Bar(node, !r.World.Group(node).Controlled())
	}
	return ls
}

func (ls *lookups) idle() bool { return len(ls.open) == 0 && len(ls.exchanges) == 0 }

func (ls *lookups) get(at time.Duration, origin int, k *key) {
	l := &lookup{origin: origin, key: k, oldest: max(1, k.stored), gone: ls.providerGone(k)}
	l.row.Key = k.name
	ls.issue(at, l, k.holders, control.Request{Op: control.Get, Key: k.name})
}

func (ls *lookups) reach(at time.Duration, origin, target int) {
	l := &lookup{origin: origin, target: target}
	l.row.Key = ls.Name(target)
	ls.issue(at, l, []int{target}, control.Request{Op: control.Reach, Target: ls.World.Nodes[target].Addr})
}

// providerGone reports whether a key is the resource of a leaf that is not running.
func (ls *lookups) providerGone(k *key) bool {
	return ls.World.Group(k.publisher).Leaf() && !ls.State(k.publisher).Running
}

func (ls *lookups) issue(at time.Duration, l *lookup, holders []int, request control.Request) {
	r, w := ls.setting, ls.scenario.Workload
	l.row.Time, l.row.Origin = at.Seconds(), r.Name(l.origin)
	l.distances = ls.paths.From(l.origin)
	for _, holder := range holders {
		l.considerHolder(holder)
	}
	ls.open = append(ls.open, l)
	request.TimeoutMS, request.RoundTrips = metric.Milliseconds(w.Timeout.Duration), w.RoundTrips
	l.began = r.Now()
	id := r.Ask(l.origin, request, func(e workload.Event) { ls.end(l, ls.judge(l, e), e) })
	r.At(r.Now()+w.Timeout.Duration, workload.RankDeadlines, func() {
		if r.Forget(id) {
			ls.end(l, Timeout, workload.Event{})
		}
	})
}

func (l *lookup) considerHolder(node int) {
	hops, optimal := int(l.distances[node]), &l.row.OptimalHops
	if hops != world.Unreachable && (!optimal.Known || hops < optimal.Value) {
		*optimal = results.Some(hops)
	}
}

// judge returns a reply's outcome, and fills in the row from it.
func (ls *lookups) judge(l *lookup, e workload.Event) string {
	r, m := ls.setting, e.Message
	switch {
	case e.At-l.began > r.scenario.Workload.Timeout.Duration || m.Outcome == control.Timeout:
		return Timeout
	case m.Error != "":
		r.Warn("%s refused the lookup of %s: %s", l.row.Origin, l.row.Key, m.Error)
		return Wrong
	}
	l.row.LatencyMS = results.Some(metric.Milliseconds(e.At - l.began))
	holder, traced := ls.trace(l, m)
	switch m.Outcome {
	case control.Missing:
		return Missing
	case control.Parked:
		return Parked
	case control.Found:
	default:
		r.Warn("%s answered the lookup of %s with the unknown outcome %q", l.row.Origin, l.row.Key, m.Outcome)
		return Wrong
	}
	if !traced {
		r.Warn("%s answered the lookup of %s with a path that does not lead from itself through known nodes: %v", l.row.Origin, l.row.Key, m.Path)
		return Wrong
	}
	l.row.Holder = r.Name(holder)
	if hops := l.distances[holder]; hops != world.Unreachable {
		l.row.ShortestHops = results.Some(int(hops))
	}
	if l.key == nil && holder != l.target || l.key != nil && !ls.judgeValue(l, m.Value) {
		return Wrong
	}
	// The holder may have been handed its copy while the query travelled.
	l.considerHolder(holder)
	return Found
}

// trace fills in the path, and returns its last node if it is a path from the origin.
func (ls *lookups) trace(l *lookup, m control.Message) (last int, ok bool) {
	path := make([]string, len(m.Path))
	for i, addr := range m.Path {
		if last, ok = ls.byAddr[addr]; !ok || i == 0 && last != l.origin {
			return 0, false
		}
		path[i] = ls.Name(last)
	}
	if ok {
		l.row.Path, l.row.Hops, l.row.OverlayHops = path, results.Some(len(path)-1), results.Some(max(0, m.OverlayHops))
	}
	return last, ok
}

// judgeValue accepts the last version stored when the lookup began, and any later one.
func (ls *lookups) judgeValue(l *lookup, value string) bool {
	ls.answers++
	var version uint64
	if _, err := fmt.Sscanf(value, "v%d-", &version); err != nil || version > l.key.newest || value != l.key.value(ls.scenario.Seed, version) {
		return false
	}
	if version < l.oldest || l.gone && ls.providerGone(l.key) {
		ls.stale++
		return false
	}
	return true
}

func (ls *lookups) end(l *lookup, outcome string, e workload.Event) {
	r, w := ls.setting, ls.scenario.Workload
	l.row.Outcome, l.distances = outcome, nil
	if id := e.Message.ID; outcome == Found && w.RoundTrips > 0 {
		ls.exchanges[id] = e.At + w.Timeout.Duration
		r.At(ls.exchanges[id], workload.RankDeadlines, func() { delete(ls.exchanges, id) })
	}
	for len(ls.open) > 0 && ls.open[0].row.Outcome != "" {
		ls.record(ls.open[0])
		ls.open[0], ls.open = nil, ls.open[1:]
	}
}

func (ls *lookups) record(l *lookup) {
	ls.log.Add(l.row)
	ls.trials = append(ls.trials, trialOf(&l.row))
	if l.row.Outcome == Found {
		ls.found++
	}
}

func (ls *lookups) exchanged(e workload.Event) {
	if deadline, open := ls.exchanges[e.Message.ID]; open && e.At <= deadline && e.Message.Outcome == control.Found {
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
	// In a run that is cut short, some have ended behind one that has no outcome.
	for _, l := range ls.open {
		if l.row.Outcome != "" {
			ls.record(l)
		}
	}
	ls.open = nil
	ls.tally(v)
	ofLookups.Measure(v, ls.trials)
	var steps []float64
	for _, t := range ls.trials {
		if t.found {
			steps = append(steps, float64(t.overlay))
		}
	}
	if len(steps) > 1 {
		v["overlay_hops_variance"] = stat.Variance(steps, nil)
	}
	measureRecovery(v, ls.trials, ls.scenario)
	w := ls.scenario.Workload
	if w.RoundTrips > 0 {
		v.Ratio("exchange_success_rate", float64(ls.roundTripsDone), float64(len(ls.trials)))
	}
	if w.Updates > 0 || len(ls.leaves) > 0 {
		v.Ratio("stale_answer_rate", float64(ls.stale), float64(ls.answers))
	}
}
