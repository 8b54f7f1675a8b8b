package engine

import (
	"fmt"
	"time"

	"airbed/internal/radio"
)

// toleratedDrops is the share of frames that the host may drop: a tenth of the least loss, 1%, that
// an experiment is likely to set.
const toleratedDrops = 0.001

// A busy machine holds a few frames up for a scheduler's time slice or two. A machine that cannot
// keep up holds up most of them, or some for long. So each quantile has a bound of its own, which
// grows with the modelled delay that lateness adds to.
var toleratedLateness = []struct {
	quantile float64
	floor    time.Duration
	ofDelay  float64
}{
	{0.5, 3 * time.Millisecond, 0.25},
	{0.9, 20 * time.Millisecond, 0.5},
	{0.99, 100 * time.Millisecond, 1},
}

// leastLate must be late for a verdict: a quiet run's quantiles rest on single frames.
const leastLate = 10

// toleratedWait is a few time slices, as the mean of at least leastTurns.
const (
	toleratedWait = 15 * time.Millisecond
	leastTurns    = 100
)

// stall is late enough for a verdict on its own.
const stall = time.Second

// Overloaded says whether the host, and not the model, shaped what happened between two readings of
// an engine's counters. If so, the warning says what was seen and what to lower.
func Overloaded(before, after Counters, p radio.Params) (warning string, overloaded bool) {
	if after.Fidelity == nil {
		return "", false
	}
	if before.Fidelity == nil {
		before.Fidelity = new(Fidelity)
	}
	const advice = "lower the number of nodes, their traffic (workload.rate, or radio.rate as a cap) or radio.range, " +
		"close other programs, or use --engine sim"

	drops, delivered := after.Fidelity.HostDrops-before.Fidelity.HostDrops, after.Delivered-before.Delivered
	if float64(drops) > toleratedDrops*float64(delivered) {
		return fmt.Sprintf("the host was overloaded: full buffers dropped %d frames beside %d delivered, "+
			"which looks like radio loss; %s", drops, delivered, advice), true
	}
	lateness := after.Fidelity.Lateness.Since(&before.Fidelity.Lateness)
	if seen, late := tooLate(&lateness, "frames", p.Delay); late {
		return fmt.Sprintf("the host was overloaded: %s, which looks like radio delay; %s", seen, advice), true
	}
	if turns := after.Fidelity.Turns - before.Fidelity.Turns; turns >= leastTurns {
		if mean := (after.Fidelity.Waited - before.Fidelity.Waited) / time.Duration(turns); mean > max(toleratedWait, p.Delay/2) {
			return fmt.Sprintf("the host was overloaded: the nodes waited %v on average for a processor, "+
				"which looks like radio delay; %s", mean.Round(time.Millisecond), advice), true
		}
	}
	return "", false
}

// Lagged is the same verdict on how late the controller was with link changes, events and lookups.
func Lagged(lag *Histogram) (warning string, overloaded bool) {
	// These are not repeated at each hop, so they get the room of a frame with a long delay.
	seen, late := tooLate(lag, "link changes, events and lookups", 100*time.Millisecond)
	if !late {
		return "", false
	}
	return "the host was overloaded: " + seen + "; lower the number of nodes, their speed or workload.rate, " +
		"close other programs, or use --engine sim", true
}

func tooLate(h *Histogram, what string, delay time.Duration) (seen string, late bool) {
	for _, t := range toleratedLateness {
		bound := max(t.floor, time.Duration(t.ofDelay*float64(delay)))
		if by, _ := h.Quantile(t.quantile); by > bound && h.above(bound) >= leastLate {
			return fmt.Sprintf("%.0f%% of %s were about %v late or more", 100*(1-t.quantile), what, by.Round(time.Millisecond)), true
		}
	}
	if worst, _ := h.Quantile(1); worst > max(stall, delay) {
		return fmt.Sprintf("some %s were about %v late", what, worst.Round(100*time.Millisecond)), true
	}
	return "", false
}
