package overlay

import (
	"slices"
	"time"

	"airbed/schemes"
	"airbed/schemes/internal/viceroy/wire"
)

const (
	// joinSpacing spreads the joins of peers that start together.
	joinSpacing = 5 * time.Millisecond
	// mourning outlasts the hearsay about an ID that has left the ring.
	mourning = 15 * time.Second
	maxGone  = 256
)

// contact is the peer to join through: the lowest address but this one's, or 0 if there is none.
func (o *Overlay) contact() schemes.NodeID {
	for _, peer := range o.host.Routes().Peers() {
		if peer != o.self.Addr() {
			return peer
		}
	}
	return 0
}

// join looks up this peer's own ID while it is on no ring.
//
// Once it is on one, it tells the lowest address whenever it owns place zero. Exactly one peer of a
// sound ring does, so two claimants reveal rings that a partition left, or one that winds twice.
func (o *Overlay) join() {
	now, contact := o.host.Now(), o.contact()
	if contact == 0 || !o.underlayKnown() {
		return
	}
	if o.joinAt == 0 {
		o.joinAt = now + time.Duration(o.host.Rand().IntN(len(o.host.Routes().Peers())))*joinSpacing
	}
	switch {
	case now < o.joinAt:
	case o.alone():
		o.joinAt = now + o.patience()
		o.send(contact, wire.KindSearch, schemes.Encode(search{Origin: o.self, Target: o.self.ID, Cursor: Greedy}))
	case o.Owns(0):
		o.joinAt = now + o.patience()/2
		o.send(min(contact, o.self.Addr()), wire.KindClaim, schemes.Encode(o.self))
	}
}

func (o *Overlay) onClaim(from schemes.NodeID, claimant Member) {
	if claimant.Addr() != from {
		return
	}
	if rival := o.claimant; rival.exists() && rival.Addr() != from && o.Reachable(rival.Addr()) {
		o.send(from, wire.KindRival, schemes.Encode(rival))
		o.send(rival.Addr(), wire.KindRival, schemes.Encode(claimant))
	}
	o.claimant = claimant
}

func (o *Overlay) onSearch(_ schemes.NodeID, s search) {
	origin := s.Origin.Addr()
	if !o.Reachable(origin) || s.Level > maxLevel+1 || o.TooFar(int(s.Hops)) {
		return
	}
	joining := s.Level == 0
	if !joining && origin == o.self.Addr() && int(s.Hops) > maxLevel {
		// The search goes in a circle, led by the link that it is to replace: a peer has restarted with another ID.
		o.long.link = Member{}
	}
	next, ok := o.Next(s.Target, &s.Cursor)
	switch {
	case joining && (!ok || next == origin || next == o.self.Addr()):
		// Besides the successor, this is a peer that has no ring yet, or that still links to the
		// joiner from before a restart. Reports lead the joiner on from either.
		if !o.leaving && origin != o.self.Addr() {
			o.heardFrom(s.Origin)
			o.owe(origin, false)
		}
	case !ok:
	case next == o.self.Addr():
		o.watch(origin, s.Target, s.Level)
	default:
		s.Hops++
		o.send(next, wire.KindSearch, schemes.Encode(s))
	}
}

// Leave takes this peer off the ring. It then owns nothing, and still passes lookups on.
func (o *Overlay) Leave() {
	o.leaving = true
	o.noteRange()
	o.updateWatchers()
	for _, s := range o.sides {
		if s.peer.exists() {
			o.sayFarewell(s.peer.Addr())
		}
	}
}

func (o *Overlay) sayFarewell(to schemes.NodeID) {
	farewell := report{Self: o.self, Beside: [2]Member{o.sides[ahead].peer, o.sides[behind].peer}}
	o.send(to, wire.KindFarewell, schemes.Encode(farewell))
}

func (o *Overlay) onFarewell(from schemes.NodeID, r report) {
	if r.Self.Addr() != from {
		return
	}
	for _, d := range directions {
		if old := o.sides[d].peer; old.Addr() == from {
			o.bury(old)
		}
	}
	for _, m := range r.Beside {
		o.consider(m)
	}
}

// bury drops a ring neighbour whose address can still be reached.
func (o *Overlay) bury(m Member) {
	if len(o.gone) < maxGone {
		o.gone[m.ID] = o.host.Now() + mourning
	}
	o.drop(m)
}

// A vacancy waits to be announced until the ring has closed over it.
type vacancy struct {
	Vacancy
	after time.Duration
}

// noteVacancy remembers the range of the predecessor, which has gone or lost its store.
func (o *Overlay) noteVacancy() {
	s := o.sides[behind]
	if o.vacancy != nil || !o.confirmed(behind) {
		return
	}
	o.vacancy = &vacancy{Vacancy{Peer: s.peer.Addr(), From: s.report.Beside[behind].ID, To: s.peer.ID}, o.host.Now() + tick}
}

// announceVacancy tells every peer, since any of them may have published into the range.
func (o *Overlay) announceVacancy() {
	if o.vacancy == nil || o.host.Now() < o.vacancy.after || !o.Joined() || !o.alone() && !o.confirmed(behind) {
		return
	}
	v := o.vacancy.Vacancy
	o.vacancy = nil
	o.vacancies++
	v.Number = o.vacancies
	if after := o.lastRange.after; v.From.In(after, o.self.ID) {
		v.From = after // several peers in a row have gone
	}
	body := schemes.Encode(v)
	for i, peer := range slices.Clone(o.host.Routes().Peers()) {
		o.host.After(time.Duration(i)*joinSpacing, func() {
			if o.Reachable(peer) {
				o.send(peer, wire.KindVacancy, body)
			}
		})
	}
}

func (o *Overlay) onVacancy(_ schemes.NodeID, v Vacancy) {
	if v.Peer == o.long.anchor {
		o.long.anchor = 0 // if it has restarted, it has forgotten its watchers
	}
	o.vacancies = max(o.vacancies, v.Number)
	o.observer.Vacated(v)
}

// compareVacancies catches up with the number in a report, and passes it on round the ring.
func (o *Overlay) compareVacancies(number uint64) {
	if number > o.vacancies {
		o.vacancies = number
		o.oweNeighbors()
		o.observer.MissedVacancy()
	}
}
