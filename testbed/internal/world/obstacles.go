package world

import (
	"fmt"
	"math"
	"slices"

	"airbed/mobility"
	"airbed/mobility/trace"
	"airbed/testbed/internal/propagation"
	"airbed/testbed/internal/scenario"
)

const maxWalls = 2_000_000

// readObstacles makes the walls.
func (b *builder) readObstacles() error {
	b.s.Obstacles = slices.Clone(b.s.Obstacles)
	for i := range b.s.Obstacles {
		o := &b.s.Obstacles[i]
		path := fmt.Sprint("obstacles.", i, map[bool]string{true: ".polygon", false: ".wall"}[o.Polygon != nil])
		outlines := []trace.Outline{{Closed: o.Polygon != nil}}
		for _, p := range slices.Concat(o.Polygon, o.Wall) {
			if max(math.Abs(p.X), math.Abs(p.Y)) > mobility.MaxCoordinate {
				return b.s.Errorf(path, "[%g, %g] is beyond the limit of %g m", p.X, p.Y, mobility.MaxCoordinate)
			}
			outlines[0].Points = append(outlines[0].Points, mobility.Point(p))
		}
		if o.File != "" {
			var err error
			path = fmt.Sprint("obstacles.", i, ".file")
			if outlines, err = b.loadOutlines(path, o); err != nil {
				return b.s.Errorf(path, "%w", err)
			}
		}
		for _, outline := range outlines {
			walls, err := propagation.Outline(outline.Points, outline.Closed, o.Loss)
			if err != nil && o.File != "" {
				err = fmt.Errorf("%s: %s: %w", o.File, outline.Place, err)
			}
			if err != nil {
				return b.s.Errorf(path, "%w", err)
			}
			if b.Walls = append(b.Walls, walls...); len(b.Walls) > maxWalls {
				return b.s.Errorf(path, "the obstacles have more than the limit of %d walls", maxWalls)
			}
		}
	}
	b.walls = propagation.NewWalls(b.Walls)
	if b.walls != nil && len(b.fixed) == 1 && b.fixed[0] && len(b.media) == 1 {
		b.warn("obstacles", "they have no effect on links that come from a file")
	}
	return nil
}

// loadOutlines lines a file in degrees up with the first group's that is in degrees too.
func (b *builder) loadOutlines(path string, o *scenario.Obstacle) ([]trace.Outline, error) {
	var beside *trace.Trace
	var shift scenario.Point
	if i := slices.IndexFunc(b.groups, func(g *group) bool { return g.file.InDegrees() }); i >= 0 {
		beside, shift = b.groups[i].file, b.groups[i].shift()
	}
	file, err := trace.LoadOutlines(o.File, o.Coordinates, beside)
	if err != nil {
		return nil, err
	}
	o.Coordinates, b.Warnings = file.Coordinates, append(b.Warnings, file.Warnings...)
	inside := false
	for _, outline := range file.All {
		for i := range outline.Points {
			p := &outline.Points[i]
			if file.Coordinates != "metres" {
				p.X, p.Y = p.X+shift.X, p.Y+shift.Y
			}
			inside = inside || min(p.X, p.Y) >= 0 && p.X <= b.s.Area.Width && p.Y <= b.s.Area.Height
		}
	}
	if !inside {
		b.warn(path, "read as %s, no corner of it lies in the area; check coordinates", file.Coordinates)
	}
	return file.All, nil
}
