package radio

import "time"

const (
	// retryLimit is the standard's short retry limit, which counts the first try.
	retryLimit = 7
	// macOverhead replaces the Ethernet header (14 bytes) by the 802.11 header, LLC/SNAP and checksum.
	macOverhead = 24 + 8 + 4 - 14
)

// dcf is CSMA/CA: the distributed coordination function of IEEE 802.11, with basic access. An
// exchange is a backoff, a data frame and, for a unicast, its acknowledgement.
type dcf struct {
	*medium
	stations []contender
	// heard collects who has received the frame at hand.
	heard []int32
}

// A contender is one station's part in DCF.
type contender struct {
	backoff
	tries int32
	// acking is the station whose frame this one is about to acknowledge.
	acking int32
	// delivered says that the addressee has the first frame, so that it discards further tries.
	delivered bool
	// failure is why the last try did not reach the addressee.
	failure Cause
	// decoded says that the station has read the transmission that is ending, so need not wait EIFS.
	decoded bool
}

func (d *dcf) serve(now time.Duration, id int32) {
	s := &d.stations[id]
	s.tries, s.delivered = 0, false
	d.backOff(now, id)
}

func (d *dcf) handle(now time.Duration, s step, id int32) {
	switch s {
	case attempt:
		if d.backoffOver(now, id) {
			d.startData(now, id)
		}
	case dataEnd:
		d.endData(now, id)
	case ackStart:
		d.startAck(now, id)
	case ackEnd:
		d.endAck(now, id)
	case ackTimeout:
		d.retry(now, id)
	}
}

// transmit starts a station's transmission, which freezes the backoff of all that sense it.
func (d *dcf) transmit(now time.Duration, id int32, to int) {
	t := &d.phy.timing
	d.stations[id].freeze(now, t)
	for _, l := range d.phy.begin(id, to).sensers {
		d.stations[l.to].freeze(now, t)
	}
}

// release lets the stations that a transmission held up count again, after their interframe space.
func (d *dcf) release(now time.Duration, id int32, sensers []link) {
	afterDIFS, afterEIFS := now+d.phy.difs(), now+d.phy.eifs()
	for _, l := range sensers {
		s, from := &d.stations[l.to], afterEIFS
		if s.decoded {
			s.decoded, from = false, afterDIFS
		}
		if s.resume(from, d.phy.busy(l.to)) {
			d.book(l.to)
		}
	}
	if d.stations[id].resume(afterDIFS, d.phy.busy(id)) {
		d.book(id)
	}
}

func (d *dcf) startData(now time.Duration, id int32) {
	s, f := &d.stations[id], d.queues[id].first()
	if f.abandoned {
		s.failure = RadioOff
		d.giveUp(now, id)
		return
	}
	s.tries++
	d.transmit(now, id, f.To)
	d.schedule(now+d.phy.airtime(f.Size+macOverhead), dataEnd, id)
}

func (d *dcf) endData(now time.Duration, id int32) {
	s, f := &d.stations[id], &d.queues[id].first().Frame
	signal := d.phy.end(id)
	d.heard, s.failure = d.heard[:0], OutOfRange
	for _, l := range signal.receivers {
		switch why := d.phy.receive(l, &d.streams[id]); {
		case why == received:
			d.heard = append(d.heard, l.to)
			d.stations[l.to].decoded = true
		case f.To != Broadcast:
			s.failure = why
		case why != RadioOff:
			d.drop(int(l.to), *f, why)
		}
	}
	d.release(now, id, signal.sensers)

	if !s.delivered {
		d.delay(now, f, d.heard)
	}
	switch {
	case f.To == Broadcast:
		d.dequeue(now, id)
	case len(d.heard) == 0:
		d.schedule(now+d.phy.sifs+d.phy.ack, ackTimeout, id)
	default:
		s.delivered = true
		d.stations[f.To].acking = id
		d.schedule(now+d.phy.sifs, ackStart, int32(f.To))
	}
}

// startAck sends without sensing the carrier, as the standard has it.
func (d *dcf) startAck(now time.Duration, id int32) {
	d.transmit(now, id, int(d.stations[id].acking))
	d.schedule(now+d.phy.ack, ackEnd, id)
}

func (d *dcf) endAck(now time.Duration, id int32) {
	signal, sender := d.phy.end(id), d.stations[id].acking
	acknowledged := len(signal.receivers) > 0 && d.phy.receive(signal.receivers[0], &d.streams[sender]) == received
	for _, l := range signal.sensers {
		d.stations[l.to].decoded = d.phy.legible(l.to)
	}
	d.release(now, id, signal.sensers)

	if acknowledged {
		d.dequeue(now, sender)
	} else {
		d.retry(now, sender)
	}
}

func (d *dcf) retry(now time.Duration, id int32) {
	if d.stations[id].tries < retryLimit {
		d.backOff(now, id)
	} else {
		d.giveUp(now, id)
	}
}

func (d *dcf) giveUp(now time.Duration, id int32) {
	s, f := &d.stations[id], d.queues[id].first()
	if !s.delivered {
		d.drop(f.To, f.Frame, s.failure)
	}
	d.dequeue(now, id)
}
