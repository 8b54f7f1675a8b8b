package radio

import (
	"math"
	"time"
)

// sinr is the PHY of a physical channel: reception by signal over noise and summed interference. It keeps
// the transceivers' carriers, and their verdicts on each frame, for the MAC to read. Powers are milliwatts.
type sinr struct {
	phy   *phy
	fader fader
	// threshold is [Receiver.Threshold].
	threshold     float32
	noise, margin float64
	antennas      []antenna
}

// detection is how long a receiver listens before it settles on the strongest preamble. What counts is
// the interference at the end of that time.
const detection = 4 * time.Microsecond

// An antenna is what reaches one station.
type antenna struct {
	// total is the sum of so many signals.
	total   float64
	signals int32
	sending bool
	// locked says that it is receiving a frame: that of the station from. Until
	// settled, it may yet lock on to that frame or lose it.
	locked, disturbed bool
	settled           time.Duration
	from              int32
	power             float64
	// hazard is summed over the frame's bits until summed.
	hazard float64
	summed time.Duration
}

func newSINR(p *phy, r *Receiver, seed uint64) *sinr {
	return &sinr{
		phy: p, fader: fader{r.Fading, r.Coherence, seed}, antennas: make([]antenna, len(p.radios)), threshold: float32(milliwatts(r.Threshold())),
		noise: milliwatts(r.Noise), margin: milliwatts(detectionMargin),
	}
}

// fade gives a link the power of one frame, and reports whether that frame counts as within range.
func (s *sinr) fade(now time.Duration, from int32, l *link, random *stream) (inRange bool) {
	mean := l.power
	if s.fader.m > 0 {
		l.power *= s.fader.gain(now, from, l.to, random)
	}
	return max(mean, l.power) >= s.threshold
}

// sense brings a station's carrier up to date, and reports whether that changed it. Frames that it
// cannot read make it busy if together they are as strong as one that it could.
func (s *sinr) sense(id int32) bool {
	a, r, carriers := &s.antennas[id], &s.phy.radios[id], int32(0)
	if a.sending || a.locked || a.total >= float64(s.threshold) {
		carriers = 1
	}
	changed := carriers != r.carriers
	r.carriers = carriers
	return changed
}

// sum adds the bits that a locked station has received since the interference last changed.
func (s *sinr) sum(now time.Duration, a *antenna) {
	if now <= a.summed {
		return
	}
	m, rest := s.phy.signals[a.from].mode, s.noise
	if a.signals > 1 {
		rest += max(0, a.total-a.power)
	}
	if a.power < m.safe*rest {
		a.hazard += m.hazard(a.power/rest) * m.rate * (now - a.summed).Seconds()
		a.disturbed = a.disturbed || a.signals > 1
	}
	a.summed = now
}

// begin lists as sensers the stations whose carrier changes. It may also end, for one that is left
// with two preambles and can detect neither.
func (s *sinr) begin(now time.Duration, id int32, to int, sig *signal, random *stream) {
	own := &s.antennas[id]
	own.sending, own.locked, own.settled = true, false, 0
	s.sense(id)
	sig.reached = append(sig.reached[:0], s.phy.propagation.sensers(id)...)
	sig.sensers, sig.receivers = sig.sensers[:0], sig.receivers[:0]
	for i := range sig.reached {
		l := &sig.reached[i]
		if s.fade(now, id, l, random) && (to == Broadcast || to == int(l.to)) {
			sig.receivers = append(sig.receivers, *l)
		}
		a, power := &s.antennas[l.to], float64(l.power)
		if a.locked {
			s.sum(now, a)
		}
		a.total += power
		a.signals++
		listening := now < a.settled
		if l.power >= s.threshold && !a.sending && (listening && power > a.power || !listening && !a.locked) {
			a.disturbed, a.from, a.settled, a.power, a.hazard, a.summed, listening = false, id, now+detection, power, 0, now+s.phy.preamble, true
		}
		if listening {
			a.locked = s.detects(a)
		}
		if s.sense(l.to) {
			sig.sensers = append(sig.sensers, *l)
		}
	}
}

func (s *sinr) detects(a *antenna) bool {
	return a.power*(1+1e-6) >= s.margin*(s.noise+max(0, a.total-a.power))
}

// end lists as sensers the stations that were receiving it, and those whose carrier ends with it.
func (s *sinr) end(now time.Duration, id int32, sig *signal, random *stream) {
	s.antennas[id].sending = false
	s.sense(id)
	sig.sensers = sig.sensers[:0]
	for _, l := range sig.reached {
		a, r := &s.antennas[l.to], &s.phy.radios[l.to]
		if a.locked {
			s.sum(now, a)
		}
		mine := a.locked && a.from == id
		r.clean, r.unread, r.weak = false, !mine, l.power < s.threshold
		if mine {
			a.locked, r.weak = false, !a.disturbed
			r.clean = a.hazard == 0 || random.Float64() < math.Exp(-a.hazard)
		}
		// The sum starts afresh whenever it can, so that rounding does not pile up.
		if a.signals--; a.signals == 0 {
			a.total = 0
		} else {
			a.total -= float64(l.power)
		}
		if now < a.settled {
			a.locked = s.detects(a)
		}
		if s.sense(l.to) || mine {
			sig.sensers = append(sig.sensers, l)
		}
	}
}
