package peer

import (
	"cmp"
	"encoding/binary"
	"slices"
	"time"

	"airbed/internal/wire"
	"airbed/node/internal/store"
	"airbed/schemes"
)

// The loans of spare copies travel as visits whose Op is Call. An offer's State is the lender's
// replicas in 8 bytes, and a byte that says whether it is searching. A loan's end has no State.

const (
	offerSize = 9
	// offerTimeout outlasts the retransmissions of a hop.
	offerTimeout = 4 * time.Second
)

func (p storeUser) IsNeighbor(id schemes.NodeID) bool {
	_, ok := p.link.Neighbor(id)
	return ok
}

// Nearby puts sound links first, and orders the rest by a hash, so that keys spread over them.
func (p storeUser) Nearby(key string) []schemes.NodeID {
	hash := uint64(schemes.Hash(key))
	rank := func(n schemes.Neighbor) uint64 {
		if n.Quality < sound {
			return 1<<63 | mix(hash^uint64(n.ID))
		}
		return mix(hash^uint64(n.ID)) >> 1
	}
	neighbors := slices.SortedFunc(slices.Values(p.link.Neighbors()), func(a, b schemes.Neighbor) int { return cmp.Compare(rank(a), rank(b)) })
	ids := make([]schemes.NodeID, min(len(neighbors), 2*p.replicas))
	for i := range ids {
		ids[i] = neighbors[i].ID
	}
	return ids
}

func (p storeUser) Lend(path []schemes.NodeID, l store.Loan, done func(taken bool, beyond []schemes.NodeID)) {
	state := append(binary.BigEndian.AppendUint64(nil, l.Replicas), 0)
	if l.Searching {
		state[offerSize-1] = 1
	}
	id := p.call(offerTimeout, func(reply *wire.Packet) {
		if reply == nil {
			done(false, nil)
			return
		}
		var beyond []schemes.NodeID
		for b := reply.Answer.Value; len(b) >= 4; b = b[4:] {
			if id := schemes.NodeID(binary.BigEndian.Uint32(b)); id != 0 && id != wire.Everyone {
				beyond = append(beyond, id)
			}
		}
		done(reply.Answer.Outcome == schemes.Found, beyond)
	})
	p.visit(schemes.Request{ID: id, Op: schemes.Call, Item: l.Item, State: state}, path, false)
}

func (p storeUser) EndLoan(path []schemes.NodeID, key string) {
	p.visit(schemes.Request{ID: p.nextID(), Op: schemes.Call, Item: schemes.Item{Key: key}}, path, false)
}

// loanArrived takes an offer or a loan's end, whose Path leads from here to its sender.
func (p *Peer) loanArrived(r *schemes.Request) {
	back := slices.Clone(r.Path)
	if len(back) < 2 {
		return
	}
	if len(r.State) != offerSize {
		p.store.LoanEnded(back[len(back)-1], r.Item.Key)
		return
	}
	var answer schemes.Answer
	if !p.store.Borrow(back, store.Loan{Item: r.Item, Replicas: binary.BigEndian.Uint64(r.State)}) {
		answer.Outcome = schemes.Missing
	}
	if r.State[offerSize-1] != 0 {
		for _, id := range (storeUser{p}).Nearby(r.Item.Key) {
			answer.Value = binary.BigEndian.AppendUint32(answer.Value, uint32(id))
		}
	}
	slices.Reverse(r.Path)
	p.answer(replyTo(r, answer, 0), schemes.Upkeep)
}
