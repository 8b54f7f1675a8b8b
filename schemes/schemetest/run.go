package schemetest

import (
	"time"

	"airbed/schemes"
)

// An event is a datagram that has arrived, or else a member's wake-up.
type event struct {
	to       *member
	datagram []byte
	from     schemes.NodeID
	class    schemes.Class
	arrival  bool
}

// Run lets time pass.
func (n *Network) Run(d time.Duration) { n.RunUntil(d, func() bool { return false }) }

// RunUntil lets time pass until done reports true, or for limit, and returns which.
func (n *Network) RunUntil(limit time.Duration, done func() bool) bool {
	const spinning = 5_000_000
	// A test may use a node's host between runs, which must then know the time, and be heeded.
	n.advanceAll()
	end, steps := n.now+limit, 0
	for !done() {
		if !n.runRadio(end) {
			n.now = end
			n.advanceAll()
			return done()
		}
		at, e := n.events.Pop()
		steps++
		if at > n.now {
			n.now, steps = at, 0
		} else if steps > spinning {
			n.t.Fatalf("time stands still at %v, with node %d busy", n.now, e.to.index)
		}
		e.to.handle(e)
	}
	n.advanceAll()
	return true
}

// runRadio takes the channel up to the nodes' next event, and reports whether that comes by end.
func (n *Network) runRadio(end time.Duration) bool {
	n.configureRadio()
	for {
		until, due := n.events.Next()
		if !due || until > end {
			until, due = end, false
		}
		step, busy := n.channel.Next()
		if !busy || step > until {
			return due
		}
		n.channel.Advance(step)
	}
}

func (m *member) handle(e event) {
	switch {
	case m.core != nil && e.arrival:
		m.core.Receive(m.age(), e.from, e.class, e.datagram)
		m.schedule()
	case m.core != nil:
		m.core.Advance(m.age())
		m.schedule()
	case !e.arrival:
		m.switchRadio(false)
	}
}

func (n *Network) advanceAll() {
	for _, m := range n.members {
		if m.core != nil {
			m.core.Advance(m.age())
			m.schedule()
		}
	}
}
