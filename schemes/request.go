package schemes

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"time"
)

// A NodeID is a node's IPv4 address. Zero names no node.
type NodeID uint32

// IDOf returns the ID of an IPv4 address, or zero for any other.
func IDOf(addr netip.Addr) NodeID {
	if addr = addr.Unmap(); !addr.Is4() {
		return 0
	}
	b := addr.As4()
	return NodeID(binary.BigEndian.Uint32(b[:]))
}

// Addr returns the address that id stands for.
func (id NodeID) Addr() netip.Addr {
	var b [4]byte
	binary.BigEndian.PutUint32(b[:], uint32(id))
	return netip.AddrFrom4(b)
}

func (id NodeID) String() string { return id.Addr().String() }

// MaxPath is the most nodes that any request passes.
const MaxPath = 4096

// MaxKey is the longest key in bytes.
const MaxKey = 1024

// Op is what a request asks for.
type Op uint8

const (
	// Get looks for any replica of Key.
	Get Op = iota
	// Put carries replica number Replica of Key to where it belongs.
	Put
	// Reach goes to the node Target.
	Reach
	// Call means what the scheme says in State. It counts as control overhead.
	Call
)

// A Request travels from its origin to the node that answers it. A scheme changes only State.
type Request struct {
	// ID is unique among the origin's requests. Each attempt has its own.
	ID uint64
	Op Op
	// Attempt counts the origin's earlier tries at the same Get, Put or Reach. A Get is tried
	// again after silence or Missing, so a scheme does well to aim each attempt at another replica.
	Attempt int
	Key     string
	Replica int
	// Item is what a Put carries.
	Item Item
	// Age is how long ago a replica that a Put hands over was last refreshed, and else 0.
	Age    time.Duration
	Target NodeID
	// Path is every node passed so far, the origin first and this node last.
	Path []NodeID
	// OverlayHops counts the calls of Forward and Flood so far.
	OverlayHops int
	// State is the scheme's own, empty at the origin. Replace it; do not write into it.
	State []byte
	// Rerouted says that Route has seen this request here before, and the hop that it chose failed.
	Rerouted bool
	// Arrival is the node's own note of the request, for routing it again.
	Arrival Arrival
}

// An Arrival is the State that a request came with, and how many hops from here have failed.
type Arrival struct {
	State    []byte
	Failures int
	// Deadline, unless 0, is when the origin stops waiting. The node passes nothing on after it.
	Deadline time.Duration
	// FirstTry says that the origin will ask again, so a hop may be left to the radio's own retries.
	FirstTry bool
}

// Origin is the node that asked.
func (r *Request) Origin() NodeID { return r.Path[0] }

// Visited reports whether the request has passed a node.
func (r *Request) Visited(id NodeID) bool { return slices.Contains(r.Path, id) }

// An Item is one version of a key's value. The higher version wins.
type Item struct {
	Key     string
	Value   []byte
	Version uint64
	// Deleted marks a version that removes the key.
	Deleted bool
}

// Outcome is how a request ended.
type Outcome uint8

const (
	// Found means that the request did what it asked for.
	Found Outcome = iota
	// Missing means that it ended at a node without the key.
	Missing
	// Timeout means that no answer came.
	Timeout
	// Parked means that the resource's provider is known, but away.
	Parked
)

// An Answer is what the last node sends back.
type Answer struct {
	Outcome Outcome
	Value   []byte
	// Provider is the leaf that has the resource, if any.
	Provider NodeID
}

// A Reply is an answer as it reaches the origin, with the way that its request took.
type Reply struct {
	Answer
	Path        []NodeID
	OverlayHops int
}

// A Receipt ends a publication.
type Receipt struct {
	// Outcome is Found once stored, or Parked if it waits for a peer to come into range.
	Outcome Outcome
	// Hops counts the radio hops of the messages that it took, without acknowledgements.
	Hops int
	// SupersededBy, unless 0, is a version that has won over this one. Outcome is Found all the same:
	// there is no more to be done.
	SupersededBy uint64
}
