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
// medium, leave each queue and leave by a port, and reports one that does not come out.
type ledger struct {
	sightings *tap.Sightings
	ports     []*port
	backlogs  map[*queue]*backlog
	// delayed are the frames in a lane, by sender and receiver, in the order of sending.
	delayed map[[2]int][]timed
}

// A timed frame has when it entered its queue, or when it is due out of its lane.
type timed struct {
	radio.Frame
	at time.Time
}

// A backlog is the frames that have entered a queue and not come out.
type backlog struct {
	frames []timed
	// departures are when the last radio.QueueLimit frames came out, the oldest first.
	departures []time.Time
}

func newLedger(sightings *tap.Sightings, ports []*port) *ledger {
	return &ledger{sightings, ports, map[*queue]*backlog{}, map[[2]int][]timed{}}
}

// sent keeps f.Data.
func (l *ledger) sent(at time.Time, f radio.Frame) {
	l.sightings.Add(network.Sent, at, f, f.To, 0)
	if pacer := l.ports[f.From].pacer; pacer != nil {
		l.enter(pacer, at, f)
	} else {
		l.radiate(at, f)
	}
}

func (l *ledger) enter(q *queue, at time.Time, f radio.Frame) {
	b := l.backlogs[q]
	if b == nil {
		b = new(backlog)
		l.backlogs[q] = b
	}
	b.frames = append(b.frames, timed{f, at})
}

// left notes a frame that leaves a queue, which has therefore dropped those before it.
func (l *ledger) left(q *queue, at time.Time, f radio.Frame) {
	b := l.backlogs[q]
	if b == nil {
		return
	}
	i := indexOf(b.frames, f)
	if i < 0 {
		return
	}
	for _, dropped := range b.frames[:i] {
		l.refused(q, at, dropped)
	}
	f, b.frames = b.frames[i].Frame, b.frames[i+1:]
	b.departures = append(b.departures[max(0, len(b.departures)+1-radio.QueueLimit):], at)
	switch {
	case q.to == nil:
		l.radiate(at, f)
	case q.to.deaf():
		l.sightings.Add(network.Dropped, at, f, int(q.to.id), radio.RadioOff)
	default:
		l.delay(at, f, q.to)
	}
}

func indexOf(frames []timed, f radio.Frame) int {
	return slices.IndexFunc(frames, func(t timed) bool { return bytes.Equal(t.Data, f.Data) })
}

// refused reports a frame that a queue has dropped, once all before it have come out. A link's queue
// also loses frames; it was full if a whole queue of them came out after this one came.
func (l *ledger) refused(q *queue, at time.Time, f timed) {
	receiver, why := f.To, radio.QueueFull
	if q.to != nil {
		receiver = int(q.to.id)
		if ahead := l.backlogs[q].departures; len(ahead) < radio.QueueLimit || ahead[0].Before(f.at) {
			why = radio.LinkLoss
		}
	}
	l.sightings.Add(network.Dropped, at, f.Frame, receiver, why)
}

func (l *ledger) radiate(at time.Time, f radio.Frame) {
	p := l.ports[f.From]
	cross := func(to *port) {
		if q := to.feeders[p.id]; q != nil {
			l.enter(q, at, f)
		} else {
			l.delay(at, f, to)
		}
	}
	_, inRange := p.inRange[network.InterfaceID(f.To)]
	switch {
	case f.To == network.Broadcast:
		for to := range p.wired {
			cross(l.ports[to])
		}
	case p.wired[network.InterfaceID(f.To)]:
		cross(l.ports[f.To])
	case inRange:
		l.sightings.Add(network.Dropped, at, f, f.To, radio.RadioOff)
	default:
		l.sightings.Add(network.Dropped, at, f, f.To, radio.OutOfRange)
	}
}

// delay notes a frame that enters a lane.
func (l *ledger) delay(at time.Time, f radio.Frame, to *port) {
	link := [2]int{f.From, int(to.id)}
	l.delayed[link] = append(l.delayed[link], timed{f, at.Add(to.lanes.longest(network.InterfaceID(f.From)))})
}

func (l *ledger) delivered(at time.Time, f radio.Frame, to int) {
	link := [2]int{f.From, to}
	waiting := l.delayed[link]
	if i := indexOf(waiting, f); i >= 0 {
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
	for q, b := range l.backlogs {
		for ; len(b.frames) > 0; b.frames = b.frames[1:] {
			first := b.frames[0]
			turn := first.at
			if n := len(b.departures); n > 0 && b.departures[n-1].After(turn) {
				turn = b.departures[n-1]
			}
			if now.Sub(turn) < q.airtime(first.Size)+overdue {
				break
			}
			l.refused(q, now, first)
		}
	}
	for link, waiting := range l.delayed {
		for ; len(waiting) > 0 && now.Sub(waiting[0].at) > overdue; waiting = waiting[1:] {
			l.sightings.Add(network.Dropped, waiting[0].at, waiting[0].Frame, link[1], radio.LinkLoss)
		}
		if l.delayed[link] = waiting; len(waiting) == 0 {
			delete(l.delayed, link)
		}
	}
}
