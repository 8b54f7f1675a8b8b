package traffic

import (
	"math"
	"slices"
	"sort"
)

const (
	convergedShare = 0.99
	// settling is how long, in seconds, an event may take to act: a command has to start, and a radio to fall silent.
	settling = 0.1
	// fewLosses at the very end may be chance.
	fewLosses = 3
)

// A convergence is that from one disturbance.
type convergence struct {
	from, seconds float64
	// Of the pairs that were connected, stuck never delivered again. never says that those are too many.
	connected, stuck int
	never            bool
}

// converge judges each disturbance after which some pair was connected. The trials go round the pairs.
func converge(trials []trial, pairs int, disturbances []float64, interval float64) (all []convergence) {
	for _, from := range disturbances {
		c, outages := convergence{from: from}, []float64(nil)
		first := sort.Search(len(trials), func(i int) bool { return trials[i].time >= from })
		for i := first; i < min(first+pairs, len(trials)); i++ {
			if outage, connected := outageOf(trials[i:], pairs, from, from+interval+settling); connected {
				outages = append(outages, outage)
				c.stuck += int(one(math.IsInf(outage, 1)))
			}
		}
		if c.connected = len(outages); c.connected == 0 {
			continue
		}
		slices.Sort(outages)
		c.seconds = outages[int(math.Ceil(convergedShare*float64(c.connected)))-1]
		c.never = math.IsInf(c.seconds, 1)
		all = append(all, c)
	}
	return all
}

// slowest returns the first that never came, if any did not. It has no connected pairs if there are none.
func slowest(all []convergence) (worst convergence) {
	for _, c := range all {
		if c.seconds > worst.seconds || worst.connected == 0 {
			worst = c
		}
	}
	return worst
}

// outageOf follows the pair of the first trial. It is out if it loses a probe before the time settled,
// until it next delivers one. A pair that is partitioned before then does not count.
func outageOf(trials []trial, pairs int, from, settled float64) (seconds float64, connected bool) {
	losses := 0
	for i := 0; i < len(trials) && (losses > 0 || trials[i].time < settled); i += pairs {
		switch t := &trials[i]; {
		case !t.counted:
			return 0, false
		case !t.arrived:
			losses++
		case losses > 0:
			seconds, losses = t.time-from, 0
		}
	}
	if losses > 0 {
		return math.Inf(1), losses >= fewLosses
	}
	return seconds, true
}
