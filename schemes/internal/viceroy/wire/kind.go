// Package wire numbers the messages of Viceroy and Georoy, and defines those that a leaf and its
// super peer exchange.
package wire

import "airbed/schemes"

// The kinds of message.
const (
	// Among the peers of the overlay.
	KindReport uint8 = iota
	KindSearch
	KindSighting
	KindClaim
	KindRival
	KindFarewell
	KindVacancy

	// From a leaf to its super peer: a [Registration], the OK message, and notice that it leaves.
	KindRegister
	KindOK
	KindGoodbye
	// From a super peer to a leaf: a [Confirmation], the paper's beacon after silence, and a
	// demand to register again.
	KindConfirm
	KindProbe
	KindAgain
	// KindRelease tells a leaf's past super peer that it has moved on.
	KindRelease
	// KindParcel carries the parts of a download.
	KindParcel
)

// Handle passes a message's body to its handler, unless it is malformed.
func Handle[T any](from schemes.NodeID, m schemes.Message, handler func(schemes.NodeID, T)) {
	if body, err := schemes.Decode[T](m.Body); err == nil {
		handler(from, body)
	}
}

// A Stamp orders one node's messages, across its restarts.
type Stamp struct {
	_         struct{} `cbor:",toarray"`
	Boot, Seq uint64
}

// Next is the stamp of a leaf's next registration. The number between is the super peer's, for parking the leaf.
func (s Stamp) Next() Stamp { return Stamp{Boot: s.Boot, Seq: s.Seq + 2} }

// Before reports whether s is older than t.
func (s Stamp) Before(t Stamp) bool { return s.Boot < t.Boot || s.Boot == t.Boot && s.Seq < t.Seq }
