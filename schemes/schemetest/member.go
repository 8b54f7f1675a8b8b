package schemetest

import (
	"os"
	"time"

	"airbed/internal/eventq"
	"airbed/internal/journal"
	"airbed/node"
	"airbed/node/control"
	"airbed/schemes"
)

// linger is how long a node's radio stays on after it has left, for the goodbye in its queue.
const linger = 20 * time.Millisecond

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
	// wake is the event that advances the core or, once it has left, turns the radio off.
	wake    eventq.Handle
	radioOn bool

	ready  bool
	keys   map[string]bool
	events []control.Message
}

func (m *member) age() time.Duration { return m.net.now - m.born }

// schedule follows each call of the core, and sets when it is next woken.
func (m *member) schedule() {
	n := m.net
	if m.core.Left() {
		m.end()
		n.events.Set(&m.wake, n.now+linger, 0, event{to: m})
		return
	}
	next, ok := m.core.Next()
	if !ok {
		n.events.Cancel(&m.wake)
		return
	}
	at := max(m.born+next, n.now)
	was, set := n.events.When(&m.wake)
	if !set || was != at {
		n.events.Set(&m.wake, at, 0, event{to: m})
	}
}

func (m *member) end() { m.core, m.scheme, m.keys, m.ready = nil, nil, nil, false }

// switchRadio also cancels the wake-up, which belongs to the life that is ending or has ended.
func (m *member) switchRadio(on bool) {
	m.radioOn = on
	m.net.channel.SetSilent(m.index, !on)
	m.net.events.Cancel(&m.wake)
}

func (m *member) Transmit(to schemes.NodeID, class schemes.Class, datagram []byte) {
	m.net.bytes[class] += len(datagram)
	m.net.transmit(m, to, class, datagram)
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
