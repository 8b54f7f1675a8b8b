// Package air is the medium that needs no netem, and the only one with a shared channel: a relay
// that reads the nodes' frames from a ring, puts them through the radio model, and sends them on in
// batches when they are due.
package air

import (
	"runtime"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"airbed/internal/radio"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/engine/tap"
)

// readBatch frames are taken in before those that are due go out.
const readBatch = 64

// A Relay is safe for concurrent use.
type Relay struct {
	tap   *tap.Tap
	epoch time.Time
	done  chan struct{}
	// unhurried is how long a frame can be left in the ring. It is not due sooner, and enters the model
	// at its timestamp, so a relay that will wake by then anyway need not be woken for it.
	unhurried time.Duration

	mu      sync.Mutex
	closed  bool
	channel *radio.Channel
	// now is the model's time, which follows the frames' timestamps and never goes back.
	now  time.Duration
	slab []byte
	due  []delivery
	out  *sender
	// lateness and err are what out has met.
	lateness engine.Histogram
	err      error
}

// Open starts the relay, with no links.
func Open(network *sandbox.Network, spec engine.Spec) (*Relay, error) {
	r := &Relay{epoch: time.Now(), done: make(chan struct{})}
	r.unhurried = min(max(spec.Radio.Delay-spec.Radio.Jitter, 0), time.Millisecond)
	r.channel = radio.NewChannel(len(spec.Nodes), spec.Radio, func(at time.Duration, to int, f radio.Frame) {
		r.due = append(r.due, delivery{at, to, f.Data})
	})
	var err error
	if r.out, err = openSender(network.Medium); err != nil {
		return nil, err
	}
	if r.tap, err = tap.Open(network, spec); err != nil {
		r.out.close()
		return nil, err
	}
	go r.run()
	return r, nil
}

func (r *Relay) run() {
	defer close(r.done)
	// The thread is never unlocked, so its settings end with it. Neither is needed for correctness.
	runtime.LockOSThread()
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0)
	if attr, err := unix.SchedGetAttr(0, 0); err == nil {
		// Since Linux 6.12 a short time slice gets a thread the processor sooner, and no more of it.
		attr.Runtime = uint64(100 * time.Microsecond)
		_ = unix.SchedSetAttr(0, attr, 0)
	}

	var batch []delivery
	for {
		r.mu.Lock()
		if r.closed {
			r.mu.Unlock()
			return
		}
		drained := r.take()
		batch, r.due = r.due, batch[:0]
		next, busy := r.channel.Next()
		r.mu.Unlock()

		if len(batch) > 0 {
			r.deliver(batch)
		} else if drained {
			wait := time.Minute
			if busy {
				wait = next - time.Since(r.epoch)
			}
			if wait > r.unhurried {
				r.tap.Wait(wait)
			} else if wait > 0 {
				r.tap.Sleep(wait)
			}
		}
	}
}

// take moves the model on. Frames enter it at the time that the kernel saw them, so a wait in the
// ring counts toward their delay, or as lateness, and is not added unseen.
func (r *Relay) take() (drained bool) {
	wall := time.Now()
	now := wall.Sub(r.epoch)
	drained = r.tap.Read(wall, readBatch, func(f tap.Frame) {
		r.advance(now - max(f.Age, 0))
		r.channel.Send(r.now, radio.Frame{From: f.From, To: f.To, Size: len(f.Data), Data: r.keep(f.Data)})
	})
	if drained {
		r.advance(now)
	}
	return drained
}

func (r *Relay) advance(to time.Duration) {
	r.now = max(r.now, to)
	r.channel.Advance(r.now)
}

// keep copies a frame out of the ring, with one allocation for many.
func (r *Relay) keep(frame []byte) []byte {
	if len(frame) > cap(r.slab)-len(r.slab) {
		r.slab = make([]byte, 0, 32<<10)
	}
	r.slab = append(r.slab, frame...)
	return r.slab[len(r.slab)-len(frame):]
}

func (r *Relay) deliver(batch []delivery) {
	for len(batch) > 0 {
		part := batch[:min(len(batch), sendBatch)]
		batch = batch[len(part):]
		err := r.out.send(part)
		// Taken after the call, this is when the last of them arrived.
		now := time.Since(r.epoch)
		r.mu.Lock()
		for _, d := range part {
			r.lateness.Add(now - d.at)
		}
		if r.err == nil {
			r.err = err
		}
		r.mu.Unlock()
	}
}

// SetLink makes, changes or breaks a link.
func (r *Relay) SetLink(l engine.Link) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if l.Up {
		r.channel.SetLink(l.A, l.B, l.LossAB)
		r.channel.SetLink(l.B, l.A, l.LossBA)
	} else {
		r.channel.RemoveLink(l.A, l.B)
		r.channel.RemoveLink(l.B, l.A)
	}
	return nil
}

// SetSilent turns a node's radio off, or on again.
func (r *Relay) SetSilent(node int, silent bool) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if silent {
		// Its last words may still be in the ring.
		for i := 0; i < tap.Capacity/readBatch && !r.take(); i++ {
		}
		r.tap.Wake()
	}
	r.tap.Mute(node, silent)
	r.channel.SetSilent(node, silent)
	return nil
}

// Counters returns the totals so far.
func (r *Relay) Counters() (engine.Counters, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	totals, err := r.tap.Counters()
	totals.Counters = r.channel.Counters()
	totals.Fidelity.Lateness = r.lateness
	if r.err != nil {
		err = r.err
	}
	return totals, err
}

// Close stops the relay.
func (r *Relay) Close() error {
	r.mu.Lock()
	r.closed = true
	r.mu.Unlock()
	r.tap.Wake()
	<-r.done
	r.out.close()
	return r.tap.Close()
}
