package report

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"airbed/testbed/internal/results/sweeps"
	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/workload/catalog"
)

// A chart is a figure's numbers, ready to be drawn.
type chart struct {
	title, xLabel, yLabel string
	// categories name the places 0, 1, ... of an x axis that is not numeric.
	categories []string
	// steps says that the curves are distributions.
	steps, logX, logY bool
	// span is the seconds behind each point, if x is the time.
	span   float64
	size   *scenario.Point
	curves []*curve
	// labels are the user's, and said is all that the figure would say without them.
	labels []scenario.Label
	said   []string
	// drawn names the metric of each estimate.
	drawn []string
	// lacking says why there are no curves, and notes what else the user asked for in vain.
	lacking string
	notes   []string
}

type curve struct {
	key, label string
	points     []point
	// metric is set if the figure has several.
	metric string
	// A curve beside the data is a formula's or a table's.
	formula, table bool
}

// A point is a mean, with how far its interval reaches below and above it.
type point struct{ x, y, below, above float64 }

func (c *chart) note(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(c.notes, note) {
		c.notes = append(c.notes, note)
	}
}

// say returns the user's label for some words, or the words.
func (c *chart) say(words string) string {
	if !slices.Contains(c.said, words) {
		c.said = append(c.said, words)
	}
	if i := slices.IndexFunc(c.labels, func(l scenario.Label) bool { return l.Of == words }); i >= 0 {
		return c.labels[i].Text
	}
	return words
}

// sayMetric is [chart.say] for a metric, which goes by its name or its words.
func (c *chart) sayMetric(name string) string {
	if label := c.say(name); label != name {
		return label
	}
	words, _ := inWords(name)
	return c.say(words)
}

func (c *chart) fits(x, y float64) bool { return (!c.logX || x > 0) && (!c.logY || y > 0) }

// add puts a point on the curve that the parts of a label, and the metric if it is given, name.
func (c *chart) add(label []string, metric string, p point) {
	if !c.fits(p.x, p.y) {
		c.note("leaves out the points at 0 or below, which a logarithmic axis cannot show")
		return
	}
	var parts []string
	for _, part := range label {
		parts = append(parts, c.say(part))
	}
	if metric != "" {
		parts = append(parts, c.sayMetric(metric))
	}
	key := strings.Join(label, "\n") + "\n" + metric
	i := slices.IndexFunc(c.curves, func(other *curve) bool { return other.key == key })
	if i < 0 {
		i, c.curves = len(c.curves), append(c.curves, &curve{key: key, label: strings.Join(parts, ", "), metric: metric})
	}
	c.curves[i].points = append(c.curves[i].points, p)
}

func (c *chart) addEstimate(label []string, name string, several bool, x float64, sample sweeps.Combination) {
	if e, ok := sample.Estimate(name); ok {
		if c.drawn = append(c.drawn, name); !several {
			name = ""
		}
		c.add(label, name, point{x, e.Mean, e.Mean - e.Low, e.High - e.Mean})
	}
}

func chartOf(s *sweeps.Sweep, f scenario.Figure) (c *chart, err error) {
	c = &chart{
		xLabel: axisLabel(f.X), yLabel: axisLabel(f.Y...), logX: f.LogX, logY: f.LogY, size: f.Size, labels: f.Labels,
		lacking: "no finished run has its data",
	}
	combinations := chosen(s, f.Where)
	for _, condition := range f.Where {
		if path, _, _ := strings.Cut(condition, "="); !slices.Contains(s.Paths, strings.TrimSpace(path)) {
			c.note("ignores %q, since that path is not swept", condition)
		}
	}
	xWords, _ := inWords(f.X)
	switch {
	case len(combinations) == 0:
		c.lacking = "no combination has " + strings.Join(f.Where, " and ")
		return c, nil
	case slices.Equal(f.Y, []string{scenario.Distribution}):
		c.title, c.yLabel, c.steps = "Distribution of "+xWords, "cumulative share", true
		err = c.addDistributions(s, combinations, f.X)
	case f.X == scenario.Time:
		err = c.addCourses(s, combinations, f.Y)
	case !slices.Contains(s.Paths, f.X) && f.X != "seed" && !slices.Contains(s.Metrics(), f.X):
		c.lacking = f.X + " is neither swept nor measured"
		return c, nil
	default:
		c.addMeans(s, combinations, f)
	}
	if !c.steps {
		c.review(s, f)
	}
	c.xLabel, c.yLabel = cmp.Or(f.XLabel, c.xLabel), cmp.Or(f.YLabel, c.yLabel)
	c.title = cmp.Or(f.Title, c.title, c.yLabel+" by "+c.xLabel)
	if len(c.curves) == 0 || err != nil {
		return c, err
	}
	for _, l := range f.Labels {
		if !slices.Contains(c.said, l.Of) {
			c.note("has nothing to label %q; it says %q", l.Of, c.said)
		}
	}
	for _, r := range f.Beside {
		err = errors.Join(err, c.addReference(r))
	}
	return c, err
}

// review notes the metrics that have no point, and merges the curves that are alike.
func (c *chart) review(s *sweeps.Sweep, f scenario.Figure) {
	for _, name := range f.Y {
		c.mergeAlike(name)
		if slices.Contains(c.drawn, name) || s.Count(sweeps.Passed, sweeps.Failed) == 0 {
			continue
		}
		if c.lacking = "no run measured " + name; slices.Contains(s.Metrics(), name) {
			if c.lacking = name + " has no value at any x"; f.X == scenario.Time {
				c.lacking = name + " is of a whole run, and has no course over time"
			}
		}
		if len(c.curves) > 0 {
			c.note("lacks a curve: %s", c.lacking)
		}
	}
}

func (c *chart) addMeans(s *sweeps.Sweep, combinations []sweeps.Combination, f scenario.Figure) {
	x := slices.Index(s.Paths, f.X)
	place := c.placer(combinations, x, f)
	// A metric on the x axis moves with the last path swept.
	if x < 0 && f.X != "seed" {
		x = len(s.Paths) - 1
	}
	label := labeller(s, combinations, x)
	for _, combination := range combinations {
		for _, y := range f.Y {
			for _, sample := range samples(combination, f.X) {
				if at, placed := place(sample); placed {
					c.addEstimate(label(combination), y, len(f.Y) > 1, at, sample)
				}
			}
		}
	}
}

// mergeAlike draws a metric once if all its curves are the same, as a theoretical bound's are. It
// goes last, so that the other curves keep the colours that they have in figures without it.
func (c *chart) mergeAlike(y string) {
	of := slices.DeleteFunc(slices.Clone(c.curves), func(each *curve) bool { return each.metric != y })
	if len(of) < 2 || slices.ContainsFunc(of, func(each *curve) bool { return !slices.Equal(each.points, of[0].points) }) {
		return
	}
	of[0].label = c.sayMetric(y)
	c.curves = append(slices.DeleteFunc(c.curves, func(each *curve) bool { return slices.Contains(of, each) }), of[0])
}

// samples returns the runs behind each point of a combination: all of them, unless x is the seed.
func samples(c sweeps.Combination, x string) []sweeps.Combination {
	if x != "seed" {
		return []sweeps.Combination{c}
	}
	var each []sweeps.Combination
	for i := range c.Runs {
		each = append(each, sweeps.Combination{Point: c.Point, Runs: c.Runs[i : i+1]})
	}
	return each
}

// placer sets the x axis up, and returns a function that places a sample on it.
func (c *chart) placer(combinations []sweeps.Combination, x int, f scenario.Figure) func(sweeps.Combination) (float64, bool) {
	if f.X == "seed" {
		return func(sample sweeps.Combination) (float64, bool) { return float64(sample.Runs[0].Seed), true }
	}
	if x < 0 {
		return func(sample sweeps.Combination) (float64, bool) {
			e, ok := sample.Estimate(f.X)
			return e.Mean, ok
		}
	}
	values, places, axisUnit := distinct(combinations, x), map[string]float64{}, ""
	for _, value := range values {
		if number, unit, ok := numeric(value); ok {
			places[value], axisUnit = number, cmp.Or(unit, axisUnit)
		}
	}
	if len(places) < len(values) {
		for i, value := range values {
			places[value], c.categories = float64(i), append(c.categories, c.say(shortValue(value)))
		}
		if c.xLabel, _ = inWords(f.X); c.logX {
			c.logX = false
			c.note("ignores log_x, since its x is not a number")
		}
	} else {
		words, unit := inWords(f.X)
		c.xLabel = withUnit(words, cmp.Or(axisUnit, unit))
	}
	return func(sample sweeps.Combination) (float64, bool) { return places[sample.Values[x]], true }
}

// addDistributions pools each combination's lookups or handoffs over its seeds.
func (c *chart) addDistributions(s *sweeps.Sweep, combinations []sweeps.Combination, column string) error {
	// A curve ends once it has passed enough, or a few long walks would squeeze the rest into a corner.
	const maxSteps, enough = 400, 0.995
	label := labeller(s, combinations, -1)
	for _, combination := range combinations {
		var values []float64
		for _, r := range combination.Runs {
			if !r.Finished() {
				continue
			}
			own, err := catalog.Distribution(filepath.Join(s.Dir, r.Folder), column)
			if err != nil {
				return err
			}
			values = append(values, own...)
		}
		slices.Sort(values)
		drawn := 0
		for i, value := range values {
			if float64(drawn) >= enough*float64(len(values)) {
				break
			}
			if last := i == len(values)-1; last || values[i+1] != value && (i+1-drawn)*maxSteps >= len(values) {
				drawn = i + 1
				c.add(label(combination), "", point{x: value, y: float64(drawn) / float64(len(values))})
			}
		}
	}
	return nil
}
