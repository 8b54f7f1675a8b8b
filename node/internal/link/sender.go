package link

import (
	"slices"
	"time"

	"airbed/internal/wire"
	"airbed/node/internal/clock"
	"airbed/schemes"
)

const (
	// firstWait is the retransmission time before any round trip is known, and minWait the least.
	firstWait = 80 * time.Millisecond
	minWait   = 30 * time.Millisecond
	maxWait   = 3 * time.Second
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
}

// A sender is the state of what goes to one station.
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
		s.out = &sender{seq: l.unicasts, window: minWindow, timer: l.clock.Timer(func() { l.repeat(s) })}
	}
	return s.out
}

// wait is the retransmission time towards a station.
func (l *Link) wait(s *station) time.Duration {
	if !l.rtt.Known {
		return firstWait + l.recent()
	}
	// All links share one transmit queue, so a delay on the others tells of this one.
	bound := min(max(s.out.rtt.Bound(), l.rtt.Bound()), 3*l.peak())
	return min(max(bound, minWait)+l.recent(), maxWait)
}

// peak is the slowest round trip of late. It fades with time, where the estimates fade only with
// samples, so that one stall does not leave a quiet node slow to notice a dead neighbour.
func (l *Link) peak() time.Duration {
	const halfLife = 1500 * time.Millisecond
	age := l.clock.Now() - l.slowestAt
	peak := l.slowest >> (age / halfLife)
	return max(peak-peak*(age%halfLife/time.Millisecond)/(2*halfLife/time.Millisecond), l.fastest)
}

// recent is about how long the frames of the last moments take on a shared channel. A burst fills
// the queues before any round trip can tell of it.
func (l *Link) recent() time.Duration {
	const moment = 100 * time.Millisecond
	return min(l.haste, time.Second) * max(moment-(l.clock.Now()-l.hasteAt), 0) / moment
}

func (l *Link) try(s *station, f *flight, answering *wire.Frame) {
	wait := l.wait(s)
	wait += wait * time.Duration(min(f.tries, 4)) / 2
	if f.tries > 0 {
		wait = l.between(wait*7/8, wait*9/8)
	}
	f.tries++
	f.last = l.clock.Now()
	f.due = f.last + wait
	frame := wire.Frame{
		Type: wire.Unicast, Seq: f.seq, Stamp: uint16(f.last.Milliseconds()), Hello: f.hello, Bundle: f.bundled != nil,
		Whole: f.whole, Part: f.part, Parts: parts(f.payload), Payload: part(f.payload, f.part),
	}
	if answering != nil {
		frame.Acks, frame.AckSeq, frame.AckStamp = true, answering.Seq, answering.Stamp
	}
	l.transmit(s.id, f.class, &frame)
}

// repeat sends again what is overdue, or gives the station up.
func (l *Link) repeat(s *station) {
	out, now := s.out, l.clock.Now()
	repeated := 0
	for i := 0; i < len(out.flights); i++ {
		switch f := &out.flights[i]; {
		case f.due > now:
		case len(f.payload) == 0 && f.hello && s.heard > f.first:
			// A probe has done its work once anything is heard.
			l.queued -= overhead
			out.flights = slices.Delete(out.flights, i, i+1)
			i--
		case l.hopeless(s, f):
			s.tried(f.tries, false)
			l.lose(s)
			return
		case repeated >= minWindow:
			f.due = now + l.wait(s)
		default:
			repeated++
			l.try(s, f, nil)
		}
	}
	if repeated > 0 {
		out.window = max(out.window/2, minWindow)
	}
	l.fill(s)
}

// hopeless reports whether a frame has had its tries. It gets more while the station is heard,
// and while answers have lately been slow, as on a crowded channel or a busy host.
func (l *Link) hopeless(s *station, f *flight) bool {
	tries := l.persistence(s)
	if s.heard > f.first {
		tries *= 2
	}
	return f.tries >= tries && l.clock.Now()-f.first >= min(4*l.peak(), 4*maxWait)
}

func (l *Link) acknowledged(s *station, ack *wire.Frame) {
	out, now := s.out, l.clock.Now()
	if out == nil || ack.AckSeq > out.seq {
		return
	}
	// The stamp names the try, so even a late answer to a repeated frame is a true sample.
	if rtt := time.Duration(uint16(now.Milliseconds())-ack.AckStamp) * time.Millisecond; rtt < 4*maxWait {
		if !l.rtt.Known || rtt < l.fastest {
			l.fastest = rtt
		}
		out.rtt.Add(rtt)
		l.rtt.Add(rtt)
		if rtt >= l.peak() {
			l.slowest, l.slowestAt = rtt, now
		}
	}
	var finished *message
	if i := slices.IndexFunc(out.flights, func(f flight) bool { return f.seq == ack.AckSeq }); i >= 0 {
		f := out.flights[i]
		if f.tries > 1 && ack.AckStamp == uint16(f.first.Milliseconds()) {
			f.tries = 1 // slow, not lost
		}
		s.tried(f.tries, true)
		l.repeats = l.repeats*fading + (1-fading)*float64(f.tries-1)
		if len(out.flights) >= out.window {
			out.window = min(out.window+1, maxWindow)
		}
		out.flights = slices.Delete(out.flights, i, i+1)
		// Frames sent after this one are still queued behind it, and not yet late.
		for j := i; j < len(out.flights) && f.tries == 1; j++ {
			out.flights[j].due = max(out.flights[j].due, now+l.wait(s))
		}
		if f.acked++; f.acked == parts(f.payload) {
			finished = f.message
		}
	}
	if ack.Type == wire.Ack {
		l.fill(s) // else that follows, with the acknowledgement of this frame
	}
	if s.introduced {
		l.list(s, false)
	}
	if finished != nil {
		l.finish(finished, true)
	}
}
