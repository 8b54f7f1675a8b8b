package viceroy

import (
	"time"

	"airbed/schemes"
)

const (
	// callTimeout is how long a request among the super peers may take, while answers are prompt.
	callTimeout, longestTimeout = 3 * time.Second, 24 * time.Second
	// An answer that takes longer than prompt is a sign of congestion.
	prompt                 = 400 * time.Millisecond
	maxInFlight, maxQueued = 24, 1 << 18
)

// A pacer starts a peer's requests across the overlay as fast as they are answered. Otherwise a
// thousand leaves that arrive together would time out, be repeated, and choke the network.
type pacer struct {
	host             schemes.Host
	queue            []job
	inFlight, window int
	timeout          time.Duration
}

// A job makes its request when its turn has come, or nil if it is no longer needed.
type job struct {
	request func() *schemes.Request
	done    func(schemes.Reply)
}

func newPacer(host schemes.Host) *pacer { return &pacer{host: host, window: 1, timeout: callTimeout} }

// add reports false if too much is waiting. The job does not start before add returns.
func (p *pacer) add(j job) bool {
	if len(p.queue) >= maxQueued {
		return false
	}
	if p.queue = append(p.queue, j); len(p.queue) == 1 {
		p.host.After(0, p.run)
	}
	return true
}

func (p *pacer) run() {
	for len(p.queue) > 0 && p.inFlight < p.window {
		next := p.queue[0]
		p.queue[0], p.queue = job{}, p.queue[1:]
		r := next.request()
		if r == nil {
			continue
		}
		p.inFlight++
		began := p.host.Now()
		p.host.Call(*r, p.timeout, func(reply schemes.Reply) {
			p.inFlight--
			p.learn(p.host.Now()-began, reply.Outcome != schemes.Timeout)
			next.done(reply)
			p.run()
		})
	}
}

func (p *pacer) learn(took time.Duration, answered bool) {
	switch {
	case !answered: // more likely a dead peer than congestion, so the window stays
		p.timeout = min(p.timeout*5/4, longestTimeout)
		return
	case took > prompt:
		p.window = max(p.window/2, 1)
	case len(p.queue) > 0:
		p.window = min(p.window+1, maxInFlight)
	}
	p.timeout = min(max(4*took, p.timeout/2, callTimeout), longestTimeout)
}
