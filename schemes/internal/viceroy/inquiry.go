package viceroy

import (
	"time"

	"airbed/schemes"
)

// A super peer that restarts forgets its visitors. Those that live register again, but nobody parks
// those that died meanwhile, so their Home SP inquires.

func (r *resident) doubt(now time.Duration) {
	if r.doubtAt == 0 {
		r.doubtAt = now
	}
}

// checkOnPeer follows the way to a resident's super peer, and inquires once a leaf in doubt has had
// the time to register.
func (p *superPeer) checkOnPeer(r *resident) {
	now := p.host.Now()
	r.outage.update(p.overlay.Reachable(r.peer), now)
	switch {
	case r.outage.down:
		r.doubt(now)
	case r.doubtAt != 0 && !r.parked && now-r.doubtAt >= 2*p.leaves.Up:
		p.inquire(r)
	}
}

func (p *superPeer) inquire(r *resident) {
	stamp, since := r.stamp, r.doubtAt
	state := schemes.Encode(journey{Purpose: askPeer, Referrals: []referral{{Leaf: r.leaf, Via: r.peer}}})
	request := func() *schemes.Request { return &schemes.Request{Op: schemes.Call, State: state} }
	done := func(reply schemes.Reply) {
		switch {
		case r.stamp != stamp:
		case reply.Outcome == schemes.Missing:
			r.parked, r.parkedAt = true, since
		case reply.Outcome == schemes.Timeout:
			r.doubtAt = since
		}
	}
	if p.pacer.add(job{request, done}) {
		r.doubtAt = 0
	}
}

func (p *superPeer) routeInquiry(r *schemes.Request, j journey) {
	if len(j.Referrals) != 1 {
		return
	}
	asked := j.Referrals[0]
	switch v := p.visitors[asked.Leaf]; {
	case asked.Via != p.host.Self():
		if len(r.Path) == 1 && p.overlay.Reachable(asked.Via) {
			p.forward(r, j, asked.Via)
		}
	case v == nil || v.parked:
		p.host.Answer(r, schemes.Answer{Outcome: schemes.Missing})
	default:
		p.host.Answer(r, schemes.Answer{})
	}
}
