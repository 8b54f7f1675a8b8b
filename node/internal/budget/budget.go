// Package budget limits the traffic that a node starts, to what a congested channel can bear.
//
// It is rate limiting at the source, as in Hull, Jamieson and Balakrishnan, "Mitigating Congestion in
// Wireless Sensor Networks": what has set out is never held up, since it has used the channel already.
// Work is counted in radio hops, each of which has a price in time that rises with congestion, as in
// Kelly, Maulloo and Tan, "Rate Control for Communication Networks". So all nodes get like shares.
package budget

import (
	"slices"
	"time"

	"airbed/node/internal/clock"
)

const (
	// maxWaiting and maxBytes bound a budget's queue.
	maxWaiting, maxBytes = 4096, 8 << 20
	// burstTime is how much may be spent ahead, if that is more than the least burst.
	burstTime = 200 * time.Millisecond
	// recheck is how often the price is looked at while work waits.
	recheck = 100 * time.Millisecond
)

// A Budget is a token bucket, and the queue of the work that waits for it.
type Budget struct {
	clock   *clock.Clock
	channel Channel
	tariff  Tariff
	// These are the prices of a slow start and of a retreat.
	start, retreat clock.Fading

	debt    float64 // hops
	paidAt  time.Duration
	waiting []Work
	bytes   int
	timer   *clock.Timer
	// releasing lets the work whose turn it is find the budget open.
	releasing bool
}

// Work is something that waits to be sent.
type Work struct {
	// Start is called in its turn, and spends what it costs. Else Drop, if not nil, is called at the Deadline.
	Start, Drop func()
	Deadline    time.Duration
	Bytes       int
	// Topic, unless 0, makes it take the place of waiting work with the same, which is dropped.
	Topic uint64
}

// New makes a budget that owes nothing.
func New(c *clock.Clock, channel Channel, tariff Tariff) *Budget {
	b := &Budget{clock: c, channel: channel, tariff: tariff}
	b.timer = c.Timer(b.release)
	return b
}

// pause pays off what time has earned, and returns how long until the debt is within the burst.
func (b *Budget) pause() time.Duration {
	now, price := b.clock.Now(), b.price()
	if price == 0 {
		b.debt, b.paidAt = 0, now
		return 0
	}
	b.debt, b.paidAt = max(b.debt-float64(now-b.paidAt)/float64(price), 0), now
	owed := time.Duration(b.debt * float64(price))
	if b.tariff.Paced {
		return owed
	}
	return max(owed-max(time.Duration(b.tariff.Burst*float64(price)), burstTime), 0)
}

// Open reports whether work may start now.
func (b *Budget) Open() bool { return (len(b.waiting) == 0 || b.releasing) && b.pause() == 0 }

// Spend counts hops that were started, or with a negative number, that an estimate had too many.
func (b *Budget) Spend(hops float64) {
	if b.pause(); b.debt == 0 {
		b.price() // a slow start begins here
	}
	b.debt, b.releasing = max(b.debt+hops, 0), false
}

// Wait queues work. Neither of its functions is called before Wait returns.
func (b *Budget) Wait(w Work) {
	i := -1
	if w.Topic != 0 {
		i = slices.IndexFunc(b.waiting, func(old Work) bool { return old.Topic == w.Topic })
	}
	switch {
	case b.bytes+w.Bytes > maxBytes || i < 0 && len(b.waiting) >= maxWaiting:
		b.drop(w)
	case i >= 0:
		b.drop(b.waiting[i])
		b.bytes += w.Bytes - b.waiting[i].Bytes
		b.waiting[i] = w
	default:
		b.waiting, b.bytes = append(b.waiting, w), b.bytes+w.Bytes
		b.timer.Within(min(b.pause(), recheck))
	}
}

func (b *Budget) drop(w Work) {
	if w.Drop != nil {
		b.clock.After(0, w.Drop)
	}
}

// release starts one piece of work at most, which may spend only once the node has routed it.
func (b *Budget) release() {
	w, pause := b.waiting[0], b.pause()
	expired := b.clock.Now() >= w.Deadline
	if pause > 0 && !expired {
		b.timer.Reset(min(pause, recheck, w.Deadline-b.clock.Now()))
		return
	}
	if last := len(b.waiting) - 1; b.tariff.NewestFirst && !expired {
		w = b.waiting[last]
		b.waiting[last], b.waiting, expired = Work{}, b.waiting[:last], b.clock.Now() >= w.Deadline
	} else {
		b.waiting[0], b.waiting = Work{}, b.waiting[1:]
	}
	if b.bytes -= w.Bytes; len(b.waiting) > 0 {
		b.timer.Reset(0)
	}
	if expired {
		b.drop(w)
		return
	}
	b.releasing = true
	w.Start()
	b.releasing = false
}
