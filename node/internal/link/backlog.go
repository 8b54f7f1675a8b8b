package link

import (
	"slices"
	"time"

	"airbed/schemes"
)

const (
	// A frame weighs 1, and 1 more for each frameWeight bytes.
	frameWeight = 500
	// sampleEvery is the most weight from one acknowledged frame to the next.
	sampleEvery = 8
	// radioRoom is the weight that the radio is given at once, beside what fills the link's delay at
	// one frame in frameTime. Lookups have lookupRoom more.
	radioRoom, lookupRoom = sampleEvery + 1, 3
	frameTime             = 2 * time.Millisecond
)

// A backlog is what the radio has been given and may not have sent. On a contended channel it is kept
// short, so that the rest waits here, where lookups pass it, small messages share frames and stale ones
// are dropped. The radio's queue is first in, first out, so an acknowledgement clears all that went before.
type backlog struct {
	// These are sums of weights: of all frames, up to the last acknowledged one, and up to the last that has left.
	handed, sampled, cleared int64
	// blocked are the stations whose frames wait for room.
	blocked []*station
}

func (l *Link) hand(payload []byte) { l.handed += int64(1 + len(payload)/frameWeight) }

func (l *Link) clear(f *flight) { l.cleared = max(l.cleared, f.position) }

// radioHasRoom reports whether a frame of a class may go, and else notes that the station waits.
func (l *Link) radioHasRoom(s *station, class schemes.Class) bool {
	room := radioRoom + int64(l.fastest/frameTime)
	if class == schemes.Lookup {
		room += lookupRoom
	}
	if l.handed-l.cleared < room || !l.Contended() {
		return true
	}
	if !slices.Contains(l.blocked, s) {
		l.blocked = append(l.blocked, s)
	}
	return false
}

// unblock serves the waiting stations in turn, those with lookups first.
func (l *Link) unblock() {
	if len(l.blocked) == 0 {
		return
	}
	waiting := l.blocked
	l.blocked = nil
	hasLookups := func(s *station) int { return min(len(s.out.queues[schemes.Lookup]), 1) }
	slices.SortStableFunc(waiting, func(a, b *station) int { return hasLookups(b) - hasLookups(a) })
	served := 0 // of those that are blocked again, which come first
	for _, s := range waiting {
		before := l.handed
		if l.fill(s); l.handed > before {
			served = len(l.blocked)
		}
	}
	l.blocked = slices.Concat(l.blocked[served:], l.blocked[:served])
}

// needsNoAck reports whether a message can do without the node's own acknowledgement. On a contended
// channel that costs as much as the frame, and only repeats what the radio has done.
func (l *Link) needsNoAck(s *station, m *message) bool {
	switch {
	case !m.Repeated || !l.macRetries || l.missing < collisionShare/2 || parts(m.payload) > 1:
		return false
	case l.handed+int64(1+len(m.payload)/frameWeight)-l.sampled >= sampleEvery:
		return false
	case s.busy() && s.out.flights[0].tries > 1:
		return false
	}
	// One that has been quiet may be gone, and only an acknowledgement would tell.
	return s.present && l.clock.Now()-s.heard <= l.Hello*9/4
}
