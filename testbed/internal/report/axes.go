package report

import (
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// scale sets the axes' ranges and ticks, once the curves have been added.
func (c *chart) scale(p *plot.Plot) {
	width, height := c.extent()
	x, y := axis{most: min(7, max(2, float64((width-50)/35))), whole: true}, axis{most: min(7, max(3, float64(height/25))), whole: !c.steps}
	for _, each := range c.curves {
		for _, pt := range each.points {
			x.whole = x.whole && (each.formula || pt.x == math.Trunc(pt.x))
			y.whole = y.whole && (each.formula || pt.y == math.Trunc(pt.y))
		}
	}
	// A share that happens to be all ones and noughts is no whole number.
	y.whole = y.whole && p.Y.Max > 1
	p.X.Tick.Marker, p.Y.Tick.Marker = plot.TickerFunc(x.linear), plot.TickerFunc(y.linear)
	if c.logX {
		p.X.Scale, p.X.Tick.Marker = plot.LogScale{}, plot.TickerFunc(x.logarithmic)
		p.X.Min, p.X.Max = p.X.Min/1.05, p.X.Max*1.05
	} else if c.span > 0 {
		p.X.Min, p.X.Max = 0, p.X.Max+c.span/2
	}
	if c.categories != nil {
		var ticks plot.ConstantTicks
		for i, name := range c.categories {
			ticks = append(ticks, plot.Tick{Value: float64(i), Label: name})
			if p.X.Tick.Label.Width(name) > 0.8*width/vg.Length(len(c.categories)) {
				p.X.Tick.Label.Rotation, p.X.Tick.Label.XAlign, p.X.Tick.Label.YAlign = math.Pi/6, draw.XRight, draw.YCenter
			}
		}
		p.X.Tick.Marker, p.X.Min, p.X.Max = ticks, -0.5, float64(len(c.categories))-0.5
	}
	switch span := p.Y.Max - p.Y.Min; {
	case c.logY:
		p.Y.Scale, p.Y.Tick.Marker = plot.LogScale{}, plot.TickerFunc(y.logarithmic)
		p.Y.Min, p.Y.Max = p.Y.Min/1.15, p.Y.Max*1.15
	case c.steps:
		p.Y.Min, p.Y.Max = 0, 1
	case span == 0:
		p.Y.Min, p.Y.Max = min(0, p.Y.Min), max(1, p.Y.Max)
	case p.Y.Min >= 0 && p.Y.Min < span:
		p.Y.Min, p.Y.Max = 0, p.Y.Max+span/20
	default:
		p.Y.Min, p.Y.Max = p.Y.Min-span/20, p.Y.Max+span/20
	}
}

// tick labels a value, with k, M or G where that saves zeros.
func tick(value, highest float64) plot.Tick {
	scaled, prefix := value, ""
	for _, next := range []string{"k", "M", "G"} {
		if math.Abs(scaled) >= 1000 && highest >= 10_000 {
			scaled, prefix = scaled/1000, next
		}
	}
	return plot.Tick{Value: value, Label: strconv.FormatFloat(scaled+0, 'g', 6, 64) + prefix}
}

// An axis has about so many ticks at most, and none between whole numbers if its values are all whole.
type axis struct {
	most  float64
	whole bool
}

// roundStep is the least of 1, 2 and 5 times a power of ten that is at least size.
func roundStep(size float64) float64 {
	step := math.Pow(10, math.Floor(math.Log10(size)))
	for _, factor := range []float64{2, 2.5, 2} {
		if step < size*(1-1e-9) {
			step *= factor
		}
	}
	return step
}

// linear ticks fall on round steps. The library's give as few as two.
func (a axis) linear(low, high float64) []plot.Tick {
	step := roundStep((high - low) / a.most)
	if a.whole {
		step = max(1, step)
	}
	var ticks []plot.Tick
	first := math.Ceil(low/step - 1e-9)
	for i := 0.0; i <= 8 && (first+i)*step <= high+step*1e-9; i++ {
		ticks = append(ticks, tick((first+i)*step, high))
	}
	return ticks
}

func (a axis) logarithmic(low, high float64) []plot.Tick {
	if high/low < 5 {
		return a.linear(low, high)
	}
	multiples := []float64{1, 2, 5}
	if 3*math.Log10(high/low) > a.most+2 {
		multiples = multiples[:1]
	}
	var ticks []plot.Tick
	for power := math.Floor(math.Log10(low)); power <= math.Log10(high); power++ {
		for _, m := range multiples {
			if value := m * math.Pow(10, power); value >= low && value <= high {
				ticks = append(ticks, tick(value, high))
			}
		}
	}
	return ticks
}
