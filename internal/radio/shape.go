package radio

import "time"

// A Shape is what one direction of one link has of its own. The zero value is nothing.
type Shape struct {
	// Delay replaces the network's, if HasDelay. The network's jitter goes with either.
	Delay    time.Duration
	HasDelay bool
	// Rate, unless 0, is the most that the link carries, in bits a second of whole Ethernet frames. It
	// has a queue of its own, of QueueLimit frames, which comes after any that the sender has.
	Rate float64
}

// A shaper is the state of a link with a Shape.
type shaper struct {
	Shape
	// departures are when the frames in its queue will have left it.
	departures []time.Duration
}

// admit queues a frame and returns when it will have left, or false if the queue is full.
func (s *shaper) admit(now time.Duration, size int) (time.Duration, bool) {
	if s.Rate == 0 {
		return now, true
	}
	for len(s.departures) > 0 && s.departures[0] <= now {
		s.departures = s.departures[1:]
	}
	if len(s.departures) == QueueLimit {
		return 0, false
	}
	if len(s.departures) > 0 {
		now = s.departures[len(s.departures)-1]
	}
	now += serialization(size, s.Rate)
	s.departures = append(s.departures, now)
	return now, true
}

// SetShape gives one direction of a link a delay or a rate of its own, which it keeps while it is down.
func (c *Channel) SetShape(from, to int, shape Shape) {
	if c.line.shapers == nil && shape == (Shape{}) {
		return
	}
	key := [2]int32{int32(from), int32(to)}
	switch s := c.line.shapers[key]; {
	case shape == Shape{}:
		delete(c.line.shapers, key)
	case s != nil:
		s.Shape = shape
	case c.line.shapers == nil:
		c.line.shapers = map[[2]int32]*shaper{key: {Shape: shape}}
	default:
		c.line.shapers[key] = &shaper{Shape: shape}
	}
}
