package radio

import (
	"math/rand/v2"
	"slices"
	"time"
)

// A Channel is the medium between a fixed set of nodes. The same calls with the same seed give the
// same deliveries. It is for one goroutine, and allocates only while its queues grow.
type Channel struct {
	// Dropped, if set, is called for each frame and receiver that [Counters.Lost] counts. to is
	// the frame's own To if it never left its sender. Dropped must not call the channel.
	Dropped func(to int, f Frame, why Cause)

	params   Params
	deliver  func(at time.Duration, to int, f Frame)
	random   *rand.Rand
	stations []station
	agenda   agenda
	counters Counters

	flights []flight
	spare   []int32
	// receivers collects who has received the frame at hand.
	receivers []int32
}

// A flight is a frame that has been received and is waiting out the delay.
type flight struct {
	frame Frame
	to    []int32
}

// NewChannel returns a channel with no links. Only Advance calls deliver, in time order, with the
// time at which the frame was due. deliver may call every method but Advance.
func NewChannel(nodes int, p Params, deliver func(at time.Duration, to int, f Frame)) *Channel {
	const stream = 0x726164696f // keeps the radio's draws apart from others made with the seed
	return &Channel{
		params:   p,
		deliver:  deliver,
		random:   rand.New(rand.NewPCG(p.Seed, stream)),
		stations: make([]station, nodes),
	}
}

// SetLink lets to hear from, and lose that share of its frames.
func (c *Channel) SetLink(from, to int, loss float64) {
	s := &c.stations[from]
	if i, found := s.find(to); found {
		s.links[i].loss = loss
	} else if from != to {
		s.links = slices.Insert(s.links, i, link{int32(to), loss})
	}
}

// RemoveLink puts to out of from's range. Frames that are only waiting out the delay still arrive.
func (c *Channel) RemoveLink(from, to int) {
	s := &c.stations[from]
	if i, found := s.find(to); found {
		s.links = slices.Delete(s.links, i, i+1)
	}
}

// SetSilent turns a node's radio off, or on again. A silent node loses the frames in its queue,
// sends and acknowledges nothing, and counts as out of everyone's range.
func (c *Channel) SetSilent(node int, silent bool) {
	s := &c.stations[node]
	if s.silent = silent; silent {
		s.queue.abandon(func(f *Frame) { c.drop(f.To, f, RadioOff) })
	}
}

// Send hands over a frame at time now, which never goes back. Advance to now first, or the frame
// may find a queue full that has since drained. The channel keeps f.Data until the last delivery.
func (c *Channel) Send(now time.Duration, f Frame) {
	s := &c.stations[f.From]
	if s.silent {
		return
	}
	c.counters.Sent++
	switch {
	case c.params.Rate == 0:
		c.radiate(now, &f)
	case !s.queue.push(f, now):
		c.drop(f.To, &f, QueueFull)
	case s.queue.length == 1:
		c.serve(now, int32(f.From))
	}
}

// Next returns when Advance next has something to do, or false if the channel is idle.
func (c *Channel) Next() (time.Duration, bool) {
	if len(c.agenda.entries) == 0 {
		return 0, false
	}
	return c.agenda.entries[0].at, true
}

// Advance does all that is due up to and at now.
func (c *Channel) Advance(now time.Duration) {
	for len(c.agenda.entries) > 0 && c.agenda.entries[0].at <= now {
		switch e := c.agenda.pop(); e.step {
		case arrive:
			c.arrive(e.at, e.subject)
		case sent:
			c.sent(e.at, e.subject)
		case attempt:
			c.attempt(e.at, e.subject)
		case dataEnd:
			c.endData(e.at, e.subject)
		case ackStart:
			c.startAck(e.at, e.subject)
		case ackEnd:
			c.endAck(e.at, e.subject)
		case noAck:
			c.retry(e.at, e.subject)
		}
	}
}

// Counters returns the totals so far.
func (c *Channel) Counters() Counters { return c.counters }

func (c *Channel) drop(to int, f *Frame, why Cause) {
	c.counters.Lost++
	if c.Dropped != nil {
		c.Dropped(to, *f, why)
	}
}

// serve starts on the first frame of a station's queue, if there is one.
func (c *Channel) serve(now time.Duration, id int32) {
	s := &c.stations[id]
	if s.queue.length == 0 {
		return
	}
	f := s.queue.first()
	now = max(now, f.since)
	if c.params.Contention {
		s.tries, s.received = 0, false
		c.backOff(now, id)
	} else {
		c.agenda.add(now+c.serialization(f.Size), sent, id)
	}
}

func (c *Channel) serialization(bytes int) time.Duration {
	return time.Duration(float64(bytes) * 8 * float64(time.Second) / c.params.Rate)
}

func (c *Channel) sent(now time.Duration, id int32) {
	q := &c.stations[id].queue
	if f := q.first(); f.abandoned {
		c.drop(f.To, &f.Frame, RadioOff)
	} else {
		c.radiate(now, &f.Frame)
	}
	q.pop()
	c.serve(now, id)
}

// radiate offers a frame to those it is meant for, on a channel without contention.
func (c *Channel) radiate(now time.Duration, f *Frame) {
	s := &c.stations[f.From]
	audience := s.links
	if f.To != Broadcast {
		i, found := s.find(f.To)
		if !found {
			c.drop(f.To, f, OutOfRange)
			return
		}
		if c.stations[f.To].silent {
			c.drop(f.To, f, RadioOff)
			return
		}
		audience = audience[i : i+1]
	}
	c.receivers = c.receivers[:0]
	for _, l := range audience {
		switch {
		case c.stations[l.to].silent:
		case c.fades(l):
			c.drop(int(l.to), f, LinkLoss)
		default:
			c.receivers = append(c.receivers, l.to)
		}
	}
	c.delay(now, f, c.receivers)
}

// fades draws whether a link loses one frame.
func (c *Channel) fades(l link) bool { return l.loss > 0 && c.random.Float64() < l.loss }

// delay schedules a frame's deliveries. Without jitter they share one entry of the agenda.
func (c *Channel) delay(now time.Duration, f *Frame, receivers []int32) {
	jitter := c.params.Jitter
	if jitter == 0 {
		if len(receivers) > 0 {
			c.launch(now+c.params.Delay, f, receivers)
		}
		return
	}
	for i := range receivers {
		drawn := c.params.Delay - jitter + time.Duration(c.random.Int64N(int64(2*jitter)+1))
		c.launch(now+max(0, drawn), f, receivers[i:i+1])
	}
}

func (c *Channel) launch(at time.Duration, f *Frame, receivers []int32) {
	id := int32(len(c.flights))
	if last := len(c.spare) - 1; last >= 0 {
		id, c.spare = c.spare[last], c.spare[:last]
	} else {
		c.flights = append(c.flights, flight{})
	}
	fl := &c.flights[id]
	fl.frame, fl.to = *f, append(fl.to[:0], receivers...)
	c.agenda.add(at, arrive, id)
}

func (c *Channel) arrive(now time.Duration, id int32) {
	fl := c.flights[id] // a copy, since deliver may send and so move the flights
	for _, to := range fl.to {
		if c.stations[to].silent {
			c.drop(int(to), &fl.frame, RadioOff)
			continue
		}
		c.counters.Delivered++
		c.deliver(now, int(to), fl.frame)
	}
	c.flights[id].frame.Data = nil
	c.spare = append(c.spare, id)
}
