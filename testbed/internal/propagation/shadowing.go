package propagation

import (
	"math"
	"math/rand/v2"

	"airbed/mobility"
)

// waves is how many sinusoids each end of a link has.
const waves = 64

// Shadowing is a normal field over pairs of places. When either end moves by d, the correlation is
// exp(-d ÷ decorrelation), as in Gudmundson, "Correlation Model for Shadow Fading in Mobile Radio Systems".
// It is a sum of sinusoids, each in both places, so it needs no map and holds anywhere.
type Shadowing struct {
	deviation, decorrelation float64
	waves                    [waves]struct{ x, y, phase float64 }
}

// A Place is one end's part in each sinusoid. Moving costs a place, and a link only a dot product.
type Place struct {
	mobility.Point
	cos, sin [waves]float32
}

// NewShadowing draws a field with a standard deviation in dB.
func NewShadowing(deviation, decorrelation float64, random *rand.Rand) *Shadowing {
	const goldenAngle = 2.399963229728653
	s, turn := &Shadowing{deviation: deviation, decorrelation: decorrelation}, 2*math.Pi*random.Float64()
	// Wave numbers come from that correlation's spectrum, one from each equal share of it, and directions
	// are spread evenly. So one field alone has nearly the statistics of many.
	for i, place := range random.Perm(waves) {
		above := 1 - (float64(i)+0.999*random.Float64())/waves
		number := math.Sqrt(1/(above*above)-1) / decorrelation
		sin, cos := math.Sincos(turn + goldenAngle*float64(i))
		s.waves[place].x, s.waves[place].y, s.waves[place].phase = number*cos, number*sin, 2*math.Pi*random.Float64()
	}
	return s
}

// Locate fills in a place.
func (s *Shadowing) Locate(p *Place, at mobility.Point) {
	p.Point = at
	for i, w := range s.waves {
		sin, cos := math.Sincos(w.x*at.X + w.y*at.Y + w.phase)
		p.cos[i], p.sin[i] = float32(cos), float32(sin)
	}
}

// Between is the same in both directions.
func (s *Shadowing) Between(a, b *Place) float64 {
	// Each wave at one end is added in phase to its partner at the other.
	var sum float32
	for i := 0; i < waves; i += 2 {
		sum += (a.cos[i]*b.cos[i+1] - a.sin[i]*b.sin[i+1]) + (b.cos[i]*a.cos[i+1] - b.sin[i]*a.sin[i+1])
	}
	// The two terms are alike where the ends are near each other.
	variance := float64(waves) / 2
	if near := a.Distance(b.Point) / s.decorrelation; near < 3 {
		variance *= 1 + math.Exp(-2*near)
	}
	return s.deviation * float64(sum) / math.Sqrt(variance)
}
