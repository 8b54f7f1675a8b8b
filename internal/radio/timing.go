package radio

import "time"

// A timing is what an 802.11 PHY lays down for the MAC above it.
type timing struct {
	preamble, slot, sifs time.Duration
	// ack is the airtime of an acknowledgement.
	ack time.Duration
	// The contention window's bounds, CWmin and CWmax, in slots.
	minWindow, maxWindow int32
}

// dsss is 802.11b with the long preamble. An acknowledgement is 14 bytes at 1 Mbit/s.
var dsss = timing{
	preamble:  192 * time.Microsecond,
	slot:      20 * time.Microsecond,
	sifs:      10 * time.Microsecond,
	ack:       (192 + 14*8) * time.Microsecond,
	minWindow: 31,
	maxWindow: 1023,
}

func (t *timing) difs() time.Duration { return t.sifs + 2*t.slot }

// eifs leaves room for the acknowledgement of a frame that a station could not read. It is also the
// wait after overhearing a unicast, whose duration field reserves the same room.
func (t *timing) eifs() time.Duration { return t.sifs + t.ack + t.difs() }

// senseTime is how long a station takes to notice a carrier. At half a slot either way, stations
// whose slots are not aligned collide as often as those whose slots are.
func (t *timing) senseTime() time.Duration { return t.slot / 2 }
