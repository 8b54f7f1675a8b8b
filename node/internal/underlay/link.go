package underlay

import (
	"math/rand/v2"
	"time"

	"airbed/schemes"
)

// Link is what the routing table needs of its node. All that it sends counts as control overhead.
// A payload is good only until the call that takes it returns.
type Link interface {
	Now() time.Duration
	Rand() *rand.Rand
	After(d time.Duration, f func()) (cancel func())
	// Send carries a payload to a neighbour, acknowledged, at most once, in any order.
	Send(to schemes.NodeID, payload []byte)
	// Broadcast sends a payload once, unacknowledged. It may be larger than a frame.
	Broadcast(payload []byte)
	// Congestion is the queueing delay on a shared channel, or 0.
	Congestion() time.Duration
	// SetDigest sets a few bytes that every later hello carries.
	SetDigest(digest []byte)
	// Changed says that the reachable peers, their distances or Settled have changed.
	Changed()
}
