package sim

import (
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"airbed/internal/journal"
	"airbed/internal/radio"
	"airbed/node"
	"airbed/node/control"
	"airbed/schemes"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/network"
)

const (
	// headers are Ethernet, IPv4 and UDP.
	headers = 14 + 20 + 8
	// stopGrace is how long a node may take to leave before it is killed.
	stopGrace = 3 * time.Second
	// linger is how long a node's radio stays on after it has left, for the goodbye in its queue.
	linger = 20 * time.Millisecond
	// spinLimit is how often a node may be called at one instant. A loop without delay, which a real
	// clock would run through, would otherwise hold virtual time still for ever.
	spinLimit = 2_000_000
)

var errKilled = errors.New("killed")

// A host stands in for the process around one node's core.
type host struct {
	sim *simulator
	// index is the node's, and station its interface on the channel.
	index, station int
	id             schemes.NodeID
	// core is nil while the node is down. Its clock starts at born.
	core *node.Core
	born time.Duration
	// journal outlasts the core, as a disk would.
	journal journal.Memory
	// deadline is when a node that is leaving is killed, and never for any other.
	deadline time.Duration
	alarm    time.Duration

	lastCall time.Duration
	spins    int
	log      nodeLog
}

func (h *host) clock() time.Duration { return h.sim.now - h.born }

func (h *host) start(cfg control.Config) error {
	if h.core != nil && h.deadline == never {
		return fmt.Errorf("node %s is running already", cfg.Name)
	}
	h.kill()
	h.born, h.deadline, h.alarm = h.sim.now, never, never
	h.sim.channel.SetSilent(h.station, false)
	defer h.settle()
	core, err := node.NewCore(cfg, h.sim.definitions, h)
	if err != nil {
		h.Log(0, err.Error())
		h.end(err)
		return nil
	}
	h.core = core
	h.sim.emit(engine.Event{Kind: engine.Connected, Node: h.index})
	return nil
}

func (h *host) receive(from schemes.NodeID, class schemes.Class, datagram []byte) {
	defer h.settle()
	h.core.Receive(h.clock(), from, class, datagram)
}

func (h *host) handle(r control.Request) {
	if h.core == nil {
		return
	}
	defer h.settle()
	h.core.Handle(h.clock(), r)
}

func (h *host) wake() {
	if h.sim.now >= h.deadline {
		h.kill()
		return
	}
	defer h.settle()
	h.core.Advance(h.clock())
	if next, ok := h.core.Next(); ok && next <= h.clock() {
		h.spins += 1000 // The core broke off a long run of timers.
	}
}

func (h *host) stop() {
	if h.core == nil || h.deadline != never {
		return
	}
	h.deadline = h.sim.now + stopGrace
	defer h.settle()
	h.core.Leave(h.clock())
}

// settle is deferred around every call of the core. It turns a panic into the node's crash, and
// otherwise sets the node's alarm.
func (h *host) settle() {
	if cause := recover(); cause != nil {
		h.Log(h.clock(), fmt.Sprintf("%s\npanic: %v", debug.Stack(), cause))
		h.end(fmt.Errorf("panic: %v", cause))
		return
	}
	if h.core == nil {
		return
	}
	if h.deadline != never && h.core.Left() {
		h.deadline = min(h.deadline, h.sim.now+linger)
	}
	if h.lastCall != h.sim.now {
		h.lastCall, h.spins = h.sim.now, 0
	}
	if h.spins++; h.spins > h.sim.spinLimit {
		err := errors.New("it loops without letting time pass")
		h.Log(h.clock(), err.Error())
		h.end(err)
		return
	}
	at := h.deadline
	if next, ok := h.core.Next(); ok && next < at-h.born {
		at = max(h.born+next, h.sim.now)
	}
	if at != h.alarm {
		h.alarm = at
		h.sim.alarms.set(h.index, at)
	}
}

// kill ends the node if it is running, which is no failure for one that has left.
func (h *host) kill() {
	switch {
	case h.core == nil:
	case h.core.Left():
		h.end(nil)
	default:
		h.end(errKilled)
	}
}

func (h *host) end(err error) {
	h.core = nil
	h.sim.alarms.set(h.index, never)
	h.sim.channel.SetSilent(h.station, true)
	h.sim.check(h.log.flush())
	h.sim.emit(engine.Event{Kind: engine.Exited, Node: h.index, Err: err})
}

// Transmit, Report and Log make a host the core's [node.Output].
func (h *host) Transmit(to schemes.NodeID, class schemes.Class, datagram []byte) {
	s := h.sim
	f := radio.Frame{From: h.station, To: radio.Broadcast, Size: headers + len(datagram), Data: datagram, Tag: uint32(class)}
	if to != node.Everyone {
		var known bool
		if f.To, known = s.stations[to]; !known {
			return // A real node would find no link address to send it to.
		}
	}
	s.counters.Count(class.Port(), f.Size)
	if s.observer != nil {
		s.observe(network.Sent, &f, f.To, 0)
	}
	if s.capture != nil {
		s.record(f)
	}
	s.channel.Send(s.now, f)
}

func (h *host) Journal() schemes.Journal { return &h.journal }

func (h *host) Report(m control.Message) {
	h.sim.emit(engine.Event{Kind: engine.Reported, Node: h.index, Message: m})
}

func (h *host) Log(now time.Duration, line string) { h.sim.check(h.log.add(now, line)) }
