package run

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/steer"
	"airbed/testbed/internal/workload"
	"airbed/testbed/internal/world"
)

// steering serves the requests from outside. An event joins the world's script, a moment ahead, and from
// there goes the way of the scenario's own. So running the stored scenario does the very same.
type steering struct {
	*run
	// early are the orders that wait for time 0, and timed those that wait for a later one.
	early, timed []*steer.Order
	// acting is the event that has yet to take effect. Others wait for it, since it may decide whether they are valid.
	acting *steer.Order
	// events counts those so far, the scenario's too.
	events int
}

// attend is called between the loop's steps.
func (s *steering) attend(orders []*steer.Order) {
	for _, o := range orders {
		switch {
		case o.Event != nil:
			// A bad one need not wait to be told.
			if _, _, err := s.read(*o.Event); err != nil {
				o.Answer(steer.Reply{Error: err.Error()})
			} else {
				s.early = append(s.early, o)
			}
		case o.Until != nil:
			s.timed = append(s.timed, o)
		default:
			o.Answer(steer.Reply{Status: s.status(o)})
		}
	}
	if !s.playing {
		return
	}
	// Past the duration an event cannot be stored, so it waits for the verdict, in which it may have no say.
	for s.acting == nil && len(s.early) > 0 && (s.holding || s.soonest() <= s.live.Scenario.Duration.Duration) {
		o := s.early[0]
		if s.early = s.early[1:]; !o.Abandoned() {
			s.begin(o)
		}
	}
	if s.timed != nil {
		s.awaitTimes()
	}
}

// awaitTimes answers the orders whose time has come, and lets a stepped clock go on to the others'. A time
// past the duration comes with the verdict at the earliest, and then at once if the clock stands still.
func (s *steering) awaitTimes() {
	s.timed = slices.DeleteFunc(s.timed, func(o *steer.Order) bool {
		switch {
		case s.holding && *o.Until > s.elapsed() && (!s.virtual || !s.limited):
			return o.Abandoned()
		case s.holding:
		case *o.Until > s.live.Scenario.Duration.Duration:
			s.allow(forever)
			return o.Abandoned()
		case *o.Until > s.elapsed():
			s.allow(s.zero + *o.Until)
			return o.Abandoned()
		}
		o.Answer(steer.Reply{Status: s.status(o)})
		return true
	})
}

func (s *steering) read(text string) (scenario.Event, world.Command, error) {
	e, err := s.live.Scenario.ReadEvent(text)
	if err != nil {
		return e, world.Command{}, err
	}
	c, err := s.live.Command(scenario.EventPath, e)
	switch {
	case err != nil || e.Exec == nil:
	case Virtual(s.record.summary.Engine):
		err = fmt.Errorf("event.exec: a command cannot follow the %s engine's clock", s.record.summary.Engine)
	default:
		err = s.plan.checkProgram(scenario.Placed{Path: "event.exec.command", Command: e.Exec.Command}, "")
	}
	if err == nil {
		_, err = s.live.Scenario.WithEvent(e, 0)
	}
	return e, c, scenario.Unplaced(err)
}

// soonest lies after whatever has been worked out so far, in a run with the event as in one without.
func (s *steering) soonest() time.Duration {
	return max(s.elapsed(), s.reached).Truncate(time.Microsecond) + time.Microsecond
}

func (s *steering) begin(o *steer.Order) {
	e, c, err := s.read(*o.Event)
	events, warnings := []scenario.Event{e}, c.Warnings
	if err == nil && c.Switches() {
		events, warnings, err = s.reviewSwitch(e, c)
	}
	if err != nil || events == nil {
		reply := steer.Reply{Warnings: warnings, Status: s.status(o)}
		if err != nil {
			reply = steer.Reply{Error: err.Error()}
		}
		o.Answer(reply)
		return
	}
	if c.Action == world.Rate && s.holding {
		warnings = append(warnings, "the lookups have ended, so a rate has no effect")
	}
	at := s.soonest()
	if !s.holding {
		at = min(at, s.live.Scenario.Duration.Duration) // Real time has gone on since attend looked.
	}
	for _, e := range events {
		s.schedule(e, at)
	}
	s.acting = o
	s.allow(s.zero + at)
	s.At(s.zero+at, workload.RankDeadlines, func() { s.finish(c, warnings, s.Now()) })
}

// reviewSwitch returns the events that do what a start, stop or kill asks, which may be none.
func (s *steering) reviewSwitch(e scenario.Event, c world.Command) (events []scenario.Event, warnings []string, err error) {
	var crashed scenario.Names
	changes := false
	for _, node := range c.Nodes {
		n, name := &s.nodes[node], s.name(node)
		named := slices.Contains(c.Names, name)
		switch {
		case c.Action != world.Start && !n.On && named:
			warnings = append(warnings, name+" is not running")
		case c.Action != world.Start:
			changes = changes || n.On
		case n.Running && named:
			return nil, nil, fmt.Errorf("event.start: %s is running already", name)
		case !n.Running && !s.live.Track(node).Present(min(s.elapsed(), s.live.Scenario.Duration.Duration).Seconds()) && named:
			return nil, nil, fmt.Errorf("event.start: %s is absent from its trace", name)
		case !n.Running:
			if changes = true; n.On {
				crashed = append(crashed, name)
			}
		}
	}
	switch e.Steered = true; {
	case !changes && c.Action == world.Start:
		return nil, nil, errors.New("event.start: all of these nodes are running already")
	case !changes && warnings == nil:
		return nil, []string{"none of these nodes is running"}, nil
	case !changes:
		return nil, warnings, nil
	// The world knows nothing of crashes, and takes such a node for running.
	case crashed != nil:
		return []scenario.Event{{Kill: crashed, Steered: true}, e}, warnings, nil
	}
	return []scenario.Event{e}, warnings, nil
}

// schedule adds an event to the script and, within the scenario's time, to the scenario.
func (s *steering) schedule(e scenario.Event, at time.Duration) {
	c, _ := s.live.Command(scenario.EventPath, e) // It has been read.
	s.live.Schedule(world.Timed{At: at, Number: s.events, Command: c})
	s.events++
	s.follow()
	sc := s.live.Scenario
	more, err := sc.WithEvent(e, at)
	if at > sc.Duration.Duration || err != nil {
		return
	}
	*sc, s.moved, s.unstored = *more, s.moved || c.Action == world.Move, true
}

// finish answers once the event has taken effect, for which real processes need a moment more.
func (s *steering) finish(c world.Command, warnings []string, since time.Duration) {
	const poll, patience = 500 * time.Microsecond, time.Second
	if real := !Virtual(s.record.summary.Engine); real && c.Action == world.Start {
		s.record.Abort(s.engine.Flush(s.ctx))
	} else if real && c.Action == world.Kill && s.Now() < since+patience && slices.ContainsFunc(c.Nodes, func(node int) bool { return s.nodes[node].alive }) {
		s.At(s.Now()+poll, workload.RankDeadlines, func() { s.finish(c, warnings, since) })
		return
	}
	s.storeScenario()
	s.record.Abort(s.record.events.Flush())
	s.acting.Answer(steer.Reply{Warnings: warnings, Status: s.status(s.acting)})
	s.acting, s.stale = nil, true
}

func (s *steering) status(o *steer.Order) *steer.Status {
	status := &steer.Status{Phase: steer.Starting, Links: [][2]string{}}
	if s.playing {
		if status.Time, status.Phase = s.elapsed().Seconds(), steer.Running; s.holding {
			status.Phase = steer.Over
		}
	}
	if o.Brief {
		return status
	}
	if s.playing {
		s.tally()
	}
	status.Metrics = maps.Clone(s.record.summary.Metrics)
	for node := range s.live.Nodes {
		n := steer.Node{Name: s.name(node), Running: s.nodes[node].Running}
		if track := s.live.Track(node); len(track.Waypoints) > 0 {
			at := track.At(status.Time)
			n.X, n.Y = &at.X, &at.Y
		}
		status.Nodes = append(status.Nodes, n)
		for _, other := range s.live.Whole.Neighbors(node) {
			if other > node {
				status.Links = append(status.Links, [2]string{n.Name, s.name(other)})
			}
		}
	}
	return status
}
