// Package control is the protocol that drives a node: one JSON object a line, each way, on a Unix
// socket that only the node's owner can open. docs/control-protocol.md is its specification.
//
// The testbed starts a node as
//
//	PROGRAM --interface wlan0 --control SOCKET --config FILE
//
// where FILE holds a [Config]. The node listens on SOCKET and greets each client with [Hello].
// Both sides ignore fields and events that they do not know.
package control

import (
	"net/netip"
	"time"
)

// Version is the protocol's version. Additions do not change it.
const Version = 1

// MaxContent is the largest Content in bytes, and MaxLine the longest line that a node takes.
const (
	MaxContent = 16 << 20
	MaxLine    = 24 << 20
)

// Config is all that a node is told about itself.
type Config struct {
	Name    string            `json:"name"`
	Address netip.Addr        `json:"address"`
	Leaf    bool              `json:"leaf,omitempty"`
	Scheme  string            `json:"scheme"`
	Options map[string]string `json:"options,omitempty"`
	// Seed is the same on all nodes. A node mixes in its address and Boot for its random source.
	Seed uint64 `json:"seed"`
	// Boot is higher each time that the same node starts, so that its peers can tell a restart.
	Boot     uint64    `json:"boot"`
	Position *Position `json:"position,omitempty"`
	// Data is a folder for what must outlast a restart. Without it nothing does.
	Data string `json:"data,omitempty"`
	// Signal says that the medium writes each datagram's signal into the TOS byte of its IP header, as an
	// RCPI of IEEE 802.11k: half decibels above -110 dBm.
	Signal bool `json:"signal,omitempty"`
	// Clock says that the controller holds the clock: see [Step].
	Clock bool `json:"clock,omitempty"`
}

// A Position is a fix as from GPS, in metres and metres a second. The node moves on at that
// velocity until the next one.
type Position struct {
	X  float64 `json:"x"`
	Y  float64 `json:"y"`
	VX float64 `json:"vx,omitempty"`
	VY float64 `json:"vy,omitempty"`
}

// Op is what a request asks of the node.
type Op string

const (
	// Watch subscribes the client to events, starting with the node's present readiness and keys.
	Watch Op = "watch"
	// Put publishes Key with Value and, under a scheme with leaves, Content.
	Put Op = "put"
	// Delete withdraws Key.
	Delete Op = "delete"
	// Get looks Key up.
	Get Op = "get"
	// Reach sends a query to the node Target.
	Reach Op = "reach"
	// Download fetches the content of Key from its leaf.
	Download Op = "download"
	// Move gives the node a new Position.
	Move Op = "move"
	// Inspect asks for the node's Status.
	Inspect Op = "status"
)

// A Request goes to the node. It gets one reply with the same ID, or none if ID is 0.
type Request struct {
	ID    uint64 `json:"id,omitempty"`
	Op    Op     `json:"op"`
	Key   string `json:"key,omitempty"`
	Value string `json:"value,omitempty"`
	// Content is base64 on the wire.
	Content []byte `json:"content,omitempty"`
	// Version orders the puts and deletes of a key. Without it the node uses its wall clock.
	Version uint64     `json:"version,omitempty"`
	Target  netip.Addr `json:"target,omitzero"`
	// TimeoutMS is when the node gives up and replies Timeout: 2000 if it is 0.
	TimeoutMS float64 `json:"timeout_ms,omitempty"`
	// RoundTrips follow a successful Get or Reach, with the holder, within a further TimeoutMS.
	// Their end is an Exchanged event with the request's ID.
	RoundTrips int       `json:"round_trips,omitempty"`
	Position   *Position `json:"position,omitempty"`
	// At is the time, if the controller holds the clock.
	At time.Duration `json:"at,omitempty"`
}

// Outcome is how a request ended.
type Outcome string

// The outcomes. Found also means that a put or delete has been stored in every replica, and
// Superseded that it has lost to another version.
const (
	Found      Outcome = "found"
	Missing    Outcome = "missing"
	Timeout    Outcome = "timeout"
	Parked     Outcome = "parked"
	Superseded Outcome = "superseded"
)

// Event is something that a node reports unasked.
type Event string

const (
	// Hello is the first line to each client, with Protocol.
	Hello Event = "hello"
	// Ready and Unready say whether the scheme can serve requests.
	Ready   Event = "ready"
	Unready Event = "unready"
	// Stored says that the node now holds a copy of Key, or a newer one. Dropped says that it no
	// longer holds any.
	Stored  Event = "stored"
	Dropped Event = "dropped"
	// Exchanged ends the round trips of request ID, with Found or Timeout.
	Exchanged Event = "exchanged"
	// Detached says that a leaf has lost or left Peer. Attached says that it can be found through
	// Peer, after signalling of Hops radio hops.
	Detached Event = "detached"
	Attached Event = "attached"
)

// A Message comes from the node: an event if Event is set, else the reply to request ID.
type Message struct {
	ID       uint64 `json:"id,omitempty"`
	Event    Event  `json:"event,omitempty"`
	Protocol int    `json:"protocol,omitempty"`
	// Error says why a request was refused.
	Error   string  `json:"error,omitempty"`
	Outcome Outcome `json:"outcome,omitempty"`
	Key     string  `json:"key,omitempty"`
	Value   string  `json:"value,omitempty"`
	// Path is every node that the answered query passed, the origin first and the holder last.
	Path        []netip.Addr `json:"path,omitempty"`
	OverlayHops int          `json:"overlay_hops,omitempty"`
	// Provider is the leaf that the answer names.
	Provider netip.Addr `json:"provider,omitzero"`
	Peer     netip.Addr `json:"peer,omitzero"`
	// Hops counts the radio hops of a put, a delete or an attachment.
	Hops int `json:"hops,omitempty"`
	// Version is the one that has superseded a put or a delete.
	Version uint64 `json:"version,omitempty"`
	// SHA256 is the hash of a download's content, in hexadecimal.
	SHA256 string  `json:"sha256,omitempty"`
	Status *Status `json:"status,omitempty"`
	// Clock, in a Hello, says that the node follows the controller's clock. At is then the time.
	Clock bool          `json:"clock,omitempty"`
	At    time.Duration `json:"at,omitempty"`
}

// Status is a node's account of itself.
type Status struct {
	Ready     bool `json:"ready"`
	Neighbors int  `json:"neighbors"`
	Keys      int  `json:"keys"`
	// Entries counts routing entries, the underlay's included. PeakEntries is the most so far.
	Entries     int `json:"entries"`
	PeakEntries int `json:"peak_entries"`
	// Catalog is the size of the node catalog, under a scheme that has one.
	Catalog *int `json:"catalog,omitempty"`
	// Forwarded counts the queries that the node has sent on or out, without retransmissions.
	Forwarded uint64 `json:"forwarded"`
	// Own is nil unless the node has metrics of its own.
	*Own
}

// Own are a node's own Metrics, by name. Better has "higher" or "lower" for those that can regress.
type Own struct {
	Metrics map[string]float64 `json:"metrics,omitempty"`
	Better  map[string]string  `json:"better,omitempty"`
}
