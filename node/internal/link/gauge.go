package link

import (
	"time"

	"airbed/internal/wire"
	"airbed/node/internal/clock"
)

const (
	// collisionShare is the loss of frames from which delay is wholly taken for congestion. A slow
	// host or a jittery link delays frames too, but only a shared channel also makes them collide.
	collisionShare = 0.04
	// delayHalfLife is how fast a delay is forgotten without further samples.
	delayHalfLife = time.Second
	// The base round trip rises from the fastest by at most 1 part in baseDrift of the time that passes.
	baseDrift = 250
	// evidence is by how many lost tries a count must be off to show what the radio does.
	evidence = 4
	// recently is how long congestion leaves its mark on the estimates of links.
	recently = 30 * time.Second
)

// A gauge measures the congestion of the channel around a node: how much longer than at rest a round
// trip takes while frames collide.
type gauge struct {
	// missing is the share of the neighbours' hellos that are lost.
	missing float64
	// calmest is the least mean round trip so far, which unlike the fastest allows for jitter.
	calmest, firstSampleAt time.Duration
	samples                int
	lastExcess             time.Duration
	// own is the delay of this node's round trips, and around the mean of its neighbours'.
	own, around clock.Fading
	// congestedUntil is a while after the delay was last above its target.
	congestedUntil time.Duration

	// expected is how many tries would have been lost at the rate of hellos, and observed how many
	// were. Far fewer show that the radio repeats unicasts itself, as 802.11 does.
	expected, observed float64
	// witnessed says that this node has seen that, and macRetries that it or a neighbour has.
	witnessed, macRetries bool
}

// Congestion is the queueing delay on the shared channel around this node, or 0. While the price holds
// that down, it stands for what the delay would be.
func (l *Link) Congestion() time.Duration {
	const pricePerDelay, most = 8, 100 * time.Millisecond
	price := l.Price()
	if price == 0 {
		return 0
	}
	return max(l.delay(), min(price/pricePerDelay, most))
}

// Saturated reports whether frames are queueing on the shared channel at this moment.
func (l *Link) Saturated() bool { return l.delay() > targetDelay/4 }

// Contenders is how many neighbours are known to share a channel with this node, or 0.
func (l *Link) Contenders() int {
	if !l.macRetries {
		return 0
	}
	return len(l.neighbors)
}

// Contended reports whether the channel has shown itself to be shared.
func (l *Link) Contended() bool {
	return l.macRetries || l.clock.Now() < l.congestedUntil || l.Price() > 0
}

// gaugeRoundTrip takes in a sample, after the estimates have.
func (l *Link) gaugeRoundTrip(rtt time.Duration) {
	const settled = 16
	now := l.clock.Now()
	if l.samples == 0 {
		l.firstSampleAt = now
	}
	if l.samples++; l.samples <= settled || l.rtt.Mean < l.calmest {
		l.calmest = l.rtt.Mean
	}
	base := min(l.calmest, l.fastest+(now-l.firstSampleAt)/baseDrift)
	excess := min(max(rtt-2*base-congestionMargin, 0), 2*wire.MaxDelay)
	// One slow frame is bad luck in the backoff. Two in a row are a queue.
	standing := time.Duration(float64(min(excess, l.lastExcess)) * min(max(l.missing, l.retransmissions)/collisionShare, 1))
	l.lastExcess = excess
	l.blend(&l.own, standing, 4)
}

// gaugeHello takes in a neighbour's hello, and how many before it were lost.
func (l *Link) gaugeHello(h *wire.Hello, lost int) {
	for range lost {
		l.missing += (1 - l.missing) * (1 - decay)
	}
	l.missing *= decay
	l.macRetries = l.macRetries || h.MACRetries && !l.refuted()
	l.blend(&l.around, h.Delay, min(max(len(l.neighbors)/2, 2), 8))
	l.raisePrice(time.Duration(hearsay * float64(h.Price)))
}

func (l *Link) blend(mean *clock.Fading, sample time.Duration, span int) {
	now := l.clock.Now()
	value := mean.At(now, delayHalfLife)
	if value > 0 || sample > 0 {
		mean.Set(now, min(value+(sample-value)/time.Duration(span), wire.MaxDelay))
	}
	l.steer(l.delay())
}

// delay is the queueing delay around this node. Its own frames are few, so their word counts for less.
func (l *Link) delay() time.Duration {
	now := l.clock.Now()
	return max(l.own.At(now, delayHalfLife)/2, l.around.At(now, delayHalfLife))
}

// gaugeTries takes in how many tries an acknowledged frame took.
func (l *Link) gaugeTries(s *station, tries int) {
	const span = 16
	if l.delay() > targetDelay && tries > 1 && l.macRetries {
		return // the radio gives up too, where all collide
	}
	// One run of lost hellos may be a short absence, which says nothing of the radio.
	if s.gaps > 1 {
		l.expected += min(1-s.inbound(), l.missing)
	}
	l.observed += float64(tries - 1)
	switch {
	case l.expected > evidence+1.5*l.observed:
		l.witnessed, l.macRetries = true, true
	case l.refuted():
		l.witnessed, l.macRetries = false, false
	}
	if l.expected+l.observed > 2*span {
		l.expected, l.observed = l.expected/2, l.observed/2
	}
}

func (g *gauge) refuted() bool { return g.observed > evidence+g.expected }
