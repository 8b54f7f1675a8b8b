// Package air is the medium that needs no netem, and the only one with a shared channel: a relay
// that reads the nodes' frames from a ring, puts them through the radio model, and sends them on in
// batches when they are due.
package air

import (
	"math"
	"runtime"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"airbed/internal/radio"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/fidelity"
	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/engine/tap"
	"airbed/testbed/internal/network"
)

// readBatch frames are taken in before those that are due go out.
const readBatch = 64

// A Relay is safe for concurrent use.
type Relay struct {
	tap   *tap.Tap
	epoch time.Time
	done  chan struct{}
	// sightings is nil unless frames are observed.
	sightings *tap.Sightings
	// unhurried is how long a frame can be left in the ring. It is not due sooner, and enters the model
	// at its timestamp, so a relay that will wake by then anyway need not be woken for it.
	unhurried time.Duration

	mu     sync.Mutex
	closed bool
	// There is a channel for each network, whose stations are the interfaces. channelOf is by interface.
	channels, channelOf []*radio.Channel
	// bridgingOf is by interface too, and nil on a network without bridges.
	bridgingOf []*bridging
	spec       engine.Spec
	// stepping is nil unless some network needs it.
	stepping *stepping
	// now is the model's time, which follows the frames' timestamps and never goes back.
	now time.Duration
	due []tap.Delivery
	out *tap.Sender
	// lateness and err are what out has met.
	lateness fidelity.Histogram
	err      error
}

// Open starts the relay, with no links.
func Open(namespaces *sandbox.Network, ring *tap.Ring, spec engine.Spec, sightings *tap.Sightings) (*Relay, error) {
	r := &Relay{epoch: time.Now(), done: make(chan struct{}), spec: spec, sightings: sightings, unhurried: time.Millisecond}
	for _, n := range spec.Networks {
		least, _ := n.DelayBounds()
		r.unhurried = min(least, r.unhurried)
		channel := radio.NewChannel(len(spec.Interfaces), n.Radio, r.arrive)
		if sightings != nil {
			channel.Dropped = func(to int, f radio.Frame, why radio.Cause) {
				sightings.Add(network.Dropped, r.epoch.Add(r.now), f, to, why)
			}
		}
		r.channels = append(r.channels, channel)
	}
	if slices.ContainsFunc(spec.Networks, needsStepping) {
		r.stepping = new(stepping)
	}
	bridgings := make([]*bridging, len(spec.Networks))
	for id, i := range spec.Interfaces {
		if spec.Networks[i.Network].Bridged && bridgings[i.Network] == nil {
			bridgings[i.Network] = &bridging{channel: r.channels[i.Network], behind: map[learnt]int{}}
		}
		if b := bridgings[i.Network]; i.Bridge {
			b.bridges = append(b.bridges, id)
		}
		r.channelOf, r.bridgingOf = append(r.channelOf, r.channels[i.Network]), append(r.bridgingOf, bridgings[i.Network])
	}
	var err error
	if r.out, err = tap.OpenSender(namespaces.Medium); err != nil {
		return nil, err
	}
	if r.tap, err = tap.Open(ring, spec, nil); err != nil {
		r.out.Close()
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

	take := r.take
	if r.stepping != nil {
		take = r.step
	}
	var batch []tap.Delivery
	for {
		r.mu.Lock()
		if r.closed {
			r.mu.Unlock()
			return
		}
		drained := take()
		batch, r.due = r.due, batch[:0]
		next, unhurried := r.next(), r.unhurried
		r.mu.Unlock()

		if len(batch) > 0 {
			began := time.Now()
			if r.deliver(batch); r.stepping != nil {
				r.stepping.delivered(batch, began)
			}
		} else if drained {
			wait := min(next-time.Since(r.epoch), time.Minute)
			if wait > unhurried {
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
	drained = r.tap.Read(readBatch, func(at time.Time, f radio.Frame) {
		// One that was sent since the clock was read would else get less than its delay.
		if at.After(wall) {
			wall = time.Now()
			now = wall.Sub(r.epoch)
		}
		r.advance(now - max(wall.Sub(at), 0))
		f.Data = r.tap.Keep(f.Data)
		r.send(f)
	})
	if drained {
		r.advance(now)
	}
	return drained
}

// send hands a frame to the model, at its time.
func (r *Relay) send(f radio.Frame) {
	if r.sightings != nil {
		r.sightings.Add(network.Sent, r.epoch.Add(r.now), f, f.To, 0)
	}
	b := r.bridgingOf[f.From]
	if b == nil {
		r.channelOf[f.From].Send(r.now, f)
		return
	}
	for _, f.To = range b.route(&f, r.spec.Interfaces[f.From].Bridge) {
		b.channel.Send(r.now, f)
	}
}

// next is when the model next has something to do.
func (r *Relay) next() time.Duration {
	next := time.Duration(math.MaxInt64)
	for _, channel := range r.channels {
		if at, busy := channel.Next(); busy {
			next = min(next, at)
		}
	}
	return next
}

func (r *Relay) advance(to time.Duration) {
	r.now = max(r.now, to)
	for _, channel := range r.channels {
		channel.Advance(r.now)
	}
}

func (r *Relay) arrive(at time.Duration, to int, f radio.Frame) {
	frame := f.Data
	if f.Signal != 0 && r.spec.Nodes[r.spec.Interfaces[to].Node].Controlled {
		frame = network.WithSignal(frame, f.Signal)
	}
	r.due = append(r.due, tap.Delivery{To: network.InterfaceID(to), Frame: frame, Due: at})
	if r.sightings != nil {
		r.sightings.Add(network.Delivered, r.epoch.Add(at), f, to, 0)
	}
}

func (r *Relay) deliver(batch []tap.Delivery) {
	for len(batch) > 0 {
		part := batch[:min(len(batch), tap.SendBatch)]
		batch = batch[len(part):]
		err := r.out.Send(part)
		// Taken after the call, this is when the last of them arrived.
		now := time.Since(r.epoch)
		r.mu.Lock()
		for _, d := range part {
			r.lateness.Add(now - d.Due)
		}
		if r.err == nil {
			r.err = err
		}
		r.mu.Unlock()
	}
}

// SetLink makes, changes or breaks a link.
func (r *Relay) SetLink(l network.Link) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	// An event may give a link less delay than any had.
	if l.Set(r.channelOf[l.From]); l.Shape.HasDelay {
		r.unhurried = max(0, min(r.unhurried, l.Shape.Delay-r.spec.NetworkOf(l.From).Radio.Jitter))
	}
	return nil
}

// SetSilent turns an interface's radio off, or on again.
func (r *Relay) SetSilent(id network.InterfaceID, silent bool) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if silent {
		// Its last words may still be on their way to the model.
		r.catchUp()
		for i := 0; i < tap.Capacity/readBatch && !r.take(); i++ {
		}
		r.tap.Wake()
	}
	r.tap.Mute(id, silent)
	r.channelOf[id].SetSilent(int(id), silent)
	return nil
}

// SetDown has nothing to do: the kernel drops what is sent to such a port.
func (r *Relay) SetDown(network.InterfaceID, bool) error { return nil }

// Sync has nothing to do: a frame is sighted before it is sent on.
func (r *Relay) Sync() {}

// Reading returns the totals so far.
func (r *Relay) Reading() (fidelity.Reading, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	totals, err := r.tap.Reading()
	for _, channel := range r.channels {
		c := channel.Counters()
		totals.Delivered, totals.Lost, totals.Collisions = totals.Delivered+c.Delivered, totals.Lost+c.Lost, totals.Collisions+c.Collisions
	}
	totals.Lateness = r.lateness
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
	r.out.Close()
	return r.tap.Close()
}
