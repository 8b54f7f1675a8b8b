// Package sim is the engine that runs in virtual time without namespaces: one node core for each node,
// in this process, exchanging their real datagrams over the radio model.
package sim

import (
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"airbed/internal/follow"
	"airbed/internal/journal"
	"airbed/node"
	"airbed/node/control"
	"airbed/schemes"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/stepper"
)

// cores are the [stepper.Nodes].
type cores struct {
	hosts []host
	crew  *crew
	// ballast is never touched, and so takes no memory. It keeps the collector from running every few
	// milliseconds while the heap is small.
	ballast []byte
}

// Open returns an engine whose nodes can run the given schemes. It steps them on so many goroutines,
// which must be 1 if a scheme's instances share any state.
func Open(spec engine.Spec, definitions []schemes.Definition, goroutines int) (*stepper.Stepper, error) {
	c := &cores{hosts: make([]host, len(spec.Nodes)), ballast: make([]byte, 16<<20)}
	for i, n := range spec.Nodes {
		if !n.Controlled {
			return nil, fmt.Errorf("node %s has a command, and the sim engine runs no programs; use the engine air or netem", n.Name)
		}
		c.hosts[i].definitions = definitions
		if err := c.hosts[i].log.create(spec.Dir, n.Name); err != nil {
			return nil, err
		}
	}
	s, err := stepper.New(spec, c)
	if err != nil {
		return nil, err
	}
	c.crew = newCrew(goroutines, c.take)
	return s, nil
}

func (c *cores) Start(node int, cfg control.Config) { c.hosts[node].config = &cfg }

func (c *cores) Play(turns []*stepper.Turn) error {
	c.crew.play(turns)
	return nil
}

// take plays some turns. It first asks every core for its next timer, since the processor then fetches
// them all from memory at once, where the turns would wait for one after another.
func (c *cores) take(turns []*stepper.Turn) {
	for _, t := range turns {
		if core := c.hosts[t.Node].clock.Core; core != nil {
			t.Next, _ = core.Next()
		}
	}
	for _, t := range turns {
		c.hosts[t.Node].play(t)
	}
}

func (c *cores) Faults() []stepper.Fault { return nil }

func (c *cores) End(node int, fault error) error {
	h := &c.hosts[node]
	if fault != nil {
		h.Log(h.clock.Now, fault.Error())
	}
	h.clock = follow.Follower{}
	return h.flush()
}

func (c *cores) Flush() error {
	for i := range c.hosts {
		if err := c.hosts[i].flush(); err != nil {
			return err
		}
	}
	return nil
}

func (c *cores) Close() error {
	c.crew.dismiss()
	return c.Flush()
}

// A host stands in for the process around one node's core.
type host struct {
	// clock has no core while the node is down, and turn is the one under way.
	clock follow.Follower
	turn  *stepper.Turn

	config      *control.Config
	definitions []schemes.Definition
	// journal outlasts the core, as a disk would.
	journal journal.Memory
	log     nodeLog
	// unlogged is the first failure to write the log.
	unlogged error
}

// play turns a panic into the node's crash.
func (h *host) play(t *stepper.Turn) {
	defer func() {
		if cause := recover(); cause != nil {
			h.Log(h.clock.Now, string(debug.Stack()))
			t.Err = fmt.Errorf("panic: %v", cause)
		}
	}()
	h.turn = t
	t.Err = h.take(t)
}

func (h *host) take(t *stepper.Turn) (err error) {
	if h.clock.Core == nil {
		core, err := node.NewCore(*h.config, h.definitions, h)
		if err != nil {
			return err
		}
		h.clock.Core = core
	}
	for i := 0; i < len(t.Inputs) && err == nil; i++ {
		if in := &t.Inputs[i]; in.Request != nil {
			err = h.clock.Handle(in.At, *in.Request)
		} else {
			err = h.clock.Hear(in.At, in.Peer, in.Class, in.Data, uint8(in.Signal))
		}
	}
	if err != nil {
		return err
	}
	t.Next, err = h.clock.RunUntil(t.Until)
	t.Left, t.Dozes = h.clock.Core.Left(), h.clock.Core.Dozes()
	return err
}

func (h *host) flush() error { return errors.Join(h.unlogged, h.log.flush()) }

// Transmit, Report and Log make a host the core's [node.Output].
func (h *host) Transmit(to schemes.NodeID, class schemes.Class, datagram []byte) {
	h.turn.Sent = append(h.turn.Sent, stepper.Datagram{At: h.clock.Now, Peer: to, Class: class, Data: datagram})
}

func (h *host) Journal() schemes.Journal { return &h.journal }

func (h *host) Report(m control.Message) {
	m.At = h.clock.Now
	h.turn.Reports = append(h.turn.Reports, m)
}

func (h *host) Log(now time.Duration, line string) {
	if err := h.log.add(now, line); h.unlogged == nil {
		h.unlogged = err
	}
}
