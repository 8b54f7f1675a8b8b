package netem

import (
	"fmt"
	"math"
	"slices"
	"time"

	"airbed/testbed/internal/network"
)

const (
	// The kernel takes netem's times as 32 bits of ticks.
	tick         = 64 * time.Nanosecond
	longestDelay = 2 * time.Minute
	// mostJitter is where the kernel caps it, in silence.
	mostJitter = math.MaxInt32 * time.Nanosecond
	// rateTolerance is the share by which a rate may be off, once rounded to whole bytes a second.
	rateTolerance = 0.01
	// unlimited is a rate, in bytes a second, at which no frame takes a nanosecond.
	unlimited = 1 << 60
)

func ticks(d time.Duration) uint32        { return uint32(d / tick) }
func chance(share float64) uint32         { return uint32(share * math.MaxUint32) }
func bytesPerSecond(rate float64) float64 { return math.Round(rate / 8) }

// An UnfitError is the user's mistake of asking netem for what it cannot do.
type UnfitError struct {
	// Key is the place in a scenario that asks for it.
	Key string
	// What follows "netem cannot".
	What string
}

func (e *UnfitError) Error() string {
	return "the netem engine cannot " + e.What + "; use --engine air, or sim if no node runs a command"
}

// Check returns the first thing in the networks that netem could not do as it is written, or nil.
func Check(networks []network.Network) *UnfitError {
	for i, n := range networks {
		key := "radio"
		if i != network.Main {
			key = "networks." + n.Name
		}
		switch p := n.Radio; {
		case p.Contention:
			return &UnfitError{key + ".contention", "model " + key + ".contention, because it shapes each link apart from the others"}
		case p.Receiver != nil && p.Receiver.Fading > 0 && p.Receiver.Coherence > 0:
			return &UnfitError{key + ".propagation.coherence", "hold a fade for a coherence time, because it draws each frame's loss anew"}
		case n.Measured:
			return &UnfitError{key + ".propagation", "tell a node the signal of each frame, which its scheme goes by"}
		case n.Bridged:
			return &UnfitError{"nodes", "learn the addresses behind a bridge, because its filters are fixed for each link"}
		case p.Jitter > mostJitter:
			return &UnfitError{key + ".jitter", fmt.Sprintf("vary a delay by %v, because the kernel caps jitter at %v", p.Jitter, mostJitter.Truncate(time.Millisecond))}
		case p.Delay > longestDelay:
			return &UnfitError{key + ".delay", tooLong(p.Delay)}
		case len(n.LinkDelays) > 0 && slices.Max(n.LinkDelays) > longestDelay:
			return &UnfitError{"nodes", tooLong(slices.Max(n.LinkDelays))}
		}
		if unfit := checkRate(key+".rate", n.Radio.Rate); unfit != nil {
			return unfit
		}
		for _, rate := range n.LinkRates {
			if unfit := checkRate("nodes", rate); unfit != nil {
				return unfit
			}
		}
	}
	return nil
}

func tooLong(delay time.Duration) string {
	return fmt.Sprintf("delay a link's frames by %v, because its limit is %v", delay, longestDelay)
}

func checkRate(key string, rate float64) *UnfitError {
	if math.Abs(8*bytesPerSecond(rate)-rate) <= rateTolerance*rate {
		return nil
	}
	return &UnfitError{key, fmt.Sprintf("send at %g bit/s, because the kernel takes a rate in whole bytes a second", rate)}
}
