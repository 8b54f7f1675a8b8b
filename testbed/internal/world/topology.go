package world

import (
	"airbed/internal/radio"
	"airbed/mobility"
	"airbed/mobility/trace"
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
	for _, l := range links {
		var own [2]filedWay
		r := reach{a: int32(first + l.A), b: int32(first + l.B), ways: bothWays}
		own[0].loss, own[1].loss = l.LossAB, l.LossBA
		for i, d := range []trace.Direction{l.AB, l.BA} {
			own[i].shape = radio.Shape{Delay: d.Delay, HasDelay: d.HasDelay, Rate: d.Rate}
			if d.Absent {
				r.ways[i] = way{}
			}
			if d.HasDelay {
				b.delays = append(b.delays, d.Delay)
			}
			if d.Rate > 0 {
				b.rates = append(b.rates, d.Rate)
			}
		}
		if own != [2]filedWay{} {
			b.filed = append(b.filed, own)
			r.file = int32(len(b.filed))
		}
		b.topology = append(b.topology, r)
	}
}

// A filedWay is what a topology says of one direction of a link.
type filedWay struct {
	loss  float64
	shape radio.Shape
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
