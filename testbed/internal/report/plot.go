package report

import (
	"bytes"
	"cmp"
	"errors"
	"image/color"
	"slices"
	"strings"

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

func (c *chart) extent() (width, height vg.Length) {
	if c.size == nil {
		return plotWidth, plotHeight
	}
	return vg.Length(c.size.X) * vg.Centimeter, vg.Length(c.size.Y) * vg.Centimeter
}

// fold breaks an axis's label into lines that fit along it.
func fold(label string, style text.Style, room vg.Length) string {
	lines := []string{""}
	for _, word := range strings.Split(label, " ") {
		if last := &lines[len(lines)-1]; *last == "" || style.Width(*last+" "+word) <= room {
			*last = strings.TrimPrefix(*last+" "+word, " ")
		} else {
			lines = append(lines, word)
		}
	}
	return strings.Join(lines, "\n")
}

// draw returns the chart as SVG and as PDF. It has no title, which in a paper is the caption's.
func (c *chart) draw() (svg, pdf []byte, err error) {
	p, legend := plot.New(), plot.NewLegend()
	width, height := c.extent()
	for _, style := range []*text.Style{&p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label, &legend.TextStyle} {
		style.Font = font.Font{Typeface: "Liberation", Variant: "Sans", Size: fontSize}
	}
	p.X.Label.Text, p.Y.Label.Text = fold(c.xLabel, p.X.Label.TextStyle, (width-50)*0.85), fold(c.yLabel, p.Y.Label.TextStyle, (height-50)*0.85)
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

	columns, legendHeight := arrange(legend, entries, width)
	paint := func(canvas vg.CanvasSizer) {
		all := draw.Crop(draw.New(canvas), 2, -8, 2, -4)
		p.Draw(draw.Crop(all, 0, 0, legendHeight, 0))
		for i, column := range columns {
			left := width / vg.Length(len(columns)) * vg.Length(i)
			column.Draw(draw.Crop(all, left+4, 0, 0, -height))
		}
	}
	vector, page := vgsvg.New(width, height+legendHeight), vgpdf.New(width, height+legendHeight)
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
func arrange(style plot.Legend, entries []legendEntry, width vg.Length) (columns []plot.Legend, height vg.Length) {
	if len(entries) == 0 {
		return nil, 0
	}
	style.Top, style.Left, style.ThumbnailWidth, style.Padding = true, true, 24, 2
	var widest vg.Length
	for _, e := range entries {
		widest = max(widest, style.TextStyle.Width(e.label)+style.ThumbnailWidth+14)
	}
	fit := max(1, int(width/widest))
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
	if each.formula || each.table {
		line.Color, marks.Color = color.Gray{Y: 0x70}, color.Gray{Y: 0x70}
	}
	switch {
	case each.table:
		p.Add(line, marks)
		return []plot.Thumbnailer{line, marks}, nil
	case each.formula:
		p.Add(line)
		return []plot.Thumbnailer{line}, nil
	case c.span > 0:
		// So many bars would hide the curve; the intervals are a band.
		band := slices.Concat(data.XYs, data.XYs)
		for j, e := range data.YErrors {
			band[j].Y, band[len(band)-1-j] = band[j].Y-e.Low, plotter.XY{X: data.XYs[j].X, Y: data.XYs[j].Y + e.High}
		}
		area, err := plotter.NewPolygon(band)
		if err != nil {
			return nil, err
		}
		area.Color, area.Width = color.NRGBA{colour.R, colour.G, colour.B, 0x28}, 0
		p.Add(area, line)
		return []plot.Thumbnailer{line}, nil
	case c.steps:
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
