package radio

import (
	"math"
	"time"
)

// A fader draws the factor by which a frame's power differs from its link's mean.
type fader struct {
	m         float64
	coherence time.Duration
	seed      uint64
}

// gain takes a fresh draw from the sender's stream. With a coherence time it is instead a function of
// the seed, the two stations and the block of time, whose edges differ from link to link.
func (f *fader) gain(now time.Duration, from, to int32, random *stream) float32 {
	if f.coherence == 0 {
		return f.draw(splitMix(random.state.Uint64()))
	}
	link := splitMix(f.seed ^ uint64(min(from, to))<<32 ^ uint64(max(from, to)))
	name := link.next()
	block := (uint64(now) + name%uint64(f.coherence)) / uint64(f.coherence)
	state := splitMix(name + block)
	return f.draw(splitMix(state.next()))
}

// draw has the gamma distribution of shape m and mean 1, by the method of Marsaglia and Tsang.
func (f *fader) draw(random splitMix) float32 {
	if f.m == 1 {
		return float32(-math.Log(random.uniform()))
	}
	shape, scale := f.m, 1/f.m
	if shape < 1 {
		shape, scale = shape+1, scale*math.Pow(random.uniform(), 1/shape)
	}
	d := shape - 1.0/3
	for {
		x := math.Sqrt(-2*math.Log(random.uniform())) * math.Cos(2*math.Pi*random.uniform())
		v := 1 + x/math.Sqrt(9*d)
		if v = v * v * v; v > 0 && math.Log(random.uniform()) < x*x/2+d*(1-v+math.Log(v)) {
			return float32(d * v * scale)
		}
	}
}

// splitMix is Steele, Lea and Flood's generator, whose whole state is one word and so can be a hash.
type splitMix uint64

func (s *splitMix) next() uint64 {
	*s += 0x9e3779b97f4a7c15
	z := uint64(*s)
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// uniform is above 0, and at most 1.
func (s *splitMix) uniform() float64 { return float64(s.next()>>11+1) / (1 << 53) }
