// Package lockstep is the engine that runs the real node binary in virtual time. Every node is a process
// in its own namespace, and every frame crosses its UDP socket and its veth, but the controller holds
// the clock: a node acts only in its turn. So nothing can be late, and a seed fixes the result.
package lockstep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"airbed/node/control"
	"airbed/schemes"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/emulator"
	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/engine/stepper"
	"airbed/testbed/internal/engine/tap"
	"airbed/testbed/internal/network"
)

// Name is the engine's.
const Name = "lockstep"

// A node's patience is the scenario's ready_timeout, in real time, within these bounds.
const leastPatience, mostPatience = 2 * time.Second, time.Minute

// processes are the [stepper.Nodes].
type processes struct {
	// ctx is the run's.
	ctx      context.Context
	spec     engine.Spec
	site     *emulator.Site
	tap      *tap.Tap
	sender   *tap.Sender
	epoll    int
	patience time.Duration
	nodes    []process
	// interfaces finds one by its address.
	interfaces map[schemes.NodeID]network.InterfaceID
	faults     []stepper.Fault
	// failure is the site's first.
	failure atomic.Pointer[error]
	round
}

// Open builds the nodes' namespaces, and serves airbed exec until Close. It is called inside the sandbox.
func Open(ctx context.Context, spec engine.Spec) (engine.Engine, error) {
	p := &processes{ctx: ctx,
		spec: spec, epoll: -1, patience: min(max(spec.ReadyTimeout, leastPatience), mostPatience),
		nodes: make([]process, len(spec.Nodes)), interfaces: map[schemes.NodeID]network.InterfaceID{},
	}
	for id, i := range spec.Interfaces {
		if i.Network == network.Main {
			p.interfaces[schemes.IDOf(i.Addr)] = network.InterfaceID(id)
			p.nodes[i.Node] = process{index: i.Node, name: spec.Nodes[i.Node].Name, id: schemes.IDOf(i.Addr), port: network.InterfaceID(id), socket: -1}
		}
	}
	var s *stepper.Stepper
	err := p.open(ctx)
	if err == nil {
		s, err = stepper.New(spec, p)
	}
	if err != nil {
		return nil, errors.Join(err, p.Close())
	}
	return s, nil
}

func (p *processes) open(ctx context.Context) (err error) {
	if p.site, err = emulator.OpenSite(ctx, p.spec, sandbox.Routed, func(err error) { p.failure.CompareAndSwap(nil, &err) }); err != nil {
		return err
	}
	// The stepper writes the capture, in virtual time.
	unrecorded := p.spec
	unrecorded.Pcap = false
	if p.tap, err = tap.Open(p.site.Ring(), unrecorded, nil); err != nil {
		return err
	}
	if p.sender, err = tap.OpenSender(p.site.Network().Medium); err != nil {
		return err
	}
	p.epoll, err = unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	return err
}

func (p *processes) Start(node int, cfg control.Config) {
	cfg.Clock = true
	p.nodes[node].config = &cfg
}

// launch starts the programs of the nodes whose first turn this is, a few at a time.
func (p *processes) launch(ctx context.Context, turns []*stepper.Turn) {
	const atATime = 8
	var starting sync.WaitGroup
	var slots chan struct{}
	var failed atomic.Bool
	for _, t := range turns {
		n := &p.nodes[t.Node]
		if n.config == nil {
			continue
		}
		if slots == nil {
			slots = make(chan struct{}, atATime)
		}
		// What one cannot do, a thousand need not try.
		if slots <- struct{}{}; failed.Load() || ctx.Err() != nil {
			t.Err = errors.New("it was not started, since another node could not be")
			<-slots
			continue
		}
		starting.Go(func() {
			defer func() { <-slots }()
			if t.Err = p.boot(ctx, n); t.Err != nil {
				failed.Store(true)
			}
		})
	}
	starting.Wait()
}

func (p *processes) Faults() []stepper.Fault {
	// A round that has just ended has looked already.
	if !p.looked {
		p.poll(0)
	}
	faults := p.faults
	p.faults, p.looked = nil, false
	return faults
}

// End leaves the log to the node.
func (p *processes) End(node int, _ error) error {
	n := &p.nodes[node]
	n.hangUp()
	binary := n.binary
	if n.binary, n.config = nil, nil; binary == nil {
		return nil
	}
	err := binary.End()
	// What it sent as it died must not be taken for its next life's.
	p.readTap()
	n.captured = nil
	return err
}

func (p *processes) Flush() (err error) {
	for i := range p.nodes {
		if binary := p.nodes[i].binary; binary != nil {
			err = cmp.Or(err, binary.Flush())
		}
	}
	return err
}

func (p *processes) Close() error {
	sandbox.ForgetProc()
	failures := make([]error, len(p.nodes))
	var ending sync.WaitGroup
	for i := range p.nodes {
		if n := &p.nodes[i]; n.binary != nil {
			n.binary.Kill()
			ending.Go(func() { failures[i] = n.binary.End() })
		}
	}
	ending.Wait()
	for i := range p.nodes {
		p.nodes[i].hangUp()
		p.nodes[i].binary = nil
	}
	err := cmp.Or(failures...)
	unix.Close(p.epoll)
	if p.sender != nil {
		p.sender.Close()
	}
	if p.tap != nil {
		err = errors.Join(err, p.tap.Close())
	}
	if p.site != nil {
		err = errors.Join(err, p.site.Close())
	}
	return err
}

func (p *processes) breach(n *process, format string, args ...any) error {
	return &stepper.Breach{Node: n.name, Err: fmt.Errorf(format, args...)}
}
