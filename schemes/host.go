package schemes

import (
	"math/rand/v2"
	"time"
)

// Host is the node as its scheme sees it. Schemes use it and do not implement it: it gains methods.
type Host interface {
	// Self is this node's address.
	Self() NodeID
	// Boot is higher each time that this node starts.
	Boot() uint64
	// Now is the time since the node started.
	Now() time.Duration
	// Rand is the node's seeded random source.
	Rand() *rand.Rand
	// After calls f after d, unless cancel is called first.
	After(d time.Duration, f func()) (cancel func())
	// Position is where the node is now, if it knows.
	Position() (Point, bool)
	// Announced is the position that this node's last hello carried, exactly as neighbours read it.
	Announced() (Point, bool)
	// SetReady says whether the scheme has built enough to serve requests. It starts false.
	SetReady(ready bool)
	// Logf writes a line to the node's log.
	Logf(format string, args ...any)

	// Neighbors lists the peers in radio range, by rising ID. Leaves send no hellos, so they are
	// nobody's neighbours. The slice is the node's, good until the scheme's current call returns.
	Neighbors() []Neighbor
	// Neighbor looks one up.
	Neighbor(id NodeID) (Neighbor, bool)
	// SetBeacon sets state that every hello carries, so that neighbours converge on it whatever is
	// lost. A change is announced at once, at a bounded rate.
	SetBeacon(beacon []byte)
	// Send carries m to a node in range, or across the underlay where there is one, with each hop
	// acknowledged. It arrives at most once, in any order. If done is not nil it learns whether the
	// first hop was acknowledged. On a congested channel m may wait its turn, and fails if that does not come.
	Send(to NodeID, m Message, done func(acknowledged bool))
	// Broadcast sends m once to whoever hears it, unacknowledged.
	Broadcast(m Message)
	// Crowding is the queueing delay of this node's latest frames, or 0 without marked congestion.
	// The node rations the channel itself, but timeouts should grow with it.
	Crowding() time.Duration
	// Routes is the underlay's table, or nil unless [Definition.Underlay] is set.
	Routes() Routes

	// Forward sends a copy of r to a node in range, or across the underlay where there is one, and
	// counts an overlay hop. Route is called there, and not at the nodes between. A request whose
	// path has reached [MaxPath] is dropped.
	Forward(r *Request, to NodeID)
	// Flood broadcasts a copy of r once. Route is called at every node that hears it.
	Flood(r *Request)
	// Deliver ends r here: a Get is answered from the store, a Put is stored at once and acknowledged, and
	// a Reach is found if this is its target.
	Deliver(r *Request)
	// Answer ends r here with the scheme's own answer, which the node carries to the origin. For a
	// Put, Found says that the version in r.Item is stored: a higher one than was sent supersedes it.
	Answer(r *Request, a Answer)
	// Call starts a request of the scheme's own: Route is called here with r, given an ID and a
	// path. done is called once, with Timeout if no answer came in time. Calls are not repeated. On a
	// congested channel one may wait its turn for some seconds, before its timeout starts.
	// With r.Attempt 0 its hops may be left to the radio's own retries, so a repeat should count up.
	Call(r Request, timeout time.Duration, done func(Reply))
	// Pending reports whether r started here, and its answer is still awaited.
	Pending(r *Request) bool

	// Stored returns this node's copy of a key, unless it has none or the key was deleted.
	Stored(key string) (Item, bool)
	// Replicas lists which of a key's replicas this node holds, those of a deleted key too.
	Replicas(key string) []int
	// Publish stores every replica of item by routing a Put for each, and refreshes them for as
	// long as the node runs. done, if not nil, is called once all are acknowledged.
	Publish(item Item, done func(Receipt))
	// Forget stops refreshing a key that Publish was given. Its replicas stay.
	Forget(key string)
	// Discard drops this node's copy of a key. Each refresh routes its Puts anew, so a scheme that is
	// no [Owner] must lead them to the holders that it has, or discard the copies that are too many.
	Discard(key string)
	// Rebalance says that the answers of [Owner.Owns] may have changed. Calls are coalesced.
	Rebalance()
	// Restore says that peers may have died with their copies, so the replicas of the keys published
	// or held here are checked within seconds, not at the next refresh. That costs a Put for each, and
	// happens at most three times a refresh period.
	Restore()

	// Journal is all that the node still has after a restart.
	Journal() Journal

	// Detached reports that this leaf has lost or left a peer.
	Detached(from NodeID)
	// Attached reports that this leaf can be found through a peer, after signalling that took the
	// given number of radio hops.
	Attached(to NodeID, signallingHops int)
}

// Hears reports whether a peer is a neighbour, or would be if there were no better way to it. A Host
// tells of the latter by a method of this name, as the node's does.
func Hears(host Host, id NodeID) bool {
	if h, ok := host.(interface{ Hears(id NodeID) bool }); ok {
		return h.Hears(id)
	}
	_, ok := host.Neighbor(id)
	return ok
}

// A Journal holds named lists of records. It is a help and no promise: a node may have nowhere to
// keep one, and a list may lose its end.
type Journal interface {
	// Records returns a list, in order. They must not be changed.
	Records(name string) [][]byte
	Append(name string, record []byte)
	Erase(name string)
}

// A Point is a position in metres.
type Point struct{ X, Y float64 }

// A Neighbor is a peer whose hellos this node hears.
type Neighbor struct {
	ID NodeID
	// Beacon is what its scheme last gave to SetBeacon. It must not be changed.
	Beacon []byte
	// Position is from its last hello, if Positioned: see [Definition.Positions].
	Position   Point
	Positioned bool
	// Quality estimates the share of frames that cross the link and are acknowledged, 0 to 1.
	Quality float64
	// Signal is that of its frames in dBm, smoothed over about a second, as of the last at SignalAt. Both
	// are 0 without [Config.Signal]. Only a leaf's scheme is told when it changes.
	Signal   float64
	SignalAt time.Duration
}

// Routes is the underlay's view of the peers that it can reach.
type Routes interface {
	// Peers lists them by rising ID, this node too. The slice is good until the current call returns.
	Peers() []NodeID
	// Distance is the length of the route in radio hops.
	Distance(to NodeID) (hops int, reachable bool)
	// Settled reports whether the table has stopped changing.
	Settled() bool
}
