package netem

import (
	"bytes"
	"slices"
	"time"

	"airbed/internal/radio"
	"airbed/testbed/internal/engine/tap"
	"airbed/testbed/internal/network"
)

// overdue is how long after its time a frame is taken for dropped. A host that is later is overloaded.
const overdue = time.Second

// A ledger works out the drops, of which the kernel keeps only totals. It sees each frame enter the
// medium, leave its sender's queue and leave by a port, and reports one that does not come out.
type ledger struct {
	sightings *tap.Sightings
	ports     []*port
	// queued are each sender's frames in its pacer, and served is when the first of them got there
	// or the last came out.
	queued map[int][]radio.Frame
	served map[int]time.Time
	// delayed are the frames in a netem, by sender and receiver, in the order of sending.
	delayed map[[2]int][]delayed
}

type delayed struct {
	radio.Frame
	due time.Time
}

func newLedger(sightings *tap.Sightings, ports []*port) *ledger {
	return &ledger{sightings, ports, map[int][]radio.Frame{}, map[int]time.Time{}, map[[2]int][]delayed{}}
}

// sent keeps f.Data.
func (l *ledger) sent(at time.Time, f radio.Frame) {
	l.sightings.Add(network.Sent, at, f, f.To, 0)
	if l.ports[f.From].params.Rate == 0 {
		l.radiate(at, f)
		return
	}
	if len(l.queued[f.From]) == 0 {
		l.served[f.From] = at
	}
	l.queued[f.From] = append(l.queued[f.From], f)
}

// paced notes a frame that leaves its sender's queue, which has therefore dropped those before it.
func (l *ledger) paced(at time.Time, f radio.Frame) {
	queue := l.queued[f.From]
	i := slices.IndexFunc(queue, func(q radio.Frame) bool { return bytes.Equal(q.Data, f.Data) })
	if i < 0 {
		return
	}
	l.overflowed(at, queue[:i])
	l.radiate(at, queue[i])
	l.queued[f.From], l.served[f.From] = queue[i+1:], at
}

func (l *ledger) overflowed(at time.Time, frames []radio.Frame) {
	for _, f := range frames {
		l.sightings.Add(network.Dropped, at, f, f.To, radio.QueueFull)
	}
}

func (l *ledger) radiate(at time.Time, f radio.Frame) {
	p := l.ports[f.From]
	expect := func(to int) {
		link := [2]int{f.From, to}
		l.delayed[link] = append(l.delayed[link], delayed{f, at.Add(p.params.Delay + p.params.Jitter)})
	}
	_, wired := p.wired[network.InterfaceID(f.To)]
	_, inRange := p.inRange[network.InterfaceID(f.To)]
	switch {
	case f.To == network.Broadcast:
		for to := range p.wired {
			expect(int(to))
		}
	case wired:
		expect(f.To)
	case inRange:
		l.sightings.Add(network.Dropped, at, f, f.To, radio.RadioOff)
	default:
		l.sightings.Add(network.Dropped, at, f, f.To, radio.OutOfRange)
	}
}

func (l *ledger) delivered(at time.Time, f radio.Frame, to int) {
	link := [2]int{f.From, to}
	waiting := l.delayed[link]
	if i := slices.IndexFunc(waiting, func(d delayed) bool { return bytes.Equal(d.Data, f.Data) }); i >= 0 {
		f = waiting[i].Frame
		l.delayed[link] = slices.Delete(waiting, i, i+1)
	} else {
		// Its link came up as it was sent, or it is very late.
		f.Data = bytes.Clone(f.Data)
	}
	l.sightings.Add(network.Delivered, at, f, to, 0)
}

// expire reports the frames that are overdue.
func (l *ledger) expire(now time.Time) {
	for from, queue := range l.queued {
		if len(queue) > 0 {
			airtime := time.Duration(float64(8*queue[0].Size) / l.ports[from].params.Rate * float64(time.Second))
			if now.Sub(l.served[from]) < airtime+overdue {
				continue
			}
		}
		l.overflowed(now, queue)
		delete(l.queued, from)
	}
	for link, waiting := range l.delayed {
		for ; len(waiting) > 0 && now.Sub(waiting[0].due) > overdue; waiting = waiting[1:] {
			l.sightings.Add(network.Dropped, waiting[0].due, waiting[0].Frame, link[1], radio.LinkLoss)
		}
		if l.delayed[link] = waiting; len(waiting) == 0 {
			delete(l.delayed, link)
		}
	}
}
