package world

import (
	"slices"

	"airbed/internal/radio"
	"airbed/mobility"
	"airbed/mobility/trace"
	"airbed/testbed/internal/network"
)

func (b *builder) readTopology(index int) error {
	g := b.groups[index]
	var o trace.Options
	if m := g.Mobility; m != nil {
		if err := b.checkStillKeys(g, "a group with a topology, whose links do not follow movement", []string{"coordinates"}); err != nil {
			return err
		}
		o.Coordinates = m.Coordinates
	}
	t, err := b.load(g, g.path+".topology", &g.Topology, topologyFile, o)
	if err != nil {
		return err
	}
	b.fixed[index] = true
	b.addLinks(g.first, t.Links)
	return b.placeLinked(g, g.path+".topology")
}

// checkStillKeys is checkKeys for a group that cannot move.
func (b *builder) checkStillKeys(g *group, what string, takes []string) error {
	own := ""
	if g.Mobility.Model == "static" {
		own = "model"
	}
	return b.checkKeys(g, what, own, takes)
}

// addLinks adds those of a topology whose nodes are numbered from first.
func (b *builder) addLinks(first int, links []trace.Link) {
	// radio.loss comes on top of the file's.
	with := func(loss float64) float64 { return loss + float64(b.s.Radio.Loss)*(1-loss) }
	main := &b.Networks[network.Main]
	for _, l := range links {
		r := reach{a: int32(first + l.A), b: int32(first + l.B), up: true, noAB: l.AB.Absent, noBA: l.BA.Absent, lossAB: with(l.LossAB), lossBA: with(l.LossBA)}
		var shapes [2]radio.Shape
		for i, d := range []trace.Direction{l.AB, l.BA} {
			shapes[i] = radio.Shape{Delay: d.Delay, HasDelay: d.HasDelay, Rate: d.Rate}
			if d.HasDelay {
				main.LinkDelays = append(main.LinkDelays, d.Delay)
			}
			if d.Rate > 0 {
				main.LinkRates = append(main.LinkRates, d.Rate)
			}
		}
		if shapes != [2]radio.Shape{} {
			b.shapes = append(b.shapes, shapes)
			r.shape = int32(len(b.shapes))
		}
		b.topology = append(b.topology, r)
	}
	slices.Sort(main.LinkDelays)
	slices.Sort(main.LinkRates)
	main.LinkDelays, main.LinkRates = slices.Compact(main.LinkDelays), slices.Compact(main.LinkRates)
}

// placeLinked gives a group whose links come from the file at path its placement, or else the file's positions.
func (b *builder) placeLinked(g *group, path string) error {
	t := g.file
	if g.Placement != nil {
		if g.model, g.file = mobility.Models()[0], nil; len(g.Placement.Points) > 0 {
			return b.setCount(g, len(g.Placement.Points), "the list of points")
		}
		return nil
	}
	tracks, err := t.Play(trace.Playback{})
	if err != nil {
		return b.s.Errorf(path, "%w", err)
	}
	g.tracks = tracks[:g.Count]
	if t.Placed < g.Count && len(b.groups) > 1 {
		b.warn(path, "%d of its %d nodes have no position, so they have no links to other groups; a placement gives them one", g.Count-t.Placed, g.Count)
	}
	return nil
}
