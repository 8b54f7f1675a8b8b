// Package fidelity judges whether the host, and not the model, shaped a run in real time.
package fidelity

import (
	"fmt"
	"time"

	"airbed/testbed/internal/network"
)

// A Reading is an engine's totals at one time.
type Reading struct {
	network.Counters
	// Lateness is how much later than due frames were delivered, or probes of the medium were.
	Lateness Histogram
	// HostDrops counts frames lost to full socket buffers and backlogs, and not to the model.
	HostDrops uint64
	// Waited is how long the node binaries have waited for a processor, over so many Turns on one.
	Waited time.Duration
	Turns  uint64
	// Starved is the worst second since the first reading.
	Starved Starvation
	Foreign Foreign
}

// Foreign counts the Frames that the medium refused for their source address, and has the first.
type Foreign struct {
	Frames uint64
	From   network.InterfaceID
	Source string
}

// A Report is how far the host fell behind between two readings.
type Report struct {
	Lateness  Histogram
	HostDrops uint64
	// Overload, unless it is empty, says what tainted the results and what to lower.
	Overload string
	// Warnings are about frames that the nodes sent and the medium could not carry.
	Warnings []string
}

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

// Judge compares two readings of a medium whose frames take the given delay.
func Judge(before, after *Reading, delay time.Duration) *Report {
	const advice = "lower the number of nodes, their traffic (workload.rate, or radio.rate as a cap) or radio.range, " +
		"close other programs, or use --engine sim"
	r := &Report{Lateness: after.Lateness.Since(&before.Lateness), HostDrops: max(after.HostDrops, before.HostDrops) - before.HostDrops}
	delivered, turns := after.Delivered-before.Delivered, after.Turns-before.Turns
	wait := (after.Waited - before.Waited) / time.Duration(max(1, turns))
	seen, late := tooLate(&r.Lateness, "frames", delay)
	switch {
	case after.Starved.tooMany():
		seen = fmt.Sprintf("about %.0f s into the run, %.0f%% of the nodes were suspended or hardly got a processor, which looks like failed nodes",
			after.Starved.At.Seconds(), 100*after.Starved.Share())
	case float64(r.HostDrops) > toleratedDrops*float64(delivered):
		seen = fmt.Sprintf("full buffers dropped %d frames beside %d delivered, which looks like radio loss", r.HostDrops, delivered)
	case late:
		seen += ", which looks like radio delay"
	case turns >= leastTurns && wait > max(toleratedWait, delay/2):
		seen = fmt.Sprintf("the nodes waited %v on average for a processor, which looks like radio delay", wait.Round(time.Millisecond))
	default:
		return r
	}
	r.Overload = "the host was overloaded: " + seen + "; " + advice
	return r
}

// Lagged is the same verdict on how late the controller was with link changes, events and lookups.
func Lagged(lag *Histogram) (overload string) {
	// These are not repeated at each hop, so they get the room of a frame with a long delay.
	seen, late := tooLate(lag, "link changes, events and lookups", 100*time.Millisecond)
	if !late {
		return ""
	}
	return "the host was overloaded: " + seen + "; lower the number of nodes, their speed or workload.rate, " +
		"close other programs, or use --engine sim"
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
