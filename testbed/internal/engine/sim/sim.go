// Package sim is the engine that runs in virtual time: one node core for each node, exchanging their
// real datagrams over the radio model. It uses one goroutine and no clock, so a seed fixes the result.
package sim

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"airbed/internal/radio"
	"airbed/node/control"
	"airbed/schemes"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/capture"
	"airbed/testbed/internal/engine/fidelity"
	"airbed/testbed/internal/network"
)

const never = time.Duration(math.MaxInt64)

// stepsPerCheck is how often the engine looks at its context, which costs more than a step.
const stepsPerCheck = 256

type simulator struct {
	definitions []schemes.Definition
	now         time.Duration
	hosts       []host
	layout      network.Layout
	// The channel is the main network, and its stations are the interfaces. stations finds one by
	// its address, and hostOf leads from one to its node.
	stations  map[schemes.NodeID]int
	hostOf    []*host
	channel   *radio.Channel
	alarms    alarms
	steps     uint64
	spinLimit int

	// events[taken:] are waiting for Next.
	events []engine.Event
	taken  int

	counters network.Counters
	observer network.Observer
	sighting network.Frame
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
		layout:      spec.Layout,
		stations:    make(map[schemes.NodeID]int, len(spec.Nodes)),
		hostOf:      make([]*host, len(spec.Interfaces)),
		observer:    spec.Observer,
		alarms:      newAlarms(len(spec.Nodes)),
	}
	s.channel = radio.NewChannel(len(spec.Interfaces), spec.Networks[network.Main].Radio, s.deliver)
	if s.observer != nil {
		s.channel.Dropped = func(to int, f radio.Frame, why radio.Cause) { s.observe(network.Dropped, &f, to, why) }
	}
	interfaces := spec.ByNode(len(spec.Nodes))
	for i, n := range spec.Nodes {
		if !n.Controlled {
			return nil, fmt.Errorf("node %s has a command, and the sim engine runs no programs; use the engine air or netem", n.Name)
		}
		on := slices.IndexFunc(interfaces[i], func(id network.InterfaceID) bool { return spec.Interfaces[id].Network == network.Main })
		if on < 0 {
			return nil, fmt.Errorf("node %s has no %s", n.Name, network.MainName)
		}
		h := &s.hosts[i]
		*h = host{sim: s, index: i, station: int(interfaces[i][on]), id: schemes.IDOf(n.Addr)}
		s.stations[h.id], s.hostOf[h.station] = h.station, h
		s.channel.SetSilent(h.station, true)
	}
	for i, n := range spec.Nodes {
		if err := s.hosts[i].log.create(spec.Dir, n.Name); err != nil {
			return nil, err
		}
	}
	if spec.Pcap {
		var err error
		if s.capture, err = capture.Create(spec); err != nil {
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
	if s.observer != nil {
		s.observe(network.Delivered, &f, to, 0)
	}
	s.hostOf[to].receive(s.hostOf[f.From].id, schemes.Class(f.Tag), f.Data)
}

// observe fills in one sighting field by field, since it is called for every receiver of every hello.
func (s *simulator) observe(fate network.Fate, f *radio.Frame, receiver int, why radio.Cause) {
	seen := &s.sighting
	seen.Fate, seen.Cause, seen.At, seen.Size = fate, why, s.now, f.Size
	seen.From, seen.To, seen.Receiver = s.layout.NodeOf(f.From), s.layout.NodeOf(f.To), s.layout.NodeOf(receiver)
	seen.Port, seen.Payload = schemes.Class(f.Tag).Port(), f.Data
	s.observer(seen)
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

func (s *simulator) SetLinks(links []network.Link) error {
	for _, l := range links {
		l.Set(s.channel)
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

func (s *simulator) Counters() (network.Counters, error) {
	s.counters.Counters = s.channel.Counters()
	return s.counters, nil
}

// The host cannot fall behind virtual time.
func (s *simulator) Mark(context.Context) error          { return nil }
func (s *simulator) Fidelity() (*fidelity.Report, error) { return nil, nil }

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
