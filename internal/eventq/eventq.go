// Package eventq is the event queue of a discrete-event simulation: a priority queue by time whose
// order is total, so that a run repeats.
package eventq

import "time"

// A Queue gives up its events by time, then by rising rank, then first in, first out. The zero
// value is empty. It allocates only to grow, where container/heap would for each event.
type Queue[T any] struct {
	heap []event[T]
	// next is heap[0].at, which a simulator asks of many queues that are otherwise out of the cache.
	next  time.Duration
	added uint64
}

// A Handle names one event of one queue, so that it can be moved or cancelled. The zero value names
// none. It must not be copied or moved while it is queued.
type Handle struct {
	// place is one more than the event's index in the heap.
	place int
}

// Queued reports whether the handle's event is in its queue.
func (h *Handle) Queued() bool { return h.place != 0 }

type key struct {
	at    time.Duration
	order uint64
	rank  int
}

func (k *key) before(o *key) bool {
	if k.at != o.at {
		return k.at < o.at
	}
	if k.rank != o.rank {
		return k.rank < o.rank
	}
	return k.order < o.order
}

// earlier returns 0 if a comes first, and 1 if b does. Unless their times are equal it compiles to
// no branch, which the processor would guess wrong every other time.
func earlier(a, b *key) int {
	which := 0
	if b.at < a.at {
		which = 1
	}
	if b.at == a.at && b.before(a) {
		which = 1
	}
	return which
}

type event[T any] struct {
	key
	handle *Handle
	value  T
}

// Len counts the events.
func (q *Queue[T]) Len() int { return len(q.heap) }

// Next returns the first event's time, or false if there is none.
func (q *Queue[T]) Next() (time.Duration, bool) { return q.next, len(q.heap) > 0 }

// Peek returns the first event. The queue must not be empty.
func (q *Queue[T]) Peek() (time.Duration, T) { return q.next, q.heap[0].value }

// Pop removes and returns the first event. The queue must not be empty.
func (q *Queue[T]) Pop() (time.Duration, T) {
	at, value := q.Peek()
	q.remove(0)
	return at, value
}

// Push adds an event that cannot be taken back.
func (q *Queue[T]) Push(at time.Duration, rank int, value T) { q.Set(nil, at, rank, value) }

// Set adds an event in place of the one that h names, if any. It counts as the last one in.
func (q *Queue[T]) Set(h *Handle, at time.Duration, rank int, value T) {
	hole := len(q.heap)
	if h != nil && h.Queued() {
		hole = h.place - 1
	} else {
		q.heap = append(q.heap, event[T]{})
	}
	q.added++
	q.fill(hole, &event[T]{key{at, q.added, rank}, h, value})
}

// Cancel removes the event that h names, if any.
func (q *Queue[T]) Cancel(h *Handle) {
	if h.Queued() {
		q.remove(h.place - 1)
	}
}

// When returns the time of the event that h names, or false if there is none.
func (q *Queue[T]) When(h *Handle) (time.Duration, bool) {
	if !h.Queued() {
		return 0, false
	}
	return q.heap[h.place-1].at, true
}

func (q *Queue[T]) remove(i int) {
	h := q.heap[i].handle
	if h != nil {
		h.place = 0
	}
	end := len(q.heap) - 1
	last := &q.heap[end]
	q.heap = q.heap[:end]
	if i < end {
		q.fill(i, last)
	}
	*last = event[T]{} // or its value could not be collected
}

// fill moves a hole in the binary heap to where e belongs, and puts e there.
func (q *Queue[T]) fill(hole int, e *event[T]) {
	heap := q.heap
	// An event mostly belongs near the leaves, so going all the way down and then back up takes
	// fewer comparisons than stopping on the way.
	for child := 2*hole + 1; child < len(heap); child = 2*hole + 1 {
		if child+1 < len(heap) {
			child += earlier(&heap[child].key, &heap[child+1].key)
		}
		put(heap, hole, &heap[child])
		hole = child
	}
	for hole > 0 {
		parent := (hole - 1) / 2
		if !e.before(&heap[parent].key) {
			break
		}
		put(heap, hole, &heap[parent])
		hole = parent
	}
	put(heap, hole, e)
	q.next = heap[0].at
}

func put[T any](heap []event[T], i int, e *event[T]) {
	heap[i] = *e
	if e.handle != nil {
		e.handle.place = i + 1
	}
}
