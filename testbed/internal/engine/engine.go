// Package engine is the contract between a run and what carries it out: processes in namespaces, or
// node cores in virtual time. A run is one loop over [Engine.Next], so it reads the same on both.
package engine

import (
	"context"
	"net/netip"
	"time"

	"airbed/internal/radio"
	"airbed/node/control"
)

// An Engine holds the nodes and the medium between them. Nodes are named by their index in
// [Spec.Nodes]. It opens with no links and no program running. One goroutine calls it, and no method
// but Next, Flush and Close waits for a node.
type Engine interface {
	// Now is the time since the engine opened.
	Now() time.Duration
	// Next returns the next event, or false once Now has reached until or ctx has ended.
	Next(ctx context.Context, until time.Duration) (Event, bool)

	// SetLinks makes, changes and breaks links.
	SetLinks(links []Link) error
	// Start starts a node's program. cfg is for a node that speaks the control protocol.
	Start(node int, cfg control.Config) error
	// Flush waits until the programs of all earlier Start calls have been started, and brings the
	// nodes' logs up to date.
	Flush(ctx context.Context) error
	// Admit lets in the nodes that follow, one after another.
	Admit()
	// Stop ends a node's program and all its children: gracefully, and by force after a grace time.
	Stop(node int)
	// Kill ends them at once. After either, the node's interface is silent until the next Start.
	Kill(node int)
	// Send passes a request to a connected node, and drops it for any other.
	Send(node int, r control.Request)
	// Exec runs a command in a node, logging to logs/event-ID.log. It ends in an ExecEnded event.
	Exec(id, node int, command []string) error

	// Counters returns the medium's totals since the engine opened.
	Counters() (Counters, error)
	// Strain returns the nodes' totals. It visits each, which with a thousand keeps the host busy
	// for a second, so it is not for the time that is being measured.
	Strain() (Strain, error)
	// Close ends everything that the engine started, and reports nothing more.
	Close() error
}

// Spec is what an engine is opened with.
type Spec struct {
	Nodes []Node
	Radio radio.Params
	// Dir is the absolute path of the results folder. A node logs to logs/NAME.log in it.
	Dir string
	// NodeBinary is the program of the nodes that speak the control protocol.
	NodeBinary string
	// Pcap writes every frame, as it was sent, to air.pcapng in Dir.
	Pcap bool
}

// Subnet holds the address of every node.
var Subnet = netip.MustParsePrefix("10.77.0.0/16")

// Crowd is how many processes a host can be trusted to wake at once. More are paced.
const Crowd = 128

// A Node is one station.
type Node struct {
	// Name is safe as a file name.
	Name string
	Addr netip.Addr
	// Controlled says that it runs the node binary. Otherwise it runs Command, or nothing if that
	// is empty. Placeholders are filled in already.
	Controlled bool
	Command    []string
	// Follows keeps a node binary that is among the first to start suspended, with its radio off,
	// until Admit. Virtual time has no need of that, and ignores it.
	Follows bool
	// Dir is its private working folder, an absolute path that the engine makes.
	Dir string
}

// A Link is the state of the radio between two nodes.
type Link struct {
	A, B int
	Up   bool
	// LossAB and LossBA are the chances that a frame from A to B, or from B to A, is lost.
	LossAB, LossBA float64
}

// Kind is what happened.
type Kind int

const (
	// Connected means that a node has greeted with a protocol version that we speak.
	Connected Kind = iota
	// Reported carries a Message from a node.
	Reported
	// Exited means that a node's program has ended, for whatever reason, after its last Reported.
	// A node that breaks the control protocol is killed, and Err says how it did.
	Exited
	// ExecEnded means that the command of Exec ID has ended.
	ExecEnded
	// Failed means that the engine cannot go on.
	Failed
)

// An Event is something that happened in the engine.
type Event struct {
	Kind    Kind
	At      time.Duration
	Node    int
	Message control.Message
	ID      int
	// Err is nil for a program that exited with status 0.
	Err error
}

// Counters are taken at the medium, and of the host.
type Counters struct {
	radio.Counters
	// Bytes counts whole Ethernet frames as they were sent, a broadcast once. UpkeepBytes and
	// LookupBytes are the parts sent to the UDP ports of those classes.
	Bytes, UpkeepBytes, LookupBytes uint64
	// Fidelity is nil in virtual time, where the host cannot fall behind.
	Fidelity *Fidelity
}

// Fidelity says how far the host fell behind the model.
type Fidelity struct {
	// Lateness is how much later than due frames were delivered, or probes of the medium were.
	Lateness Histogram
	// HostDrops counts frames lost to full socket buffers and backlogs, and not to the model.
	HostDrops uint64
	// Waited is how long the node binaries have waited for a processor, over so many Turns on one.
	Waited time.Duration
	Turns  uint64
}

// Strain is the part of [Fidelity] that is counted in the nodes.
type Strain struct {
	Drops, Turns uint64
	Waited       time.Duration
}

// Add completes the medium's counters.
func (c *Counters) Add(s Strain) {
	if f := c.Fidelity; f != nil {
		f.HostDrops, f.Waited, f.Turns = f.HostDrops+s.Drops, s.Waited, s.Turns
	}
}

// A HostError means that this host cannot run the scenario. Advice says how to mend that.
type HostError struct {
	Err    error
	Advice string
}

func (e *HostError) Error() string { return e.Err.Error() + "; " + e.Advice }
func (e *HostError) Unwrap() error { return e.Err }
