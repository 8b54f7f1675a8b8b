// Package schemetest tests schemes on real node cores in virtual time, over the testbed's radio model.
//
// [Conformance] and [Faults] are the suites that every scheme passes. A [Network] is for a scheme's
// own tests. One seed always gives one history.
package schemetest

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"airbed/internal/eventq"
	"airbed/internal/radio"
	"airbed/node"
	"airbed/node/control"
	"airbed/schemes"
)

// A Layout places nodes. They are named by their index in Points.
type Layout struct {
	// A node whose X is NaN does not know its position.
	Points []schemes.Point
	// Nodes are linked while at most Range apart, unless Links lists the links.
	Range float64
	Links [][2]int
	// Width and Height are the area's, for the defaults of options.
	Width, Height float64
	// Leaves is how many of the last nodes are leaves.
	Leaves int
}

// A Network is nodes and the radio between them. Time passes only in Run, RunUntil and the methods
// that wait for a reply.
type Network struct {
	// Loss and Repeat are the chances that a receiver misses a frame, or gets it twice. A frame takes
	// Delay, at first 1 ms, and up to Jitter more, which reorders. All may be changed at any time.
	Loss, Repeat  float64
	Delay, Jitter time.Duration
	// Rate, unless 0, is the bits a second at which each node sends from a queue of 50 frames.
	// Contention, which needs a Rate, shares the channel by CSMA/CA: frames collide, and Loss strikes
	// each of a unicast's 7 tries. Changing either loses the frames that are on their way.
	Rate       float64
	Contention bool
	// Tap, if set, sees each frame for each receiver in range, and returns whether it gets through.
	// It is called as the node hands the frame over. One that it stops still takes its airtime.
	Tap func(from, to int, class schemes.Class, datagram []byte) bool

	t          testing.TB
	definition schemes.Definition
	options    schemes.Options
	layout     Layout
	seed       uint64
	members    []*member
	cuts       map[[2]int]bool
	now        time.Duration
	events     eventq.Queue[event]
	serial     uint64
	replies    map[uint64]*control.Message
	bytes      [schemes.Data + 1]int

	channel  *radio.Channel
	settings radioSettings
	// formerCollisions are those of the channels before this one.
	formerCollisions, queueDrops int
}

// NewNetwork starts every node of a layout. It fails the test if the options are wrong.
func NewNetwork(t testing.TB, d schemes.Definition, options schemes.Options, layout Layout, seed uint64) *Network {
	t.Helper()
	resolved, err := d.Resolve(options, schemes.Network{
		Peers: len(layout.Points) - layout.Leaves, Leaves: layout.Leaves, Width: layout.Width, Height: layout.Height, Range: layout.Range,
	})
	if err != nil {
		t.Fatal(err)
	}
	layout.Points = slices.Clone(layout.Points)
	n := &Network{
		Delay: time.Millisecond, t: t, definition: d, options: resolved, layout: layout, seed: seed,
		cuts: map[[2]int]bool{}, replies: map[uint64]*control.Message{},
	}
	for i := range layout.Points {
		n.members = append(n.members, &member{net: n, index: i})
	}
	n.openChannel()
	n.relink()
	for i := range n.members {
		n.Start(i)
	}
	return n
}

const firstID schemes.NodeID = 10<<24 | 77<<16 | 1

// ID is a node's address.
func (n *Network) ID(node int) schemes.NodeID { return firstID + schemes.NodeID(node) }

// Index is the node with an address.
func (n *Network) Index(id schemes.NodeID) int { return int(int32(id - firstID)) }

// Now is the time since the network was made.
func (n *Network) Now() time.Duration { return n.now }

// Scheme is a node's instance, or nil while the node is down.
func (n *Network) Scheme(node int) schemes.Scheme { return n.members[node].scheme }

// Events lists what a node has reported unasked, in all its lives.
func (n *Network) Events(node int) []control.Message { return n.members[node].events }

// Bytes counts the datagrams' bytes sent in a class, a broadcast once.
func (n *Network) Bytes(class schemes.Class) int { return n.bytes[class] }

// Holders lists the running nodes that have a copy of a key.
func (n *Network) Holders(key string) (nodes []int) {
	for i, m := range n.members {
		if m.keys[key] {
			nodes = append(nodes, i)
		}
	}
	return nodes
}

// Ready reports whether every running node is.
func (n *Network) Ready() bool {
	return !slices.ContainsFunc(n.members, func(m *member) bool { return m.core != nil && !m.ready })
}

// Start starts a node that is down, with no memory of its last life but its journal.
func (n *Network) Start(index int) {
	m, at := n.members[index], n.layout.Points[index]
	if m.core != nil {
		return
	}
	m.boot++
	m.switchRadio(true)
	m.born, m.keys = n.now, map[string]bool{}
	var position *control.Position
	if !math.IsNaN(at.X) {
		position = &control.Position{X: at.X, Y: at.Y}
	}
	d := n.definition
	d.New = func(h schemes.Host, cfg schemes.Config) schemes.Scheme {
		m.host, m.scheme = h, n.definition.New(h, cfg)
		return m.scheme
	}
	core, err := node.NewCore(control.Config{
		Name: fmt.Sprint("node-", index), Address: n.ID(index).Addr(), Leaf: index >= len(n.members)-n.layout.Leaves,
		Scheme: d.Name, Options: n.options, Seed: n.seed, Boot: m.boot, Position: position,
	}, []schemes.Definition{d}, m)
	if err != nil {
		n.t.Fatal(err)
	}
	m.core = core
	m.schedule()
}

// Kill ends a node at once.
func (n *Network) Kill(node int) {
	m := n.members[node]
	m.end()
	m.switchRadio(false)
}

// Stop has a node leave gracefully, which takes under two seconds.
func (n *Network) Stop(node int) {
	if m := n.members[node]; m.core != nil {
		m.core.Leave(m.age())
		m.schedule()
	}
}

// Move puts a node somewhere else.
func (n *Network) Move(node int, to schemes.Point) {
	n.layout.Points[node] = to
	n.relink()
	if m := n.members[node]; m.core != nil {
		m.core.Handle(m.age(), control.Request{Op: control.Move, Position: &control.Position{X: to.X, Y: to.Y}})
		m.schedule()
	}
}

// Cut breaks the link between two nodes until Heal.
func (n *Network) Cut(a, b int) {
	n.cuts[[2]int{min(a, b), max(a, b)}] = true
	for _, end := range [][2]int{{a, b}, {b, a}} {
		m := n.members[end[0]]
		m.hears = slices.DeleteFunc(m.hears, func(i int) bool { return i == end[1] })
		n.channel.RemoveLink(end[0], end[1])
	}
}

// Heal undoes every Cut.
func (n *Network) Heal() {
	clear(n.cuts)
	n.relink()
}

func (n *Network) relink() {
	for from, m := range n.members {
		for _, to := range m.hears {
			n.channel.RemoveLink(from, to)
		}
		m.hears = m.hears[:0]
	}
	for _, l := range n.layout.links() {
		if a, b := n.members[l[0]], n.members[l[1]]; !n.cuts[[2]int{min(l[0], l[1]), max(l[0], l[1])}] {
			a.hears, b.hears = append(a.hears, b.index), append(b.hears, a.index)
		}
	}
	n.setLinks()
}

func (l Layout) links() (links [][2]int) {
	if l.Links != nil {
		return l.Links
	}
	for a, p := range l.Points {
		for b, q := range l.Points[:a] {
			if math.Abs(p.X-q.X) <= l.Range && math.Hypot(p.X-q.X, p.Y-q.Y) <= l.Range {
				links = append(links, [2]int{b, a})
			}
		}
	}
	return links
}

// Ask gives a node a request, and returns where the reply will be: its ID is 0 until then, and for
// ever if the node is down.
func (n *Network) Ask(node int, r control.Request) *control.Message {
	reply, m := new(control.Message), n.members[node]
	if m.core == nil {
		return reply
	}
	n.serial++
	r.ID = n.serial
	if r.Version == 0 {
		r.Version = n.serial
	}
	n.replies[r.ID] = reply
	m.core.Handle(m.age(), r)
	m.schedule()
	return reply
}

// Do gives a node a request, and waits for the reply.
func (n *Network) Do(node int, r control.Request) control.Message {
	n.t.Helper()
	reply := n.Ask(node, r)
	if !n.RunUntil(time.Duration(r.TimeoutMS*1e6)+3*time.Second, func() bool { return reply.ID != 0 }) {
		n.t.Fatalf("node %d gave no reply to %s %q", node, r.Op, r.Key)
	}
	return *reply
}

// Put publishes a key, and waits up to 30 s for its replicas.
func (n *Network) Put(node int, key, value string) control.Message {
	n.t.Helper()
	return n.Do(node, control.Request{Op: control.Put, Key: key, Value: value, TimeoutMS: 30e3})
}

// Get looks a key up, with the default timeout of 2 s.
func (n *Network) Get(node int, key string) control.Message {
	n.t.Helper()
	return n.Do(node, control.Request{Op: control.Get, Key: key})
}

// Inject hands a node a datagram, as if from an address.
func (n *Network) Inject(node int, from schemes.NodeID, class schemes.Class, datagram []byte) {
	n.events.Push(n.now, 0, event{to: n.members[node], from: from, class: class, datagram: datagram, arrival: true})
}
