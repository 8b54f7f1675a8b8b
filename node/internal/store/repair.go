package store

import (
	"container/list"
	"maps"
	"slices"
	"time"

	"airbed/schemes"
)

const (
	// settle coalesces calls of Rebalance.
	settle = 50 * time.Millisecond
	// grace is how long a replica rests at a node that does not own it: views differ for a moment.
	grace = 500 * time.Millisecond
)

// Rebalance soon hands over the replicas that the node no longer owns.
func (s *Store) Rebalance() {
	if s.Owner != nil && len(s.order) > 0 {
		s.rebalance.Within(settle)
	}
}

func (s *Store) handOverAll() {
	for _, h := range s.order {
		switch t := h.handover; {
		case s.misplaced(h) == 0:
			s.reviewSoon(h)
		case t == nil:
			s.handOver(h, 0)
		default:
			t.expedite(max(2*s.stay(), minRetry)) // what held it up may have changed
		}
	}
}

// misplaced is the replicas of a copy that belong elsewhere.
func (s *Store) misplaced(h *held) (replicas set) {
	for replica := range h.replicas.all() {
		if s.leaving || !s.Owner.Owns(h.item.Key, replica) {
			replicas |= 1 << replica
		}
	}
	return replicas
}

func (s *Store) handOver(h *held, delay time.Duration) {
	h.handover = s.start(&putTask{
		plan: func() (schemes.Item, time.Duration, set) {
			return h.item, max(s.clock.Now()-h.refreshed, time.Millisecond), s.misplaced(h)
		},
		begin: func() func(int, Ack) {
			// Whoever has sent this key here since the attempt began may be letting go of it on this
			// node's word. So of nodes that hand a key round in a circle, one at least keeps it.
			arrivals, sent := h.arrivals, h.item
			return func(replica int, ack Ack) {
				if ack.Holder == s.Self || h.arrivals != arrivals || newer(h.item, sent) {
					return
				}
				if h.replicas &^= s.misplaced(h) & (1 << replica); h.replicas == 0 && h.lender() == 0 {
					s.drop(h)
				}
			}
		},
		over: func() {
			h.handover = nil
			s.reviewSoon(h)
		},
	}, &s.pressing, delay)
}

// Leave stops publishing, and hands over every replica. Empty tells when that is done.
func (s *Store) Leave() {
	s.leaving = true
	for _, key := range slices.Sorted(maps.Keys(s.published)) {
		s.Forget(key)
	}
	for _, h := range s.order {
		s.redeem(h)
		s.end(h.mend)
		s.end(h.handover)
		s.handOver(h, 0)
	}
}

// Inherit takes over the copies and the publications of a store that is not used again.
func (s *Store) Inherit(old *Store) {
	for _, h := range old.order {
		old.redeem(h)
		for replica := range h.replicas.all() {
			s.Accept(&schemes.Request{Key: h.item.Key, Replica: replica, Item: h.item, Path: []schemes.NodeID{s.Self}})
		}
	}
	for _, key := range slices.Sorted(maps.Keys(old.published)) {
		s.Publish(old.published[key].item, nil)
	}
}

// Empty reports whether the node holds nothing, not even a deletion.
func (s *Store) Empty() bool { return len(s.order) == 0 }

// siblings reports whether holders look after each other's replicas.
func (s *Store) siblings() bool { return s.Owner != nil && s.Replicas > 1 && !s.leaving }

func (s *Store) tendAfter(h *held, d time.Duration) {
	if !s.siblings() && !h.item.Deleted {
		return
	}
	if h.timer == nil {
		h.timer = s.clock.Timer(func() { s.tend(h) })
	}
	h.timer.Reset(max(d, grace))
}

// tend takes over from a publisher that has fallen silent. The first holder to do so comes round
// again sooner than the others would start, so one of them does the work.
func (s *Store) tend(h *held) {
	age := (s.clock.Now() - h.stored) / s.Refresh
	if h.item.Deleted && age >= tombstoneLife {
		s.drop(h)
		return
	}
	if h.replicas != 0 && (!h.item.Deleted || age < tombstoneLife/4) {
		s.mend(h, &s.refreshes)
	}
	s.tendAfter(h, s.periods(0.95, 1.05))
}

// mend sends a copy to where its other replicas belong.
func (s *Store) mend(h *held, queue *list.List) {
	if !s.siblings() || h.mend != nil {
		return
	}
	h.refreshed = s.clock.Now()
	wanted, queued := s.every()&^h.replicas, h.refreshed
	take := func(replica int, _ Ack) { wanted &^= 1 << replica }
	h.mend = s.start(&putTask{
		plan: func() (schemes.Item, time.Duration, set) {
			if queue == &s.refreshes && h.refreshed > queued && h.mend.attempt == 0 && h.mend.sent == 0 {
				wanted = 0 // another node has seen to it while this waited
			}
			return h.item, 0, wanted
		},
		begin: func() func(int, Ack) { return take },
		over:  func() { h.mend = nil },
	}, queue, 0)
}

// Suspect says that a lookup has missed another replica of a key.
func (s *Store) Suspect(key string) {
	if h := s.copies[key]; h != nil && s.clock.Now()-h.refreshed > 2*minRetry {
		s.mend(h, &s.routine)
	}
}

// Restore puts every replica of the keys published or held here again, within seconds. Publishers go
// first and nodes start at different times, so that holders skip the keys that were seen to meanwhile.
func (s *Store) Restore() {
	if len(s.published) == 0 && (!s.siblings() || len(s.order) == 0) {
		return
	}
	if s.suspected = s.clock.Now(); !s.restore.Running() {
		s.restore.Reset(max(s.rested-s.suspected, 0) + time.Second + time.Duration(s.rand.Int64N(int64(time.Second))))
	}
}

func (s *Store) restoreAll() {
	s.rested = s.clock.Now() + s.Refresh/3
	s.Replace(func(schemes.NodeID) bool { return true })
	suspected := s.suspected
	s.clock.After(2*time.Second, func() {
		for _, h := range s.order {
			if h.refreshed <= suspected {
				s.mend(h, &s.routine)
			}
		}
	})
}
