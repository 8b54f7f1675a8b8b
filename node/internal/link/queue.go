package link

import (
	"slices"
	"time"

	"airbed/internal/wire"
	"airbed/schemes"
)

const (
	// maxQueued bounds what waits for acknowledgement. A message costs overhead beside its bytes.
	maxQueued = 8 << 20
	overhead  = 512
	// congestionMargin is how much a round trip must exceed twice the fastest to tell of a congested channel.
	congestionMargin = 10 * time.Millisecond
	// congestedWindow is enough frames to keep a link busy.
	congestedWindow = 2
)

// precedence is the order in which the classes are served.
var precedence = [...]schemes.Class{schemes.Lookup, schemes.Upkeep, schemes.Data}

// Terms say how much trouble a packet is worth. The zero value is all that it takes.
type Terms struct {
	// A packet is not sent after SendBy, nor sent again after Deadline, unless these are 0.
	SendBy, Deadline time.Duration
	// Repeated says that its origin makes up for a loss.
	Repeated bool
}

func passed(deadline, now time.Duration) bool { return deadline != 0 && deadline <= now }

// A message is a payload on its way to a station. An empty hello is a probe.
type message struct {
	payload []byte
	class   schemes.Class
	// trial marks a probe that only an acknowledgement satisfies.
	hello, trial bool
	whole        uint64
	sent, acked  int // parts
	done         func(bool)
	Terms
	queuedAt time.Duration
	// bundled are the messages that the payload is made of, if several.
	bundled []*message
}

func (m *message) small() bool { return !m.hello && len(m.payload) < wire.MaxPart/2 }

// release forgets a message whose fate is not to be told.
func (l *Link) release(m *message) {
	for _, inner := range m.bundled {
		l.release(inner)
	}
	if m.bundled == nil {
		l.queued -= len(m.payload) + overhead
	}
}

func (l *Link) finish(m *message, acknowledged bool) {
	for _, inner := range m.bundled {
		l.finish(inner, acknowledged)
	}
	if m.bundled == nil {
		l.queued -= len(m.payload) + overhead
	}
	if m.done != nil {
		m.done(acknowledged)
	}
}

// Send carries a payload to a node in range, where it arrives at most once. done, if not nil,
// learns later whether it was acknowledged. A neighbour that does not answer is dropped first.
func (l *Link) Send(to schemes.NodeID, class schemes.Class, payload []byte, done func(bool)) {
	l.SendOn(Terms{}, to, class, payload, done)
}

// SendOn is Send, on terms. done is not called for a packet that these allow to be dropped, or to go unacknowledged.
func (l *Link) SendOn(terms Terms, to schemes.NodeID, class schemes.Class, payload []byte, done func(bool)) {
	var s *station
	if to != 0 && to != wire.Everyone && to != l.Self && class <= schemes.Data {
		s = l.station(to)
	}
	l.enqueue(s, &message{payload: payload, class: class, done: done, Terms: terms, queuedAt: l.clock.Now()})
}

func (l *Link) enqueue(s *station, m *message) {
	full := l.queued+len(m.payload) > maxQueued && len(m.payload) > 0
	if s == nil || full || parts(m.payload) > wire.MaxParts {
		if m.done != nil {
			l.clock.After(minRTO, func() { m.done(false) })
		}
		return
	}
	out := l.sender(s)
	l.queued += len(m.payload) + overhead
	l.wholes++
	m.whole = l.wholes
	out.queues[m.class] = append(out.queues[m.class], m)
	l.fill(s)
}

// QueueingDelay is how long frames have lately spent in queues, or 0 if that is not marked.
func (l *Link) QueueingDelay() time.Duration {
	return max(min(l.rtt.Lately(), l.peak())-2*l.fastest-congestionMargin, 0)
}

// fill sends what may go now, and sets the timer.
func (l *Link) fill(s *station) {
	out, now := s.out, l.clock.Now()
	due := time.Duration(1 << 62)
	l.expire(out)
	for _, class := range precedence {
		for l.hasRoom(out, class) && l.radioHasRoom(s, class) {
			// On a shared channel a small frame costs nearly as much as a full one. So while that is
			// congested, small messages wait for the frame before, and then go together.
			if n := len(out.flights); n > 0 && out.queues[class][0].small() && l.QueueingDelay() > 0 {
				if until := out.flights[n-1].first + l.rtt.Mean; until > now {
					due = until
					break
				}
			}
			l.launch(s, class, nil)
		}
	}
	if len(out.flights) == 0 {
		out.timer.Stop()
		return
	}
	if out.spanUsedUp() {
		l.endBackoff(s, &out.flights[0]) // all else waits for it
	}
	for i := range out.flights {
		due = min(due, out.flights[i].due)
	}
	out.timer.Reset(due - now)
}

// expire drops the lookups at the head of a queue that are past their deadlines.
func (l *Link) expire(out *sender) {
	for queue := &out.queues[schemes.Lookup]; len(*queue) > 0; *queue = (*queue)[1:] {
		m := (*queue)[0]
		if !passed(m.SendBy, l.clock.Now()) || m.sent > 0 {
			return
		}
		(*queue)[0] = nil
		l.release(m)
	}
}

// hasRoom reports whether a class has a frame to send, and the window room for it. Lookups have
// a little more room, so that they pass the bulk. On a congested channel bulk has less: it would only
// wait in the radio's queue, where nothing can pass it.
func (l *Link) hasRoom(out *sender, class schemes.Class) bool {
	if len(out.queues[class]) == 0 {
		return false
	}
	room := out.window
	switch {
	case class == schemes.Lookup:
		room += minWindow
	case class == schemes.Data && !out.queues[class][0].small() && l.QueueingDelay() > 0:
		room = congestedWindow
	}
	return len(out.flights) < room && !out.spanUsedUp()
}

// spanUsedUp reports whether the sender has run as far ahead of its oldest flight as it may.
func (out *sender) spanUsedUp() bool {
	return len(out.flights) > 0 && out.seq+1-out.flights[0].seq >= windowSpan
}

// launch sends a class's next frame, and with it the acknowledgement of a frame, if one is given.
func (l *Link) launch(s *station, class schemes.Class, answering *wire.Frame) {
	out := s.out
	queue := out.queues[class]
	m, taken, size := queue[0], 0, 0
	for ; taken < len(queue) && queue[taken].small(); taken++ {
		if size += len(queue[taken].payload) + wire.BundleOverhead; size > wire.MaxPart {
			break
		}
	}
	if taken > 1 {
		m = &message{class: class, bundled: slices.Clone(queue[:taken]), Terms: m.Terms}
		for _, inner := range m.bundled {
			l.age(inner)
			m.payload, m.Repeated = wire.Bundle(m.payload, inner.payload), m.Repeated && inner.Repeated
			if m.Deadline != 0 && !passed(inner.Deadline, m.Deadline) {
				m.Deadline = inner.Deadline
			}
		}
	} else if m.sent == 0 {
		l.age(m)
	}
	if m.sent++; m.sent == parts(m.payload) {
		taken = max(taken, 1)
		if clear(queue[:taken]); taken == len(queue) {
			out.queues[class] = queue[:0]
		} else {
			out.queues[class] = queue[taken:]
		}
	}
	if l.needsNoAck(s, m) {
		l.sendUnacknowledged(s, m, answering)
		return
	}
	l.unicasts++
	out.seq++
	out.flights = append(out.flights, flight{message: m, seq: out.seq, part: m.sent - 1, first: l.clock.Now()})
	l.try(s, &out.flights[len(out.flights)-1], answering)
}

// age takes the time that a packet has waited off its lifetime.
func (l *Link) age(m *message) {
	if m.Deadline != 0 {
		wire.Age(m.payload, l.clock.Now()-m.queuedAt)
	}
}

func (l *Link) sendUnacknowledged(s *station, m *message, answering *wire.Frame) {
	l.broadcasts++
	frame := wire.Frame{Type: wire.Broadcast, Seq: l.broadcasts, Bundle: m.bundled != nil, Payload: m.payload}
	if answering != nil {
		frame.Acks, frame.AckSeq, frame.AckStamp = true, answering.Seq, answering.Stamp
	}
	l.hand(m.payload)
	l.release(m)
	l.transmit(s.id, m.class, &frame)
}

// acknowledge answers a unicast, on the back of a frame that is waiting to go there if there is one.
func (l *Link) acknowledge(s *station, class schemes.Class, f *wire.Frame) {
	if s.out != nil {
		l.expire(s.out)
	}
	// The acknowledgement takes a frame anyway, so that needs no room in the radio.
	if s.out != nil && l.hasRoom(s.out, class) {
		l.launch(s, class, f)
	} else {
		l.transmit(s.id, class, &wire.Frame{Type: wire.Ack, Acks: true, AckSeq: f.Seq, AckStamp: f.Stamp, Shuns: s.withheld && l.clock.Now() >= s.shunnedUntil})
	}
	if s.out != nil {
		l.fill(s)
	}
}

// abandon empties a station's queues and returns their messages.
func (l *Link) abandon(s *station) (failed []*message) {
	out := s.out
	if out == nil {
		return nil
	}
	for _, f := range out.flights {
		if l.clear(&f); f.sent == parts(f.payload) && !slices.Contains(failed, f.message) {
			failed = append(failed, f.message)
		}
	}
	for _, class := range precedence {
		failed, out.queues[class] = append(failed, out.queues[class]...), nil
	}
	out.flights, out.window = nil, minWindow
	out.timer.Stop()
	return failed
}
