package radio

import "time"

// A step is something that the channel does at a set time.
type step uint8

const (
	arrive   step = iota // a flight reaches its receivers
	sent                 // without contention: the last bit of a station's first frame has left
	attempt              // a station's backoff may have run out
	dataEnd              // its data frame ends
	ackStart             // it acknowledges
	ackEnd               // its acknowledgement ends
	noAck                // it has waited for one in vain
)

type entry struct {
	at time.Duration
	// order keeps entries of the same time first in, first out.
	order uint64
	// subject is a flight for arrive, and otherwise a station.
	subject int32
	step    step
}

func (e *entry) before(o *entry) bool {
	return e.at < o.at || e.at == o.at && e.order < o.order
}

// agenda is a binary heap of entries. container/heap would allocate for each one.
type agenda struct {
	entries []entry
	added   uint64
}

func (a *agenda) add(at time.Duration, s step, subject int32) {
	a.added++
	e := entry{at, a.added, subject, s}
	a.entries = append(a.entries, e)
	i := len(a.entries) - 1
	for i > 0 && e.before(&a.entries[(i-1)/2]) {
		a.entries[i] = a.entries[(i-1)/2]
		i = (i - 1) / 2
	}
	a.entries[i] = e
}

func (a *agenda) pop() entry {
	n := len(a.entries) - 1
	first, last := a.entries[0], a.entries[n]
	i := 0
	for child := 1; child < n; child = 2*i + 1 {
		if child+1 < n && a.entries[child+1].before(&a.entries[child]) {
			child++
		}
		if !a.entries[child].before(&last) {
			break
		}
		a.entries[i] = a.entries[child]
		i = child
	}
	a.entries[i] = last
	a.entries = a.entries[:n]
	return first
}
