package trace

import (
	"math"
	"strings"
)

// isPackedClock reports the unit of a time of day without its colons, as GPS loggers write it.
func isPackedClock(unit string) bool { return strings.HasPrefix(unit, "hhmmss") }

// unpackClock turns a number hhmmss into seconds since midnight. Hours may count on past 24.
func unpackClock(packed float64) (seconds float64, ok bool) {
	hours, minutes := math.Floor(packed/10000), math.Mod(math.Floor(packed/100), 100)
	seconds = math.Mod(packed, 100)
	return 3600*hours + 60*minutes + seconds, packed >= 0 && hours < 100 && minutes < 60 && seconds < 60
}

func (r *csvReader) readPackedClock(c *column) (float64, error) {
	packed, err := r.measured(c)
	seconds, ok := unpackClock(packed)
	if err == nil && !ok {
		err = r.errorf("%s is %s, which is no time of day such as 235959", c.name, quote(r.cells[c.index]))
	}
	return seconds, err
}

// questionPackedClock warns of seconds that are more likely hhmmss.
func (r *csvReader) questionPackedClock() {
	const oneOClock, midnight, minute, hour = 10000, 240000, 100, 10000
	c := r.columns[timeColumn]
	if r.spelt != asNumber || c.unit != "" || strings.HasPrefix(plainName(c.name), "sec") {
		return
	}
	latest := 0.0
	for _, n := range r.trace.nodes {
		for at := range n.inFileOrder {
			if _, ok := unpackClock(at.t); !ok || at.t >= midnight {
				return
			}
		}
		latest = max(latest, n.last)
	}
	// Among small numbers, one leap may be chance.
	enough := 1
	if latest < oneOClock {
		enough = 3
	}
	for _, turn := range []float64{minute, hour} {
		if leaps, first := r.clockLeaps(turn); leaps >= enough {
			r.warnAt(0, "%s leaps from %s to %s, as a clock written hhmmss does, but is read as seconds; name the column \"time (hhmmss)\" or time_s",
				c.name, plainDecimal(first.from), plainDecimal(first.to))
			return
		}
	}
}

// A clockStep leads from one of a node's times to the next, both as they are written.
type clockStep struct{ from, to float64 }

func (s clockStep) passes(turn float64) bool { return math.Floor(s.from/turn) != math.Floor(s.to/turn) }

// onClock is the step's length in seconds if its ends are hhmmss. It may pass midnight.
func (s clockStep) onClock() float64 {
	const day = 24 * 3600
	from, _ := unpackClock(s.from)
	to, _ := unpackClock(s.to)
	return min(math.Abs(to-from), day-math.Abs(to-from))
}

func (r *csvReader) clockSteps(yield func(clockStep) bool) {
	for _, n := range r.trace.nodes {
		last := math.NaN()
		for at := range n.inFileOrder {
			if !math.IsNaN(last) && at.t != last && !yield(clockStep{last, at.t}) {
				return
			}
			last = at.t
		}
	}
}

// clockLeaps counts the steps past a multiple of turn that are of the usual length on a clock, and
// far longer as numbers. It returns 0 unless half of the steps past one are such.
func (r *csvReader) clockLeaps(turn float64) (leaps int, first clockStep) {
	var written, onClock, within float64
	for s := range r.clockSteps {
		if !s.passes(turn) {
			written, onClock, within = written+math.Abs(s.to-s.from), onClock+s.onClock(), within+1
		}
	}
	passing := 0
	for s := range r.clockSteps {
		if within == 0 || !s.passes(turn) {
			continue
		}
		passing++
		if s.onClock() <= 2*onClock/within && math.Abs(s.to-s.from) > 2*written/within {
			if leaps++; leaps == 1 {
				first = s
			}
		}
	}
	if 2*leaps < passing {
		return 0, first
	}
	return leaps, first
}
