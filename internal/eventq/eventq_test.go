package eventq

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

type listed struct {
	at          time.Duration
	rank, value int
	handle      *Handle
}

// A list is the queue's naive twin: a slice that a stable sort keeps in order.
type list []listed

func (l *list) add(e listed) {
	*l = append(*l, e)
	slices.SortStableFunc(*l, func(a, b listed) int { return cmp.Or(cmp.Compare(a.at, b.at), cmp.Compare(a.rank, b.rank)) })
}

func (l *list) cancel(h *Handle) {
	*l = slices.DeleteFunc(*l, func(e listed) bool { return e.handle == h })
}

func (l list) when(h *Handle) (time.Duration, bool) {
	for _, e := range l {
		if e.handle == h {
			return e.at, true
		}
	}
	return 0, false
}

func TestQueueAgreesWithASortedList(t *testing.T) {
	for seed := range uint64(60) {
		r := rand.New(rand.NewPCG(seed, 1))
		var q Queue[int]
		var twin list
		// Few times make many ties, and the share of pops decides whether the queue grows or empties.
		handles, times, pops := make([]Handle, 1+r.IntN(40)), 1+r.IntN(50), 1+r.IntN(4)
		for step := range 1000 {
			h := &handles[r.IntN(len(handles))]
			e := listed{at: time.Duration(r.IntN(times) - 3), rank: r.IntN(3) - 1, value: step}
			switch r.IntN(5 + pops) {
			case 0, 1:
				q.Push(e.at, e.rank, e.value)
				twin.add(e)
			case 2, 3:
				q.Set(h, e.at, e.rank, e.value)
				e.handle = h
				twin.cancel(h)
				twin.add(e)
			case 4:
				q.Cancel(h)
				twin.cancel(h)
			default:
				if len(twin) == 0 {
					continue
				}
				at, value := q.Pop()
				if at != twin[0].at || value != twin[0].value {
					t.Fatalf("seed %d, step %d: popped %d at %v, want %+v", seed, step, value, at, twin[0])
				}
				twin = twin[1:]
			}
			next, ok := q.Next()
			if q.Len() != len(twin) || ok != (len(twin) > 0) || ok && next != twin[0].at {
				t.Fatalf("seed %d, step %d: %d events from %v (%t), want %v", seed, step, q.Len(), next, ok, twin)
			}
			for i := range handles {
				at, queued := q.When(&handles[i])
				wantAt, wantQueued := twin.when(&handles[i])
				if at != wantAt || queued != wantQueued {
					t.Fatalf("seed %d, step %d: handle %d is at %v (%t), want %v (%t)", seed, step, i, at, queued, wantAt, wantQueued)
				}
			}
		}
	}
}

// hold returns a function that takes the first of so many events, and adds a later one.
func hold(events int) func() {
	var q Queue[int]
	r := rand.New(rand.NewPCG(1, 1))
	for i := range events {
		q.Push(time.Duration(r.IntN(1e6)), 0, i)
	}
	return func() {
		at, value := q.Pop()
		q.Push(at+time.Duration(r.IntN(1e6)), 0, value)
	}
}

func TestSteadyStateAllocatesNothing(t *testing.T) {
	var q Queue[func()]
	var h Handle
	step := hold(100)
	allocations := testing.AllocsPerRun(1000, func() {
		step()
		q.Set(&h, 2, 0, step)
		q.Set(&h, 1, 0, step)
		q.Cancel(&h)
	})
	if allocations > 0 {
		t.Errorf("%v allocations a round", allocations)
	}
}

func BenchmarkHold(b *testing.B) {
	for _, events := range []int{10, 1000, 100_000} {
		b.Run(fmt.Sprint(events), func(b *testing.B) {
			step := hold(events)
			for b.Loop() {
				step()
			}
		})
	}
}
