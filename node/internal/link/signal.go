package link

import (
	"math"
	"time"
)

const (
	// smoothing is the time constant of a signal's moving average. It goes by time and not by frames, so
	// that a busy link is smoothed as much as one with only hellos.
	smoothing = time.Second
	// A leaf's scheme is told when a signal has moved by signalStep dB.
	signalStep = 0.5
)

// A signal is a station's, smoothed in dB, as of its last frame.
type signal struct {
	dBm, told float64
	at        time.Duration
	known     bool
}

// measure takes in the signal of one frame.
func (l *Link) measure(s *station, rcpi uint8) {
	now, sample, g := l.clock.Now(), float64(rcpi)/2-110, &s.signal
	if g.known {
		sample += (g.dBm - sample) * math.Exp(-float64(now-g.at)/float64(smoothing))
	}
	g.dBm, g.at, g.known = sample, now, true
	if !s.present {
		return
	}
	i, _ := l.find(s.id)
	l.neighbors[i].Signal, l.neighbors[i].SignalAt = g.dBm, g.at
	if l.Leaf && math.Abs(g.dBm-g.told) >= signalStep {
		g.told = g.dBm
		l.node.Changed(l.neighbors[i], Updated)
	}
}
