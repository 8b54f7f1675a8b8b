package fidelity

import "time"

// A Starvation is what one second's samples of the nodes' programs showed. A mean over the whole run
// would hide it.
type Starvation struct {
	At               time.Duration
	Starved, Samples int
}

// toleratedStarvation is the share of the samples that may be starved. One program that is held up
// among many is no worse than a hiccup.
const toleratedStarvation = 0.1

// Share is that of the samples that were starved.
func (s Starvation) Share() float64 { return float64(s.Starved) / float64(max(1, s.Samples)) }

func (s Starvation) tooMany() bool { return s.Share() >= toleratedStarvation }

// Starved judges a program by how long it waited for a processor between two samples.
func Starved(waited, between time.Duration) bool {
	// A neighbour gives a node up after about so long.
	const silence = 250 * time.Millisecond
	return waited >= max(between/2, silence)
}
