package radio

import (
	"math"
	"slices"
	"time"
)

// A Standard is a PHY of IEEE 802.11.
type Standard uint8

const (
	// DSSS is 802.11b with the long preamble.
	DSSS Standard = iota
	// OFDM is 802.11a.
	OFDM
)

// Rates lists the standard's, in bits a second, from the lowest up.
func (s Standard) Rates() (rates []float64) {
	for _, m := range timings[s].modes {
		rates = append(rates, m.rate)
	}
	return rates
}

// A timing is what an 802.11 PHY lays down for the MAC above it.
type timing struct {
	preamble, slot, sifs time.Duration
	// symbol is 0 where a frame is not padded to whole ones.
	symbol time.Duration
	// The contention window's bounds, CWmin and CWmax, in slots.
	minWindow, maxWindow int32
	modes                []mode
	// basic are the rates at which a frame may be acknowledged.
	basic []float64
}

// The signal-to-noise ratios are those at which half of ns-3 3.37's frames of 1,064 bytes pass.
var timings = [...]timing{
	DSSS: {
		preamble: 192 * time.Microsecond, slot: 20 * time.Microsecond, sifs: 10 * time.Microsecond, minWindow: 31, maxWindow: 1023,
		modes: []mode{newMode(1e6, -4), newMode(2e6, 0.55), newMode(5.5e6, 3.15), newMode(11e6, 6.15)},
		basic: []float64{1e6},
	},
	OFDM: {
		preamble: 20 * time.Microsecond, slot: 9 * time.Microsecond, sifs: 16 * time.Microsecond, symbol: 4 * time.Microsecond, minWindow: 15, maxWindow: 1023,
		modes: []mode{
			newMode(6e6, 0.2), newMode(9e6, 2.1), newMode(12e6, 3.2), newMode(18e6, 5.7),
			newMode(24e6, 8.8), newMode(36e6, 11.9), newMode(48e6, 16.1), newMode(54e6, 17.4),
		},
		basic: []float64{6e6, 12e6, 24e6},
	},
}

// The lengths of the control frames. A CTS is as long as an acknowledgement.
const ackBytes, rtsBytes = 14, 20

// serialization is how long so many bytes take at a rate.
func serialization(bytes int, rate float64) time.Duration {
	return time.Duration(float64(bytes) * 8 * float64(time.Second) / rate)
}

// airtime is how long an 802.11 frame of so many bytes holds the channel.
func (t *timing) airtime(bytes int, m *mode) time.Duration {
	if t.symbol == 0 {
		return t.preamble + serialization(bytes, m.rate)
	}
	const service, tail = 16, 6
	return t.preamble + t.symbol*time.Duration(math.Ceil(float64(service+8*bytes+tail)/math.Round(m.rate*t.symbol.Seconds())))
}

// modeAt returns the standard's mode, or for a disk, which takes any rate, one that has nothing else.
func (t *timing) modeAt(rate float64) *mode {
	if i := slices.IndexFunc(t.modes, func(m mode) bool { return m.rate == rate }); i >= 0 {
		return &t.modes[i]
	}
	return &mode{rate: rate}
}

// lowest is the mode of RTS and CTS.
func (t *timing) lowest() *mode { return &t.modes[0] }

// ackMode is the highest basic one that is not above the frame's.
func (t *timing) ackMode(of *mode) *mode {
	for _, rate := range slices.Backward(t.basic[1:]) {
		if rate <= of.rate {
			return t.modeAt(rate)
		}
	}
	return t.lowest()
}

func (t *timing) difs() time.Duration { return t.sifs + 2*t.slot }

// eifs leaves room for the acknowledgement of a frame that a station could not read.
func (t *timing) eifs() time.Duration { return t.sifs + t.airtime(ackBytes, t.lowest()) + t.difs() }

// senseTime is how long a station takes to notice a carrier. At half a slot either way, stations
// whose slots are not aligned collide as often as those whose slots are.
func (t *timing) senseTime() time.Duration { return t.slot / 2 }
