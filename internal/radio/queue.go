package radio

import "time"

// QueueLimit is how many frames a sender with a rate holds, the one being sent included.
const QueueLimit = 50

type queued struct {
	Frame
	since time.Duration
	// abandoned marks the first frame of a station that fell silent. Pending events refer to it, so
	// it stays until the next of them.
	abandoned bool
}

// A queue is a station's transmit queue: a ring of frames, made when it is first needed.
type queue struct {
	ring         *[QueueLimit]queued
	head, length int
}

func (q *queue) first() *queued { return &q.ring[q.head] }

func (q *queue) push(f Frame, now time.Duration) bool {
	if q.length == QueueLimit {
		return false
	}
	if q.ring == nil {
		q.ring = new([QueueLimit]queued)
	}
	q.ring[(q.head+q.length)%QueueLimit] = queued{Frame: f, since: now}
	q.length++
	return true
}

func (q *queue) pop() {
	q.first().Data = nil
	q.head = (q.head + 1) % QueueLimit
	q.length--
}

// abandon drops every frame but the first, which it marks.
func (q *queue) abandon(drop func(*Frame)) {
	if q.length == 0 {
		return
	}
	for i := 1; i < q.length; i++ {
		f := &q.ring[(q.head+i)%QueueLimit].Frame
		drop(f)
		f.Data = nil
	}
	q.length, q.first().abandoned = 1, true
}
