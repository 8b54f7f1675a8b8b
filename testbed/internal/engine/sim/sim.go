// Package sim is the engine that runs in virtual time: one node core for each node, exchanging their
// real datagrams over the radio model. It uses one goroutine and no clock, so a seed fixes the result.
package sim

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"airbed/internal/radio"
	"airbed/node/control"
	"airbed/schemes"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/capture"
)

const never = time.Duration(math.MaxInt64)

// stepsPerCheck is how often the engine looks at its context, which costs more than a step.
const stepsPerCheck = 256

type simulator struct {
	definitions []schemes.Definition
	now         time.Duration
	hosts       []host
	index       map[schemes.NodeID]int
	channel     *radio.Channel
	alarms      alarms
	steps       uint64
	spinLimit   int

	// events[taken:] are waiting for Next.
	events []engine.Event
	taken  int

	bytes      uint64
	classBytes [schemes.Data + 1]uint64
	// capture is nil unless frames are recorded.
	capture *capture.File
	// err is the first failure to write a file.
	err error
}

// Open returns an engine whose nodes can run the given schemes.
func Open(spec engine.Spec, definitions []schemes.Definition) (engine.Engine, error) {
	s := &simulator{
		definitions: definitions,
		spinLimit:   spinLimit,
		hosts:       make([]host, len(spec.Nodes)),
		index:       make(map[schemes.NodeID]int, len(spec.Nodes)),
		alarms:      newAlarms(len(spec.Nodes)),
	}
	s.channel = radio.NewChannel(len(spec.Nodes), spec.Radio, s.deliver)
	for i, n := range spec.Nodes {
		if !n.Controlled {
			return nil, fmt.Errorf("node %s has a command, and the sim engine runs no programs; use the engine air or netem", n.Name)
		}
		s.hosts[i] = host{sim: s, index: i, id: schemes.IDOf(n.Addr)}
		s.index[s.hosts[i].id] = i
		s.channel.SetSilent(i, true)
	}
	for i, n := range spec.Nodes {
		if err := s.hosts[i].log.create(spec.Dir, n.Name); err != nil {
			return nil, err
		}
	}
	if spec.Pcap {
		var err error
		if s.capture, err = capture.Create(spec.Dir, spec.Nodes); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *simulator) Now() time.Duration { return s.now }

func (s *simulator) Next(ctx context.Context, until time.Duration) (engine.Event, bool) {
	if s.taken == len(s.events) {
		s.events, s.taken = s.events[:0], 0
	}
	for len(s.events) == 0 {
		if s.steps%stepsPerCheck == 0 && ctx.Err() != nil {
			return engine.Event{}, false
		}
		s.steps++
		if !s.step(until) {
			s.now = max(s.now, until)
			return engine.Event{}, false
		}
	}
	s.taken++
	return s.events[s.taken-1], true
}

// step does the next thing, unless that comes after until. Frames go before timers of the same time.
func (s *simulator) step(until time.Duration) bool {
	node, alarm := s.alarms.first()
	if frame, ok := s.channel.Next(); ok && frame <= min(alarm, until) {
		s.now = frame
		s.channel.Advance(frame)
		return true
	}
	if alarm > until || alarm == never {
		return false
	}
	s.now = alarm
	s.hosts[node].wake()
	return true
}

func (s *simulator) deliver(_ time.Duration, to int, f radio.Frame) {
	s.hosts[to].receive(s.hosts[f.From].id, schemes.Class(f.Tag), f.Data)
}

func (s *simulator) emit(e engine.Event) {
	e.At = s.now
	s.events = append(s.events, e)
}

// check ends the run at the first file that cannot be written.
func (s *simulator) check(err error) {
	if err != nil && s.err == nil {
		s.err = err
		s.emit(engine.Event{Kind: engine.Failed, Err: err})
	}
}

func (s *simulator) SetLinks(links []engine.Link) error {
	for _, l := range links {
		if l.Up {
			s.channel.SetLink(l.A, l.B, l.LossAB)
			s.channel.SetLink(l.B, l.A, l.LossBA)
		} else {
			s.channel.RemoveLink(l.A, l.B)
			s.channel.RemoveLink(l.B, l.A)
		}
	}
	return nil
}

func (s *simulator) Start(node int, cfg control.Config) error { return s.hosts[node].start(cfg) }
func (s *simulator) Stop(node int)                            { s.hosts[node].stop() }
func (s *simulator) Kill(node int)                            { s.hosts[node].kill() }
func (s *simulator) Send(node int, r control.Request)         { s.hosts[node].handle(r) }

func (s *simulator) Exec(int, int, []string) error {
	return errors.New("the sim engine runs no commands; use the engine air or netem")
}

func (s *simulator) Counters() (engine.Counters, error) {
	return engine.Counters{
		Counters:    s.channel.Counters(),
		Bytes:       s.bytes,
		UpkeepBytes: s.classBytes[schemes.Upkeep],
		LookupBytes: s.classBytes[schemes.Lookup],
	}, nil
}

func (s *simulator) Strain() (engine.Strain, error) { return engine.Strain{}, nil }
func (s *simulator) Admit()                         {}

// Flush has no start to wait for. It writes out the logs, so that the run can quote them.
func (s *simulator) Flush(context.Context) error {
	for i := range s.hosts {
		s.check(s.hosts[i].log.flush())
	}
	return s.err
}

func (s *simulator) Close() error {
	s.check(s.Flush(context.Background()))
	if s.capture != nil {
		s.check(s.capture.Close())
		s.capture = nil
	}
	return s.err
}
