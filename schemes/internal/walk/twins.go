package walk

import "airbed/schemes"

// maxWalks bounds the walks that a node remembers. To forget one only spares a twin for some more hops.
const maxWalks = 1024

// A walkID names a request from end to end.
type walkID struct {
	origin schemes.NodeID
	id     uint64
}

// twins is duplicate suppression for walks. A hop that arrived but was never acknowledged is tried
// another way, and both copies go on. Over a long walk they multiply, until they congest the channel.
// A walk may pass a node many times, so the node keeps the longest path that each came with.
type twins map[walkID]int

// behind notes a request's arrival, and reports whether a copy has been here that had come as far.
// The copy in the lead is never behind, so two cannot end each other.
func (t twins) behind(r *schemes.Request) bool {
	id := walkID{r.Origin(), r.ID}
	longest, known := t[id]
	// A rerouted request finds the note of its own arrival.
	if len(r.Path) < longest || len(r.Path) == longest && !r.Rerouted {
		return true
	}
	if !known && len(t) >= maxWalks {
		clear(t)
	}
	t[id] = len(r.Path)
	return false
}
