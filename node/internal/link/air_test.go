package link

import (
	"math/rand/v2"
	"time"

	"airbed/internal/wire"
	"airbed/node/internal/clock"
	"airbed/schemes"
)

// An air is links that all hear each other, on one clock.
type air struct {
	clock.Clock
	rand          *rand.Rand
	ends          []*end
	loss, repeat  float64
	delay, jitter time.Duration
	// These make each sender's frames queue.
	perFrame, perByte time.Duration
	// longest, unless 0, is the longest datagram that a hidden terminal does not spoil.
	longest int
}

type end struct {
	*Link
	air *air
	// deaf is this end's own further loss of what it would hear.
	deaf    float64
	off     bool
	free    time.Duration
	frames  map[wire.Type]int
	bytes   int
	got     [][]byte
	changes []Change
}

func newAir(ends int) *air {
	a := &air{rand: rand.New(rand.NewPCG(1, 1)), delay: time.Millisecond, ends: make([]*end, ends)}
	for i := range ends {
		a.start(i, Config{Boot: 1})
	}
	return a
}

func (a *air) start(i int, cfg Config) {
	if a.ends[i] != nil {
		a.ends[i].off = true
	}
	cfg.Self, cfg.Hello = schemes.NodeID(i+1), time.Second
	e := &end{air: a, frames: map[wire.Type]int{}}
	e.Link, a.ends[i] = New(cfg, &a.Clock, a.rand, e), e
}

func (a *air) run(d time.Duration) { a.until(d, func() bool { return false }) }

func (a *air) until(limit time.Duration, done func() bool) bool {
	end := a.Now() + limit
	for !done() {
		at, ok := a.Next()
		if !ok || at > end {
			a.Set(end)
			return false
		}
		a.Set(at)
		a.Step()
	}
	return true
}

func (a *air) losses() (n int) {
	for _, e := range a.ends {
		for _, c := range e.changes {
			if c == Lost {
				n++
			}
		}
	}
	return n
}

func (e *end) Transmit(to schemes.NodeID, class schemes.Class, datagram []byte) {
	a := e.air
	if e.off {
		return
	}
	e.frames[wire.Type(datagram[1]&0x07)]++
	e.bytes += len(datagram)
	e.free = max(e.free, a.Now()) + a.perFrame + a.perByte*time.Duration(len(datagram))
	if a.longest > 0 && len(datagram) > a.longest {
		return
	}
	for _, other := range a.ends {
		if other == e || to != wire.Everyone && to != other.Self {
			continue
		}
		for again := a.rand.Float64() >= a.loss && a.rand.Float64() >= other.deaf; again; again = a.rand.Float64() < a.repeat {
			a.After(e.free-a.Now()+a.delay+time.Duration(a.rand.Int64N(int64(a.jitter)+1)), func() {
				if !other.off {
					other.Hear(e.Self, class, datagram, 0)
				}
			})
		}
	}
}

func (e *end) Locate() (schemes.Point, bool) { return schemes.Point{}, false }
func (e *end) Heard(schemes.NodeID, []byte)  {}

func (e *end) Arrived(_ schemes.NodeID, _ schemes.Class, payload []byte) {
	e.got = append(e.got, payload)
}

func (e *end) Changed(_ schemes.Neighbor, change Change) {
	if change != Rated {
		e.changes = append(e.changes, change)
	}
}
