package stepper

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"airbed/internal/follow"
	"airbed/internal/radio"
	"airbed/internal/wire"
	"airbed/schemes"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/network"
)

// roundLimit windows at one instant, in which nothing is reported, are a loop among nodes whose
// frames take no time. The longest path with its acknowledgements takes 8,192.
const roundLimit = 200_000

// A window is the memory of one, which is used again for the next.
type window struct {
	listed     []*member
	turns      []*Turn
	departures []departure
	// rounds counts the windows since time last passed or something was reported.
	rounds, RoundLimit int
	// interrupted says that a window was given up, after which there is no going on.
	interrupted bool
}

type departure struct {
	at   time.Duration
	from *member
	nth  int
}

func (s *Stepper) list(m *member) {
	if !m.listed {
		m.listed, s.listed = true, append(s.listed, m)
	}
}

func earliest(at time.Duration, ok bool) time.Duration {
	if ok {
		return at
	}
	return never
}

// step does the next thing, unless that comes after until: a kill, an instant of the MAC, or a window.
func (s *Stepper) step(until time.Duration) bool {
	start := min(earliest(s.channel.NextArrival()), earliest(s.alarms.Next()))
	if len(s.listed) > 0 {
		start = s.now
	}
	access, deadline := earliest(s.channel.NextAccess()), earliest(s.deadlines.Next())
	switch first := min(start, access, deadline); {
	case first > until || first == never:
		return false
	case first == access:
		s.now = access
		s.channel.Access(access)
	case first < start:
		s.now = deadline
		_, m := s.deadlines.Pop()
		s.Kill(m.Node)
	default:
		s.play(min(start+s.lookahead-1, until, deadline))
	}
	return true
}

// play is one window, up to and including end.
func (s *Stepper) play(end time.Duration) {
	s.channel.Deliver(end)
	for earliest(s.alarms.Next()) <= end {
		_, m := s.alarms.Pop()
		s.list(m)
	}
	s.turns = s.turns[:0]
	for _, m := range s.listed {
		if m.listed = false; m.up {
			m.From, m.Until, s.turns = s.now-m.born, end-m.born, append(s.turns, &m.Turn)
		}
	}
	s.listed = s.listed[:0]
	if err := s.nodes.Play(s.turns); err != nil {
		if s.interrupted = true; !errors.Is(err, context.Canceled) && !errors.Is(err, context.DeadlineExceeded) {
			s.check(err)
		}
		return
	}
	if s.rounds++; end > s.now {
		s.rounds = 0
	} else if s.rounds > s.RoundLimit && len(s.turns) > 0 {
		s.turns[0].Err = follow.ErrSpinning
	}
	s.transmit()
	s.channel.Access(end)
	s.now = end
	s.conclude()
	s.endFaulty()
}

// arrive gives a frame to its receiver's turn.
func (s *Stepper) arrive(at time.Duration, to int, f radio.Frame) {
	if s.observer != nil {
		s.observe(network.Delivered, at, &f, to, 0)
	}
	m := s.memberOf[to]
	m.Inputs = append(m.Inputs, Input{At: at - m.born, Peer: s.memberOf[f.From].id, Class: schemes.Class(f.Tag), Broadcast: f.To == radio.Broadcast, Signal: f.Signal, Data: f.Data})
	if m.dozes > 0 && f.To == radio.Broadcast && schemes.Class(f.Tag) == schemes.Upkeep {
		m.dozes--
	} else {
		s.list(m)
	}
}

// transmit hands the window's datagrams to the channel, in order of time.
func (s *Stepper) transmit() {
	s.departures = s.departures[:0]
	for _, t := range s.turns {
		for i := 0; i < len(t.Sent) && t.Err == nil; i++ {
			m := &s.members[t.Node]
			s.departures = append(s.departures, departure{m.born + t.Sent[i].At, m, i})
		}
	}
	slices.SortFunc(s.departures, func(a, b departure) int {
		if a.at != b.at {
			return cmp.Compare(a.at, b.at)
		}
		return cmp.Or(a.from.Node-b.from.Node, a.nth-b.nth)
	})
	for _, d := range s.departures {
		sent := &d.from.Sent[d.nth]
		f := radio.Frame{From: d.from.station, To: radio.Broadcast, Size: network.Headers + len(sent.Data), Data: sent.Data, Tag: uint32(sent.Class)}
		if sent.Peer != wire.Everyone {
			var known bool
			if f.To, known = s.stations[sent.Peer]; !known {
				continue // A real node would find no link address to send it to.
			}
		}
		s.now = d.at
		s.channel.Access(d.at)
		s.counters.Bytes += uint64(f.Size)
		if s.observer != nil {
			s.observe(network.Sent, d.at, &f, f.To, 0)
		}
		if s.capture != nil {
			s.record(f)
		}
		s.channel.Send(d.at, f)
	}
}

// conclude reports what the nodes have said, in order of time, and sets their alarms.
func (s *Stepper) conclude() {
	first := len(s.events)
	for _, t := range s.turns {
		m := &s.members[t.Node]
		if t.Err != nil {
			s.fail(m, t.Err)
			continue
		}
		if !m.greeted {
			m.greeted = true
			s.emit(engine.Event{Kind: engine.Connected, At: m.born, Node: m.Node})
		}
		for _, report := range t.Reports {
			s.emit(engine.Event{Kind: engine.Reported, At: m.born + report.At, Node: m.Node, Message: report})
		}
		if t.Left && m.leaving && !m.left {
			deadline, _ := s.deadlines.When(&m.deadline)
			m.left = true
			s.deadlines.Set(&m.deadline, min(deadline, s.now+linger), m.Node, m)
		}
		m.dozes = t.Dozes
		if t.Next == never {
			s.alarms.Cancel(&m.alarm)
		} else if wakes := m.born + t.Next; wakes != m.wakes || !m.alarm.Queued() {
			m.wakes = wakes
			s.alarms.Set(&m.alarm, wakes, m.Node, m)
		}
		t.reset()
	}
	if len(s.events)-first > 1 {
		slices.SortStableFunc(s.events[first:], func(a, b engine.Event) int { return cmp.Compare(a.At, b.At) })
	}
}

// observe fills in one sighting field by field, since it is called for every receiver of every hello.
func (s *Stepper) observe(fate network.Fate, at time.Duration, f *radio.Frame, receiver int, why radio.Cause) {
	seen := &s.sighting
	seen.Fate, seen.Cause, seen.At, seen.Size = fate, why, at, f.Size
	seen.From, seen.To, seen.Receiver = s.layout.NodeOf(f.From), s.layout.NodeOf(f.To), s.layout.NodeOf(receiver)
	seen.Port, seen.Payload = schemes.Class(f.Tag).Port(), f.Data
	s.observer(seen)
}
