package world

import (
	"math"
	"slices"

	"airbed/mobility"
	"airbed/testbed/internal/scenario"
)

func (g *group) followsTrace() bool { return g.Mobility != nil && g.Mobility.Trace != "" }

// shift is what is added to the positions of the group's file.
func (g *group) shift() scenario.Point {
	if !g.followsTrace() || g.Mobility.Shift == nil {
		return scenario.Point{}
	}
	return *g.Mobility.Shift
}

// extent is that of the group's file, once shifted.
func (g *group) extent() (low, high mobility.Point) {
	t, by := g.file, g.shift()
	return mobility.Point{X: t.Low.X + by.X, Y: t.Low.Y + by.Y}, mobility.Point{X: t.High.X + by.X, Y: t.High.Y + by.Y}
}

func (g *group) shiftTracks() {
	by := g.shift()
	if by == (scenario.Point{}) {
		return
	}
	for _, k := range g.tracks {
		for i := range k.Waypoints {
			k.Waypoints[i].X += by.X
			k.Waypoints[i].Y += by.Y
		}
	}
}

// chooseShift moves all traces alike, by the whole metres that leave no position negative, since an
// area starts at the origin. It moves none if the scenario has positions of its own, which may be
// meant to line up with the files'.
func (b *builder) chooseShift() {
	if b.s.Obstacles != nil || slices.ContainsFunc(b.s.Events, func(e scenario.Event) bool { return e.Move != nil }) {
		return
	}
	var by scenario.Point
	for _, g := range b.groups {
		switch m := g.Mobility; {
		case g.Placement != nil && len(g.Placement.Points) > 0, m != nil && (len(m.Path) > 0 || m.Shift != nil):
			return
		case g.followsTrace():
			by = scenario.Point{X: max(by.X, math.Ceil(-g.file.Low.X)), Y: max(by.Y, math.Ceil(-g.file.Low.Y))}
		case g.file != nil && g.file.Placed > 0:
			return
		}
	}
	for _, g := range b.groups {
		if g.followsTrace() && by != (scenario.Point{}) {
			g.Mobility.Shift = &by
			b.warn(g.path, "the area starts at the origin, so the trace's positions are moved by [%g, %g] m; mobility.shift sets that", by.X, by.Y)
		}
	}
}
