// Package store is a node's replica store, and the repair of it that every scheme shares.
//
// Everything is done by routing Puts. A publisher sends one for each replica, and again each refresh
// period. A holder sends one for a replica that it no longer owns, and lets go once another node has
// acknowledged it. A holder whose key goes unrefreshed sends one for each of the other replicas.
// An owner of several replicas of a key lends spare copies, so that as many nodes have it.
package store

import (
	"bytes"
	"iter"
	"math/bits"
	"math/rand/v2"
	"slices"
	"time"

	"airbed/node/internal/clock"
	"airbed/schemes"
)

// Node is what a store serves.
type Node interface {
	// Put sends a Put on its way, or if nearby, to any neighbour. acked is called later, once at most.
	Put(r schemes.Request, nearby bool, acked func(Ack))
	// MayPut reports whether the channel has room for a Put. If not, AwaitTurn calls then once it has.
	MayPut() bool
	AwaitTurn(then func())
	// QueueingDelay is how long frames have lately spent in queues.
	QueueingDelay() time.Duration
	// Holding tells that the node has a copy of a key, or a newer one, or has none any more.
	Holding(key string, held bool)
	Lender
}

// An Ack says where a Put was stored.
type Ack struct {
	Holder schemes.NodeID
	// Version is the holder's, which may be newer than the Put's.
	Version uint64
	Hops    int
	// Travel is how long the way there and back takes when nothing queues.
	Travel time.Duration
}

// Config describes the node.
type Config struct {
	Self     schemes.NodeID
	Replicas int
	Refresh  time.Duration
}

const (
	// MaxKeys and MaxBytes bound the store, and apart from it, what the node publishes.
	MaxKeys  = 1 << 16
	MaxBytes = 32 << 20
	// A deleted key is remembered for this many refresh periods.
	tombstoneLife = 20
)

// A Store holds replicas and publishes keys.
type Store struct {
	Config
	// Owner is the scheme, if it is one.
	Owner schemes.Owner

	node  Node
	clock *clock.Clock
	rand  *rand.Rand

	copies      map[string]*held
	order       []*held // the same, in an order that one seed repeats
	live, bytes int
	tombstones  int

	published      map[string]*publication
	publishedBytes int

	pacer
	loans
	rebalance, restore *clock.Timer
	suspected, rested  time.Duration // when Restore was called, and when it may next act
	leaving            bool
}

// A held is this node's copy of a key.
type held struct {
	item     schemes.Item
	replicas set
	place    int // in order, or -1 once dropped
	// arrivals counts the Puts from other nodes.
	arrivals uint64
	// stored is when this version came, and refreshed is when its replicas were last seen to.
	stored, refreshed time.Duration
	timer             *clock.Timer
	handover, mend    *putTask
	// lending is nil for a copy that never had a part in a loan, as most have not.
	lending *lending
}

// A set is of replica numbers.
type set uint64

func (s set) all() iter.Seq[int] {
	return func(yield func(int) bool) {
		for ; s != 0 && yield(bits.TrailingZeros64(uint64(s))); s &= s - 1 {
		}
	}
}

func (s *Store) every() set { return 1<<s.Replicas - 1 }

// New makes an empty store.
func New(cfg Config, c *clock.Clock, r *rand.Rand, node Node) *Store {
	s := &Store{Config: cfg, node: node, clock: c, rand: r, copies: map[string]*held{}, published: map[string]*publication{}}
	s.pump, s.rebalance, s.restore = c.Timer(s.dispatch), c.Timer(s.handOverAll), c.Timer(s.restoreAll)
	return s
}

// Get returns the copy of a key, unless there is none or it was deleted.
func (s *Store) Get(key string) (schemes.Item, bool) {
	if h := s.copies[key]; h != nil && !h.item.Deleted {
		return h.item, true
	}
	return schemes.Item{}, false
}

// Held lists which replicas of a key are here, those of a deleted key too.
func (s *Store) Held(key string) []int {
	if h := s.copies[key]; h != nil {
		return slices.Collect(h.replicas.all())
	}
	return nil
}

// Len counts the keys that Get finds.
func (s *Store) Len() int { return s.live }

// Keys lists them.
func (s *Store) Keys() (keys []string) {
	for _, h := range s.order {
		if !h.item.Deleted {
			keys = append(keys, h.item.Key)
		}
	}
	return keys
}

// newer orders versions. Equal numbers are ordered by content, so that all nodes choose alike.
func newer(a, b schemes.Item) bool {
	switch {
	case a.Version != b.Version:
		return a.Version > b.Version
	case a.Deleted != b.Deleted:
		return a.Deleted
	}
	return bytes.Compare(a.Value, b.Value) > 0
}

func size(item schemes.Item) int { return len(item.Key) + len(item.Value) }

// Accept stores what a Put carries, and returns the version now held. It refuses when the store is
// full, and what others send to a node that is leaving.
func (s *Store) Accept(r *schemes.Request) (version uint64, ok bool) {
	foreign, now := r.Origin() != s.Self, s.clock.Now()
	if r.Replica < 0 || r.Replica >= s.Replicas || foreign && s.leaving {
		return 0, false
	}
	h := s.copies[r.Key]
	if h == nil || newer(r.Item, h.item) {
		if h = s.write(h, r); h == nil {
			return 0, false
		}
	} else if newer(h.item, r.Item) {
		s.mend(h, &s.routine) // the sender is behind, so other replicas may be
	}
	h.replicas |= 1 << r.Replica
	if foreign {
		h.arrivals++
	}
	if r.Age > 0 { // a borrower that hands the key over is giving up its spare
		h.renewLoans(func(loan *lease) bool { return loan.partner() == r.Origin() })
	}
	s.reviewSoon(h)
	if at := now - r.Age; at >= h.refreshed {
		h.refreshed = at
		s.tendAfter(h, s.periods(1.25, 1.75)-r.Age)
	}
	if s.Owner != nil && h.handover == nil {
		s.handOver(h, grace) // the scheme is amid a call, so cannot be asked yet whether it owns this
	}
	return h.item.Version, true
}

// write puts the request's item in place of h, which may be nil, if there is room.
func (s *Store) write(h *held, r *schemes.Request) *held {
	growth, was := size(r.Item), false
	if h != nil {
		growth, was = growth-size(h.item), !h.item.Deleted
	}
	full := func() bool { return s.bytes+growth > MaxBytes || h == nil && len(s.order) >= MaxKeys }
	for i := len(s.order) - 1; i >= 0 && s.tombstones > 0 && full(); i-- {
		if old := s.order[i]; old.item.Deleted && old != h {
			s.drop(old)
		}
	}
	if full() {
		return nil
	}
	if h == nil {
		h = &held{place: len(s.order), refreshed: s.clock.Now() - r.Age}
		s.copies[r.Key], s.order = h, append(s.order, h)
	} else {
		s.tally(h.item, -1)
	}
	h.item, h.stored = r.Item, s.clock.Now()
	h.item.Value = bytes.Clone(h.item.Value) // not to keep the whole packet alive
	s.tally(h.item, 1)
	h.renewLoans(func(*lease) bool { return true })
	if h.item.Deleted {
		s.tendAfter(h, s.periods(1.25, 1.75))
	}
	if was || !h.item.Deleted {
		s.node.Holding(r.Key, !h.item.Deleted)
	}
	return h
}

func (s *Store) tally(item schemes.Item, sign int) {
	s.bytes += sign * size(item)
	if item.Deleted {
		s.tombstones += sign
	} else {
		s.live += sign
	}
}

// Discard drops the copy of a key.
func (s *Store) Discard(key string) {
	if h := s.copies[key]; h != nil {
		s.drop(h)
	}
}

func (s *Store) drop(h *held) {
	n := len(s.order) - 1
	last := s.order[n]
	s.order[h.place], last.place = last, h.place
	s.order[n], s.order = nil, s.order[:n]
	h.place, h.replicas = -1, 0
	delete(s.copies, h.item.Key)
	s.tally(h.item, -1)
	s.end(h.handover)
	s.end(h.mend)
	s.recall(h, 0)
	if h.timer != nil {
		h.timer.Stop()
	}
	if !h.item.Deleted {
		s.node.Holding(h.item.Key, false)
	}
	h.item.Value = nil
}

// periods draws a time between two multiples of the refresh period.
func (s *Store) periods(lo, hi float64) time.Duration {
	return time.Duration(float64(s.Refresh) * (lo + (hi-lo)*s.rand.Float64()))
}
