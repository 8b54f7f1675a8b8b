package radio

import "time"

// A backoff is a station's count of idle slots before it may send.
type backoff struct {
	// countFrom is when it starts or started to count down, if no carrier comes first.
	countFrom time.Duration
	slots     int32
	// contending says that the first frame waits for slots more idle slots; counting, that they are
	// running. Freezing only ever puts an attempt off, so the station keeps its one event in the
	// queue (booked) and books again if that comes too early.
	contending, counting, booked bool
}

func (b *backoff) due(t *timing) time.Duration { return b.countFrom + time.Duration(b.slots)*t.slot }

// freeze stops the count as a carrier begins, unless it is too late to notice that.
func (b *backoff) freeze(now time.Duration, t *timing) {
	if b.counting && b.due(t) >= now+t.senseTime() {
		b.counting = false
		b.slots -= int32(max(0, now-b.countFrom) / t.slot)
	}
}

// resume lets the count run, no sooner than from, unless the carrier is busy. It reports whether
// the attempt has yet to be booked.
func (b *backoff) resume(from time.Duration, busy bool) bool {
	b.countFrom = max(b.countFrom, from)
	if !b.contending || busy {
		return false
	}
	b.counting = true
	return !b.booked
}

// backOff draws the wait before a try.
func (d *dcf) backOff(now time.Duration, id int32) {
	window := min((d.phy.minWindow+1)<<d.stations[id].tries-1, d.phy.maxWindow)
	d.contend(now+d.difs, id, d.streams[id].Int32N(window+1))
}

// contend has a station wait for so many idle slots, counted from a time at the earliest.
func (d *dcf) contend(from time.Duration, id, slots int32) {
	s := &d.stations[id]
	s.contending, s.slots = true, slots
	if s.resume(from, d.phy.busy(id)) {
		d.book(id)
	}
}

// book schedules a station's attempt for when its count would end.
func (d *dcf) book(id int32) {
	s := &d.stations[id]
	s.booked = true
	d.schedule(s.due(&d.phy.timing), attempt, id)
}

// backoffOver takes a station's booked event, and reports whether the station may send now.
func (d *dcf) backoffOver(now time.Duration, id int32) bool {
	s := &d.stations[id]
	s.booked = false
	if !s.counting {
		return false
	}
	if s.due(&d.phy.timing) > now {
		if !d.phy.busy(id) {
			d.book(id)
		}
		return false
	}
	s.contending, s.counting = false, false
	return true
}
