package run

import (
	"context"
	"time"

	"airbed/internal/eventq"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/fidelity"
	"airbed/testbed/internal/steer"
	"airbed/testbed/internal/workload"
)

// heartbeatEvery bounds one wait for the engine, so that the user is kept informed.
const heartbeatEvery = 200 * time.Millisecond

// A loop is the run's [workload.Clock]. It takes events from the engine and does what is due on its
// event queue. In virtual time, waiting for the engine is what advances time.
type loop struct {
	ctx    context.Context
	engine engine.Engine
	// broken ends the run early.
	broken error

	zero    time.Duration
	playing bool
	queue   eventq.Queue[func()]
	// lag is how late the loop has been with its queue since time 0.
	lag fidelity.Histogram
	pace

	// desk is nil for a run that takes no requests from outside.
	desk      *steer.Desk
	attend    func([]*steer.Order)
	handle    func(engine.Event)
	heartbeat func()
}

func (l *loop) Going() bool                 { return l.broken == nil && l.ctx.Err() == nil }
func (l *loop) Now() time.Duration          { return l.engine.Now() }
func (l *loop) Zero() (time.Duration, bool) { return l.zero, l.playing }

// elapsed is the time from time 0.
func (l *loop) elapsed() time.Duration { return l.Now() - l.zero }

func (l *loop) At(at time.Duration, rank workload.Rank, do func()) { l.queue.Push(at, int(rank), do) }

func (l *loop) Await(deadline time.Duration, done func() bool) bool {
	var goal time.Duration
	for resumed := false; l.Going(); l.heartbeat() {
		if done() {
			return true
		}
		wakeful, attended := l.ctx, false
		if l.desk != nil {
			var orders []*steer.Order
			orders, wakeful = l.desk.Take(l.ctx)
			l.attend(orders)
			attended = orders != nil
		}
		// An order cuts a step short. Virtual time then goes on to the same goal, since that bounds a window.
		if !resumed || !l.virtual {
			goal = l.Now() + heartbeatEvery
		}
		waiting, until := wakeful, min(deadline, goal)
		// A stream of orders must not keep the run from going on.
		if attended {
			if waiting = l.ctx; !l.virtual {
				until = min(until, l.Now()+time.Millisecond)
			}
		}
		due, queued := l.queue.Next()
		if queued = queued && due <= until; queued {
			until = due
		}
		if l.virtual && l.playing {
			var allowed bool
			if until, allowed = l.await(wakeful, l.Now(), until, l.zero); !allowed {
				// A real process can end even while its clock stands still.
				if l.standing(l.Now()) {
					if event, ok := l.engine.Next(waiting, l.Now()); ok {
						l.handle(event)
					}
				}
				continue
			}
		}
		event, ok := l.engine.Next(waiting, until)
		switch resumed = !ok && waiting.Err() != nil; {
		case ok:
			l.handle(event)
		case !l.Going() || resumed:
		case queued && until == due:
			l.lag.Add(l.Now() - due)
			_, do := l.queue.Pop()
			do()
		case until == deadline:
			return done()
		}
	}
	return false
}

func never() bool { return false }
