// Package schemes is the contract between a lookup scheme and the node that runs it.
//
// A scheme is a state machine. It has no socket, goroutine, wall clock or global random source, and
// never lets the order of a Go map decide what it sends: the same code runs over UDP and in virtual
// time, where one seed must give one result. The node calls a scheme from one goroutine, and no
// method of [Host] calls back into the scheme before it returns.
//
// A scheme decides only where things go. The node does what all schemes need: it finds neighbours,
// acknowledges and repeats each hop, records paths, carries answers back, repeats lookups that get
// no answer, and keeps the store with its replicas.
package schemes

// A Scheme is one node's part in a lookup protocol. Everything it receives is untrusted.
type Scheme interface {
	// Route is called with a request at its origin and at each node that it is forwarded to. The
	// scheme passes it to Forward, Flood, Deliver or Answer of [Host], now or later, or drops it by
	// doing nothing. If a hop fails, the node drops that neighbour and calls Route again with the
	// request as it was when it arrived, and Rerouted set.
	Route(r *Request)
	// Receive is called with each message that another node's scheme sent or broadcast.
	Receive(from NodeID, m Message)
	// NeighborChanged is called when a neighbour appears, when its beacon or position changes, and,
	// with present false, when it is lost.
	NeighborChanged(n Neighbor, present bool)
	// Size reports the state that the scheme holds now.
	Size() Size
}

// Size is how much state a scheme holds.
type Size struct {
	// Entries counts routing entries. The node adds the underlay's.
	Entries int
	// Catalog counts the entries of a node catalog, where the scheme keeps one.
	Catalog int
}

// An Owner is a scheme in which each replica of a key belongs at one node. The node hands a replica
// that it does not own to the owner, lets it go once that is acknowledged, and restores lost
// replicas. Under other schemes a copy stays where it was put.
type Owner interface {
	// Owns reports whether the replica, numbered from 0, belongs at this node.
	Owns(key string, replica int) bool
}

// A RouteWatcher is told, soon after, when the underlay's peers or distances have changed.
type RouteWatcher interface {
	RoutesChanged()
}

// A Leaver says goodbye. The node first calls Leave, after which the scheme must own nothing and
// route around itself, and once done has been called hands over its store and stops.
type Leaver interface {
	Leave(done func())
}

// A Dozer is a leaf that saves wake-ups, as a phone's radio does. While it dozes, hellos and other
// broadcasts of Upkeep wait until something else wakes the node: a timer, a frame addressed to it, or
// a user's request. They are then handled first. So a Dozer keeps a timer running.
type Dozer interface {
	// Dozing is asked after each thing that the node does.
	Dozing() bool
}

// A Sharer takes over what users publish, for schemes in which a resource stays with its provider
// and only a pointer to it is stored. Each method calls done at most once; the node applies the
// user's timeout.
type Sharer interface {
	// Share offers a resource, or withdraws it if item.Deleted. Lookups return item.Value;
	// downloads return content.
	Share(item Item, content []byte, done func(Receipt))
	// Download fetches a resource's content.
	Download(key string, done func(content []byte, outcome Outcome))
}
