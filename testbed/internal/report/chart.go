package report

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"airbed/internal/units"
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
	steps, logY bool
	curves      []*curve
	// lacking says why there are no curves.
	lacking string
}

type curve struct {
	label  string
	points []point
}

// A point is a mean, with how far its interval reaches below and above it.
type point struct{ x, y, below, above float64 }

// defaultMetrics are drawn for a sweep that names no figures.
var defaultMetrics = []string{
	"success_rate", "search_overhead", "hops_mean", "latency_p50_ms", "control_bytes", "load_max_over_mean",
	"exchange_success_rate", "handoff_gap_p95_ms", "keys_moved", "frames_delivered",
}

// figuresOf returns the scenario's figures, or else the usual metrics against the last path swept
// that is not the scheme, which leaves a line for each scheme.
func figuresOf(s *sweeps.Sweep) []scenario.Figure {
	if len(s.Figures) > 0 {
		return s.Figures
	}
	x := "seed"
	for i, path := range s.Paths {
		if varies := len(distinct(s.Combinations, i)) > 1; x == "seed" || varies && path != "scheme" && path != "scheme.name" {
			x = path
		}
	}
	var figures []scenario.Figure
	for _, name := range defaultMetrics {
		drawn := name != "frames_delivered" || len(figures) == 0
		if name == "keys_moved" {
			drawn = slices.ContainsFunc(s.Combinations, func(c sweeps.Combination) bool {
				e, _ := c.Estimate(name)
				return e.Mean > 0
			})
		}
		if drawn && slices.Contains(s.Metrics(), name) {
			figures = append(figures, scenario.Figure{Name: name, X: x, Y: []string{name}})
		}
	}
	return figures
}

// distinct lists the values that a path takes, in the order written.
func distinct(combinations []sweeps.Combination, path int) []string {
	var values []string
	for _, c := range combinations {
		if !slices.Contains(values, c.Values[path]) {
			values = append(values, c.Values[path])
		}
	}
	return values
}

// shortValue writes {name: ring, mode: iterative} as ring, mode: iterative.
func shortValue(value string) string {
	if inner, ok := strings.CutPrefix(value, "{"); ok {
		return strings.TrimPrefix(strings.TrimSuffix(inner, "}"), "name: ")
	}
	return strings.Trim(value, `"`)
}

// numeric reads a swept value as a number in its plain unit.
func numeric(value string) (number float64, unit string, ok bool) {
	value = strings.Trim(value, `"`)
	if f, err := units.Number(value); err == nil {
		return f, "", true
	}
	if f, err := units.Share(value); err == nil {
		return f, "", true
	}
	if d, err := units.Duration(value); err == nil {
		return d.Seconds(), " (s)", true
	}
	f, err := units.BitRate(value)
	return f / 1e6, " (Mbit/s)", err == nil
}

// chosen returns the combinations that meet a figure's conditions. Conditions on one path are
// alternatives, and a scheme's name alone stands for all its variants.
func chosen(s *sweeps.Sweep, where []string) []sweeps.Combination {
	return slices.DeleteFunc(slices.Clone(s.Combinations), func(c sweeps.Combination) bool {
		met := map[string]bool{}
		for _, condition := range where {
			path, want, _ := strings.Cut(condition, "=")
			if i := slices.Index(s.Paths, strings.TrimSpace(path)); i >= 0 {
				met[s.Paths[i]] = met[s.Paths[i]] || matches(c.Values[i], strings.TrimSpace(want))
			}
		}
		for _, ok := range met {
			if !ok {
				return true
			}
		}
		return false
	})
}

func matches(value, want string) bool {
	a, _, isNumber := numeric(value)
	b, _, wantsNumber := numeric(want)
	return isNumber && wantsNumber && a == b || shortValue(value) == shortValue(want) || strings.HasPrefix(shortValue(value), want+",")
}

// labeller returns a function that names a combination's curve, by the paths that tell the curves
// apart: those that vary, and not merely in step with x or with an earlier one.
func labeller(s *sweeps.Sweep, combinations []sweeps.Combination, x int) func(sweeps.Combination) []string {
	var naming []int
	count := func(paths ...int) int {
		seen := map[string]bool{}
		for _, c := range combinations {
			key := ""
			for _, i := range paths {
				if i >= 0 {
					key += c.Values[i] + "\n"
				}
			}
			seen[key] = true
		}
		return len(seen)
	}
	for i := range s.Paths {
		if known := append([]int{x}, naming...); count(append(known, i)...) > count(known...) {
			naming = append(naming, i)
		}
	}
	return func(c sweeps.Combination) []string {
		var parts []string
		for _, i := range naming {
			part, key := shortValue(c.Values[i]), s.Paths[i][strings.LastIndexByte(s.Paths[i], '.')+1:]
			if key != "scheme" && key != "name" && !strings.HasPrefix(c.Values[i], "{") {
				part = key + ": " + part
			}
			parts = append(parts, part)
		}
		return parts
	}
}

func (c *chart) add(label []string, points ...point) {
	name := strings.Join(label, ", ")
	i := slices.IndexFunc(c.curves, func(other *curve) bool { return other.label == name })
	if i < 0 {
		i, c.curves = len(c.curves), append(c.curves, &curve{label: name})
	}
	c.curves[i].points = append(c.curves[i].points, points...)
}

func chartOf(s *sweeps.Sweep, f scenario.Figure) (*chart, error) {
	c := &chart{
		xLabel: cmp.Or(f.XLabel, f.X), yLabel: cmp.Or(f.YLabel, strings.Join(f.Y, ", ")), logY: f.LogY,
		lacking: "no finished run has its data",
	}
	combinations := chosen(s, f.Where)
	if slices.Equal(f.Y, []string{scenario.Distribution}) {
		c.title, c.yLabel, c.steps = cmp.Or(f.Title, "Distribution of "+f.X), cmp.Or(f.YLabel, "cumulative share"), true
		return c, c.addDistributions(s, combinations, f.X)
	}
	c.title = cmp.Or(f.Title, c.yLabel+" by "+c.xLabel)
	x := slices.Index(s.Paths, f.X)
	_, xIsMetric := catalog.Metrics().Find(f.X)
	if x < 0 && !xIsMetric && f.X != "seed" {
		c.lacking = fmt.Sprintf("%s is not swept", f.X)
		return c, nil
	}
	place := c.placer(combinations, x, f)
	// A metric on the x axis moves with the last path swept.
	if xIsMetric {
		x = len(s.Paths) - 1
	}
	label := labeller(s, combinations, x)
	for _, combination := range combinations {
		for _, y := range f.Y {
			name := label(combination)
			if len(f.Y) > 1 {
				name = append(name, y)
			}
			for _, sample := range samples(combination, f.X) {
				at, placed := place(sample)
				if e, ok := sample.Estimate(y); ok && placed && (!c.logY || e.Mean > 0) {
					c.add(name, point{at, e.Mean, e.Mean - e.Low, e.High - e.Mean})
				}
			}
		}
	}
	if len(f.Y) > 1 {
		for _, y := range f.Y {
			c.mergeAlike(y)
		}
	}
	return c, nil
}

// mergeAlike draws a metric once if all its curves are the same, as a theoretical bound's are. It
// goes last, so that the other curves keep the colours that they have in figures without it.
func (c *chart) mergeAlike(y string) {
	of := slices.DeleteFunc(slices.Clone(c.curves), func(each *curve) bool { return !strings.HasSuffix(each.label, ", "+y) })
	if len(of) < 2 || slices.ContainsFunc(of, func(each *curve) bool { return !slices.Equal(each.points, of[0].points) }) {
		return
	}
	of[0].label = y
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
			places[value], c.categories = float64(i), append(c.categories, shortValue(value))
		}
	} else if f.XLabel == "" {
		c.xLabel += axisUnit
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
				c.add(label(combination), point{x: value, y: float64(drawn) / float64(len(values))})
			}
		}
	}
	return nil
}
