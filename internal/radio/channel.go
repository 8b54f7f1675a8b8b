package radio

import "time"

// A Channel is the medium between a fixed set of nodes. The same calls with the same seed give the
// same deliveries, and a station's traffic changes another's only where they meet on the air. It is
// for one goroutine, and allocates only while its queues grow.
type Channel struct {
	// Dropped, if set, is called for each frame and receiver that [Counters.Lost] counts. to is
	// the frame's own To if it never left its sender. Dropped must not call the channel.
	Dropped func(to int, f Frame, why Cause)

	medium
	// ideal is the MAC unless there is contention. Without a rate, frames go to it unqueued.
	ideal    idealMAC
	deliver  func(at time.Duration, to int, f Frame)
	counters Counters
}

// NewChannel returns a channel with no links. Only Advance and Deliver call deliver, in time order, with the
// time at which the frame was due. deliver may call every method but those.
func NewChannel(nodes int, p Params, deliver func(at time.Duration, to int, f Frame)) *Channel {
	c := &Channel{deliver: deliver}
	c.medium = medium{
		propagation: propagation{links: make([][]link, nodes)},
		mac:         &c.ideal,
		queues:      make([]queue, nodes),
		line:        delayLine{delay: p.Delay, jitter: p.Jitter},
		streams:     newStreams(nodes, p.Seed),
		drop:        c.lose,
	}
	c.phy.init(nodes, p, &c.propagation)
	c.ideal.medium = &c.medium
	if p.Contention {
		c.mac = newDCF(&c.medium, p)
	}
	return c
}

// SetLink lets to hear from, and lose that share of its frames.
func (c *Channel) SetLink(from, to int, loss float64) {
	c.propagation.set(from, link{to: int32(to), loss: loss})
}

// SetSignal is SetLink with the mean signal in dBm, which may be too weak to bring a frame. A disk ignores that.
func (c *Channel) SetSignal(from, to int, signal, loss float64) {
	l := link{to: int32(to), loss: loss}
	if c.phy.sinr != nil {
		l.power = float32(milliwatts(signal))
	}
	c.propagation.set(from, l)
}

// Reaches reports whether from has a link to to on which a frame usually arrives, or would but for its loss.
func (c *Channel) Reaches(from, to int) bool {
	links := c.propagation.receivers(int32(from), to)
	return len(links) > 0 && !c.phy.off(int32(to)) && (c.phy.sinr == nil || links[0].power >= c.phy.sinr.threshold)
}

// RemoveLink puts to out of from's range. Frames that are only waiting out the delay still arrive.
func (c *Channel) RemoveLink(from, to int) { c.propagation.remove(from, to) }

// SetSilent turns a node's radio off, or on again. A silent node loses the frames in its queue,
// sends and acknowledges nothing, and counts as out of everyone's range.
func (c *Channel) SetSilent(node int, silent bool) {
	c.phy.radios[node].off = silent
	if silent {
		c.queues[node].abandon(func(f *Frame) { c.drop(f.To, *f, RadioOff) })
	}
}

// SetDelay replaces the Params' Delay and Jitter, for the frames that are received from now on.
func (c *Channel) SetDelay(delay, jitter time.Duration) { c.line.delay, c.line.jitter = delay, jitter }

// SetDuplication sets the chance, at first 0, that a receiver gets a frame twice. The second copy
// has a delay of its own and takes no airtime, and the counters count it like the first.
func (c *Channel) SetDuplication(chance float64) { c.line.duplication = chance }

// Send hands over a frame at time now, which never goes back. Advance to now first, or the frame
// may find a queue full that has since drained. The channel keeps f.Data until the last delivery.
func (c *Channel) Send(now time.Duration, f Frame) {
	if c.phy.off(int32(f.From)) {
		return
	}
	c.counters.Sent++
	if c.phy.rate == 0 {
		c.ideal.transmit(now, &f)
	} else {
		c.enqueue(now, &f)
	}
}

// Next returns when Advance next has something to do, or false if the channel is idle.
func (c *Channel) Next() (time.Duration, bool) {
	access, contending := c.NextAccess()
	if arrival, arriving := c.NextArrival(); arriving && (!contending || arrival < access) {
		return arrival, true
	}
	return access, contending
}

// Advance does all that is due up to and at now.
func (c *Channel) Advance(now time.Duration) {
	for next, ok := c.Next(); ok && next <= now; next, ok = c.Next() {
		c.Access(next)
		c.Deliver(next)
	}
}

// NextAccess and NextArrival return when Access and Deliver next have something to do.
func (c *Channel) NextAccess() (time.Duration, bool)  { return c.events.Next() }
func (c *Channel) NextArrival() (time.Duration, bool) { return c.line.arrivals.Next() }

// Access is the MAC's half of Advance, which delivers nothing.
func (c *Channel) Access(now time.Duration) {
	for next, ok := c.events.Next(); ok && next <= now; next, ok = c.events.Next() {
		_, e := c.events.Pop()
		c.mac.handle(next, e.step, e.station)
	}
}

// Deliver is the other half. It may run ahead of Access and Send by less than the least delay, since
// nothing that they do arrives sooner.
func (c *Channel) Deliver(until time.Duration) {
	for next, ok := c.NextArrival(); ok && next <= until; next, ok = c.NextArrival() {
		c.arrive(c.line.arrivals.Pop())
	}
}

// Counters returns the totals so far.
func (c *Channel) Counters() Counters {
	totals := c.counters
	totals.Collisions = c.phy.collisions
	return totals
}

func (c *Channel) arrive(now time.Duration, id int32) {
	fl := c.line.flights[id] // a copy, since deliver may send and so move the flights
	for _, h := range fl.to {
		if c.phy.off(h.to) {
			c.drop(int(h.to), fl.frame, RadioOff)
			continue
		}
		c.counters.Delivered++
		if h.power > 0 {
			fl.frame.Signal = rcpiOf(h.power)
		}
		c.deliver(now, int(h.to), fl.frame)
	}
	c.line.free(id)
}

// lose counts and reports a frame that will not reach a receiver.
func (c *Channel) lose(to int, f Frame, why Cause) {
	c.counters.Lost++
	if c.Dropped != nil {
		c.Dropped(to, f, why)
	}
}
