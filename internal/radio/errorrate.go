package radio

import "math"

// A mode is a rate, with how much signal it needs.
type mode struct {
	rate float64
	// half is the signal-to-noise ratio in dB at which half of the reference frames pass. Above the
	// ratio safe, which is linear, none fails.
	half, safe float64
}

const referenceBits = 8 * 1064

func newMode(rate, half float64) mode { return mode{rate, half, milliwatts(half + 4.5)} }

// hazard is the rate of failure for each bit at a linear ratio of signal to noise and interference: n bits
// pass with the chance exp(-n × hazard). The curve goes through 10% of the reference frames at 0.7 dB
// below half, and 90% at 0.8 dB above.
func (m *mode) hazard(ratio float64) float64 {
	if ratio >= m.safe {
		return 0
	}
	const slope, bend, lowest = 2.013, 0.427, -0.7
	x := decibels(ratio) - m.half
	exponent := slope*x + bend*x*x
	if x < lowest {
		exponent = slope*lowest + bend*lowest*lowest + (slope+2*bend*lowest)*(x-lowest)
	}
	return min(math.Ln2, math.Ln2/referenceBits*math.Exp(-exponent))
}

func milliwatts(dBm float64) float64 { return math.Exp(dBm * (math.Ln10 / 10)) }
func decibels(ratio float64) float64 { return math.Log(ratio) * (10 / math.Ln10) }
