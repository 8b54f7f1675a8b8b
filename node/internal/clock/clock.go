// Package clock keeps a node's timers in time that its owner advances.
package clock

import (
	"time"

	"airbed/internal/eventq"
)

// A Clock runs timers in the order of their times, and of their setting where those are equal.
type Clock struct {
	now    time.Duration
	timers eventq.Queue[func()]
}

// A Timer can be set again and again without allocating.
type Timer struct {
	clock *Clock
	f     func()
	event eventq.Handle
}

// Now is the latest time given to Set.
func (c *Clock) Now() time.Duration { return c.now }

// Set moves the clock on, never back, and runs nothing.
func (c *Clock) Set(now time.Duration) { c.now = max(c.now, now) }

// Next is when the first timer is due.
func (c *Clock) Next() (time.Duration, bool) { return c.timers.Next() }

// Step runs one timer that is due, and reports whether there was one.
func (c *Clock) Step() bool {
	at, ok := c.timers.Next()
	if !ok || at > c.now {
		return false
	}
	_, f := c.timers.Pop()
	f()
	return true
}

// Timer makes a stopped timer.
func (c *Clock) Timer(f func()) *Timer { return &Timer{clock: c, f: f} }

// After calls f after d.
func (c *Clock) After(d time.Duration, f func()) *Timer {
	t := c.Timer(f)
	t.Reset(d)
	return t
}

// Reset makes the timer due after d.
func (t *Timer) Reset(d time.Duration) {
	const never = 1 << 61 // keeps sums of times from overflowing
	c := t.clock
	c.timers.Set(&t.event, c.now+min(max(d, 0), never), 0, t.f)
}

// Within makes the timer due after d, unless it is due sooner.
func (t *Timer) Within(d time.Duration) {
	at, running := t.clock.timers.When(&t.event)
	if !running || at > t.clock.now+d {
		t.Reset(d)
	}
}

// Running reports whether the timer is set.
func (t *Timer) Running() bool { return t.event.Queued() }

// Stop unsets the timer, if it is set.
func (t *Timer) Stop() { t.clock.timers.Cancel(&t.event) }
