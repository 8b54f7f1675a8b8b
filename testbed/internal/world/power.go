package world

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// A Switch turns a node on or off, and changes its state.
type Switch struct {
	At     time.Duration
	Node   int
	Action Action
}

// power works out when nodes run. A node runs while it is switched on and is present in its trace.
type power struct {
	world  *World
	states []state
	// presence has the nodes that enter and leave their traces, and returns the ends of churn's
	// downtimes, each in order.
	presence, returns []Switch
	churn             *churner
}

type state struct {
	off, absent bool
	// churned says that churn has turned it off, until back.
	churned bool
	back    time.Duration
}

func (s *state) running() bool { return !s.off && !s.absent }

func newPower(w *World) *power {
	p := &power{world: w, states: make([]state, len(w.Nodes)), churn: newChurner(w)}
	for i, n := range w.Nodes {
		p.states[i] = state{off: w.off[i], absent: !n.Track.Present(0)}
		for _, gone := range n.Track.Absences {
			for _, s := range []struct {
				at     float64
				action Action
			}{{gone.From, Stop}, {gone.To, Start}} {
				if s.at > 0 && s.at <= w.duration().Seconds() {
					p.presence = append(p.presence, Switch{instant(s.at), i, s.action})
				}
			}
		}
	}
	slices.SortStableFunc(p.presence, func(a, b Switch) int { return cmp.Compare(a.At, b.At) })
	return p
}

func earliest(switches []Switch) time.Duration {
	if len(switches) == 0 {
		return never
	}
	return switches[0].At
}

func (p *power) next() time.Duration {
	if at := min(earliest(p.presence), earliest(p.returns), p.churn.next); at <= p.world.duration() {
		return at
	}
	return never
}

// advance plays traces and churn up to and including a time, and adds the switches to made.
func (p *power) advance(to time.Duration, made *[]Switch) {
	for at := p.next(); at <= to; at = p.next() {
		switch at {
		case earliest(p.presence):
			p.enterOrLeave(made)
		case earliest(p.returns):
			if s := p.states[p.returns[0].Node]; s.churned && s.back == at {
				p.turn(p.returns[0], made)
			}
			p.returns = p.returns[1:]
		default:
			p.strike(made)
		}
	}
}

func (p *power) enterOrLeave(made *[]Switch) {
	change := p.presence[0]
	p.presence = p.presence[1:]
	s := p.states[change.Node]
	s.absent = change.Action != Start
	p.become(change, s, made)
}

// turn switches a node, which may be so already, and reports whether that started or ended it.
func (p *power) turn(change Switch, made *[]Switch) bool {
	return p.become(change, state{off: change.Action != Start, absent: p.states[change.Node].absent}, made)
}

func (p *power) become(change Switch, s state, made *[]Switch) bool {
	changed := s.running() != p.states[change.Node].running()
	p.states[change.Node] = s
	if changed {
		*made = append(*made, change)
	}
	return changed
}

// command obeys a start, stop or kill, after the traces of its instant and before churn. It says what
// it did nothing for, of the nodes that it names one by one.
func (p *power) command(t Timed, made *[]Switch) (idle []string) {
	p.advance(t.At-1, made)
	for earliest(p.presence) <= t.At {
		p.enterOrLeave(made)
	}
	for i, nodes := range t.switched {
		for _, node := range nodes {
			name := p.world.Nodes[node].Name
			switch {
			case p.turn(Switch{t.At, node, t.Action}, made) || name != t.Names[i]:
			case p.states[node].running():
				idle = append(idle, fmt.Sprintf("%s is running already at %v", name, t.At))
			case p.states[node].absent:
				idle = append(idle, fmt.Sprintf("%s is absent from its trace at %v", name, t.At))
			default:
				idle = append(idle, fmt.Sprintf("%s is not running at %v", name, t.At))
			}
		}
	}
	return idle
}

// findLate finds the nodes that are not running at time 0: among them, those whose first event starts them.
func (b *builder) findLate() error {
	b.off = make([]bool, len(b.Nodes))
	switched, ended := map[int]bool{}, map[int]bool{}
	for _, t := range b.script {
		if t.steered {
			continue
		}
		for _, nodes := range t.switched {
			// Starting a group of which some were ended brings those back: the rest were running.
			first := t.Action == Start && !slices.ContainsFunc(nodes, func(i int) bool { return ended[i] })
			for _, i := range nodes {
				b.off[i] = b.off[i] || first && !switched[i]
				switched[i], ended[i] = true, ended[i] || t.Action != Start
			}
		}
	}
	for i := range b.Nodes {
		b.Nodes[i].Late = b.off[i] || !b.Nodes[i].Track.Present(0)
	}
	return nil
}

// reviewSwitches warns of the events that will do nothing.
func (b *builder) reviewSwitches() {
	p := newPower(b.World)
	for _, t := range b.script {
		if t.Switches() {
			for _, idle := range p.command(t, new([]Switch)) {
				b.warn(t.path, "%s", idle)
			}
		}
	}
}
