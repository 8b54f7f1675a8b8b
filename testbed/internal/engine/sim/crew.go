package sim

import (
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"airbed/testbed/internal/engine/stepper"
)

const (
	// A window with fewer turns is over before another core has heard of it.
	leastShared = 32
	// Turns are claimed a few at a time.
	claim = 16
	// A helper looks for the next window for so long before it sleeps, since waking it takes about as long.
	vigil = 300 * time.Microsecond
)

// A crew shares each window's turns between the caller and its helpers.
type crew struct {
	take    func([]*stepper.Turn)
	helpers int
	shift   atomic.Pointer[shift]
	// bell wakes the helpers that sleep, and is closed at the end.
	bell      chan struct{}
	dismissed bool
}

// A shift is one window.
type shift struct {
	turns         []*stepper.Turn
	claimed, done atomic.Int64
}

func newCrew(goroutines int, take func([]*stepper.Turn)) *crew {
	c := &crew{take: take, helpers: goroutines - 1, bell: make(chan struct{})}
	for range c.helpers {
		go c.help()
	}
	return c
}

func (c *crew) play(turns []*stepper.Turn) {
	if c.helpers == 0 || len(turns) < leastShared {
		for some := range slices.Chunk(turns, claim) {
			c.take(some)
		}
		return
	}
	s := &shift{turns: turns}
	c.shift.Store(s)
	for range min(c.helpers, len(turns)/leastShared) {
		select {
		case c.bell <- struct{}{}:
		default:
		}
	}
	c.work(s)
	for spins := 1; s.done.Load() < int64(len(turns)); spins++ {
		if spins%1024 == 0 {
			runtime.Gosched()
		}
	}
}

func (c *crew) work(s *shift) {
	for {
		end := int(s.claimed.Add(claim))
		if end-claim >= len(s.turns) {
			return
		}
		turns := s.turns[end-claim : min(end, len(s.turns))]
		c.take(turns)
		s.done.Add(int64(len(turns)))
	}
}

func (c *crew) help() {
	var last *shift
	for range c.bell {
		for idleSince := time.Now(); time.Since(idleSince) < vigil; runtime.Gosched() {
			if s := c.shift.Load(); s != last {
				last = s
				c.work(s)
				idleSince = time.Now()
			}
		}
	}
}

func (c *crew) dismiss() {
	if !c.dismissed {
		c.dismissed = true
		close(c.bell)
	}
}
