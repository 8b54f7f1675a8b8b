package viceroy

import (
	"airbed/schemes"
	"airbed/schemes/internal/viceroy/overlay"
)

// OverlayOf is a super peer's overlay.
func OverlayOf(s schemes.Scheme) *overlay.Overlay { return s.(*superPeer).overlay }

// Standing is what a super peer holds about a leaf.
type Standing string

const (
	Unknown   Standing = "unknown"
	Available Standing = "available"
	Parked    Standing = "parked"
)

func standing(parked bool) Standing {
	if parked {
		return Parked
	}
	return Available
}

// AsVisitor is a leaf's standing in a super peer's local database.
func AsVisitor(s schemes.Scheme, leaf schemes.NodeID) Standing {
	if v := s.(*superPeer).visitors[leaf]; v != nil {
		return standing(v.parked)
	}
	return Unknown
}

// AsResident is a leaf's standing at a Home SP, and the responsible super peer on record there.
func AsResident(s schemes.Scheme, leaf schemes.NodeID) (Standing, schemes.NodeID) {
	if r := s.(*superPeer).residents[leaf]; r != nil {
		return standing(r.parked), r.peer
	}
	return Unknown, 0
}

// Listings counts the providers of a key in a super peer's part of the catalog, over all replicas.
func Listings(s schemes.Scheme, key string) (n int) {
	p := s.(*superPeer)
	for replica := range p.replicas {
		n += len(p.providers(slot{key, replica}))
	}
	return n
}

// LeafState counts all that a super peer holds for leaves.
func LeafState(s schemes.Scheme) int {
	p := s.(*superPeer)
	return len(p.visitors) + len(p.departed) + len(p.residents) + p.listWeight + p.catalog.count + len(p.pacer.queue)
}

// ForgetHome leaves a super peer as if a visitor's Home SP had been out of reach for a moment.
func ForgetHome(s schemes.Scheme, leaf schemes.NodeID) { s.(*superPeer).visitors[leaf].home = 0 }
