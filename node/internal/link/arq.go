package link

import (
	"math"
	"slices"
	"time"

	"airbed/internal/wire"
	"airbed/node/internal/clock"
	"airbed/schemes"
)

const (
	// initialRTO is the retransmission timeout (RTO) before any round trip is known, and minRTO the least.
	initialRTO = 80 * time.Millisecond
	minRTO     = 30 * time.Millisecond
	maxRTO     = 3 * time.Second
	// lossyRTO is the least on a link that loses many frames.
	lossyRTO = 10 * time.Millisecond
	// Where the radio retries too, the two limits multiply. It gets macRTO for its tries, and macTries such rounds.
	macRTO   = 100 * time.Millisecond
	macTries = 3
	// airtime is what a small frame may take where many contend.
	airtime = 3 * time.Millisecond
	// The frames in flight to one station grow with acknowledgements and halve with losses.
	minWindow, maxWindow = 4, 32
)

// A flight is a frame that has not been acknowledged.
type flight struct {
	*message
	seq              uint64
	part, tries      int
	first, last, due time.Duration
	// position is where its last try stands in the backlog.
	position int64
}

// A sender is the ARQ state of what goes to one station.
type sender struct {
	queues      [schemes.Data + 1][]*message
	flights     []flight // by rising seq
	seq         uint64
	window      int
	rtt         clock.Estimate
	timer       *clock.Timer
	introducing bool
}

func (s *station) busy() bool { return s.out != nil && len(s.out.flights) > 0 }

func (l *Link) sender(s *station) *sender {
	if s.out == nil {
		// Numbers go on from above any that this station was sent before it was forgotten.
		s.out = &sender{seq: l.unicasts, window: minWindow, timer: l.clock.Timer(func() { l.retransmit(s) })}
	}
	return s.out
}

// rto is the retransmission timeout towards a station.
func (l *Link) rto(s *station) time.Duration {
	if !l.rtt.Known {
		return initialRTO + l.burstDelay()
	}
	// All links share one transmit queue, so a delay on the others tells of this one.
	bound := min(max(s.out.rtt.Bound(), l.rtt.Bound()), 3*l.peak())
	if l.macRetries {
		bound = max(bound, macRTO)
	}
	return min(max(bound, minRTO)+l.burstDelay()+4*l.delay(), maxRTO)
}

// peak is the slowest round trip of late. It decays with time, where the estimates decay only with
// samples, so that one stall does not leave a quiet node slow to notice a dead neighbour.
func (l *Link) peak() time.Duration {
	const halfLife = 1500 * time.Millisecond
	return max(l.slowest.At(l.clock.Now(), halfLife), l.fastest)
}

// burstDelay is about how long the frames of the last moments take on a shared channel. A burst fills
// the queues before any round trip can tell of it.
func (l *Link) burstDelay() time.Duration {
	const moment = 100 * time.Millisecond
	return min(l.burst, time.Second) * max(moment-(l.clock.Now()-l.burstAt), 0) / moment
}

// lossExplains reports whether a frame's want of an answer is most likely the link's usual loss. It is
// then sent again sooner, and without backing off. The last tries are never quick, so that they outlast a short outage.
func (l *Link) lossExplains(s *station, f *flight) bool {
	const lossy, quickTries, leastChance = 0.7, mostTries - 4, 0.001
	return s.present && s.listed < lossy && f.tries < quickTries && math.Pow(1-s.listed, float64(f.tries)) >= leastChance &&
		l.rtt.Known && l.QueueingDelay() == 0 && !l.Contended()
}

// mayCollide reports whether hidden terminals may spoil all the radio's tries of a frame.
func (l *Link) mayCollide(f *flight) bool {
	return l.Contended() && (len(f.payload) > frameWeight || l.Congestion() > targetDelay/2)
}

func (l *Link) try(s *station, f *flight, answering *wire.Frame) {
	timeout := l.rto(s)
	switch {
	case l.lossExplains(s, f):
		timeout = max(l.rtt.Bound(), s.out.rtt.Bound(), lossyRTO)
	case f.tries > 0 && l.mayCollide(f):
		// Hidden terminals get through only by falling out of step.
		timeout = l.between(timeout, min(timeout<<min(f.tries+1, 4), maxRTO+timeout))
	default:
		timeout += timeout * time.Duration(min(f.tries, 4)) / 2
	}
	if f.tries > 0 {
		timeout = l.between(timeout*7/8, timeout*9/8)
	}
	f.tries++
	f.last = l.clock.Now()
	f.due = f.last + timeout
	frame := wire.Frame{
		Type: wire.Unicast, Seq: f.seq, Stamp: uint16(f.last.Milliseconds()), Hello: f.hello, Bundle: f.bundled != nil,
		Whole: f.whole, Part: f.part, Parts: parts(f.payload), Payload: part(f.payload, f.part),
	}
	if answering != nil {
		frame.Acks, frame.AckSeq, frame.AckStamp = true, answering.Seq, answering.Stamp
	}
	l.hand(frame.Payload)
	f.position, l.sampled = l.handed, l.handed
	l.transmit(s.id, f.class, &frame)
}

// retransmit sends again what is overdue, or gives the station up.
func (l *Link) retransmit(s *station) {
	out, now := s.out, l.clock.Now()
	retransmitted := 0
	for i := 0; i < len(out.flights); i++ {
		f := &out.flights[i]
		if f.due > now {
			continue
		}
		l.clear(f)
		switch {
		case (passed(f.Deadline, now) || l.wasOnlyASample(s, f)) && parts(f.payload) == 1:
			l.release(f.message)
			out.flights = slices.Delete(out.flights, i, i+1)
			i--
		case len(f.payload) == 0 && f.hello && !f.trial && s.heard > f.first:
			// A probe has done its work once anything is heard.
			l.queued -= overhead
			out.flights = slices.Delete(out.flights, i, i+1)
			i--
		case l.retriesExhausted(s, f):
			s.tried(f.tries, false)
			l.suspect(s, s.heard > f.first)
			l.lose(s)
			return
		case retransmitted >= minWindow, retransmitted > 0 && l.mayCollide(f):
			f.due = now + l.rto(s)
		default:
			retransmitted++
			l.try(s, f, nil)
		}
	}
	if retransmitted > 0 {
		out.window = max(out.window/2, minWindow)
	}
	l.unblock()
	l.fill(s)
}

// wasOnlyASample reports whether an overdue frame of a transfer is left to its origin, like those
// beside it that asked for no acknowledgement. The radio has tried it, and the station is still there.
func (l *Link) wasOnlyASample(s *station, f *flight) bool {
	return f.class == schemes.Data && f.Repeated && l.macRetries && s.heard > f.first
}

// endBackoff has a frame that is waiting out a hidden terminal sent again after a plain timeout.
func (l *Link) endBackoff(s *station, f *flight) {
	if f.tries > 1 && l.mayCollide(f) {
		f.due = min(f.due, max(f.last+l.rto(s), l.clock.Now()))
	}
}

// retriesExhausted reports whether a frame has had its tries. It gets more while the station is heard,
// and while answers have lately been slow, as on a congested channel or a busy host.
func (l *Link) retriesExhausted(s *station, f *flight) bool {
	tries := l.retryLimit(s)
	if f.trial && s.onProbation {
		tries = trialTries
	} else if s.heard > f.first {
		tries = 2 * max(tries, fewestTries)
	}
	// Only silence tells collisions from absence.
	if l.mayCollide(f) && !s.onProbation && l.clock.Now()-f.first < l.silence(s) && l.clock.Now()-s.heard < l.silence(s) {
		return false
	}
	return f.tries >= tries && l.clock.Now()-f.first >= min(4*l.peak(), 4*maxRTO)
}

func (l *Link) acknowledged(s *station, ack *wire.Frame) {
	out, now := s.out, l.clock.Now()
	if out == nil || ack.AckSeq > out.seq {
		return
	}
	// The stamp names the try, so even a late answer to a retransmitted frame is a true sample.
	if rtt := time.Duration(uint16(now.Milliseconds())-ack.AckStamp) * time.Millisecond; rtt < 4*maxRTO {
		if !l.rtt.Known || rtt < l.fastest {
			l.fastest = rtt
		}
		out.rtt.Add(rtt)
		l.rtt.Add(rtt)
		if rtt >= l.peak() {
			l.slowest.Set(now, rtt)
		}
		l.gaugeRoundTrip(rtt)
	}
	var finished *message
	if i := slices.IndexFunc(out.flights, func(f flight) bool { return f.seq == ack.AckSeq }); i >= 0 {
		f := out.flights[i]
		l.clear(&f)
		if f.tries > 1 && ack.AckStamp == uint16(f.first.Milliseconds()) {
			f.tries = 1 // slow, not lost
		}
		s.tried(f.tries, true)
		l.gaugeTries(s, f.tries)
		s.onProbation, s.answeredAt = s.onProbation && f.tries > trialTries, now
		l.retransmissions = l.retransmissions*decay + (1-decay)*float64(f.tries-1)
		if len(out.flights) >= out.window {
			out.window = min(out.window+1, maxWindow)
		}
		out.flights = slices.Delete(out.flights, i, i+1)
		// The air has been clear since the frames before this one were last tried. On a saturated
		// channel that was luck, and their backoff is what lets the queues drain.
		for j := range i {
			if out.flights[j].last <= f.last && !l.Saturated() {
				l.endBackoff(s, &out.flights[j])
			}
		}
		// Frames sent after this one are still queued behind it, and not yet late.
		for j := i; j < len(out.flights) && f.tries == 1; j++ {
			out.flights[j].due = max(out.flights[j].due, now+l.rto(s))
		}
		if f.acked++; f.acked == parts(f.payload) {
			finished = f.message
		}
	}
	if ack.Type != wire.Unicast {
		l.unblock()
		l.fill(s) // else that follows, with the acknowledgement of this frame
	}
	if s.introduced {
		l.list(s, false)
	}
	if finished != nil {
		l.finish(finished, true)
	}
}
