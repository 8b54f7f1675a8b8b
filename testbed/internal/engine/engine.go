// Package engine is the contract between a run and what carries it out: processes in namespaces or node
// cores in this one, in real or in virtual time. A run is one loop over [Engine.Next], so it reads the
// same on all.
package engine

import (
	"context"
	"net/netip"
	"time"

	"airbed/node/control"
	"airbed/testbed/internal/engine/fidelity"
	"airbed/testbed/internal/network"
	"airbed/testbed/internal/placeholder"
)

// An Engine holds the nodes and the medium between them; one in real time is also a [network.Hosts].
// Nodes are named by their index in
// [Spec.Nodes]. It opens with no links and no program running. One goroutine calls it, and no method
// but Next, Flush, Mark and Close waits for a node.
type Engine interface {
	// Now is the time since the engine opened.
	Now() time.Duration
	// Next returns the next event, or false once Now has reached until or ctx has ended. By then the
	// observer has seen every frame that led up to it.
	Next(ctx context.Context, until time.Duration) (Event, bool)

	// SetLinks makes, changes and breaks links.
	SetLinks(links []network.Link) error
	// Start starts a node's program. cfg is for a node that speaks the control protocol.
	Start(node int, cfg control.Config) error
	// Flush waits until the programs of all earlier Start calls have been started, and brings the
	// nodes' logs up to date.
	Flush(ctx context.Context) error
	// Stop ends a node's program and all its children: gracefully, and by force after a grace time.
	Stop(node int)
	// Kill ends them at once. After either, the node's interfaces are silent until the next Start.
	Kill(node int)
	// Send passes a request to a connected node, and drops it for any other.
	Send(node int, r control.Request)
	// Exec runs a command in a node, with a log of the given name. It ends in an ExecEnded event.
	Exec(id, node int, log string, command []string) error

	// Counters returns the medium's totals since the engine opened.
	Counters() (network.Counters, error)
	// Mark begins the time that is measured.
	Mark(ctx context.Context) error
	// Fidelity says how far the host has fallen behind the model since Mark, or is nil in virtual
	// time. It may disturb the nodes, so it ends the time that is measured.
	Fidelity() (*fidelity.Report, error)
	// Close ends everything that the engine started, and reports nothing more.
	Close() error
}

// Spec is what an engine is opened with.
type Spec struct {
	Nodes []Node
	network.Layout
	// Dir is the absolute path of the results folder. A node logs to logs/NAME.log in it.
	Dir string
	// NodeBinary is the program of the nodes that speak the control protocol.
	NodeBinary string
	// Keep are further paths of the host's that no private folder may hide.
	Keep []string
	// Pcap writes every frame, as it was sent, to air.pcapng in Dir.
	Pcap bool
	// Observer, if set, sees every frame, on the goroutine that calls the engine and during a call.
	// It must not call the engine.
	Observer network.Observer
	// ReadyTimeout is how long the run waits for the nodes to get ready, once the last has connected.
	ReadyTimeout time.Duration
}

// A Node is one host of the network.
type Node struct {
	// Name is safe as a file name.
	Name string
	// Addr is the address that it is known by.
	Addr netip.Addr
	// Controlled says that it runs the node binary. Otherwise it runs Command, or nothing if that
	// is empty. Placeholders are filled in already.
	Controlled bool
	Command    []string
	// Also are further commands, which start and end with its program.
	Also [][]string
	// Env has NAME=VALUE for all that runs in it, and Private the folders that are its own.
	Env, Private []string
	// Placeholders, if set, serves the commands that come from outside.
	Placeholders placeholder.Values
	// Dir is its private working folder, an absolute path that the engine makes.
	Dir string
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

// An UnfitError means that the node binary cannot run on the engine. It is bad input, though it
// shows only once the binary runs.
type UnfitError struct{ Err error }

func (e *UnfitError) Error() string { return e.Err.Error() }

// A HostError means that this host cannot run the scenario. Advice says how to mend that.
type HostError struct {
	Err    error
	Advice string
}

func (e *HostError) Error() string { return e.Err.Error() + "; " + e.Advice }
func (e *HostError) Unwrap() error { return e.Err }
