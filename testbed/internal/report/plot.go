package report

import (
	"bytes"
	"cmp"
	"errors"
	"image/color"
	"math"
	"slices"
	"strconv"

	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Curves differ in colour (Okabe and Ito's), glyph and dashes, so they can be told apart in grey too.
var (
	colours = []color.RGBA{
		{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0xcc, 0x79, 0xa7, 0xff},
		{0x00, 0x00, 0x00, 0xff}, {0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff},
	}
	glyphs = []draw.GlyphDrawer{
		draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{},
		draw.CrossGlyph{}, draw.SquareGlyph{}, draw.TriangleGlyph{}, draw.PlusGlyph{},
	}
	dashes = [][]vg.Length{nil, {6, 2}, {2, 2}, {6, 2, 1.5, 2}, {10, 3}}
)

// The size of a figure without its legend: a little over a column of a paper.
const (
	plotWidth  = 4.8 * vg.Inch
	plotHeight = 3 * vg.Inch
	fontSize   = 10
)

// draw returns the chart as SVG and as PDF. It has no title, which in a paper is the caption's.
func (c *chart) draw() (svg, pdf []byte, err error) {
	p, legend := plot.New(), plot.NewLegend()
	for _, style := range []*text.Style{&p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label, &legend.TextStyle} {
		style.Font = font.Font{Typeface: "Liberation", Variant: "Sans", Size: fontSize}
	}
	p.X.Label.Text, p.Y.Label.Text = c.xLabel, c.yLabel
	p.X.Label.Padding, p.Y.Label.Padding = 4, 4
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = nil, color.Gray{Y: 0xe0}
	p.Add(grid)
	var entries []legendEntry
	for i, each := range c.curves {
		thumbnails, err := c.addCurve(p, i, each)
		if err != nil {
			return nil, nil, err
		}
		if each.label != "" {
			entries = append(entries, legendEntry{each.label, thumbnails})
		}
	}
	c.scale(p)

	columns, legendHeight := arrange(legend, entries)
	paint := func(canvas vg.CanvasSizer) {
		all := draw.Crop(draw.New(canvas), 2, -8, 2, -4)
		p.Draw(draw.Crop(all, 0, 0, legendHeight, 0))
		for i, column := range columns {
			left := plotWidth / vg.Length(len(columns)) * vg.Length(i)
			column.Draw(draw.Crop(all, left+4, 0, 0, -plotHeight))
		}
	}
	vector, page := vgsvg.New(plotWidth, plotHeight+legendHeight), vgpdf.New(plotWidth, plotHeight+legendHeight)
	paint(vector)
	paint(westernPage{page})
	var svgText, pdfText bytes.Buffer
	_, svgErr := vector.WriteTo(&svgText)
	_, pdfErr := page.WriteTo(&pdfText)
	// Few machines have Liberation Sans; these have its widths.
	svg = bytes.ReplaceAll(svgText.Bytes(), []byte(`"font-family:Liberation Sans`), []byte(`"font-family:Liberation Sans,Arial,Helvetica,sans-serif`))
	return svg, pdfText.Bytes(), errors.Join(svgErr, pdfErr)
}

// A westernPage gives text to the PDF in Windows-1252, which is all that its fonts are embedded in.
type westernPage struct{ *vgpdf.Canvas }

func (p westernPage) FillString(face font.Face, at vg.Point, text string) {
	p.Canvas.FillString(face, at, western(text))
}

func western(text string) string {
	var encoded []byte
	for _, r := range text {
		b, ok := charmap.Windows1252.EncodeRune(r)
		if !ok {
			b = '?'
		}
		encoded = append(encoded, b)
	}
	return string(encoded)
}

type legendEntry struct {
	label      string
	thumbnails []plot.Thumbnailer
}

// arrange deals a legend into as many columns as fit below the plot, where it covers no curve.
func arrange(style plot.Legend, entries []legendEntry) (columns []plot.Legend, height vg.Length) {
	if len(entries) == 0 {
		return nil, 0
	}
	style.Top, style.Left, style.ThumbnailWidth, style.Padding = true, true, 24, 2
	var widest vg.Length
	for _, e := range entries {
		widest = max(widest, style.TextStyle.Width(e.label)+style.ThumbnailWidth+14)
	}
	fit := max(1, int(plotWidth/widest))
	rows := (len(entries) + fit - 1) / fit
	for part := range slices.Chunk(entries, rows) {
		column := style
		for _, e := range part {
			column.Add(e.label, e.thumbnails...)
		}
		columns = append(columns, column)
	}
	return columns, vg.Length(rows)*(style.TextStyle.Rectangle("Mg").Max.Y+style.Padding) + 12
}

func (c *chart) addCurve(p *plot.Plot, i int, each *curve) ([]plot.Thumbnailer, error) {
	slices.SortStableFunc(each.points, func(a, b point) int { return cmp.Compare(a.x, b.x) })
	var data struct {
		plotter.XYs
		plotter.YErrors
	}
	for _, pt := range each.points {
		below := pt.below
		if c.logY {
			below = min(below, 0.9*pt.y)
		}
		if c.categories != nil {
			pt.x += 0.5 * (float64(i) - float64(len(c.curves)-1)/2) / float64(len(c.curves))
		}
		data.XYs = append(data.XYs, plotter.XY{X: pt.x, Y: pt.y})
		data.YErrors = append(data.YErrors, struct{ Low, High float64 }{below, pt.above})
	}
	line, marks, err := plotter.NewLinePoints(data)
	if err != nil {
		return nil, err
	}
	colour := colours[i%len(colours)]
	line.LineStyle = draw.LineStyle{Color: colour, Width: 1.2, Dashes: dashes[i%len(dashes)]}
	marks.GlyphStyle = draw.GlyphStyle{Color: colour, Radius: 2.6, Shape: glyphs[i%len(glyphs)]}
	if c.steps {
		line.StepStyle = plotter.PostStep
		p.Add(line)
		return []plot.Thumbnailer{line}, nil
	}
	bars, err := plotter.NewYErrorBars(data)
	if err != nil {
		return nil, err
	}
	bars.LineStyle, bars.CapWidth = draw.LineStyle{Color: colour, Width: 0.6}, 4
	if p.Add(bars, marks); c.categories != nil {
		return []plot.Thumbnailer{marks}, nil
	}
	p.Add(line)
	return []plot.Thumbnailer{line, marks}, nil
}

// scale sets the axes' ranges and ticks, once the curves have been added.
func (c *chart) scale(p *plot.Plot) {
	p.X.Tick.Marker, p.Y.Tick.Marker = plot.TickerFunc(linearTicks), plot.TickerFunc(linearTicks)
	if c.categories != nil {
		var ticks plot.ConstantTicks
		for i, name := range c.categories {
			ticks = append(ticks, plot.Tick{Value: float64(i), Label: name})
			if p.X.Tick.Label.Width(name) > 0.8*plotWidth/vg.Length(len(c.categories)) {
				p.X.Tick.Label.Rotation, p.X.Tick.Label.XAlign, p.X.Tick.Label.YAlign = math.Pi/6, draw.XRight, draw.YCenter
			}
		}
		p.X.Tick.Marker, p.X.Min, p.X.Max = ticks, -0.5, float64(len(c.categories))-0.5
	}
	switch span := p.Y.Max - p.Y.Min; {
	case c.logY:
		p.Y.Scale, p.Y.Tick.Marker = plot.LogScale{}, plot.TickerFunc(logTicks)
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

// linearTicks fall on multiples of 1, 2 or 5 times a power of ten. The library's give as few as two.
func linearTicks(low, high float64) []plot.Tick {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/7)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > 7 {
			step *= factor
		}
	}
	var ticks []plot.Tick
	first := math.Ceil(low/step - 1e-9)
	for i := 0.0; i <= 8 && (first+i)*step <= high+step*1e-9; i++ {
		ticks = append(ticks, tick((first+i)*step, high))
	}
	return ticks
}

func logTicks(low, high float64) []plot.Tick {
	if high/low < 5 {
		return linearTicks(low, high)
	}
	multiples := []float64{1, 2, 5}
	if high/low > 1000 {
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
