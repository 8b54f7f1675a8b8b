package radio

import "time"

// The distributed coordination function of IEEE 802.11, basic access, with the timing of DSSS.
const (
	preamble = 192 * time.Microsecond
	slot     = 20 * time.Microsecond
	sifs     = 10 * time.Microsecond
	difs     = sifs + 2*slot
	// ackTime is 14 bytes at 1 Mbit/s.
	ackTime = preamble + 14*8*time.Microsecond
	// eifs leaves room for the acknowledgement of a frame that a station could not read. It is also
	// the wait after overhearing a unicast, whose duration field reserves the same room.
	eifs = sifs + ackTime + difs
	// senseTime is how long a station takes to notice a carrier. At half a slot either way, stations
	// whose slots are not aligned collide as often as those whose slots are.
	senseTime = slot / 2

	minWindow, maxWindow = 31, 1023
	maxTries             = 7

	// macOverhead replaces the Ethernet header (14 bytes) by the 802.11 header, LLC/SNAP and checksum.
	macOverhead = 24 + 8 + 4 - 14
)

// access is a station's part in DCF.
type access struct {
	// carriers counts the transmissions that the station senses, its own too.
	carriers int32
	// clean says that the one carrier has had the air to itself since it began.
	clean bool
	// countFrom is when the backoff starts or started to count down, if no carrier comes first.
	countFrom time.Duration

	// contending says that the first frame waits for slots more idle slots; counting, that they are
	// running. Freezing only ever puts an attempt off, so the station keeps its one entry on the
	// agenda (booked) and books again if that comes too early.
	contending, counting, booked bool
	slots                        int32
	tries                        int
	// received says that the addressee has the first frame, so that it discards further tries.
	received bool
	// failure is why the last try did not reach the addressee.
	failure Cause

	// audience is who was in range when the station's present transmission began.
	audience []link
	// acking is the station whose frame this one is about to acknowledge.
	acking int32
}

func (a *access) due() time.Duration { return a.countFrom + time.Duration(a.slots)*slot }

// backOff draws the wait before a try. The first try has one too, or else all the neighbours that
// pass on a broadcast would start in the same instant.
func (c *Channel) backOff(now time.Duration, id int32) {
	s := &c.stations[id]
	window := min((minWindow+1)<<s.tries-1, maxWindow)
	s.contending, s.slots = true, c.random.Int32N(int32(window)+1)
	s.countFrom = max(s.countFrom, now+difs)
	c.resume(id)
}

// resume lets a station's backoff run if the air is free.
func (c *Channel) resume(id int32) {
	s := &c.stations[id]
	if !s.contending || s.carriers > 0 {
		return
	}
	s.counting = true
	if !s.booked {
		s.booked = true
		c.agenda.add(s.due(), attempt, id)
	}
}

// sense starts a carrier at a station, which freezes its backoff unless it is too late for that.
func (a *access) sense(now time.Duration) {
	a.carriers++
	a.clean = a.carriers == 1
	if a.counting && a.due() >= now+senseTime {
		a.counting = false
		a.slots -= int32(max(0, now-a.countFrom) / slot)
	}
}

// release ends a carrier at a station, which then waits for gap before it counts again.
func (c *Channel) release(now time.Duration, id int32, gap time.Duration) {
	s := &c.stations[id]
	s.carriers--
	s.countFrom = max(s.countFrom, now+gap)
	c.resume(id)
}

// transmit puts a station's carrier on the air. A radio cannot listen while it sends.
func (c *Channel) transmit(now time.Duration, s *station) {
	s.sense(now)
	s.clean = false
	s.audience = append(s.audience[:0], s.links...)
	for _, l := range s.audience {
		c.stations[l.to].sense(now)
	}
}

func (c *Channel) attempt(now time.Duration, id int32) {
	s := &c.stations[id]
	s.booked = false
	if !s.counting {
		return
	}
	if s.due() > now {
		c.resume(id)
		return
	}
	s.contending, s.counting = false, false
	f := s.queue.first()
	if f.abandoned {
		s.failure = RadioOff
		c.giveUp(now, id)
		return
	}
	s.tries++
	c.transmit(now, s)
	c.agenda.add(now+preamble+c.serialization(f.Size+macOverhead), dataEnd, id)
}

// hears decides whether a transmission that is ending has reached a station that it was meant for.
func (c *Channel) hears(l link) (heard bool, whyNot Cause) {
	r := &c.stations[l.to]
	if r.silent {
		return false, RadioOff
	}
	if !r.clean {
		c.counters.Collisions++
		return false, Collision
	}
	return !c.fades(l), LinkLoss
}

func (c *Channel) endData(now time.Duration, id int32) {
	s := &c.stations[id]
	f := s.queue.first()
	broadcast := f.To == Broadcast
	c.receivers, s.failure = c.receivers[:0], OutOfRange
	for _, l := range s.audience {
		gap := eifs
		if broadcast || int(l.to) == f.To {
			switch heard, whyNot := c.hears(l); {
			case heard:
				c.receivers, gap = append(c.receivers, l.to), difs
			case !broadcast:
				s.failure = whyNot
			case whyNot != RadioOff:
				c.drop(int(l.to), &f.Frame, whyNot)
			}
		}
		c.release(now, l.to, gap)
	}
	c.release(now, id, difs)

	if !s.received {
		c.delay(now, &f.Frame, c.receivers)
	}
	switch {
	case broadcast:
		s.queue.pop()
		c.serve(now, id)
	case len(c.receivers) == 0:
		c.agenda.add(now+sifs+ackTime, noAck, id)
	default:
		s.received = true
		c.stations[f.To].acking = id
		c.agenda.add(now+sifs, ackStart, int32(f.To))
	}
}

// startAck sends without sensing the carrier, as the standard has it.
func (c *Channel) startAck(now time.Duration, id int32) {
	c.transmit(now, &c.stations[id])
	c.agenda.add(now+ackTime, ackEnd, id)
}

func (c *Channel) endAck(now time.Duration, id int32) {
	s := &c.stations[id]
	acknowledged := false
	for _, l := range s.audience {
		if l.to == s.acking {
			acknowledged, _ = c.hears(l)
		}
		gap := eifs
		if c.stations[l.to].clean {
			gap = difs
		}
		c.release(now, l.to, gap)
	}
	c.release(now, id, difs)

	if acknowledged {
		c.stations[s.acking].queue.pop()
		c.serve(now, s.acking)
	} else {
		c.retry(now, s.acking)
	}
}

func (c *Channel) retry(now time.Duration, id int32) {
	if c.stations[id].tries < maxTries {
		c.backOff(now, id)
	} else {
		c.giveUp(now, id)
	}
}

func (c *Channel) giveUp(now time.Duration, id int32) {
	s := &c.stations[id]
	if f := s.queue.first(); !s.received {
		c.drop(f.To, &f.Frame, s.failure)
	}
	s.queue.pop()
	c.serve(now, id)
}
