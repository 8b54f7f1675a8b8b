package baseline

import (
	"cmp"
	"slices"
	"strconv"

	"airbed/schemes"
)

// A ring is consistent hashing over all peers. They are hashed and sorted only when a key is looked
// up: while routes converge the peers change often, and most nodes have no key to place.
type ring struct {
	seed uint64
	// peers rises.
	peers []schemes.NodeID
	// members is peers in the order of their places, or empty if that is yet to be found.
	members []member
}

// A member keeps only the upper half of its place, since every peer has a ring of all the others.
// The rest is hashed again when that ties.
type member struct {
	upper uint32
	id    schemes.NodeID
}

func upper(place schemes.Ring) uint32 { return uint32(place >> 32) }

func (r *ring) set(peers []schemes.NodeID) {
	r.peers, r.members = append(r.peers[:0], peers...), r.members[:0]
}

// place is the hash of "seed/ID".
func (r *ring) place(id schemes.NodeID) schemes.Ring {
	name := append(strconv.AppendUint(make([]byte, 0, 32), r.seed, 10), '/')
	return schemes.Hash(string(strconv.AppendUint(name, uint64(id), 10)))
}

// successors returns the first two peers clockwise from a place, which are the same if it is alone.
func (r *ring) successors(place schemes.Ring) (first, second schemes.NodeID) {
	if len(r.members) == 0 {
		r.sort()
	}
	i, _ := slices.BinarySearchFunc(r.members, place, func(m member, place schemes.Ring) int {
		if m.upper != upper(place) {
			return cmp.Compare(m.upper, upper(place))
		}
		return cmp.Compare(r.place(m.id), place)
	})
	return r.members[i%len(r.members)].id, r.members[(i+1)%len(r.members)].id
}

func (r *ring) sort() {
	r.members = slices.Grow(r.members, len(r.peers))
	for _, id := range r.peers {
		r.members = append(r.members, member{upper(r.place(id)), id})
	}
	slices.SortFunc(r.members, func(a, b member) int {
		if a.upper != b.upper {
			return cmp.Compare(a.upper, b.upper)
		}
		return cmp.Or(cmp.Compare(r.place(a.id), r.place(b.id)), cmp.Compare(a.id, b.id))
	})
}
