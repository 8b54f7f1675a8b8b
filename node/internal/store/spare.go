package store

import (
	"math/bits"
	"slices"
	"time"

	"airbed/schemes"
)

// A scheme may give several replicas of a key to one owner. That node keeps them, so lookups find
// them where they belong, and lends a spare copy for each but one to the nearest nodes that have none.
// A loan is a lease: when it ends without a word from the lender, the borrower sends the replicas to
// whoever owns them now.

const (
	// loanWindow is how many offers may be on their way.
	loanWindow = 4
	// A lender renews a loan each refresh period, and the lease allows for one that is late.
	leasePeriods = 2
)

// A Loan offers a spare copy, or renews it.
type Loan struct {
	Item schemes.Item
	// Replicas has a bit for each that the lender holds.
	Replicas uint64
	// Searching asks for the receiver's neighbours, in case the lender has to look further.
	Searching bool
}

// Lender is how a store reaches the nodes round it. A path leads from this node to the other.
type Lender interface {
	IsNeighbor(id schemes.NodeID) bool
	// Nearby lists some neighbours, in the order in which they are to be offered a key.
	Nearby(key string) []schemes.NodeID
	// Lend makes an offer. done is called once, later, with the neighbours that the other node named.
	Lend(path []schemes.NodeID, l Loan, done func(taken bool, beyond []schemes.NodeID))
	// EndLoan tells a lender or a borrower that the loan of a key is over.
	EndLoan(path []schemes.NodeID, key string)
}

// A lease is one end of a loan.
type lease struct {
	path []schemes.NodeID
	// due is when the lender renews it, or the borrower gives it up.
	due time.Duration
}

func (l *lease) partner() schemes.NodeID { return l.path[len(l.path)-1] }

// lending is a copy's part in loans.
type lending struct {
	// lapsed are the loans whose renewal failed. Their borrowers may not know, and would keep an old value.
	lent, lapsed []*lease
	// borrowed is nil unless this copy is a spare, for the replicas in covers.
	borrowed *lease
	covers   set

	// A search for borrowers is breadth-first, and passes only nodes that have the key. paths lead to
	// all that it has heard of, and the first asked of them have had an offer.
	paths [][]schemes.NodeID
	asked int
	// After a search in vain the next waits until resume, and pause doubles.
	resume, pause time.Duration

	// busy says that the copy waits in the queue, or for an answer.
	busy bool
	wake func(after time.Duration)
}

// loans is the queue of copies whose loans are to be reviewed.
type loans struct {
	unreviewed []*held
	offers     int
}

func (s set) count() int { return bits.OnesCount64(uint64(s)) }

func (s *Store) owned(h *held) set { return h.replicas &^ s.misplaced(h) }

// reviewSoon is called when a copy's replicas or loans may have changed.
func (s *Store) reviewSoon(h *held) {
	if h.lending != nil || s.siblings() && h.replicas.count() > 1 {
		s.lendingOf(h).wake(0)
	}
}

func (s *Store) lendingOf(h *held) *lending {
	if h.lending == nil {
		l := new(lending)
		l.wake = s.clock.Timer(func() {
			if !l.busy {
				l.busy, s.unreviewed = true, append(s.unreviewed, h)
				s.reviewQueued()
			}
		}).Within
		h.lending = l
	}
	return h.lending
}

func (s *Store) reviewQueued() {
	for s.offers < loanWindow && len(s.unreviewed) > 0 {
		h := s.unreviewed[0]
		s.unreviewed[0], s.unreviewed = nil, s.unreviewed[1:]
		if h.lending.busy = false; h.place >= 0 && !s.leaving {
			s.reviewBorrowed(h)
			s.reviewLent(h)
		}
	}
}

func (s *Store) reviewBorrowed(h *held) {
	switch l, now := h.lending, s.clock.Now(); {
	case l.borrowed == nil:
	case s.owned(h) != 0: // the copy counts for a replica of its own now
		s.node.EndLoan(l.borrowed.path, h.item.Key)
		l.borrowed = nil
	case l.borrowed.due <= now:
		s.redeem(h)
	default:
		l.wake(l.borrowed.due - now)
	}
}

// redeem turns a spare into the replicas that it stood in for, which then go to their owners.
func (s *Store) redeem(h *held) {
	if l := h.lending; l != nil && l.borrowed != nil {
		h.replicas |= l.covers
		l.borrowed = nil
		s.end(h.handover)
		s.handOver(h, 0)
		s.tendAfter(h, s.periods(0.25, 0.75))
	}
}

// reviewLent ends the loans that are too many, and makes the next offer that is due.
func (s *Store) reviewLent(h *held) {
	l, now := h.lending, s.clock.Now()
	s.recall(h, max(h.replicas.count()-1, 0))
	for _, loan := range l.lent {
		if loan.due <= now {
			s.offer(h, loan.path, false)
			return
		}
		l.wake(loan.due - now)
	}
	switch {
	case len(l.lent) >= s.owned(h).count()-1:
		l.paths, l.resume, l.pause = nil, 0, 0
		s.endLapsed(h)
		return
	case now < l.resume:
		l.wake(l.resume - now)
		return
	case l.paths == nil:
		l.paths, l.asked = [][]schemes.NodeID{{s.Self}}, 1
		l.extend(l.paths[0], s.node.Nearby(h.item.Key))
	}
	// Fewer than Replicas nodes have a reason to refuse. As many again may be silent or full.
	if l.asked < min(len(l.paths), 2*s.Replicas+1) {
		l.asked++
		s.offer(h, l.paths[l.asked-1], true)
		return
	}
	l.pause = min(max(2*l.pause, minRetry), s.Refresh)
	l.paths, l.resume = nil, now+l.pause
	l.wake(l.pause)
	s.endLapsed(h)
}

// endLapsed tells those former borrowers that there is a way to, and that were not taken on again.
func (s *Store) endLapsed(h *held) {
	l := h.lending
	l.lapsed = slices.DeleteFunc(l.lapsed, func(old *lease) bool {
		if old.due <= s.clock.Now() || slices.ContainsFunc(l.lent, func(loan *lease) bool { return loan.partner() == old.partner() }) {
			return true
		}
		inRange := s.node.IsNeighbor(old.path[1])
		if inRange {
			s.node.EndLoan(old.path, h.item.Key)
		}
		return inRange
	})
}

// extend adds to the search the neighbours of a path's last node.
func (l *lending) extend(path, neighbors []schemes.NodeID) {
	for _, id := range neighbors {
		if !slices.ContainsFunc(l.paths, func(known []schemes.NodeID) bool { return known[len(known)-1] == id }) {
			l.paths = append(l.paths, append(slices.Clip(path), id))
		}
	}
}

func (s *Store) offer(h *held, path []schemes.NodeID, searching bool) {
	l, item, loan := h.lending, h.item, &lease{path: path}
	l.busy = true
	s.offers++
	s.node.Lend(path, Loan{item, uint64(h.replicas), searching}, func(taken bool, beyond []schemes.NodeID) {
		l.busy = false
		s.offers--
		if l.forget(loan.partner()) && !taken {
			loan.due = s.clock.Now() + leasePeriods*s.Refresh
			l.lapsed = append(l.lapsed, loan)
		}
		if searching && l.paths != nil {
			l.extend(path, beyond[:min(len(beyond), 2*s.Replicas)])
		}
		if taken {
			l.lent = append(l.lent, loan)
		}
		if h.place < 0 {
			s.recall(h, 0)
		} else if taken && !newer(h.item, item) {
			loan.due = s.clock.Now() + s.periods(0.95, 1.05)
		}
		l.wake(0)
		s.reviewQueued()
	})
}

// forget strikes a borrower off, and reports whether it was one.
func (l *lending) forget(id schemes.NodeID) bool {
	before := len(l.lent)
	l.lent = slices.DeleteFunc(l.lent, func(loan *lease) bool { return loan.partner() == id })
	return len(l.lent) < before
}

// recall ends all but some of a copy's loans.
func (s *Store) recall(h *held, keep int) {
	if l := h.lending; l != nil && len(l.lent) > keep {
		for _, loan := range l.lent[keep:] {
			s.node.EndLoan(loan.path, h.item.Key)
		}
		l.lent = l.lent[:keep]
	}
}

// renewLoans makes some of a copy's loans due at once.
func (h *held) renewLoans(which func(*lease) bool) {
	if h.lending == nil {
		return
	}
	for _, loan := range h.lending.lent {
		if which(loan) {
			loan.due = 0
			h.lending.wake(0)
		}
	}
}

// Borrow takes a spare copy from the last node of a path, unless the copy here counts already.
func (s *Store) Borrow(path []schemes.NodeID, loan Loan) bool {
	h, covers := s.copies[loan.Item.Key], set(loan.Replicas)&s.every()
	from := &lease{path, s.clock.Now() + leasePeriods*s.Refresh}
	if !s.siblings() || covers == 0 {
		return false
	}
	if h != nil && (s.owned(h) != 0 || h.lender() != 0 && h.lender() != from.partner()) {
		return false
	}
	if h == nil || newer(loan.Item, h.item) {
		if h = s.write(h, &schemes.Request{Key: loan.Item.Key, Item: loan.Item}); h == nil {
			return false
		}
	}
	l := s.lendingOf(h)
	l.borrowed, l.covers, h.refreshed = from, covers, s.clock.Now()
	l.wake(leasePeriods * s.Refresh)
	return true
}

// lender is the node whose spare this copy is, or zero.
func (h *held) lender() schemes.NodeID {
	if h.lending == nil || h.lending.borrowed == nil {
		return 0
	}
	return h.lending.borrowed.partner()
}

// LoanEnded takes the word of a key's lender or borrower that the loan is over.
func (s *Store) LoanEnded(partner schemes.NodeID, key string) {
	h := s.copies[key]
	if h == nil || h.lending == nil {
		return
	}
	if h.lending.forget(partner) {
		s.reviewSoon(h)
	}
	if h.lender() == partner {
		if h.lending.borrowed = nil; h.replicas == 0 {
			s.drop(h)
		}
	}
}

// NeighborChanged looks after the loans that a lost neighbour had a part in, and those that a new
// one could take.
func (s *Store) NeighborChanged(id schemes.NodeID, present bool) {
	for _, h := range s.order {
		switch l := h.lending; {
		case l == nil:
		case present && (l.resume > 0 || len(l.lapsed) > 0):
			l.resume, l.pause = 0, 0
			l.wake(0)
		case !present:
			h.renewLoans(func(loan *lease) bool { return loan.path[1] == id })
			if l.borrowed != nil && l.borrowed.path[1] == id {
				s.redeem(h)
			}
		}
	}
}
