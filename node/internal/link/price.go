package link

import (
	"math"
	"time"

	"airbed/internal/wire"
	"airbed/node/internal/clock"
)

// These were tuned on 802.11 at 2 and 11 Mbit/s, by scripts/test-congestion.
const (
	// targetDelay is the queueing delay that the price steers for.
	targetDelay = 12 * time.Millisecond
	// The integral starts from firstPrice. No price exceeds maxPrice.
	firstPrice, maxPrice = 8 * time.Millisecond, 20 * time.Second
	// The integral grows by a factor of e in riseTime for each targetDelay too many, up to mostExcess.
	riseTime, mostExcess = 1500 * time.Millisecond, 3
	// It falls by e in fallTime, and ever faster once it has been calm for calmTime.
	fallTime, calmTime = 12 * time.Second, 8 * time.Second
	// The proportional term follows the delay up to mostLoad times its target.
	mostLoad = 6
	// A price halves in priceHalfLife, and four times as fast once priceHold has passed without its renewal.
	priceHalfLife, priceHold = 3 * time.Second, 3 * time.Second
	trendTime                = time.Second
	// A neighbour's price counts for hearsay of its worth, so that congestion is felt a few hops away and no further.
	hearsay = 0.75
)

// A pricer turns queueing delay into the price of a hop: the time that a node must wait for each
// hop of the traffic that it starts. It is a proportional-integral controller, as in PIE (RFC 8033).
// A node takes the highest price that it hears of, as in Rangwala et al., "Interference-Aware Fair Rate
// Control in Wireless Sensor Networks", since those that cause congestion are seldom those that suffer it.
type pricer struct {
	// trend is the delay over the last trendTime.
	integral, trend               time.Duration
	steeredAt, calmFrom, raisedAt time.Duration
	price                         clock.Fading
}

// Price is what a hop of maintenance traffic costs now, or 0 on a channel that is not congested.
func (l *Link) Price() time.Duration {
	now := l.clock.Now()
	price := l.price.At(now+3*max(now-l.raisedAt-priceHold, 0), priceHalfLife)
	if price < wire.MinPrice {
		return 0
	}
	return price
}

func (l *Link) raisePrice(price time.Duration) {
	if price > l.Price() {
		l.raisedAt = l.clock.Now()
		l.price.Set(l.raisedAt, min(price, maxPrice))
	}
}

// steer takes in the present delay.
func (l *Link) steer(delay time.Duration) {
	now := l.clock.Now()
	elapsed := now - l.steeredAt
	l.steeredAt = now
	if l.integral == 0 && delay <= targetDelay {
		return
	}
	l.trend += (delay - l.trend) * min(elapsed, trendTime) / trendTime
	load := float64(delay) / float64(targetDelay)
	var growth float64
	if load > 1 {
		l.integral, l.calmFrom, l.congestedUntil = max(l.integral, firstPrice), now, now+recently
		// A queue that is draining needs no higher price.
		if delay >= l.trend {
			growth = min(load-1, mostExcess) * float64(min(elapsed, trendTime/2)) / float64(riseTime)
		}
	} else {
		calm := float64(now-l.calmFrom) / float64(calmTime)
		growth = (load - 1) * float64(elapsed) / float64(fallTime) * (1 + calm*calm)
	}
	if l.integral = min(time.Duration(float64(l.integral)*math.Exp(growth)), maxPrice); l.integral < firstPrice/4 {
		l.integral = 0
	}
	l.raisePrice(time.Duration(float64(l.integral) * (1 + min(load, mostLoad)) / 2))
}
