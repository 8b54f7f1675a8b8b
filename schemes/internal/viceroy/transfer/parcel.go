package transfer

import (
	"airbed/schemes"
	"airbed/schemes/internal/viceroy/wire"
)

// An Endpoint is a node's address and responsible super peer. A peer is its own.
type Endpoint struct {
	_          struct{} `cbor:",toarray"`
	Node, Peer schemes.NodeID
}

// A Source is the answer to a search for content: where it is, and how to check it.
type Source struct {
	_    struct{} `cbor:",toarray"`
	At   Endpoint
	Size int
	Hash []byte
}

// Kind is what a parcel is for.
type Kind uint8

const (
	// Fetch asks for the fragments in Indexes, and each Fragment brings one.
	Fetch Kind = iota
	Fragment
	// Gone answers a Fetch for content that is no longer shared.
	Gone
	// Moved tells those who are downloading where the provider is now (section 4.4, step iv).
	Moved
	// Available tells a waiting requester that a parked resource is worth asking for again.
	Available
)

// A Parcel passes between two endpoints by way of their super peers.
type Parcel struct {
	_        struct{} `cbor:",toarray"`
	From, To Endpoint
	Kind     Kind
	// Redirects counts the super peers that passed it on after the addressee had left them.
	Redirects uint8
	// Key names the resource, except in a Fragment. Tag, the start of its hash, names the content.
	Key     string
	Tag     uint64
	Indexes []uint32
	Data    []byte
}

// Message is the parcel as it is sent.
func (p Parcel) Message() schemes.Message {
	return schemes.Message{Kind: wire.KindParcel, Body: schemes.Encode(p), Class: schemes.Data, Repeated: p.Kind == Fragment || p.Kind == Fetch}
}
