package lookup

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"airbed/testbed/internal/scenario"
)

// Lookups count as recovered while this share of those issued in the last window, in seconds, is found.
const (
	recoveredShare = 0.99
	recoveryWindow = 5
)

// luck is the chance at which a row of successes is no longer taken for luck.
const luck = 0.001

// recovery returns the slowest recovery from the scenario's kills, stops, starts and heals, or names
// one that never came. Each is judged up to the next event that changes the network, and merges with
// that if success has not returned by then. Nothing can recover from a cut. Trials from the time end on do not count.
func recovery(trials []trial, of *scenario.Scenario, end float64) (seconds float64, measured bool, never string) {
	var h history
	for _, t := range trials {
		if h.issued = append(h.issued, t.time); !t.found {
			h.failed = append(h.failed, t.time)
		}
	}
	var changes []float64
	for _, e := range of.Events {
		if e.Exec == nil && e.At.Seconds() <= end {
			changes = append(changes, e.At.Seconds())
		}
	}
	slices.Sort(changes)
	for i, e := range of.Events {
		from := e.At.Seconds()
		if e.Kill == nil && e.Stop == nil && e.Start == nil && e.Heal == nil || from > end || len(between(h.issued, from, end)) == 0 {
			continue
		}
		at, recovered := 0.0, false
		for _, next := range changes[sort.Search(len(changes), func(i int) bool { return changes[i] > from }):] {
			// A lookup that is still open then may fail of that event.
			if at, recovered = h.recovered(from, max(from, next-of.Workload.Timeout.Seconds())); recovered {
				break
			}
		}
		if !recovered {
			at, recovered = h.recovered(from, end)
		}
		if !recovered {
			return 0, false, fmt.Sprintf("event %d, at %v", i, e.At)
		}
		seconds, measured = max(seconds, at-from), true
	}
	return seconds, measured, ""
}

// A history has the times of issue, in order.
type history struct{ issued, failed []float64 }

func between(times []float64, from, until float64) []float64 {
	return times[sort.SearchFloat64s(times, from):sort.SearchFloat64s(times, until)]
}

// recovered returns the time of the last relapse, a failure that closes a window with too many. Success
// has returned if a whole window follows that, or too many lookups for the failures to have missed by luck.
func (h history) recovered(from, until float64) (at float64, ok bool) {
	issued, failed := between(h.issued, from, until), between(h.failed, from, until)
	for _, at := range slices.Backward(failed) {
		lookups, failures := 1+len(between(issued, at-recoveryWindow, at)), 1+len(between(failed, at-recoveryWindow, at))
		if share := float64(lookups-failures) / float64(lookups); share < recoveredShare {
			since := len(between(issued, at, until)) - 1
			// The share is smoothed as by Laplace, so that a few failures do not make it 0.
			chance := float64(lookups-failures+1) / float64(lookups+2)
			return at, since > 0 && (until-at >= recoveryWindow || math.Pow(chance, float64(since)) < luck)
		}
	}
	return from, len(issued) > 0
}
