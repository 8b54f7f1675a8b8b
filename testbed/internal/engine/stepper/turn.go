package stepper

import (
	"time"

	"airbed/internal/radio"
	"airbed/node/control"
	"airbed/schemes"
)

// Nodes are what takes the turns: cores in this process, or programs.
type Nodes interface {
	// Start prepares a node that is down. It does nothing until its first turn, at its own time 0.
	Start(node int, cfg control.Config)
	// Play has each node take its turn, in any order or all at once. It gives up, with the context's error, if
	// the one that its engine was opened with ends.
	Play(turns []*Turn) error
	// Faults returns, once, what has gone wrong with nodes between their turns.
	Faults() []Fault
	// End ends a node at once, and brings its log up to date. fault is what it did wrong, if anything.
	End(node int, fault error) error
	// Flush brings all logs up to date.
	Flush() error
	Close() error
}

// A Turn is what one node does in one window. Its times are the node's own.
type Turn struct {
	Node int
	// Inputs are in order of time. The node's timers run between them, and up to and at Until.
	// It does nothing before From, though inputs that it has dozed through are older.
	Inputs      []Input
	From, Until time.Duration

	// The node sets the rest. With Err it has crashed, and nothing of the turn counts.
	Sent    []Datagram
	Reports []control.Message
	// Next is its next timer, or [follow.Never]. Left and Dozes are as in a [control.Yield].
	Next  time.Duration
	Left  bool
	Dozes int
	Err   error
}

// An Input is a request, or else a datagram from Peer.
type Input struct {
	At        time.Duration
	Request   *control.Request
	Peer      schemes.NodeID
	Class     schemes.Class
	Broadcast bool
	Signal    radio.RCPI
	Data      []byte
}

// A Datagram is one that a node has sent to Peer, which may be [node.Everyone].
type Datagram struct {
	At    time.Duration
	Peer  schemes.NodeID
	Class schemes.Class
	Data  []byte
}

func (t *Turn) reset() {
	clear(t.Inputs)
	clear(t.Sent)
	// Most nodes seldom report, and a message is large.
	t.Inputs, t.Sent, t.Reports, t.Err = t.Inputs[:0], t.Sent[:0], nil, nil
}

// A Fault is a node's crash or breach.
type Fault struct {
	Node int
	Err  error
}

// A Breach is a node's failure to keep to its turns. What the others would do without it is no
// result of the scenario, so it ends the run.
type Breach struct {
	Node string
	Err  error
}

func (b *Breach) Error() string { return b.Err.Error() }
