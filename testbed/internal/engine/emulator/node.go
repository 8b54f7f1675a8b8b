package emulator

import (
	"cmp"
	"context"
	"errors"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"airbed/node/control"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/sandbox"
)

const (
	// stopGrace is how long a stopped program has after SIGTERM.
	stopGrace = 3 * time.Second
	// closeGrace is how long users' programs have at the end, to write out what they hold.
	closeGrace = time.Second
)

var errKilledUnstarted = errors.New("ended before it had started")

type node struct {
	*sandbox.Station
	index int
	log   *logFile
	// private holds its socket and configuration. In a shared folder, one node that lost the
	// processor while it held the folder's lock would hold up all the others.
	private string
	// life is the latest, and nil before the first Start.
	life *life
	// job is the latest too, for other goroutines than the run's.
	job atomic.Pointer[job]
	// departed says that it has been given a fix, and heldFix is that one while it is held back.
	departed bool
	fixMu    sync.Mutex
	heldFix  *time.Timer
	meter    meter
}

func (n *node) hasProgram() bool { return n.Controlled || len(n.Command) > 0 }

// runsCommands reports whether it has a program other than the node binary.
func (n *node) runsCommands() bool { return len(n.Command) > 0 || len(n.Also) > 0 }

// A life is one run of a node's program, from Start until the last of its children has gone.
type life struct {
	// Stop ends stopped. Kill ends both.
	stopped, killed context.Context
	stop, kill      context.CancelFunc
	started, ended  chan struct{}
	// job is set once the program has started, and client once it has greeted.
	job    atomic.Pointer[job]
	client atomic.Pointer[client]
}

func (e *emulator) Start(index int, cfg control.Config) error {
	n := e.nodes[index]
	if n.life == nil && !n.Controlled {
		if err := e.opening.setSilent(n, false); err != nil || !n.hasProgram() {
			return err
		}
	}
	if n.Controlled {
		e.opening.enrol(n, cfg.Leaf)
	}
	l := &life{started: make(chan struct{}), ended: make(chan struct{})}
	l.killed, l.kill = context.WithCancel(context.Background())
	l.stopped, l.stop = context.WithCancel(l.killed)
	previous := n.life
	n.life = l
	if previous != nil {
		previous.kill()
	}
	e.tasks.Go(func() {
		defer close(l.ended)
		if previous != nil {
			<-previous.ended
		}
		e.live(n, l, cfg)
	})
	return nil
}

func (e *emulator) Stop(index int) { e.end(e.nodes[index], func(l *life) { l.stop() }) }
func (e *emulator) Kill(index int) { e.end(e.nodes[index], func(l *life) { l.kill() }) }

func (e *emulator) end(n *node, how func(*life)) {
	if n.life != nil {
		how(n.life)
	} else {
		e.check(e.opening.setSilent(n, true))
	}
}

func (e *emulator) Send(index int, r control.Request) {
	n := e.nodes[index]
	if n.life == nil || n.life.killed.Err() != nil {
		return
	}
	switch c := n.life.client.Load(); {
	case c == nil:
	case r.Op == control.Move && r.Position != nil:
		e.move(n, c, r)
	default:
		c.send(r)
	}
}

// live runs a node's program and reports its end.
func (e *emulator) live(n *node, l *life, cfg control.Config) {
	silence := func() {
		e.opening.setReady(n, true)
		if e.closing.Err() == nil {
			e.check(e.opening.setSilent(n, true))
		}
	}
	j, err := e.launch(n, l, cfg)
	l.job.Store(j)
	n.job.Store(j)
	n.meter.follow(j)
	close(l.started)
	if err != nil {
		silence()
		e.emit(engine.Event{Kind: engine.Exited, Node: n.index, Err: err})
		return
	}

	var breach, failure error
	listened := make(chan struct{})
	go func() {
		defer close(listened)
		if n.Controlled {
			if breach = e.listen(n, l, j); breach != nil {
				l.kill()
			}
		}
	}()

	reported := false
	report := func() {
		<-listened
		e.check(j.output.flush())
		e.emit(engine.Event{Kind: engine.Exited, Node: n.index, Err: cmp.Or(failure, breach, j.err)})
		reported = true
	}

	select {
	case <-j.exited.Done():
		// A command that exits with 0 may have left a daemon, or only have configured the node.
		if !n.Controlled && j.err == nil {
			report()
			select {
			case failure = <-j.failed:
				reported = false
			case <-l.stopped.Done():
			case <-e.closing.Done():
			}
		}
	case failure = <-j.failed:
	case <-l.stopped.Done():
	case <-e.closing.Done():
	}
	switch {
	case l.killed.Err() != nil:
	case l.stopped.Err() != nil:
		n.meter.read()
		j.terminate(stopGrace, l.killed.Done(), e.closing.Done())
	case e.closing.Err() != nil && n.runsCommands():
		j.terminate(closeGrace, nil, nil)
	}
	if silence(); e.closing.Err() == nil {
		n.meter.read()
		n.meter.follow(nil)
	}
	e.check(j.close())
	if !reported {
		report()
	}
}

func (e *emulator) launch(n *node, l *life, cfg control.Config) (*job, error) {
	<-e.opening.begun
	e.spawning <- struct{}{}
	defer func() { <-e.spawning }()
	if l.stopped.Err() != nil || e.closing.Err() != nil {
		return nil, errKilledUnstarted
	}
	if err := e.opening.setSilent(n, false); err != nil {
		return nil, err
	}
	if !n.Controlled {
		program, err := n.program(n.Command, os.Environ())
		if err != nil {
			return nil, err
		}
		return e.startLogged(n, program, n.log, n.Also)
	}

	j, err := e.startBinary(n, cfg, e.nice)
	if err == nil && (e.nice > 0 || e.opening.follows(n)) && awaitSocket(j.exited, n.controlSocket()) {
		e.opening.pause(n, j)
	}
	return j, err
}

// awaitSocket gives a node a moment to finish starting before the next one starts. A Go program polls
// while it waits for a processor, so hundreds that start at once cost far more than a few at a time.
func awaitSocket(exited context.Context, socket string) (listens bool) {
	const pause, patience = 10 * time.Millisecond, 200 * time.Millisecond
	for deadline := time.Now().Add(patience); exited.Err() == nil && time.Now().Before(deadline); {
		time.Sleep(pause)
		if _, err := os.Lstat(socket); err == nil {
			return true
		}
	}
	return false
}

func (n *node) controlSocket() string { return n.private + "/control.sock" }
