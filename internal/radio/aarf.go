package radio

// An aarf chooses the rate of one link, after Lacage, Manshaei and Turletti, "IEEE 802.11 Rate
// Adaptation: A Practical Approach". It starts at the lowest.
type aarf struct {
	// mode indexes the standard's.
	mode                int
	successes, failures int
	// extra is how many more successes than leastSuccesses a step up needs. probing says that the next try is the first after one.
	extra   int
	probing bool
}

const leastSuccesses, mostSuccesses, failuresToFall = 10, 50, 2

func (a *aarf) succeeded(modes int) {
	a.failures, a.probing = 0, false
	if a.successes++; a.successes >= leastSuccesses+a.extra && a.mode < modes-1 {
		a.mode, a.successes, a.probing = a.mode+1, 0, true
	}
}

func (a *aarf) failed() {
	a.successes = 0
	switch a.failures++; {
	case a.probing:
		a.extra = min(2*(leastSuccesses+a.extra), mostSuccesses) - leastSuccesses
	case a.failures >= failuresToFall:
		a.extra = 0
	default:
		return
	}
	a.mode, a.failures, a.probing = max(0, a.mode-1), 0, false
}
