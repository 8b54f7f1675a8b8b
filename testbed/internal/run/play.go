package run

import (
	"fmt"
	"iter"
	"maps"
	"slices"
	"time"

	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/world"
)

// play runs the scenario from time 0 to its end, and on until every open request has had its time.
func (r *run) play() {
	s := r.Scenario
	if r.abort(r.readCountersAtZero()); !r.going() {
		return
	}
	r.summary.Metrics["ready_s"] = r.now().Seconds()
	r.zero, r.playing = r.engine.Now(), true
	r.scheduleMovement()
	r.scheduleEvents()
	if s.Controlled() {
		r.scheduleWorkload()
	}
	r.phase(func() Progress {
		done := min(r.now().Seconds(), s.Duration.Seconds())
		return Progress{"running", done, s.Duration.Seconds(), fmt.Sprintf("%.0f of %v", done, s.Duration) + r.lookups.tally()}
	})

	over := false
	r.agenda.add(s.Duration.Duration, rankDeadlines, func() {
		over = true
		r.measureUpkeep()
	})
	finished := func() bool { return over && r.lookups.idle() && len(r.downloads.open) == 0 }
	for r.going() && !finished() {
		// The end of the run, or the deadline of an open request, is always on the agenda.
		at, _ := r.agenda.next()
		if r.await(r.zero+at, finished) || !r.going() {
			break
		}
		r.lag.Add(r.now() - at)
		r.agenda.doNext()
	}
	if !r.going() {
		return
	}
	for _, id := range slices.Sorted(maps.Keys(r.execs)) {
		r.fail("%s was still running at the end%s", r.describeExec(id), r.logTail(execLog(id)))
	}
	clear(r.execs)
	r.abort(r.readCountersAtEnd())
	r.inspectPeers()
	r.summary.Partial = !r.going()
}

// startLinks makes the links of time 0, and leaves the later changes on the agenda.
func (r *run) startLinks() {
	next, stop := iter.Pull(r.World.Links())
	r.stopLinks = stop
	change, more := next()
	var applyUntil func(at time.Duration)
	applyUntil = func(at time.Duration) {
		var batch []engine.Link
		for ; more && change.At <= at; change, more = next() {
			batch = append(batch, change.Link)
			r.noteLink(change)
		}
		r.abort(r.engine.SetLinks(batch))
		if due := change.At; more {
			r.agenda.add(due, rankLinks, func() { applyUntil(due) })
		}
	}
	applyUntil(0)
}

func (r *run) noteLink(c world.LinkChange) {
	if !r.graph.setLink(c.A, c.B, c.Up) {
		return
	}
	state := results.Down
	if c.Up {
		state = results.Up
	}
	r.linkLog.Add(results.Link{Time: c.At.Seconds(), A: r.name(c.A), B: r.name(c.B), State: state})
	r.leafLog.linkChanged(c)
}

// scheduleEvents adds what the world's links and tracks do not already carry out.
func (r *run) scheduleEvents() {
	for _, s := range r.World.Switches {
		r.agenda.add(s.At, rankNodes, func() { r.flip(s) })
	}
	for id, e := range r.Scenario.Events {
		row := results.Event{Time: e.At.Seconds()}
		switch {
		case e.Cut != nil:
			row.Action, row.Nodes = "cut", sides(e.Cut)
		case e.Heal != nil:
			row.Action, row.Nodes = "heal", sides(e.Heal)
		case e.Move != nil:
			row.Action, row.Nodes = "move", []string{e.Move.Node}
		case e.Exec != nil:
			row.Action, row.Nodes = "exec", []string{e.Exec.Node}
		default:
			continue
		}
		r.agenda.add(e.At.Duration, rankRequests, func() {
			if r.eventLog.Add(row); e.Exec != nil {
				r.exec(id, e.Exec)
			}
		})
	}
}

func sides(c *scenario.Cut) []string { return slices.Concat(c.Between, c.And) }

func (r *run) exec(id int, e *scenario.Exec) {
	node, _ := r.World.Index(e.Node) // Building the world has checked the name.
	r.execs[id] = true
	if err := r.engine.Exec(id, node, r.World.Expand(e.Command, node, r.nodeDir(r.folder.Dir, node))); err != nil {
		r.execEnded(id, err)
	}
}

func (r *run) execEnded(id int, err error) {
	if r.execs[id] && err != nil {
		r.fail("%s failed: %v%s", r.describeExec(id), err, r.logTail(execLog(id)))
	}
	delete(r.execs, id)
}

func execLog(id int) string { return fmt.Sprintf("event-%d", id) }

func (r *run) describeExec(id int) string {
	e := r.Scenario.Events[id]
	return fmt.Sprintf("event %d (%s in %s at %v)", id, e.Exec.Command[0], e.Exec.Node, e.At)
}
