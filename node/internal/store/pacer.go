package store

import (
	"container/list"
	"time"

	"airbed/node/internal/clock"
	"airbed/schemes"
)

const (
	// The window is how many Puts may be on their way. It shrinks as they spend time in queues,
	// to 1 at congested: a shared channel carries less the more it is offered.
	firstWindow, maxWindow, leavingWindow = 1, 6, 64
	congested                             = 300 * time.Millisecond
	// A Put that is not acknowledged leaves the window after minStay, and is sent again after
	// minRetry. Both grow where acknowledgements are slow.
	minStay, maxStay   = 250 * time.Millisecond, 4 * time.Second
	minRetry, maxRetry = time.Second, 30 * time.Second
	// pressingRetry is the most for a key that somebody waits for.
	pressingRetry = 8 * time.Second
)

// A putTask is the Puts of one key, repeated until none is wanted.
type putTask struct {
	// plan says what is wanted now: the item, its age, and which replicas.
	plan func() (schemes.Item, time.Duration, set)
	// begin is called before each Put, and returns what takes its acknowledgement.
	begin func() func(replica int, ack Ack)
	// over is called when the task ends.
	over func()

	queue   *list.List
	queued  *list.Element
	attempt int
	sent    set // in this attempt
	timer   *clock.Timer
	ended   bool
}

// A pacer does put pacing: acknowledgements let further Puts go, so many keys do not flood the network.
type pacer struct {
	// The queues are served in this order. Refreshes rest from lastPut until resume.
	pressing, routine, refreshes list.List
	lastPut, resume              time.Duration
	inWindow                     int
	pump                         *clock.Timer
	// rtt is the time to an acknowledgement, and queueing the part of it that distance does not explain.
	rtt, queueing clock.Estimate
	// backoff stands in for rtt while nothing is acknowledged at all. heard is when something last was.
	backoff, heard time.Duration
}

// start queues a task after a delay.
func (s *Store) start(t *putTask, queue *list.List, delay time.Duration) *putTask {
	t.queue = queue
	t.timer = s.clock.After(delay, func() {
		t.queued = t.queue.PushBack(t)
		s.pump.Within(0)
	})
	return t
}

// expedite brings forward the next attempt of a task that is waiting for it.
func (t *putTask) expedite(d time.Duration) {
	if t.timer.Running() {
		t.timer.Within(d)
	}
}

// end stops a task, which may be nil.
func (s *Store) end(t *putTask) {
	if t == nil || t.ended {
		return
	}
	t.ended = true
	t.timer.Stop()
	if t.queued != nil {
		t.queue.Remove(t.queued)
	}
	t.over()
}

func (s *Store) window() int {
	switch {
	case s.leaving:
		return leavingWindow
	case s.Owner == nil:
		// Such a scheme may hold Puts back to place several keys at once, so their time says nothing
		// of queues, and the window counts keys.
		return maxWindow * s.Replicas
	case !s.queueing.Known:
		return firstWindow
	}
	return int(min(max(congested/max(s.queueing.Mean, 1), 1), maxWindow))
}

func (s *Store) stay() time.Duration {
	if s.leaving {
		return minStay
	}
	return min(max(s.rtt.Bound(), s.backoff, minStay), maxStay)
}

// rest is the pause before a refresh. One seldom finds anything amiss, so on a congested channel it
// gives way to lookups, but not for more than a few periods.
func (s *Store) rest() time.Duration {
	const slight, deference, periods = 10 * time.Millisecond, 200, 8
	delay := s.node.QueueingDelay()
	if s.Owner != nil && s.clock.Now()-s.heard < s.Refresh {
		delay = max(delay, s.queueing.Lately()-slight)
	}
	return min(deference*delay, s.Refresh/time.Duration(1+s.refreshes.Len()*s.Replicas)*periods, s.Refresh/2)
}

func (s *Store) dispatch() {
	for s.inWindow < s.window() {
		first := s.pressing.Front()
		if first == nil {
			first = s.routine.Front()
		}
		if first == nil {
			first = s.refreshes.Front()
			if rest := s.resume - s.clock.Now(); first != nil && rest > 0 {
				s.pump.Within(rest)
				return
			}
		}
		if first == nil {
			return
		}
		if !s.node.MayPut() {
			s.node.AwaitTurn(s.dispatch)
			return
		}
		s.advance(first.Value.(*putTask))
	}
}

// advance sends what the window has room for. A scheme that is no Owner places a key's replicas
// together, so it gets them together.
func (s *Store) advance(t *putTask) {
	item, age, wanted := t.plan()
	if wanted == 0 {
		s.end(t)
		return
	}
	for replica := range (wanted &^ t.sent).all() {
		if s.Owner != nil && (s.inWindow >= s.window() || !s.node.MayPut()) {
			return
		}
		t.sent |= 1 << replica
		s.send(t, schemes.Request{Op: schemes.Put, Attempt: t.attempt, Key: item.Key, Replica: replica, Item: item, Age: age})
	}
	wait := s.stay()
	if !s.leaving {
		tries := min(t.attempt, 16)
		wait = min(max(2*wait, minRetry)*time.Duration(1+tries*tries/4), maxRetry)
		if t.queue == &s.pressing {
			wait = min(wait, pressingRetry)
		}
	}
	t.queue.Remove(t.queued)
	t.queued, t.sent = nil, 0
	t.attempt++
	t.timer.Reset(wait + time.Duration(s.rand.Int64N(int64(wait/4))))
}

func (s *Store) send(t *putTask, r schemes.Request) {
	sent, stay, take, replica := s.clock.Now(), s.stay(), t.begin(), r.Replica
	release := func() {
		if s.inWindow--; s.pressing.Len()+s.routine.Len()+s.refreshes.Len() > 0 {
			s.pump.Within(0)
		}
	}
	s.inWindow++
	s.lastPut, s.resume = sent, sent+s.rest()
	place := s.clock.After(stay, func() {
		if s.heard < sent {
			s.backoff = max(s.backoff, stay*3/2)
		}
		release()
	})
	s.node.Put(r, s.leaving && r.Attempt > 0, func(ack Ack) {
		if place.Running() {
			place.Stop()
			release()
		}
		if now := s.clock.Now(); ack.Holder != s.Self {
			s.heard, s.backoff = now, 0
			s.rtt.Add(now - sent)
			s.queueing.Add(max(now-sent-ack.Travel, 0))
			if resume := s.lastPut + s.rest(); resume < s.resume && now < s.resume {
				s.resume = resume
				s.pump.Within(0)
			}
		}
		if !t.ended {
			take(replica, ack)
		}
		if t.ended {
			return
		}
		if _, _, wanted := t.plan(); wanted == 0 {
			s.end(t)
		}
	})
}
