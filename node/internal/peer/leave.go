package peer

import (
	"time"

	"airbed/schemes"
)

// A leave takes at most leaveTime, of which the scheme's goodbye may take goodbyeTime.
const (
	goodbyeTime = 800 * time.Millisecond
	leaveTime   = 1800 * time.Millisecond
)

// Leave has the scheme say goodbye, hands over the store, and stops.
func (p *Peer) Leave(now time.Duration) {
	if p.farewell != nil {
		return
	}
	p.wake(now)
	deadline, handing := p.clock.Now()+leaveTime, false
	p.farewell = p.clock.After(goodbyeTime, func() {
		switch {
		case !handing:
			handing = true
			p.store.Leave()
		case p.store.Empty() && p.link.Idle(), p.clock.Now() >= deadline,
			len(p.link.Neighbors()) == 0 && p.link.Idle():
			if n := p.store.Len(); n > 0 {
				p.logf("leaving with %d keys that no other node took", n)
			}
			p.link.Bye()
			p.left = true
			return
		}
		p.farewell.Reset(10 * time.Millisecond)
	})
	if leaver, ok := p.scheme.(schemes.Leaver); ok {
		leaver.Leave(func() { p.farewell.Within(0) })
	} else {
		p.farewell.Reset(0)
	}
	p.drain()
}

// Left reports whether the node has stopped.
func (p *Peer) Left() bool { return p.left }
