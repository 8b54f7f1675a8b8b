// Package follow runs a node's core on a clock that someone else holds. The simulator and a node
// binary in lockstep both do so with this code, which is why they give the same results.
package follow

import (
	"errors"
	"math"
	"time"

	"airbed/node/control"
	"airbed/schemes"
)

// Never is later than any time.
const Never = time.Duration(math.MaxInt64)

// A Core is a node as a state machine.
type Core interface {
	Hear(now time.Duration, from schemes.NodeID, class schemes.Class, datagram []byte, rcpi uint8)
	Handle(now time.Duration, r control.Request)
	Advance(now time.Duration)
	Next() (time.Duration, bool)
	Leave(now time.Duration)
	Left() bool
	Dozes() int
}

// ErrSpinning is a loop without delay, which a real clock would run through, but which would hold
// this one still for ever.
var ErrSpinning = errors.New("it loops without letting time pass")

// spinLimit is how often a core may be advanced at one instant. Each time it runs up to 1,024 timers.
const spinLimit = 2000

// A Follower gives a core its inputs and its timers in order of time. Of one instant, inputs go first.
type Follower struct {
	Core Core
	// Now is the time of the call under way, or of the last.
	Now   time.Duration
	spins int
}

// Handle passes on a request, or a [control.Leave].
func (f *Follower) Handle(at time.Duration, r control.Request) error {
	if err := f.reach(at); err != nil {
		return err
	}
	if r.Op == control.Leave {
		f.Core.Leave(f.Now)
	} else {
		f.Core.Handle(f.Now, r)
	}
	return nil
}

// Hear passes on a datagram, with its signal or 0.
func (f *Follower) Hear(at time.Duration, from schemes.NodeID, class schemes.Class, datagram []byte, rcpi uint8) error {
	if err := f.reach(at); err != nil {
		return err
	}
	f.Core.Hear(f.Now, from, class, datagram, rcpi)
	return nil
}

func (f *Follower) reach(at time.Duration) error {
	_, err := f.RunUntil(at - 1)
	f.moveTo(at)
	return err
}

func (f *Follower) moveTo(at time.Duration) {
	if at > f.Now {
		f.Now, f.spins = at, 0
	}
}

// RunUntil runs the timers that are due up to and at a time, and returns when the next one is.
func (f *Follower) RunUntil(until time.Duration) (next time.Duration, err error) {
	for {
		next, ok := f.Core.Next()
		if !ok {
			return Never, nil
		}
		if next = max(next, f.Now); next > until {
			return next, nil
		}
		f.moveTo(next)
		if f.spins++; f.spins > spinLimit {
			return Never, ErrSpinning
		}
		f.Core.Advance(f.Now)
	}
}
