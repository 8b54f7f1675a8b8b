// Package node is one peer: neighbours, reliable hops, routing, a store and the control protocol,
// around a scheme.
//
// [Core] is the peer as a state machine, with no I/O. [Main] runs one over UDP, and is all that a
// node binary with a scheme of its own has to call.
package node

import (
	"time"

	"airbed/internal/wire"
	"airbed/node/control"
	"airbed/node/internal/store"
	"airbed/schemes"
)

// Everyone addresses a broadcast.
const Everyone schemes.NodeID = wire.Everyone

// MaxKeys is how many keys a node stores, and how many it publishes.
const MaxKeys = store.MaxKeys

// Output takes what a core puts out. Its methods must not call back into the core.
type Output interface {
	// Transmit sends one UDP datagram, small enough for a frame, to the class's port. The core
	// never touches the datagram again.
	Transmit(to schemes.NodeID, class schemes.Class, datagram []byte)
	// Report sends a reply or an event to whoever controls the node.
	Report(m control.Message)
	// Log writes a line to the node's log.
	Log(now time.Duration, line string)
}

// A Durable is an [Output] with a journal that outlasts the core. Under any other, nothing is kept.
type Durable interface {
	Journal() schemes.Journal
}
