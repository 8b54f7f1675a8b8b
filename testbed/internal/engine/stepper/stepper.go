// Package stepper is what the engines in virtual time share: the clock, the radio model and the order
// in which nodes take their turns. They differ only in how a node is reached, which is [Nodes].
//
// It is a conservative parallel discrete-event simulation. No frame arrives sooner than delay less
// jitter after it was sent, so within a window of that length no node can affect another, and all
// that have something to do take their turns at once. Without such a lookahead a window is one
// instant. Nothing depends on who finishes first, so a seed fixes the result on any number of cores.
package stepper

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"airbed/internal/eventq"
	"airbed/internal/follow"
	"airbed/internal/radio"
	"airbed/node/control"
	"airbed/schemes"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/capture"
	"airbed/testbed/internal/engine/fidelity"
	"airbed/testbed/internal/network"
)

const (
	never = follow.Never
	// stopGrace is how long a node may take to leave before it is killed.
	stopGrace = 3 * time.Second
	// linger is how long a node's radio stays on after it has left, for the goodbye in its queue.
	linger = 20 * time.Millisecond
)

var errKilled = errors.New("killed")

// A Stepper is an [engine.Engine].
type Stepper struct {
	nodes     Nodes
	now       time.Duration
	lookahead time.Duration
	members   []member
	// The channel is the main network, and its stations are the interfaces. stations finds one by its
	// address, and memberOf leads from one to its node.
	layout   network.Layout
	channel  *radio.Channel
	stations map[schemes.NodeID]int
	memberOf []*member

	// alarms has each node's next timer, and deadlines when those that are leaving are killed.
	alarms, deadlines eventq.Queue[*member]
	window

	// events[taken:] are waiting for Next.
	events []engine.Event
	taken  int

	counters network.Counters
	observer network.Observer
	sighting network.Frame
	// capture is nil unless frames are recorded.
	capture *capture.File
	// err is the first failure that is no node's.
	err error
	// breached says that it follows from a node's end, which the caller has to hear of first.
	breached bool
}

// A member is a node as the stepper sees it.
type member struct {
	Turn
	id      schemes.NodeID
	station int
	// up says that it runs. Its own clock starts at born.
	up, leaving, left bool
	// listed says that it has a turn in the coming window, and greeted that its first is over.
	listed, greeted bool
	// dozes counts the broadcasts that it can still be left to sleep through.
	dozes           int
	born, wakes     time.Duration
	alarm, deadline eventq.Handle
}

// New returns an engine of the nodes, and closes them with itself.
func New(spec engine.Spec, nodes Nodes) (*Stepper, error) {
	params := spec.Networks[network.Main].Radio
	least, _ := spec.Networks[network.Main].DelayBounds()
	s := &Stepper{
		nodes: nodes, lookahead: max(1, least), members: make([]member, len(spec.Nodes)), layout: spec.Layout,
		stations: make(map[schemes.NodeID]int, len(spec.Nodes)), memberOf: make([]*member, len(spec.Interfaces)), observer: spec.Observer,
	}
	s.channel, s.RoundLimit = radio.NewChannel(len(spec.Interfaces), params, s.arrive), roundLimit
	if s.observer != nil {
		s.channel.Dropped = func(to int, f radio.Frame, why radio.Cause) { s.observe(network.Dropped, s.now, &f, to, why) }
	}
	for i, own := range spec.ByNode(len(spec.Nodes)) {
		on := slices.IndexFunc(own, func(id network.InterfaceID) bool { return spec.Interfaces[id].Network == network.Main })
		if on < 0 {
			return nil, fmt.Errorf("node %s has no %s", spec.Nodes[i].Name, network.MainName)
		}
		m := &s.members[i]
		m.Node, m.id, m.station = i, schemes.IDOf(spec.Nodes[i].Addr), int(own[on])
		s.stations[m.id], s.memberOf[m.station] = m.station, m
		s.channel.SetSilent(m.station, true)
	}
	var err error
	if spec.Pcap {
		s.capture, err = capture.Create(spec)
	}
	return s, err
}

// Now may be up to a window later than the last event's At.
func (s *Stepper) Now() time.Duration { return s.now }

// Next heeds ctx between windows, so that it can be cut short and called again to no other result.
func (s *Stepper) Next(ctx context.Context, until time.Duration) (engine.Event, bool) {
	if s.taken == len(s.events) {
		s.events, s.taken = s.events[:0], 0
	}
	for len(s.events) == 0 {
		if ctx.Err() != nil || s.interrupted {
			return engine.Event{}, false
		}
		if !s.step(until) {
			s.now = max(s.now, until)
			if s.endFaulty(); len(s.events) == 0 {
				return engine.Event{}, false
			}
		}
	}
	s.taken++
	return s.events[s.taken-1], true
}

func (s *Stepper) emit(e engine.Event) {
	s.events, s.rounds = append(s.events, e), 0
}

// check ends the run at the first failure that is no node's.
func (s *Stepper) check(err error) {
	if err != nil && s.err == nil {
		s.err = err
		s.emit(engine.Event{Kind: engine.Failed, At: s.now, Err: err})
	}
}

func (s *Stepper) SetLinks(links []network.Link) error {
	for _, l := range links {
		if s.layout.Interfaces[l.From].Network != network.Main {
			continue
		}
		// An event may give a link less delay than any had.
		if l.Set(s.channel); l.Shape.HasDelay {
			s.lookahead = max(1, min(s.lookahead, l.Shape.Delay-s.layout.Networks[network.Main].Radio.Jitter))
		}
	}
	return nil
}

func (s *Stepper) Start(node int, cfg control.Config) error {
	m := &s.members[node]
	if m.up && !m.leaving {
		return fmt.Errorf("node %s is running already", cfg.Name)
	}
	s.Kill(node)
	m.up, m.born, m.wakes = true, s.now, never
	s.channel.SetSilent(m.station, false)
	s.nodes.Start(node, cfg)
	s.list(m)
	return nil
}

func (s *Stepper) Stop(node int) {
	if m := &s.members[node]; m.up && !m.leaving {
		m.leaving = true
		s.deadlines.Set(&m.deadline, s.now+stopGrace, node, m)
		s.Send(node, control.Request{Op: control.Leave})
	}
}

// Kill is no failure for a node that has left.
func (s *Stepper) Kill(node int) {
	switch m := &s.members[node]; {
	case m.left:
		s.end(m, nil)
	case m.up:
		s.end(m, errKilled)
	}
}

func (s *Stepper) end(m *member, err error) {
	m.up, m.leaving, m.left, m.greeted, m.dozes = false, false, false, false, 0
	m.reset()
	s.alarms.Cancel(&m.alarm)
	s.deadlines.Cancel(&m.deadline)
	s.channel.SetSilent(m.station, true)
	fault := err
	if errors.Is(err, errKilled) {
		fault = nil
	}
	s.check(s.nodes.End(m.Node, fault))
	s.emit(engine.Event{Kind: engine.Exited, At: s.now, Node: m.Node, Err: err})
}

// fail ends a node that has crashed or, with a [*Breach], the run too.
func (s *Stepper) fail(m *member, err error) {
	if _, unfit := errors.AsType[*engine.UnfitError](err); unfit {
		s.check(err)
		return
	}
	s.end(m, err)
	if breach, ok := errors.AsType[*Breach](err); ok && s.err == nil {
		s.breached = true
		s.check(fmt.Errorf("the run cannot go on, since %s did not keep to its turns", breach.Node))
	}
}

func (s *Stepper) endFaulty() {
	for _, f := range s.nodes.Faults() {
		if m := &s.members[f.Node]; m.up {
			s.fail(m, f.Err)
		}
	}
}

func (s *Stepper) Send(node int, r control.Request) {
	if m := &s.members[node]; m.up {
		r.At = s.now - m.born
		m.Inputs = append(m.Inputs, Input{At: r.At, Request: &r})
		s.list(m)
	}
}

func (s *Stepper) Exec(int, int, string, []string) error {
	return errors.New("a command cannot follow virtual time; use the engine air or netem")
}

func (s *Stepper) Counters() (network.Counters, error) {
	s.counters.Counters = s.channel.Counters()
	return s.counters, nil
}

// The host cannot fall behind virtual time.
func (s *Stepper) Mark(context.Context) error          { return nil }
func (s *Stepper) Fidelity() (*fidelity.Report, error) { return nil, nil }

// Flush lets no time pass.
func (s *Stepper) Flush(context.Context) error {
	if len(s.listed) > 0 {
		s.step(s.now)
	}
	if s.check(s.nodes.Flush()); s.breached {
		return nil
	}
	return s.err
}

func (s *Stepper) Close() error {
	err := s.nodes.Close()
	if s.capture != nil {
		err = errors.Join(err, s.capture.Close())
		s.capture = nil
	}
	return err
}
