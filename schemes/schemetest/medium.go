package schemetest

import (
	"os"
	"slices"
	"time"

	"airbed/internal/journal"
	"airbed/node"
	"airbed/node/control"
	"airbed/schemes"
)

// logging shows the nodes' logs.
var logging = os.Getenv("SCHEMETEST_LOG") != ""

// A member is one node, and the [node.Output] of its core.
type member struct {
	net     *Network
	index   int
	hears   []int
	core    *node.Core
	scheme  schemes.Scheme
	host    schemes.Host
	boot    uint64
	born    time.Duration
	journal journal.Memory
	// wake is the time of the entry that will advance the core, if waking.
	wake   time.Duration
	waking bool

	ready  bool
	keys   map[string]bool
	events []control.Message
}

func (m *member) age() time.Duration { return m.net.now - m.born }

func (m *member) schedule() {
	if m.core.Left() {
		m.net.Kill(m.index)
	} else if at, ok := m.core.Next(); ok && (!m.waking || m.born+at < m.wake) {
		m.wake, m.waking = max(m.born+at, m.net.now), true
		m.net.agenda.add(entry{at: m.wake, to: m})
	}
}

func (m *member) Transmit(to schemes.NodeID, class schemes.Class, datagram []byte) {
	n, receivers := m.net, m.hears
	n.bytes[class] += len(datagram)
	if to != node.Everyone {
		i := slices.Index(receivers, n.Index(to))
		receivers = receivers[max(i, 0) : i+1]
	}
	for _, i := range receivers {
		if n.Tap != nil && !n.Tap(m.index, i, class, datagram) || n.Loss > 0 && n.rand.Float64() < n.Loss {
			continue
		}
		copies := 1
		if n.Repeat > 0 && n.rand.Float64() < n.Repeat {
			copies++
		}
		for range copies {
			at := n.now + n.Delay + time.Duration(n.rand.Int64N(int64(n.Jitter)+1))
			n.agenda.add(entry{at: at, to: n.members[i], from: n.ID(m.index), class: class, datagram: datagram, frame: true})
		}
	}
}

func (m *member) Journal() schemes.Journal { return &m.journal }

func (m *member) Report(message control.Message) {
	switch message.Event {
	case "":
		reply := m.net.replies[message.ID]
		if reply == nil {
			m.net.t.Errorf("node %d sent a reply that nobody waits for: %+v", m.index, message)
			return
		}
		*reply = message
		delete(m.net.replies, message.ID)
		return
	case control.Ready, control.Unready:
		m.ready = message.Event == control.Ready
	case control.Stored, control.Dropped:
		m.keys[message.Key] = message.Event == control.Stored
	}
	m.events = append(m.events, message)
}

func (m *member) Log(_ time.Duration, line string) {
	if logging {
		m.net.t.Logf("%9.3f node %d: %s", m.net.now.Seconds(), m.index, line)
	}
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
		if len(n.agenda.heap) == 0 || n.agenda.heap[0].at > end {
			n.now = end
			n.advanceAll()
			return done()
		}
		e := n.agenda.take()
		if steps++; e.at > n.now {
			n.now, steps = e.at, 0
		} else if steps > spinning {
			n.t.Fatalf("time stands still at %v, with node %d busy", n.now, e.to.index)
		}
		switch m := e.to; {
		case m.core == nil:
		case e.frame:
			m.core.Receive(m.age(), e.from, e.class, e.datagram)
			m.schedule()
		case m.waking && m.wake == e.at:
			m.waking = false
			m.core.Advance(m.age())
			m.schedule()
		}
	}
	n.advanceAll()
	return true
}

func (n *Network) advanceAll() {
	for _, m := range n.members {
		if m.core != nil {
			m.core.Advance(m.age())
			m.schedule()
		}
	}
}

// An entry is a frame that arrives, or else a core's time to advance.
type entry struct {
	at       time.Duration
	order    uint64
	to       *member
	datagram []byte
	from     schemes.NodeID
	class    schemes.Class
	frame    bool
}

func (e *entry) before(f *entry) bool { return e.at < f.at || e.at == f.at && e.order < f.order }

// An agenda is a heap of entries. container/heap would allocate for each.
type agenda struct {
	heap  []entry
	added uint64
}

func (a *agenda) add(e entry) {
	a.added++
	e.order = a.added
	a.heap = append(a.heap, e)
	a.raise(e, len(a.heap)-1)
}

func (a *agenda) raise(e entry, hole int) {
	for ; hole > 0 && e.before(&a.heap[(hole-1)/2]); hole = (hole - 1) / 2 {
		a.heap[hole] = a.heap[(hole-1)/2]
	}
	a.heap[hole] = e
}

func (a *agenda) take() entry {
	n := len(a.heap) - 1
	first, last, hole := a.heap[0], a.heap[n], 0
	for child := 1; child < n; child = 2*hole + 1 {
		if child+1 < n && a.heap[child+1].before(&a.heap[child]) {
			child++
		}
		a.heap[hole], hole = a.heap[child], child
	}
	a.raise(last, hole)
	a.heap = a.heap[:n]
	return first
}
