package air

import (
	"slices"
	"time"

	"airbed/internal/radio"
	"airbed/testbed/internal/engine/tap"
	"airbed/testbed/internal/network"
)

// A stepping hides the host's lateness from a channel on which microseconds decide. Under the standard's
// access, a relay that has its next frame within a DIFS goes before all others, and no host is that prompt.
// But a node's kernel forwards a frame within the call that delivers it. So the model stops at each
// delivery, and what the receiver sends during that call enters it at that very time.
type stepping struct {
	// waiting have been read from the ring, and are in order of their times in the model.
	waiting []timed
	// receivers got a frame in the last call, between two wall times.
	receivers    []network.InterfaceID
	began, ended time.Time
}

type timed struct {
	radio.Frame
	at time.Duration
}

// needsStepping reports whether a network's delay is so short that the host's would count beside it.
func needsStepping(n network.Network) bool {
	const usualLateness = 200 * time.Microsecond
	return n.Radio.Contention && n.Radio.Receiver != nil && n.Radio.Delay < usualLateness
}

func (s *stepping) delivered(batch []tap.Delivery, began time.Time) {
	s.receivers, s.began, s.ended = s.receivers[:0], began, time.Now()
	for _, d := range batch {
		s.receivers = append(s.receivers, d.To)
	}
}

// step is [Relay.take], as far as the next delivery.
func (r *Relay) step() (drained bool) {
	s, now, forwarded := r.stepping, time.Since(r.epoch), 0
	drained = r.tap.Read(tap.Capacity-len(s.waiting), func(at time.Time, f radio.Frame) {
		f.Data = r.tap.Keep(f.Data)
		if !at.Before(s.began) && !at.After(s.ended) && slices.Contains(s.receivers, network.InterfaceID(f.From)) {
			s.waiting = slices.Insert(s.waiting, forwarded, timed{f, r.now})
			forwarded++
			return
		}
		wall := time.Now()
		s.waiting = append(s.waiting, timed{f, wall.Sub(r.epoch) - max(wall.Sub(at), 0)})
	})
	for ; len(s.waiting) > 0; s.waiting = s.waiting[1:] {
		if !r.advanceToDelivery(s.waiting[0].at) {
			return false
		}
		r.send(s.waiting[0].Frame)
	}
	return drained && r.advanceToDelivery(now)
}

// advanceToDelivery reports whether the model has reached a time with nothing to deliver.
func (r *Relay) advanceToDelivery(to time.Duration) bool {
	for next := r.next(); next <= to && len(r.due) == 0; next = r.next() {
		r.advance(next)
	}
	if len(r.due) > 0 {
		return false
	}
	r.advance(to)
	return true
}

// catchUp hands over what waits, without a stop.
func (r *Relay) catchUp() {
	if r.stepping == nil {
		return
	}
	for _, f := range r.stepping.waiting {
		r.advance(f.at)
		r.send(f.Frame)
	}
	r.stepping.waiting = nil
}
