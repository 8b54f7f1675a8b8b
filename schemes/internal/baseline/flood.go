package baseline

import (
	"time"

	"airbed/internal/dedup"
	"airbed/schemes"
)

const (
	// floodsKept bounds each generation of a duplicate cache, of queries or of notices.
	floodsKept = 1 << 14
	// maxRounds is more than any timeout leaves room for.
	maxRounds = 24
	// fewNeighbors is how many a query is sent to one by one, acknowledged. Where the network is that
	// thin, no other copy would make up for a lost broadcast.
	fewNeighbors = 2
	// echoMargin allows for hops that are slower than the mean.
	echoMargin = 4
	// echoHalfLife ages the echo while none is heard, as where queries go to few neighbours it never is.
	echoHalfLife = 10 * time.Second
)

// flood searches rings of 1, 2, 4... hops until it is answered, and waits twice as long for each.
// State is the number of the round.
type flood struct {
	blind
	radius  int
	hopTime time.Duration
	seen    dedup.Cache[wave]
	// echo is the smoothed time from passing a query on to hearing a neighbour do so: one hop, out
	// and back. Rings that did not wait for slow answers would slow them further.
	echo, echoAt time.Duration
}

// A wave is one round of one request.
type wave struct {
	origin  schemes.NodeID
	round   uint8
	request uint64
}

func newFlood(host schemes.Host, config schemes.Config) schemes.Scheme {
	return &flood{
		blind:  newBlind(host, config),
		radius: config.Options.Int("radius"), hopTime: config.Options.Duration("hop_time"),
		seen: dedup.Cache[wave]{Size: floodsKept, Span: 10 * time.Second},
	}
}

func (f *flood) Route(r *schemes.Request) {
	switch {
	case r.Op == schemes.Put:
		f.place(r)
	case r.Rerouted:
	case len(r.Path) > 1:
		f.relay(r)
	case f.searching(r) && r.Attempt == 0:
		// The rounds are the retries. Flooding for the node's own attempts as well would add load
		// just when answers are slow.
		f.expand(r, 0)
	}
}

func (f *flood) expand(r *schemes.Request, round uint8) {
	began := f.host.Now()
	r.State = []byte{round}
	f.seen.Add(wave{r.Origin(), round, r.ID}, began)
	f.spread(r)
	// Else the floods of two origins that began together would collide in every round (RFC 5148).
	jitter := time.Duration(f.host.Rand().Int64N(int64(f.hopTime / 4)))
	var check func()
	check = func() {
		if round == maxRounds || !f.host.Pending(r) {
			return
		}
		// The echo may have grown during the wait.
		if left := began + max(2*f.hopTime, echoMargin*f.recentEcho())<<round - jitter - f.host.Now(); left > 0 {
			f.host.After(left, check)
		} else {
			f.expand(r, round+1)
		}
	}
	f.host.After(2*f.hopTime<<round-jitter, check)
}

func (f *flood) recentEcho() time.Duration {
	return f.echo >> ((f.host.Now() - f.echoAt) / echoHalfLife)
}

func (f *flood) relay(r *schemes.Request) {
	if len(r.State) != 1 || r.State[0] > maxRounds {
		return
	}
	w := wave{r.Origin(), r.State[0], r.ID}
	age, fresh := f.seen.Add(w, f.host.Now())
	if n := len(r.Path); !fresh && n >= 3 && r.Path[n-3] == f.host.Self() {
		echo := f.recentEcho()
		f.echo, f.echoAt = echo+(age-echo)/8, f.host.Now()
	}
	if fresh && r.Origin() != f.host.Self() && f.searching(r) && r.OverlayHops < min(1<<w.round, f.radius) {
		f.spread(r)
	}
}

func (f *flood) spread(r *schemes.Request) {
	var onward []schemes.NodeID
	for _, n := range f.host.Neighbors() {
		if r.Visited(n.ID) {
			continue
		}
		if len(onward) == fewNeighbors {
			f.host.Flood(r)
			return
		}
		onward = append(onward, n.ID)
	}
	for _, id := range onward {
		f.host.Forward(r, id)
	}
}
