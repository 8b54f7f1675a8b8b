package compare

import (
	"math"
	"slices"

	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/results/audit"
)

// readTables holds both runs to their summaries, and finds the intervals that their rows give.
func (p *pair) readTables(alpha float64) error {
	before, err := audit.Run(p.old.dir, p.old.Summary)
	if err != nil {
		return err
	}
	after, err := audit.Run(p.new.dir, p.new.Summary)
	if err != nil {
		return err
	}
	p.intervals, p.host = map[string]metric.Interval{}, map[string]metric.Interval{}
	for _, was := range before {
		i := slices.IndexFunc(after, func(s metric.Sample) bool { return s.File == was.File && s.Part == was.Part })
		if i < 0 {
			continue
		}
		d := newDesign(was.Trials, after[i].Trials, alpha)
		for name, old := range was.Series {
			now := after[i].Series[name]
			// The host only ever adds to a time, so each run's share excuses a change in one direction.
			p.host[name] = metric.Interval{Low: -p.new.hostShare(name, now, after[i].Trials), High: p.old.hostShare(name, old, was.Trials)}
			switch {
			case len(old.Terms) < 2 || len(now.Terms) < 2:
			case slices.Equal(old.Terms, now.Terms):
				p.intervals[name] = metric.Interval{}
			case old.Quantile < 1: // Nothing within a run bounds its maximum.
				// A partial run of release 0.1.0 may have rows that its summary does not cover.
				difference := p.new.Metrics[name] - p.old.Metrics[name]
				around, value := d.plausible(name, old, now), now.Weighed(nil)
				p.intervals[name] = metric.Interval{Low: difference + (around.Low - value), High: difference + (around.High - value)}
			}
		}
	}
	return nil
}

// plausible is the interval of the new figure, with the noise of both runs in it. Whatever structure
// a sound scheme builds delivers, but at its own cost: so all but shares get the structure's margin.
func (d *design) plausible(name string, old, now metric.Series) metric.Interval {
	before, after := old.Weighed(nil), now.Weighed(nil)
	switch {
	case old.Quantile > 0:
		return widen(d.plausibleQuantile(old, now), after, d.quantileStructure(old, now))
	case metric.IsShare(name):
		return metric.Around(after, d.shareMargin(d.contrast(old.Terms, now.Terms, false)))
	case before <= 0 || after <= 0:
		c := d.contrast(old.Terms, now.Terms, false)
		return metric.Around(after, math.Hypot(d.margin(c), d.structureMargin(c)))
	}
	// Costs are compared as ratios, so that a large change is not taken for large noise.
	c := d.contrast(old.Terms, now.Terms, true)
	return widen(metric.Around(after, 0), after, math.Hypot(d.margin(c), d.structureMargin(c)))
}

// widen adds an independent margin, which is a logarithm, to an interval around v.
func widen(i metric.Interval, v, margin float64) metric.Interval {
	if v <= 0 {
		return i
	}
	return metric.Interval{
		Low:  v / math.Exp(math.Hypot(math.Log(v/max(0, i.Low)), margin)),
		High: v * math.Exp(math.Hypot(math.Log(i.High/v), margin)),
	}
}
