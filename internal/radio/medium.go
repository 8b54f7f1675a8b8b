package radio

import (
	"time"

	"airbed/internal/eventq"
)

// A step is something that a MAC does at a set time.
type step uint8

const (
	sent       step = iota // under the ideal MAC, the last bit of a station's first frame has left
	attempt                // a station's backoff may have run out
	dataEnd                // its data frame ends
	ackStart               // it acknowledges
	ackEnd                 // its acknowledgement ends
	ackTimeout             // it has waited for one, or for a CTS, in vain
	rtsEnd                 // its request to send ends
	ctsStart               // it answers one
	ctsEnd                 // its answer ends
	dataStart              // it has been cleared to send
)

type event struct {
	station int32
	step    step
}

// A medium is what a MAC works with: the layers below it, the queues above, and time and chance.
type medium struct {
	propagation propagation
	phy         phy
	mac         mac
	queues      []queue
	line        delayLine

	events eventq.Queue[event]
	// streams has each station's. All that is drawn for a frame comes from its sender's, and so does
	// the loss of its acknowledgement.
	streams []stream
	// drop counts and reports a frame that will not reach a receiver.
	drop func(to int, f Frame, why Cause)
}

// schedule has the MAC handle a station's step at a time.
func (m *medium) schedule(at time.Duration, s step, id int32) {
	m.events.Push(at, m.rank(s, id), event{id, s})
}

// rank orders the events of one instant by station, so that it does not matter which station
// scheduled first. Transmissions start last, or one could collide with another that only touches it.
func (m *medium) rank(s step, id int32) int {
	if s == attempt || s == ackStart || s == ctsStart || s == dataStart {
		return len(m.queues) + int(id)
	}
	return int(id)
}

// enqueue adds a frame to its sender's queue, or drops it at the tail.
func (m *medium) enqueue(now time.Duration, f *Frame) {
	q := &m.queues[f.From]
	switch {
	case !q.push(*f, now):
		m.drop(f.To, *f, QueueFull)
	case q.length == 1:
		m.mac.serve(now, int32(f.From))
	}
}

// dequeue is done with a station's first frame, and has the MAC start on the next.
func (m *medium) dequeue(now time.Duration, id int32) {
	q := &m.queues[id]
	q.pop()
	if q.length > 0 {
		m.mac.serve(max(now, q.first().since), id)
	}
}
