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

// successor returns the first peer clockwise from a place that is not to be passed, or the very first
// if all are.
func (r *ring) successor(place schemes.Ring, pass []schemes.NodeID) schemes.NodeID {
	if len(r.members) == 0 {
		r.sort()
	}
	i, _ := slices.BinarySearchFunc(r.members, place, func(m member, place schemes.Ring) int {
		if m.upper != upper(place) {
			return cmp.Compare(m.upper, upper(place))
		}
		return cmp.Compare(r.place(m.id), place)
	})
	for step := range r.members {
		if id := r.members[(i+step)%len(r.members)].id; !slices.Contains(pass, id) {
			return id
		}
	}
	return r.members[i%len(r.members)].id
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
