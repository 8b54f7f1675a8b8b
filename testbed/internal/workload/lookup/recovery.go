package lookup

import (
	"slices"
	"sort"

	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/scenario"
)

// Lookups count as recovered while this share of those issued in the last window, in seconds, is found.
const (
	recoveredShare = 0.99
	recoveryWindow = 5
)

// measureRecovery takes the slowest recovery from the scenario's kills, stops, starts and heals, each
// judged up to the next event that changes the network. Nothing can recover from a cut.
func measureRecovery(m metric.Values, trials []trial, of *scenario.Scenario) {
	var all, failed []float64
	for _, t := range trials {
		if all = append(all, t.time); !t.found {
			failed = append(failed, t.time)
		}
	}
	for _, e := range of.Events {
		if e.Kill == nil && e.Stop == nil && e.Start == nil && e.Heal == nil {
			continue
		}
		from, until := e.At.Seconds(), of.Duration.Seconds()
		for _, next := range of.Events {
			if at := next.At.Seconds(); at > from && next.Exec == nil {
				// A lookup that is still open then may fail of that event.
				until = max(from, min(until, at-of.Workload.Timeout.Seconds()))
			}
		}
		if issued := between(all, from, until); len(issued) > 0 {
			m["recovery_s"] = max(m["recovery_s"], lastRelapse(issued, between(failed, from, until), from)-from)
		}
	}
}

func between(times []float64, from, until float64) []float64 {
	return times[sort.SearchFloat64s(times, from):sort.SearchFloat64s(times, until)]
}

// lastRelapse returns the time of the last failure that closes a window with too many, or else none.
func lastRelapse(issued, failed []float64, none float64) float64 {
	for _, at := range slices.Backward(failed) {
		lookups, failures := 1+len(between(issued, at-recoveryWindow, at)), 1+len(between(failed, at-recoveryWindow, at))
		if float64(lookups-failures) < recoveredShare*float64(lookups) {
			return at
		}
	}
	return none
}
