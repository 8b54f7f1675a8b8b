package report

import (
	"fmt"
	"math"
	"slices"

	"airbed/testbed/internal/formula"
	"airbed/testbed/internal/scenario"
)

// addReference draws a table as it is, and a formula over the data's range of x.
func (c *chart) addReference(r scenario.Reference) error {
	if c.categories != nil {
		c.note("leaves out %q, since its x is not a number", r.Label)
		return nil
	}
	line := &curve{label: r.Label, formula: r.Formula != "", table: r.Formula == ""}
	pairs := r.Table
	if line.formula {
		f, err := formula.Parse(r.Formula)
		if err != nil {
			return fmt.Errorf("the formula of %q: %w", r.Label, err)
		}
		pairs = c.evaluate(f)
	}
	for _, p := range pairs {
		if !math.IsNaN(p.Y) && math.Abs(p.Y) < 1e100 && c.fits(p.X, p.Y) {
			line.points = append(line.points, point{x: p.X, y: p.Y})
		} else if line.table {
			c.note("leaves out [%g, %g] of %q, which its axes cannot show", p.X, p.Y, r.Label)
		}
	}
	if len(line.points) == 0 {
		c.note("leaves out %q, which has no value that its axes can show", r.Label)
	} else {
		c.curves = append(c.curves, line)
	}
	return nil
}

func (c *chart) evaluate(f formula.Func) (pairs []scenario.Point) {
	const steps = 200
	var xs []float64
	for _, each := range c.curves {
		for _, p := range each.points {
			xs = append(xs, p.x)
		}
	}
	low, high := slices.Min(xs), slices.Max(xs)
	for i := range steps + 1 {
		x := low + (high-low)*float64(i)/steps
		if c.logX {
			x = low * math.Pow(high/low, float64(i)/steps)
		}
		pairs = append(pairs, scenario.Point{X: x, Y: f(x)})
	}
	return pairs
}
