package radio

import (
	"math"
	"time"

	"gonum.org/v1/gonum/mathext"
)

// A Receiver makes a channel physical: each link has a mean signal, and a frame arrives or not by its own.
type Receiver struct {
	// Sensitivity is the weakest signal whose preamble is detected, and Noise the floor, in dBm.
	Sensitivity, Noise float64
	// Fading is Nakagami's m, of which 1 is Rayleigh's, or 0 for none. One draw holds for Coherence, both ways.
	Fading    float64
	Coherence time.Duration
}

const (
	// A preamble is detected from detectionMargin dB over noise and interference.
	detectionMargin = 4
	// Interference that is negligible dB under the noise is left out, and so is a link that delivers under one frame in rare.
	negligible, rare = 7, 1000
)

// Threshold is the weakest frame that is detected on a quiet channel.
func (r *Receiver) Threshold() float64 { return max(r.Sensitivity, r.Noise+detectionMargin) }

// Detects is the chance that a frame is detected on a quiet channel, over a link with a mean signal.
func (r *Receiver) Detects(signal float64) float64 {
	switch {
	case r.Fading > 0:
		return mathext.GammaIncRegComp(r.Fading, r.Fading*milliwatts(r.Threshold()-signal))
	case signal >= r.Threshold():
		return 1
	}
	return 0
}

// Floors returns the weakest mean signal that may bring a frame, and the weakest that disturbs one.
func (r *Receiver) Floors() (audible, disturbing float64) {
	const step = 0.25
	audible = r.Sensitivity
	for r.Fading > 0 && r.Detects(audible) > 1.0/rare {
		audible -= step
	}
	return audible, min(audible, r.Noise-negligible)
}

// An RCPI is a frame's signal as IEEE 802.11k reports it: in half decibels above -110 dBm, up to 0 dBm.
// 0 is none.
type RCPI uint8

func rcpiOf(power float32) RCPI {
	return RCPI(max(1, min(220, math.Round(2*(decibels(float64(power))+110)))))
}

// DBm is the signal.
func (r RCPI) DBm() float64 { return float64(r)/2 - 110 }
