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

// A fileKind is what a file gives, and how a group asks for that.
type fileKind struct{ name, use string }

var (
	movementFile = fileKind{"a movement trace", "mobility: {trace: FILE}"}
	topologyFile = fileKind{"a topology", "topology: FILE"}
	contactFile  = fileKind{"a contact trace", "contacts: FILE"}
)

func kindOf(t *trace.Trace) fileKind {
	switch {
	case t.Topology:
		return topologyFile
	case t.ContactTrace:
		return contactFile
	}
	return movementFile
}

// load reads a group's file and takes its nodes. It makes the file's name absolute, so that the
// scenario still finds it when it is printed into a results folder.
func (b *builder) load(g *group, path string, name *string, want fileKind, o trace.Options) (*trace.Trace, error) {
	file := b.s.File(*name)
	read := trace.Load
	if want == movementFile {
		read = trace.LoadMovement
	}
	t, err := read(file, o)
	if err != nil && want == contactFile && o.Format == "" {
		// The key settles a table whose numbers could be movement too.
		if table, notTable := trace.Load(file, trace.Options{Format: "contacts"}); notTable == nil {
			t, err = table, nil
		}
	}
	if err != nil {
		return nil, b.s.Errorf(path, "%w", err)
	}
	if is := kindOf(t); is != want {
		advice := is.use
		if want == movementFile && t.Format == "contacts" {
			advice += ", or if it is BonnMotion's movement after all, add format: bonnmotion"
		}
		return nil, b.s.Errorf(path, "%s is %s (%s), not %s; give it as %s", file, is.name, t.Format, want.name, advice)
	}
	if *name, err = filepath.Abs(file); err != nil {
		return nil, b.s.Errorf(path, "%w", err)
	}
	b.Warnings = append(b.Warnings, t.Warnings...)
	g.ids, g.file = t.IDs, t
	// The Haggle traces number the devices that logged first, and then all that those happened to see.
	if want == contactFile && g.Count > 0 && g.Count < len(g.ids) {
		g.ids = g.ids[:g.Count]
	}
	if len(g.ids) > MaxNodes {
		return nil, b.s.Errorf(path, "%s has %d nodes, more than the limit of %d", file, len(g.ids), MaxNodes)
	}
	return t, b.setCount(g, len(g.ids), file)
}

// playback fills in the part of a trace that a group plays. With dates or Unix time, the scenario
// counts from epoch, the first sample.
func (b *builder) playback(g *group) (p trace.Playback, epoch float64, err error) {
	m, t := g.Mobility, g.file
	if m.TimeScale != nil && (*m.TimeScale < 1e-6 || *m.TimeScale > 1e6) {
		return p, 0, b.s.Errorf(g.path+".mobility.time_scale", "must be from 0.000001 to 1000000")
	}
	if t.ClockTime() {
		epoch = t.From
	}
	// One division gives the very number that the file has for that time, which Seconds may not.
	start := float64(fill(&m.Start, seconds(max(0, t.From-epoch))).Duration) / 1e9
	return trace.Playback{Start: epoch + start, Scale: fill(&m.TimeScale, 1), Loop: fill(&m.Loop, false), Until: b.duration().Seconds()}, epoch, nil
}

func (b *builder) readTrace(g *group) error {
	m, path := g.Mobility, g.path+".mobility"
	if err := b.checkKeys(g, "a trace", "trace", traceKeys); err != nil {
		return err
	}
	if g.Placement != nil {
		return b.s.Errorf(g.path+".placement", "the trace says where the nodes are; leave the placement out")
	}
	t, err := b.load(g, path+".trace", &m.Trace, movementFile, trace.Options{Format: m.Format, Coordinates: m.Coordinates, ZeroSpeed: m.ZeroSpeed, Presence: m.Presence})
	if err != nil {
		return err
	}
	m.Format, m.Coordinates, m.ZeroSpeed, m.Presence = t.Format, t.Coordinates, t.ZeroSpeed, t.Presence
	p, epoch, err := b.playback(g)
	if err != nil {
		return err
	}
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
		b.warn(path, "nobody moves during the run, which starts at %.6g s of the trace; the trace ends at %.6g s", m.Start.Seconds(), t.To-epoch)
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
