// Package emulator is the engine that runs real programs in real time: each node in a network
// namespace, joined by a [Medium]. [Check] and [FindProgram] work anywhere. [Choose] and [Open] work
// inside the sandbox.
package emulator

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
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
	spec    engine.Spec
	epoch   time.Time
	network *sandbox.Network
	medium  Medium
	opening *opening
	nodes   []*node
	// introduced holds the pairs of interfaces that have neighbour entries for each other.
	introduced map[[2]network.InterfaceID]bool
	// sightings is nil unless frames are observed.
	sightings *tap.Sightings
	// private holds the sockets and the nodes' configurations.
	private  string
	logLimit int64
	devNull  *os.File
	commands *commandServer

	events chan *engine.Event
	timer  *time.Timer
	// held is an event that came after the time that Next was asked for.
	held   *engine.Event
	latest time.Duration
	// spawning lets a few programs start at a time.
	spawning chan struct{}
	pace     pace
	nice     int
	// departedUntil is when the last node that sets off would be told, if all took turns.
	departedUntil time.Duration
	waited        wait
	starved       atomic.Pointer[fidelity.Starvation]
	marked        fidelity.Reading
	// closing ends at Close, which then waits for tasks.
	closing   context.Context
	shutDown  context.CancelFunc
	tasks     sync.WaitGroup
	closeOnce func() error
}

// Open builds the nodes' namespaces on the medium that [Choose] named, and serves [RunIn] until
// Close. A node that has a program is silent until its Start. The first programs start together,
// at the first Flush, Next or Exec.
func Open(ctx context.Context, name string, spec engine.Spec) (engine.Engine, error) {
	return open(ctx, name, spec)
}

func open(ctx context.Context, name string, spec engine.Spec) (*emulator, error) {
	if !sandbox.Inside() {
		return nil, errors.New("the emulator can only be opened inside the sandbox")
	}
	if err := Check(spec, Limits()); err != nil {
		return nil, err
	}
	e := &emulator{
		spec: spec, epoch: time.Now(), introduced: map[[2]network.InterfaceID]bool{}, pace: pace{runtime.NumCPU()},
		logLimit: min(maxLog, maxLogs/int64(len(spec.Nodes))),
		events:   make(chan *engine.Event, 1<<16), timer: time.NewTimer(0),
	}
	// Go holds one of its processors from fork to exec, so the relay needs more to be left.
	e.spawning = make(chan struct{}, 8)
	runtime.GOMAXPROCS(runtime.NumCPU() + cap(e.spawning))
	binaries := 0
	for _, n := range spec.Nodes {
		if n.Controlled {
			binaries++
		}
	}
	e.nice = e.pace.niceness(binaries)
	e.closing, e.shutDown = context.WithCancel(context.Background())
	e.closeOnce = sync.OnceValue(e.close)
	if err := e.build(ctx, name); err != nil {
		e.Close()
		return nil, err
	}
	return e, nil
}

func (e *emulator) build(ctx context.Context, name string) (err error) {
	inside, _ := sandbox.Private()
	if e.private, err = os.MkdirTemp(inside, ""); err != nil {
		return err
	}
	if e.devNull, err = os.Open(os.DevNull); err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Join(e.spec.Dir, "logs"), 0o777); err != nil {
		return err
	}
	if e.network, err = sandbox.NewNetwork(ctx, e.spec); err != nil {
		return err
	}
	if e.spec.Observer != nil {
		e.sightings = &tap.Sightings{Layout: e.spec.Layout, Epoch: e.epoch}
	}
	medium, err := openMedium(name, e.network, e.spec, e.sightings)
	if err != nil {
		return err
	}
	e.medium, e.opening = medium, newOpening(medium, e.pace)
	for i, station := range e.network.Stations {
		n := &node{Station: station, index: i, private: fmt.Sprintf("%s/%d", e.private, i)}
		e.nodes = append(e.nodes, n)
		if err := errors.Join(os.MkdirAll(n.Dir, 0o777), os.Mkdir(n.private, 0o700)); err != nil {
			return err
		}
		if n.log, err = createLog(e.logPath(n.Name), e.logLimit); err != nil {
			return err
		}
		if n.hasProgram() {
			if err := e.opening.setSilent(n, true); err != nil {
				return err
			}
		}
	}
	e.commands, err = e.serveCommands()
	return err
}

func (e *emulator) logPath(name string) string {
	return filepath.Join(e.spec.Dir, "logs", name+".log")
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

// check fails the engine on an error that has no caller to go to.
func (e *emulator) check(err error) {
	if err != nil {
		e.emit(engine.Event{Kind: engine.Failed, Err: err})
	}
}

func (e *emulator) SetLinks(links []network.Link) error {
	for _, l := range links {
		from, to := e.nodes[e.spec.Interfaces[l.From].Node], e.nodes[e.spec.Interfaces[l.To].Node]
		// The entries outlast the link, so that a frame to a lost neighbour is sent, and lost.
		if pair := [2]network.InterfaceID{min(l.From, l.To), max(l.From, l.To)}; l.Up && !e.introduced[pair] {
			e.introduced[pair] = true
			// The node binary speaks IPv4 alone.
			err := errors.Join(e.network.Introduce(l.From, l.To, !from.Controlled), e.network.Introduce(l.To, l.From, !to.Controlled))
			if err != nil {
				return err
			}
		}
		if err := e.medium.SetLink(l); err != nil {
			return fmt.Errorf("changing the link from %s to %s: %w", from.Name, to.Name, err)
		}
	}
	return nil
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
		if j := n.binary(); j != nil {
			j.Signal(syscall.SIGKILL)
		}
	}
	e.shutDown()
	if e.opening != nil {
		e.opening.begin()
	}
	if e.commands != nil {
		e.commands.close()
	}
	e.tasks.Wait()
	if e.medium != nil {
		err = e.medium.Close()
	}
	if e.network != nil {
		e.network.Close()
	}
	e.devNull.Close()
	return errors.Join(err, os.RemoveAll(e.private))
}
