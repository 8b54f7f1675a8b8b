package overlay

import (
	"airbed/schemes"
	"airbed/schemes/internal/viceroy/wire"
)

// A report tells a peer where the sender stands on the unit ring.
type report struct {
	_     struct{} `cbor:",toarray"`
	Stamp wire.Stamp
	Self  Member
	// Beside is the sender's successor and predecessor, and Displaced those that they just replaced.
	Beside    [2]Member
	Displaced []Member
	// Levels has the sender's nearest peer of each level, on the side away from the receiver.
	Levels [2][]Member
	// Ask wants a report in return. Reply marks that report, which is never answered.
	Ask, Reply bool
	// Vacancies is the highest [Vacancy] number that the sender knows of.
	Vacancies uint64
}

// A search is the paper's LOOKUP(Target, Origin) on the overlay's own behalf. With Level 0 the
// origin wants to join; otherwise it wants the first peer of that level from Target on.
type search struct {
	_      struct{} `cbor:",toarray"`
	Origin Member
	Target schemes.Ring
	Level  uint8
	Cursor Cursor
	Hops   uint16
}

// A sighting answers a search for a level, and is sent again whenever the answer changes.
type sighting struct {
	_      struct{} `cbor:",toarray"`
	Stamp  wire.Stamp
	Target schemes.Ring
	Link   Member
	// Moved says that the sender no longer owns Target.
	Moved bool
}

// A Vacancy says that a peer has gone or restarted, and what was stored in (From, To] with it.
type Vacancy struct {
	_        struct{} `cbor:",toarray"`
	Peer     schemes.NodeID
	From, To schemes.Ring
	// Number is a Lamport clock, by which a peer that missed the announcement finds that out.
	Number uint64
}

// Receive handles the overlay's messages, and ignores others.
func (o *Overlay) Receive(from schemes.NodeID, m schemes.Message) {
	if !o.Reachable(from) {
		return
	}
	switch m.Kind {
	case wire.KindReport:
		wire.Handle(from, m, o.onReport)
	case wire.KindSearch:
		wire.Handle(from, m, o.onSearch)
	case wire.KindSighting:
		wire.Handle(from, m, o.onSighting)
	case wire.KindClaim:
		wire.Handle(from, m, o.onClaim)
	case wire.KindRival:
		wire.Handle(from, m, func(_ schemes.NodeID, rival Member) { o.consider(rival) })
	case wire.KindFarewell:
		wire.Handle(from, m, o.onFarewell)
	case wire.KindVacancy:
		wire.Handle(from, m, o.onVacancy)
	}
}

func (o *Overlay) send(to schemes.NodeID, kind uint8, body []byte) {
	m := schemes.Message{Kind: kind, Body: body}
	m.Supersedes = kind == wire.KindReport || kind == wire.KindSighting || kind == wire.KindClaim
	m.Repeated = kind == wire.KindReport || kind == wire.KindSearch || kind == wire.KindClaim
	o.host.Send(to, m, nil)
}
