// Package daemon runs a node as a program, in real time or on its controller's clock: UDP on one
// interface, and the control protocol on a Unix socket. It needs Linux.
package daemon

import (
	"context"
	"fmt"
	"io"
	"sync"
	"time"

	"airbed/internal/journal"
	"airbed/node/control"
	"airbed/node/internal/peer"
	"airbed/schemes"
)

// Setup is what a daemon runs with.
type Setup struct {
	Interface, Socket string
	Config            control.Config
	// FollowAddress says that Config.Address is the interface's, and changes with it.
	FollowAddress bool
	Definitions   []schemes.Definition
	Log           io.Writer
}

// A daemon is the [peer.Output] of its node.
type daemon struct {
	// mu guards everything. Whoever has input calls the node directly, which spares a hand-over
	// between goroutines for each datagram.
	mu    sync.Mutex
	setup Setup
	peer  *peer.Peer
	// radio is nil while the interface is gone. The node is then not ready, whatever ready says.
	radio   *radio
	ready   bool
	server  *server
	journal schemes.Journal

	start time.Time
	alarm *alarm
	// due is when the alarm rings, if armed.
	due     time.Duration
	armed   bool
	stopped bool
	left    chan struct{}
	// complained is when a failure to send was last logged.
	complained time.Time
}

// Run runs a node until ctx ends, and then has it leave gracefully.
func Run(ctx context.Context, s Setup) error {
	if s.Config.Clock {
		return followClock(ctx, s)
	}
	d := &daemon{setup: s, journal: journal.None{}, left: make(chan struct{})}
	if s.Config.Data != "" {
		d.journal = journal.NewFolder(s.Config.Data, func(err error) { d.Log(time.Since(d.start), err.Error()) })
	}
	device, err := watchDevice(s.Interface)
	if err != nil {
		return err
	}
	defer device.close()
	if d.radio, err = openRadio(s.Interface, s.Config); err != nil {
		return err
	}
	defer func() { d.radio.close() }()
	if d.alarm, err = openAlarm(); err != nil {
		return err
	}
	defer d.alarm.file.Close()
	if d.server, err = listenControl(s.Socket, d.handle); err != nil {
		return err
	}
	defer d.server.close()
	d.start = time.Now()
	if d.peer, err = peer.New(s.Config, s.Definitions, d); err != nil {
		return err
	}
	d.Log(0, fmt.Sprintf("%s runs %s on %s", s.Config.Address, s.Config.Scheme, s.Interface))

	go watch(d.alarm.file, d.advance)
	go d.server.accept()
	d.listen(d.radio)
	d.followDevice(ctx, device)
	d.enter(d.peer.Leave)
	<-d.left
	return nil
}

// listen feeds the node from a radio's sockets, for as long as it is the node's radio.
func (d *daemon) listen(r *radio) {
	for _, socket := range r.sockets {
		go watch(socket.bell, func() {
			for more := true; more; {
				more = false
				d.enter(func(now time.Duration) { more = d.radio == r && d.receive(now, socket) })
			}
		})
	}
}

// enter calls f with the node to itself, unless that has stopped, and then sets the alarm.
func (d *daemon) enter(f func(now time.Duration)) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.stopped {
		return
	}
	now := time.Since(d.start)
	if d.radio != nil && d.peer.Dozing() {
		d.catchUp(now, d.radio.gated)
	}
	f(now)
	if d.peer.Left() {
		d.Log(now, "left")
		d.stopped = true
		close(d.left)
		return
	}
	at, ok := d.peer.Next()
	if ok && at <= now && (!d.armed || d.due > now) {
		d.peer.Advance(now) // work that is due at once is not worth the alarm
		at, ok = d.peer.Next()
		ok = ok || d.peer.Left()
	}
	if ok && (!d.armed || at != d.due) {
		d.due, d.armed = at, true
		d.alarm.set(at - time.Since(d.start))
	}
	if d.radio != nil && d.radio.gate != nil {
		d.radio.gate.set(d.peer.Dozing())
	}
}

func (d *daemon) receive(now time.Duration, s *socket) (more bool) {
	return d.radio.receive(s, func(from schemes.NodeID, datagram []byte, rcpi uint8) {
		d.peer.Hear(now, from, s.class, datagram, rcpi)
	})
}

// catchUp takes in what waits in a socket, up to a bound that a flood cannot hold the node past.
func (d *daemon) catchUp(now time.Duration, s *socket) {
	const batches = 64
	for i := 0; i < batches && d.receive(now, s); i++ {
	}
}

func (d *daemon) advance() {
	const stall = 5 * time.Millisecond
	d.enter(func(now time.Duration) {
		// After a stall, what waits in the sockets comes first: the neighbours were not silent.
		if d.radio != nil && now-d.due > stall {
			for _, s := range d.radio.sockets {
				d.catchUp(now, s)
			}
		}
		d.armed = false
		d.peer.Advance(now)
	})
}

// handle serves a client's request. begin is called first, with the node locked.
func (d *daemon) handle(begin func() control.Request) {
	d.enter(func(now time.Duration) {
		r := begin()
		if r.Version == 0 {
			r.Version = uint64(time.Now().UnixMicro())
		}
		d.peer.Handle(now, r)
		d.server.served()
	})
}

func (d *daemon) Transmit(to schemes.NodeID, class schemes.Class, datagram []byte) {
	// A frame that cannot be sent is a frame lost, which the node bears.
	if d.radio == nil {
		return
	}
	if err := d.radio.send(to, class, datagram); err != nil && time.Since(d.complained) > 10*time.Second {
		d.complained = time.Now()
		d.Log(time.Since(d.start), fmt.Sprintf("cannot send to %v: %v", to, err))
	}
}

func (d *daemon) Journal() schemes.Journal { return d.journal }

func (d *daemon) Report(m control.Message) {
	if m.Event == control.Ready || m.Event == control.Unready {
		if d.ready = m.Event == control.Ready; d.radio == nil {
			m.Event = control.Unready
		}
	}
	if m.Status != nil && d.radio == nil {
		m.Status.Ready = false
	}
	d.server.report(m)
}

func (d *daemon) Log(now time.Duration, line string) { writeLog(d.setup.Log, now, line) }

func writeLog(log io.Writer, now time.Duration, line string) {
	fmt.Fprintf(log, "%9.3f %s\n", now.Seconds(), line)
}
