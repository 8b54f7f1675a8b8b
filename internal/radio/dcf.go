package radio

import "time"

const (
	// retryLimit is the standard's short retry limit, which counts the first try.
	retryLimit = 7
	// macOverhead replaces the Ethernet header (14 bytes) by the 802.11 header, LLC/SNAP and checksum.
	macOverhead = 24 + 8 + 4 - 14
)

// dcf is CSMA/CA: the distributed coordination function of IEEE 802.11, An exchange is a backoff,
// a data frame and, for a unicast, its acknowledgement, with RTS and CTS before the data if asked for.
type dcf struct {
	*medium
	stations []contender
	// heard collects who has received the frame at hand.
	heard []hearer
	rts   bool
	// immediate is the standard's access: a backoff follows each frame, and a unicast that finds that over and
	// the channel idle goes at once. A disk has one before each frame instead.
	immediate bool
	// usual is the mode of every data frame, unless rates has one for each link.
	usual *mode
	rates map[[2]int32]*aarf
	// These follow from the timing.
	difs, eifs time.Duration
}

func newDCF(m *medium, p Params) *dcf {
	d := &dcf{medium: m, stations: make([]contender, len(m.queues)), rts: p.RTS, immediate: p.Receiver != nil, usual: m.phy.modeAt(p.Rate), difs: m.phy.difs(), eifs: m.phy.eifs()}
	if p.AutoRate {
		d.rates = map[[2]int32]*aarf{}
	}
	return d
}

// unreserved is the reservation of a frame that is meant for all who can read it.
const unreserved = -1

// A contender is one station's part in DCF.
type contender struct {
	backoff
	tries int32
	// acking is the station whose frame this one is about to answer.
	acking int32
	// mode is that of the try at hand, and rate what chose it, if anything did.
	mode *mode
	rate *aarf
	// nav is the network allocation vector: until then, what it has overheard reserves the channel.
	nav time.Duration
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
	switch {
	case s.contending: // The backoff that followed its last frame serves for this one.
	// A broadcast always has one, or all the neighbours that pass one on would start in the same instant.
	case d.immediate && d.queues[id].first().To != Broadcast && !d.phy.busy(id) && s.nav <= now:
		d.contend(now, id, 0)
	default:
		d.backOff(now, id)
	}
}

// finish is done with a station's first frame.
func (d *dcf) finish(now time.Duration, id int32) {
	if d.immediate {
		d.stations[id].tries = 0
		d.backOff(now, id)
	}
	d.dequeue(now, id)
}

func (d *dcf) handle(now time.Duration, s step, id int32) {
	switch s {
	case attempt:
		if d.backoffOver(now, id) && d.queues[id].length > 0 {
			d.startTry(now, id)
		}
	case rtsEnd:
		d.endRTS(now, id)
	case ctsStart:
		d.answer(now, id, d.phy.lowest(), ctsEnd)
	case ctsEnd:
		d.endCTS(now, id)
	case dataStart:
		d.startData(now, id)
	case dataEnd:
		d.endData(now, id)
	case ackStart:
		d.answer(now, id, d.phy.ackMode(d.stations[d.stations[id].acking].mode), ackEnd)
	case ackEnd:
		d.endAck(now, id)
	case ackTimeout:
		d.retry(now, id)
	}
}

// transmit starts a station's transmission, which freezes the backoff of all that sense it.
func (d *dcf) transmit(now time.Duration, id int32, to, bytes int, m *mode, end step) {
	t := &d.phy.timing
	d.stations[id].freeze(now, t)
	for _, l := range d.phy.begin(now, id, to, m, &d.streams[id]).sensers {
		if s := &d.stations[l.to]; d.phy.busy(l.to) {
			s.freeze(now, t)
		} else if s.resume(now+d.difs, false) {
			d.book(l.to)
		}
	}
	d.schedule(now+t.airtime(bytes, m), end, id)
}

// release lets the stations that a transmission held up count again, after their interframe space. Those
// that overheard it first wait for as long as it has reserved the channel.
func (d *dcf) release(now time.Duration, id int32, sensers []link, reserved time.Duration) {
	for _, l := range sensers {
		s, r, from := &d.stations[l.to], &d.phy.radios[l.to], now+d.eifs
		switch {
		case s.decoded || r.unread:
			s.decoded, from = false, now+d.difs
		case r.clean && reserved != unreserved:
			s.nav, from = max(s.nav, now+reserved), now+reserved+d.difs
		}
		if s.resume(from, r.carriers > 0) {
			d.book(l.to)
		}
	}
	if d.stations[id].resume(now+d.difs, d.phy.busy(id)) {
		d.book(id)
	}
}

// answerTime is how long an acknowledgement or a CTS takes, with the gap before it.
func (d *dcf) answerTime(m *mode) time.Duration { return d.phy.sifs + d.phy.airtime(ackBytes, m) }

// timeout is how long a station waits for an answer that would take so long. One that detects
// preambles knows sooner that none has begun.
func (d *dcf) timeout(answer time.Duration) time.Duration {
	if d.phy.sinr == nil {
		return answer
	}
	return d.phy.sifs + d.phy.slot + d.phy.preamble
}

func (d *dcf) startTry(now time.Duration, id int32) {
	s, f := &d.stations[id], d.queues[id].first()
	if f.abandoned {
		s.failure = RadioOff
		d.giveUp(now, id)
		return
	}
	s.tries++
	if s.mode, s.rate = d.usual, nil; d.rates != nil && f.To >= 0 {
		link := [2]int32{id, int32(f.To)}
		if d.rates[link] == nil {
			d.rates[link] = new(aarf)
		}
		s.mode = &d.phy.modes[d.rates[link].mode]
	}
	if d.rts && f.To != Broadcast {
		d.transmit(now, id, f.To, rtsBytes, d.phy.lowest(), rtsEnd)
	} else {
		d.startData(now, id)
	}
}

func (d *dcf) startData(now time.Duration, id int32) {
	s, f := &d.stations[id], d.queues[id].first()
	if d.rates != nil {
		s.rate = d.rates[[2]int32{id, int32(f.To)}]
	}
	d.transmit(now, id, f.To, f.Size+macOverhead, s.mode, dataEnd)
}

func (d *dcf) endData(now time.Duration, id int32) {
	s, f := &d.stations[id], &d.queues[id].first().Frame
	signal := d.phy.end(now, id, &d.streams[id])
	d.heard, s.failure = d.heard[:0], OutOfRange
	for _, l := range signal.receivers {
		switch why := d.phy.receive(l, &d.streams[id]); {
		case why == received:
			d.heard = append(d.heard, hearer{l.to, l.power})
			d.stations[l.to].decoded = true
		case f.To != Broadcast:
			s.failure = why
		case why != RadioOff:
			d.drop(int(l.to), *f, why)
		}
	}
	reserved := time.Duration(unreserved)
	if f.To != Broadcast {
		reserved = d.answerTime(d.phy.ackMode(s.mode))
	}
	d.release(now, id, signal.sensers, reserved)

	if !s.delivered {
		d.delay(now, f, d.heard)
	}
	switch {
	case f.To == Broadcast:
		d.finish(now, id)
	case len(d.heard) == 0:
		d.schedule(now+d.timeout(reserved), ackTimeout, id)
	default:
		s.delivered = true
		d.stations[f.To].acking = id
		d.schedule(now+d.phy.sifs, ackStart, int32(f.To))
	}
}

// answer sends without sensing the carrier, as the standard has it.
func (d *dcf) answer(now time.Duration, id int32, m *mode, end step) {
	d.transmit(now, id, int(d.stations[id].acking), ackBytes, m, end)
}

// endAnswer returns the station that was answered, and whether it heard that.
func (d *dcf) endAnswer(now time.Duration, id int32, reserved time.Duration) (sender int32, why Cause) {
	sender, why = d.stations[id].acking, OutOfRange
	signal := d.phy.end(now, id, &d.streams[id])
	if len(signal.receivers) > 0 {
		why = d.phy.receive(signal.receivers[0], &d.streams[sender])
	}
	d.stations[sender].decoded = why == received
	d.release(now, id, signal.sensers, reserved)
	return sender, why
}

func (d *dcf) endAck(now time.Duration, id int32) {
	sender, why := d.endAnswer(now, id, 0)
	if why != received {
		d.retry(now, sender)
		return
	}
	if rate := d.stations[sender].rate; rate != nil {
		rate.succeeded(len(d.phy.modes))
	}
	d.finish(now, sender)
}

func (d *dcf) retry(now time.Duration, id int32) {
	if rate := d.stations[id].rate; rate != nil {
		rate.failed()
	}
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
	d.finish(now, id)
}
