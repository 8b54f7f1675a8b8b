// Package emulator is the engine that runs real programs in real time: each node in a network
// namespace, joined by a [Medium]. [Check] and [FindProgram] work anywhere. [Choose] and [Open] work
// inside the sandbox.
package emulator

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/fidelity"
	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/engine/tap"
	"airbed/testbed/internal/network"
)

type emulator struct {
	*Site
	epoch   time.Time
	medium  Medium
	opening *opening
	// introduced holds the pairs of interfaces that have neighbour entries for each other.
	introduced map[[2]network.InterfaceID]bool
	// onlyBinaries says that every node runs the node binary.
	onlyBinaries bool
	// sightings is nil unless frames are observed.
	sightings *tap.Sightings

	events chan *engine.Event
	timer  *time.Timer
	// held is an event that came after the time that Next was asked for.
	held   *engine.Event
	latest time.Duration
	pace   pace
	nice   int
	// departedUntil is when the last node that sets off would be told, if all took turns.
	departedUntil time.Duration
	waited        wait
	starved       atomic.Pointer[fidelity.Starvation]
	marked        fidelity.Reading
	// unfollow is nil until the carriers are followed.
	unfollow, closeOnce func() error
}

// Open builds the nodes' namespaces on the medium that [Choose] named, and serves [RunIn] until
// Close. A node that has a program is silent until its Start. The first programs start together,
// at the first Flush, Next or Exec.
func Open(ctx context.Context, name string, spec engine.Spec) (engine.Engine, error) {
	return open(ctx, name, spec)
}

func open(ctx context.Context, name string, spec engine.Spec) (*emulator, error) {
	e := &emulator{
		epoch: time.Now(), introduced: map[[2]network.InterfaceID]bool{}, pace: pace{runtime.NumCPU()},
		events: make(chan *engine.Event, 1<<16), timer: time.NewTimer(0),
	}
	var err error
	if e.Site, err = OpenSite(ctx, spec, sandbox.Bridged, func(err error) { e.emit(engine.Event{Kind: engine.Failed, Err: err}) }); err != nil {
		return nil, err
	}
	binaries := 0
	for _, n := range spec.Nodes {
		if n.Controlled {
			binaries++
		}
	}
	e.nice, e.onlyBinaries = e.pace.niceness(binaries), binaries == len(spec.Nodes)
	e.closeOnce = sync.OnceValue(e.close)
	if err := e.wire(name); err != nil {
		e.Close()
		return nil, err
	}
	return e, nil
}

func (e *emulator) wire(name string) error {
	if e.spec.Observer != nil {
		e.sightings = &tap.Sightings{Layout: e.spec.Layout, Epoch: e.epoch}
	}
	medium, err := openMedium(name, e.Site, e.sightings)
	if err != nil {
		return err
	}
	e.medium, e.opening = medium, newOpening(medium, e.pace)
	for _, n := range e.nodes {
		if n.hasProgram() {
			if err := e.opening.setSilent(n, true); err != nil {
				return err
			}
		}
	}
	e.unfollow, err = e.network.FollowCarriers(func(id network.InterfaceID, up bool) {
		if e.check(medium.SetDown(id, !up)); up {
			e.check(e.network.Restore(id))
		}
	})
	e.tasks.Go(e.meterPrograms)
	return err
}

func (e *emulator) Now() time.Duration { return time.Since(e.epoch) }

func (e *emulator) Next(ctx context.Context, until time.Duration) (engine.Event, bool) {
	if ctx.Err() != nil {
		return engine.Event{}, false
	}
	e.check(e.finishOpening())
	// What came in time is handed over even if the caller is late to ask for it.
	if e.held == nil {
		select {
		case e.held = <-e.events:
		default:
			e.timer.Reset(until - e.Now())
			select {
			case e.held = <-e.events:
			case <-e.timer.C:
			case <-ctx.Done():
			}
		}
	}
	if e.sightings != nil {
		e.medium.Sync()
		e.sightings.Show(e.spec.Observer)
	}
	if e.held == nil || e.held.At > until {
		return engine.Event{}, false
	}
	event := *e.held
	e.held = nil
	// Goroutines that report together may be queued out of order.
	e.latest = max(e.latest, event.At)
	event.At = e.latest
	return event, true
}

func (e *emulator) emit(event engine.Event) {
	event.At = e.Now()
	select {
	case e.events <- &event:
	case <-e.closing.Done():
	}
}

func (e *emulator) SetLinks(links []network.Link) error {
	var strangers [][2]network.InterfaceID
	for _, l := range links {
		// The entries outlast the link, so that a frame to a lost neighbour is sent, and lost.
		if l.Up && !l.Faint {
			strangers = e.meet(strangers, l.From, l.To)
		}
	}
	if e.onlyBinaries && !e.opening.hasBegun() {
		// Their radios come on only once all have started, so the two can go side by side.
		e.opening.preparing.Go(func() { e.check(e.network.Introduce(strangers)) })
	} else if err := e.network.Introduce(strangers); err != nil {
		return err
	}
	for _, l := range links {
		if err := e.medium.SetLink(l); err != nil {
			from, to := e.nodes[e.spec.Interfaces[l.From].Node], e.nodes[e.spec.Interfaces[l.To].Node]
			return fmt.Errorf("changing the link from %s to %s: %w", from.Name, to.Name, err)
		}
	}
	return nil
}

// meet adds two interfaces to those that are to be introduced, unless they have been.
func (e *emulator) meet(strangers [][2]network.InterfaceID, a, b network.InterfaceID) [][2]network.InterfaceID {
	pair := [2]network.InterfaceID{min(a, b), max(a, b)}
	if e.introduced[pair] {
		return strangers
	}
	e.introduced[pair] = true
	return append(strangers, pair)
}

func (e *emulator) Flush(ctx context.Context) error {
	e.opening.begin()
	for _, n := range e.nodes {
		if n.life == nil {
			continue
		}
		select {
		case <-n.life.started:
		case <-ctx.Done():
			return ctx.Err()
		}
		if j := n.life.job.Load(); j != nil {
			if err := j.output.flush(); err != nil {
				return err
			}
		}
	}
	return e.finishOpening()
}

func (e *emulator) Close() error { return e.closeOnce() }

func (e *emulator) close() (err error) {
	sandbox.ForgetProc()
	// A thousand busy nodes would leave the rest of this little processor time, so they go first.
	for _, n := range e.nodes {
		if j := n.binary(); j != nil && !n.runsCommands() {
			j.Signal(syscall.SIGKILL)
		}
	}
	e.shutDown()
	if e.opening != nil {
		e.opening.begin()
		e.opening.preparing.Wait()
	}
	e.endTasks()
	if e.unfollow != nil {
		err = e.unfollow()
	}
	if e.medium != nil {
		err = errors.Join(err, e.medium.Close())
	}
	return errors.Join(err, e.Site.Close())
}
