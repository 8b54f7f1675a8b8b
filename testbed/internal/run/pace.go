package run

import (
	"context"
	"time"
)

// A pace holds virtual time back, from time 0 on. It changes no step, unless it has a limit.
type pace struct {
	virtual bool
	// speed, unless it is 0, is how many times as fast as the wall clock it may go. That read began at time 0.
	speed float64
	began time.Time
	// limit, if limited, is the engine's time that it may reach until it is allowed more.
	limited bool
	limit   time.Duration
}

func (p *pace) allow(until time.Duration) { p.limit = max(p.limit, until) }

func (p *pace) standing(now time.Duration) bool { return p.limited && now >= p.limit }

// await returns how far the clock may go now, or false after a wait in which that has not come about.
func (p *pace) await(wakeful context.Context, now, until, zero time.Duration) (time.Duration, bool) {
	var wait time.Duration
	if p.limited && until > p.limit {
		if until = p.limit; p.standing(now) {
			wait = forever
		}
	}
	if p.speed > 0 && wait == 0 {
		wait = time.Duration(min(float64(until-zero)/p.speed, float64(forever/2))) - time.Since(p.began)
	}
	if wait <= 0 {
		return until, true
	}
	timer := time.NewTimer(min(wait, heartbeatEvery))
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-wakeful.Done():
	}
	return until, false
}
