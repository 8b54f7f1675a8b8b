package compare

import (
	"math"
	"slices"

	"airbed/testbed/internal/metric"
)

// plausibleQuantile inverts a test of shares, since a standard error means little for a percentile
// that sits on the edge between first tries and retransmissions. A figure is ruled out if, with the
// new trials shifted to match, the runs still differ in how many lie beyond the two quantiles' middle.
func (d *design) plausibleQuantile(old, now metric.Series) metric.Interval {
	before, after := old.Weighed(nil), now.Weighed(nil)
	oldMarks, newMarks := slices.Clone(old.Terms), slices.Clone(now.Terms)
	ruledOut := func(figure float64) bool {
		middle := before + (after-figure)/2
		mark(oldMarks, old.Terms, middle)
		mark(newMarks, now.Terms, middle+figure-before)
		c := d.contrast(oldMarks, newMarks, false)
		return math.Copysign(1, after-figure)*(c.new-c.old) > d.shareMargin(c)
	}
	// edge bisects between a figure that is plausible and the furthest that could be.
	edge := func(inside, outside float64) float64 {
		// No change is tried first, so that the verdict rests on that test alone.
		if min(inside, outside) < before && before < max(inside, outside) {
			if ruledOut(before) {
				outside = before
			} else {
				inside = before
			}
		}
		if !ruledOut(outside) {
			return outside
		}
		const halvings = 14
		for range halvings {
			if half := (inside + outside) / 2; ruledOut(half) {
				outside = half
			} else {
				inside = half
			}
		}
		return (inside + outside) / 2
	}
	// Beyond this shift, all of one run's trials lie on one side of the middle.
	span := 2 * (max(old.Terms[len(old.Terms)-1].Part, now.Terms[len(now.Terms)-1].Part) - min(old.Terms[0].Part, now.Terms[0].Part))
	return metric.Interval{Low: edge(after, after-span), High: edge(after, after+span)}
}

// mark makes marks count the terms that are beyond a threshold.
func mark(marks, terms []metric.Term, threshold float64) {
	for i, t := range terms {
		if marks[i].Part = 0; t.Part > threshold {
			marks[i].Part = t.Whole
		}
	}
}

// quantileStructure is the structure's margin on the logarithms of the terms: a factor that they
// all share is one of their quantiles too.
func (d *design) quantileStructure(old, now metric.Series) float64 {
	before, after := logarithms(old.Terms), logarithms(now.Terms)
	if len(before) == 0 || len(after) == 0 {
		return 0
	}
	return d.structureMargin(d.contrast(before, after, false))
}

func logarithms(terms []metric.Term) (logs []metric.Term) {
	for _, t := range terms {
		if t.Part > 0 {
			logs = append(logs, metric.Term{Trial: t.Trial, Part: t.Whole * math.Log(t.Part), Whole: t.Whole})
		}
	}
	return logs
}
