package world

import (
	"math"
	"path/filepath"
	"slices"

	"airbed/mobility"
	"airbed/mobility/trace"
	"airbed/testbed/internal/scenario"
)

var traceKeys = []string{"format", "coordinates", "zero_speed", "presence", "shift", "start", "time_scale", "loop"}

// load reads a group's file and takes its nodes. It makes the file's name absolute, so that the
// scenario still finds it when it is printed into a results folder.
func (b *builder) load(g *group, path string, name *string, o trace.Options) (*trace.Trace, error) {
	file := b.s.File(*name)
	t, err := trace.Load(file, o)
	if err != nil {
		return nil, b.s.Errorf(path, "%w", err)
	}
	if *name, err = filepath.Abs(file); err != nil {
		return nil, b.s.Errorf(path, "%w", err)
	}
	b.Warnings = append(b.Warnings, t.Warnings...)
	if len(t.IDs) > MaxNodes {
		return nil, b.s.Errorf(path, "%s has %d nodes, more than the limit of %d", file, len(t.IDs), MaxNodes)
	}
	g.ids, g.file = t.IDs, t
	return t, b.setCount(g, len(t.IDs), file)
}

func (b *builder) readTrace(g *group) error {
	m, path := g.Mobility, g.path+".mobility"
	if err := b.checkKeys(g, "a trace", "trace", traceKeys); err != nil {
		return err
	}
	if g.Placement != nil {
		return b.s.Errorf(g.path+".placement", "the trace says where the nodes are; leave the placement out")
	}
	if m.TimeScale != nil && (*m.TimeScale < 1e-6 || *m.TimeScale > 1e6) {
		return b.s.Errorf(path+".time_scale", "must be from 0.000001 to 1000000")
	}
	t, err := b.load(g, path+".trace", &m.Trace, trace.Options{Format: m.Format, Coordinates: m.Coordinates, ZeroSpeed: m.ZeroSpeed, Presence: m.Presence})
	if err != nil {
		return err
	}
	if t.Topology {
		return b.s.Errorf(path+".trace", "%s is a topology, not movement; give it as the group's topology", m.Trace)
	}
	m.Format, m.Coordinates, m.ZeroSpeed, m.Presence = t.Format, t.Coordinates, t.ZeroSpeed, t.Presence

	// With dates or Unix time, the scenario counts from the first sample.
	epoch := 0.0
	if t.ClockTime() {
		epoch = t.From
	}
	// One division gives the very number that the file has for that time, which Seconds may not.
	start := float64(fill(&m.Start, seconds(max(0, t.From-epoch))).Duration) / 1e9
	p := trace.Playback{Start: epoch + start, Scale: fill(&m.TimeScale, 1), Loop: fill(&m.Loop, false), Until: b.duration().Seconds()}
	if g.tracks, err = t.Play(p); err != nil {
		return b.s.Errorf(path, "%w", err)
	}
	switch ends := (t.To - p.Start) / p.Scale; {
	case slices.ContainsFunc(g.tracks, mobility.Track.Moves):
		if ends < p.Until && !p.Loop {
			b.warn(path, "the trace ends %.6g s into the run, and nodes stand still from then on; loop: true repeats it", ends)
		}
	case math.IsInf(t.FirstMove, 1):
		b.warn(path, "nobody moves during the run, nor anywhere in the trace")
	case t.FirstMove >= p.Start:
		b.warn(path, "nobody moves during the run; the first node moves at %.6g s of the trace, so set start to that", t.FirstMove-epoch)
	default:
		b.warn(path, "nobody moves during the run, which starts at %.6g s of the trace; the trace ends at %.6g s", start, t.To-epoch)
	}
	return nil
}

func (b *builder) readTopology(index int) error {
	g := b.groups[index]
	var o trace.Options
	if m := g.Mobility; m != nil {
		own := ""
		if m.Model == "static" {
			own = "model"
		}
		if err := b.checkKeys(g, "a group with a topology, whose links do not follow movement", own, []string{"coordinates"}); err != nil {
			return err
		}
		o.Coordinates = m.Coordinates
	}
	t, err := b.load(g, g.path+".topology", &g.Topology, o)
	if err != nil {
		return err
	}
	if !t.Topology {
		return b.s.Errorf(g.path+".topology", "%s is a movement trace (%s), not a topology; give it as mobility: {trace: FILE}", g.Topology, t.Format)
	}
	b.fixed[index] = true
	// radio.loss comes on top of the file's.
	with := func(loss float64) float64 { return loss + float64(b.s.Radio.Loss)*(1-loss) }
	for _, l := range t.Links {
		b.topology = append(b.topology, reach{int32(g.first + l.A), int32(g.first + l.B), true, with(l.LossAB), with(l.LossBA)})
	}
	if g.Placement != nil {
		if g.model, g.file = mobility.Models()[0], nil; len(g.Placement.Points) > 0 {
			return b.setCount(g, len(g.Placement.Points), "the list of points")
		}
		return nil
	}
	if g.tracks, err = t.Play(trace.Playback{}); err != nil {
		return b.s.Errorf(g.path+".topology", "%w", err)
	}
	if t.Placed < g.Count && len(b.groups) > 1 {
		b.warn(g.path+".topology", "%d of its %d nodes have no position, so they have no links to other groups; a placement gives them one", g.Count-t.Placed, g.Count)
	}
	return nil
}

// fitArea makes the area reach from the origin to the far corner of the files' positions, unless
// the scenario gives one.
func (b *builder) fitArea() error {
	given := b.s.Given("area") || b.s.Given("area.width") || b.s.Given("area.height")
	if !given {
		b.chooseShift()
	}
	var fitted scenario.Area
	for _, g := range b.groups {
		if t := g.file; t != nil && t.Placed > 0 {
			g.shiftTracks()
			_, high := g.extent()
			fitted = scenario.Area{Width: max(1, fitted.Width, math.Ceil(high.X)), Height: max(1, fitted.Height, math.Ceil(high.Y))}
		}
	}
	if fitted.Width > 0 && !given {
		b.s.Area = fitted
	}
	for _, g := range b.groups {
		if g.file == nil {
			continue
		}
		if low, high := g.extent(); min(low.X, low.Y) < 0 || high.X > b.s.Area.Width || high.Y > b.s.Area.Height {
			advice := ""
			if g.followsTrace() && min(low.X, low.Y) < 0 {
				advice = "; mobility.shift moves them"
			}
			b.warn(g.path, "the file's positions span [%.6g, %.6g] to [%.6g, %.6g], and so leave the area of %g x %g m, which other groups and geographic schemes go by%s",
				low.X, low.Y, high.X, high.Y, b.s.Area.Width, b.s.Area.Height, advice)
		}
	}
	return nil
}
