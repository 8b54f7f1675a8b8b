// Package audit watches the medium, so that what nodes say of their lookups can be checked.
//
// Of any node it knows which links frames have crossed. Where the frames are native, which means in
// the format of the shipped node's core, it also follows each query and its answers hop by hop.
package audit

import (
	"time"

	"airbed/internal/wire"
	"airbed/schemes"
	"airbed/testbed/internal/network"
	"airbed/testbed/internal/world"
)

// A tick counts sightings. It orders them against lookups without trusting any clock.
type tick uint64

// An Audit is one run's. Nodes are named by their index in the world.
type Audit struct {
	// Joined, if set, is told once of each daemon that sends to Airbed's ports.
	Joined func(node int)
	// Exchanged, if set, is told when a leaf hears from a peer that has heard from it.
	Exchanged func(leaf int, at time.Duration)

	nodes []station
	now   tick
	// unseen is when frames last went unrecorded.
	unseen tick
	// hello says that a native hello has been sent, and foreign that a node has sent anything else
	// than native frames to Airbed's ports.
	hello, foreign bool

	crossings
	queries
	values
}

type station struct {
	id                   schemes.NodeID
	daemon, leaf, joined bool
	sent, heard          tick
	// forwarded counts its native queries, and vouched its steps in the paths of others.
	forwarded, vouched int
	// partners are a leaf's.
	partners []partner
}

// New returns an audit that has seen nothing.
func New(w *world.World) *Audit {
	a := &Audit{nodes: make([]station, len(w.Nodes)), now: 1, crossings: newCrossings(), queries: newQueries(), values: newValues()}
	for i, n := range w.Nodes {
		a.nodes[i] = station{id: schemes.IDOf(n.Addr), daemon: !w.Group(i).Controlled(), leaf: w.Group(i).Leaf()}
	}
	return a
}

// Native reports whether the nodes' frames can be read.
func (a *Audit) Native() bool { return a.hello && !a.foreign }

// ours reports whether a port is one of Airbed's.
func ours(port uint16) bool { return port >= schemes.Upkeep.Port() && port <= schemes.Data.Port() }

// Observe is the audit's [network.Observer].
func (a *Audit) Observe(f *network.Frame) {
	switch f.Fate {
	case network.Delivered:
		// Most sightings are of hellos, which prove nothing.
		if a.Native() && (!ours(f.Port) || wire.Chatter(f.Payload)) {
			return
		}
		a.now++
		a.delivered(f)
	case network.Sent:
		a.now++
		a.sent(f)
	case network.Unseen:
		a.now++
		a.unseen = a.now
	}
}

func (a *Audit) sent(f *network.Frame) {
	from := &a.nodes[f.From]
	from.sent = a.now
	if from.daemon && !from.joined && ours(f.Port) && a.Joined != nil {
		from.joined = true
		a.Joined(f.From)
	}
	if !from.daemon && f.Port != 0 && f.Port != schemes.Upkeep.Port() {
		a.otherPorts = true
	}
	if a.foreign || !ours(f.Port) {
		return
	}
	var frame wire.Frame
	switch {
	case !frame.Decode(f.Payload):
		// What a daemon sends there is no business of the nodes'.
		if a.foreign = !from.daemon; a.foreign && a.hello {
			a.unseen = a.now
		}
	case frame.Type == wire.Announce:
		a.hello = a.hello || !from.daemon && new(wire.Hello).Decode(frame.Payload)
	case f.Port == schemes.Lookup.Port() && carries(&frame):
		a.querySent(f, &frame)
	}
}

func carries(f *wire.Frame) bool { return !f.Hello && len(f.Payload) > 0 && f.Type != wire.Announce }

func (a *Audit) delivered(f *network.Frame) {
	a.nodes[f.Receiver].heard = a.now
	a.noteExchange(f)
	if !a.Native() {
		a.cross(f, a.now)
		return
	}
	switch f.Port {
	case schemes.Lookup.Port():
		a.queryDelivered(f)
	case schemes.Upkeep.Port():
		a.scan(f)
	}
}

// A Moment is a point in the order of the sightings.
type Moment struct{ tick tick }

// Now is the present one.
func (a *Audit) Now() Moment { return Moment{a.now} }

// HeardSince reports whether a node can have been told anything since then.
func (a *Audit) HeardSince(node int, m Moment) bool {
	return max(a.nodes[node].heard, a.unseen) > m.tick
}

// Forwarded returns how many queries a node has sent out or on, without retransmissions. Unless
// exact, that is the least that the paths reported so far imply.
func (a *Audit) Forwarded(node int) (queries int, exact bool) {
	if a.Native() {
		return a.nodes[node].forwarded, a.unseen == 0
	}
	return a.nodes[node].vouched, false
}

// Restarted notes that a node counts its queries anew.
func (a *Audit) Restarted(node int) { a.nodes[node].vouched = 0 }
