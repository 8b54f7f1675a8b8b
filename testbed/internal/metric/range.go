package metric

import (
	"math"
	"strings"
)

// IsShare reports whether a metric's name makes it a part of a whole, from 0 to 1.
func IsShare(name string) bool {
	return strings.HasSuffix(name, "_rate") || strings.HasSuffix(name, "_share")
}

// An Interval includes its ends, which may be infinite.
type Interval struct{ Low, High float64 }

// Around is the interval that reaches margin to either side of v.
func Around(v, margin float64) Interval { return Interval{v - margin, v + margin} }

// Within returns the part of the interval that lies in another.
func (i Interval) Within(bounds Interval) Interval {
	return Interval{max(i.Low, bounds.Low), min(i.High, bounds.High)}
}

// Range is what a metric can be, as its name implies. A bound that one of the measured values
// passes does not hold: among moving nodes, a path can beat what was the shortest when it began.
func Range(name string, measured ...float64) Interval {
	r := Interval{0, math.Inf(1)}
	switch {
	case IsShare(name) || name == "overloaded":
		r.High = 1
	case strings.HasSuffix(name, "_overhead") || strings.HasSuffix(name, "stretch") || strings.HasSuffix(name, "_max_over_mean"):
		r.Low = 1
	}
	for _, v := range measured {
		switch {
		case v < 0:
			r.Low = math.Inf(-1)
		case v < r.Low:
			r.Low = 0
		case v > r.High:
			r.High = math.Inf(1)
		}
	}
	return r
}
