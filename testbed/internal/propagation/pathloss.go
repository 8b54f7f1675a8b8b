// Package propagation says how much of a signal is lost between two places: by distance, by shadowing
// and by walls. All of it is a function of the places and a seed. Losses are in dB.
package propagation

import "math"

// The models of path loss.
const (
	FreeSpace   = "free-space"
	TwoRay      = "two-ray"
	LogDistance = "log-distance"
)

// A PathLoss is the loss by distance alone.
type PathLoss struct {
	// Reference is the loss at 1 m, and at anything less. It grows by 10 × Exponent dB a decade.
	Reference, Exponent float64
	// Height, unless it is 0, is that of both antennas over a ground that reflects. Beyond the crossover
	// distance, loss then grows by 40 dB a decade.
	Height float64
}

// At takes the square of the distance in metres.
func (p PathLoss) At(squared float64) float64 {
	decades := math.Log10(max(1, squared)) / 2
	loss := p.Reference + 10*p.Exponent*decades
	if p.Height > 0 {
		loss = max(loss, 40*(decades-math.Log10(p.Height)))
	}
	return loss
}

// Reach is the distance at which so much is lost.
func (p PathLoss) Reach(loss float64) float64 {
	reach := math.Pow(10, (loss-p.Reference)/(10*p.Exponent))
	if p.Height > 0 {
		reach = min(reach, p.Height*math.Pow(10, loss/40))
	}
	return reach
}
