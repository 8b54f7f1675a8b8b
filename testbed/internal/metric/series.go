package metric

import (
	"cmp"
	"slices"
	"time"
)

// Values are a run's metrics by name. One that there is nothing to measure on is left out.
type Values map[string]float64

// Ratio sets part ÷ whole.
func (v Values) Ratio(name string, part, whole float64) {
	if whole > 0 {
		v[name] = part / whole
	}
}

// Mean sets the mean of some values.
func (v Values) Mean(name string, values []float64) {
	sum := 0.0
	for _, value := range values {
		sum += value
	}
	v.Ratio(name, sum, float64(len(values)))
}

// Milliseconds converts a duration for a metric or a column whose name ends in _ms.
func Milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

// A Statistic is a metric that follows from the rows of a table, each a trial. This one definition
// gives the metric in the summary, and again from stored rows for a comparison.
type Statistic[Row any] struct {
	Metric
	// Term is a row's part in it. A row whose whole is 0 does not count.
	Term func(*Row) (part, whole float64)
	// Quantile, unless it is 0, takes that quantile of the parts instead of the ratio of the sums.
	Quantile float64
}

// Over returns the statistic's terms.
func (s Statistic[Row]) Over(rows []Row) Series {
	series := Series{Quantile: s.Quantile}
	for i := range rows {
		if part, whole := s.Term(&rows[i]); whole > 0 {
			series.Terms = append(series.Terms, Term{i, part, whole})
		}
	}
	if s.Quantile > 0 {
		slices.SortStableFunc(series.Terms, func(a, b Term) int { return cmp.Compare(a.Part, b.Part) })
	}
	return series
}

// Statistics are those of one table.
type Statistics[Row any] []Statistic[Row]

// Metrics lists them.
func (all Statistics[Row]) Metrics() (l List) {
	for _, s := range all {
		l = append(l, s.Metric)
	}
	return l
}

// Measure sets each that any row counts in.
func (all Statistics[Row]) Measure(v Values, rows []Row) {
	for _, s := range all {
		if series := s.Over(rows); len(series.Terms) > 0 {
			v[s.Name] = series.Weighed(nil)
		}
	}
}

// Sample returns the rows as trials.
func (all Statistics[Row]) Sample(file string, rows []Row, trials []Trial) Sample {
	sample := Sample{File: file, Trials: trials, Series: map[string]Series{}}
	for _, s := range all {
		sample.Series[s.Name] = s.Over(rows)
	}
	return sample
}

// A Sample is the trials of one stored table, and the metrics that follow from them.
type Sample struct {
	File string
	// Part tells apart the samples of one file, such as its flows.
	Part   string
	Trials []Trial
	Series map[string]Series
}

// A Trial is one row, named in a way that holds across the runs of one seed.
type Trial struct {
	Time float64
	// Subject and Object say who tried what, such as a lookup's origin and key.
	Subject, Object string
	// Hops counts the radio hops, there and back, that it waited for. A real host adds its lateness to each.
	Hops int
}

// A Series is a statistic's terms, in the order of their parts if it has a Quantile.
type Series struct {
	Terms    []Term
	Quantile float64
}

// A Term is one trial's part in a statistic.
type Term struct {
	Trial       int
	Part, Whole float64
}

// Weighed is the statistic with each trial counted as often as its weight says, or once without
// weights. A quantile is the nearest rank, so it is a figure that occurred. There must be a term.
func (s Series) Weighed(weights []float64) float64 {
	weight := func(t Term) float64 {
		if weights == nil {
			return 1
		}
		return weights[t.Trial]
	}
	var parts, wholes float64
	for _, t := range s.Terms {
		parts += weight(t) * t.Part
		wholes += weight(t) * t.Whole
	}
	if s.Quantile == 0 {
		return parts / wholes
	}
	below := s.Quantile * wholes
	for _, t := range s.Terms {
		if below -= weight(t) * t.Whole; below <= 0 {
			return t.Part
		}
	}
	return s.Terms[len(s.Terms)-1].Part
}

// A Timeline is a metric's terms, with the time of each term's trial.
type Timeline struct {
	Series
	Trials []Trial
}

// Binned returns the metric over each span of step seconds that has a term, by the span's number.
func (t Timeline) Binned(step float64) map[int]float64 {
	bins := map[int][]Term{}
	for _, term := range t.Terms {
		// The slack keeps a time on a span's edge from being rounded into the span before.
		bin := int(t.Trials[term.Trial].Time/step + 1e-9)
		bins[bin] = append(bins[bin], term)
	}
	values := map[int]float64{}
	for bin, terms := range bins {
		values[bin] = Series{terms, t.Quantile}.Weighed(nil)
	}
	return values
}
