package store

import (
	"bytes"
	"container/list"
	"slices"
	"time"

	"airbed/node/internal/clock"
	"airbed/schemes"
)

const (
	// tombstoneRefreshes is how often the publisher of a deletion repeats it.
	tombstoneRefreshes = 3
	// stuck is how many attempts show that a replica cannot be placed for now.
	stuck      = 4
	maxWaiters = 64
)

// A publication is a key that this node keeps in place.
type publication struct {
	item    schemes.Item
	holders []schemes.NodeID // by replica, as last acknowledged
	wanted  set
	task    *putTask
	timer   *clock.Timer
	rounds  int
	hops    int
	waiters []func(schemes.Receipt)
	// beaten, unless 0, is a newer version that a holder has. The key is no longer this node's to refresh.
	beaten uint64
}

// Publish stores every replica of item and keeps refreshing them. done, if not nil, is called once
// all are acknowledged. It reports false, and does nothing, if the node publishes too much already.
func (s *Store) Publish(item schemes.Item, done func(schemes.Receipt)) bool {
	p, growth := s.published[item.Key], size(item)
	if p != nil {
		growth -= size(p.item)
	}
	if s.publishedBytes+growth > MaxBytes || p == nil && len(s.published) >= MaxKeys {
		return false
	}
	item.Value = bytes.Clone(item.Value)
	again := false
	switch {
	case p == nil:
		p = &publication{item: item, holders: make([]schemes.NodeID, s.Replicas)}
		p.timer = s.clock.Timer(func() { s.refresh(p) })
		s.published[item.Key] = p
		s.publishedBytes += growth
	case newer(item, p.item):
		p.item, p.rounds, p.beaten = item, 0, 0
		s.publishedBytes += growth
	default:
		again = p.task != nil && p.task.queue == &s.pressing
	}
	if done != nil && newer(p.item, item) {
		tell, winner := done, p.item.Version
		done = func(r schemes.Receipt) {
			r.SupersededBy = max(r.SupersededBy, winner)
			tell(r)
		}
	}
	if done != nil {
		p.waiters = append(p.waiters[max(0, len(p.waiters)+1-maxWaiters):], done)
	}
	if again {
		return true // an impatient user must not undo what has been acknowledged
	}
	p.hops = 0
	p.timer.Reset(s.periods(0.25, 1.25))
	s.end(p.task)
	s.put(p, s.every(), &s.pressing)
	return true
}

// Forget stops refreshing a key.
func (s *Store) Forget(key string) {
	if p := s.published[key]; p != nil {
		delete(s.published, key)
		s.publishedBytes -= size(p.item)
		p.timer.Stop()
		s.end(p.task)
	}
}

// Publishing reports whether the node refreshes any key.
func (s *Store) Publishing() bool { return len(s.published) > 0 }

// Replace publishes again the replicas whose holders are gone.
func (s *Store) Replace(gone func(schemes.NodeID) bool) {
	var keys []string
	for key, p := range s.published {
		if p.task == nil && slices.ContainsFunc(p.holders, gone) {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	for _, key := range keys {
		var lost set
		p := s.published[key]
		for replica, holder := range p.holders {
			if gone(holder) || s.Owner == nil {
				lost |= 1 << replica
			}
		}
		s.put(p, lost, &s.routine)
	}
}

func (s *Store) refresh(p *publication) {
	if p.rounds++; p.item.Deleted && p.rounds > tombstoneRefreshes && p.task == nil {
		s.Forget(p.item.Key)
		return
	}
	p.timer.Reset(s.periods(0.95, 1.05))
	if p.task == nil {
		s.put(p, s.every(), &s.refreshes)
	} else if p.task.attempt > stuck {
		p.wanted = s.every() // one replica that is stuck must not starve the others
	}
}

func (s *Store) put(p *publication, wanted set, queue *list.List) {
	p.wanted = wanted
	take := func(replica int, ack Ack) {
		if p.wanted&(1<<replica) != 0 {
			p.hops += ack.Hops
		}
		p.wanted &^= 1 << replica
		p.holders[replica] = ack.Holder
		if ack.Version > p.item.Version {
			p.beaten = max(p.beaten, ack.Version)
		}
		if p.wanted != 0 {
			return
		}
		waiters, receipt := p.waiters, schemes.Receipt{Outcome: schemes.Found, Hops: p.hops, SupersededBy: p.beaten}
		p.waiters = nil
		if s.end(p.task); p.beaten != 0 {
			s.Forget(p.item.Key)
		}
		for _, done := range waiters {
			done(receipt)
		}
	}
	p.task = s.start(&putTask{
		plan:  func() (schemes.Item, time.Duration, set) { return p.item, 0, p.wanted },
		begin: func() func(int, Ack) { return take },
		over:  func() { p.task = nil },
	}, queue, 0)
}
