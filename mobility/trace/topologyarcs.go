package trace

import (
	"math"
	"slices"
	"strings"
)

// etxScale finds what the file's ETX are multiplied by. Routing daemons keep them in fixed point, and
// some exports do not divide that out. It shows in the best link, whose true ETX is near 1.
func (r *topologyReader) etxScale() float64 {
	const (
		olsrd, babel = 1024, 256
		// babelWired is the cost of a link that babeld takes for lossless.
		babelWired = 96
		// doubtful is an ETX at which a link loses three frames in four.
		doubtful = 16
	)
	best := listing{etx: math.Inf(1)}
	for _, l := range r.listed {
		if l.etx > 0 && l.etx < best.etx {
			best = l
		}
	}
	scale := 1.0
	switch {
	case math.IsInf(best.etx, 1):
	case strings.HasPrefix(r.protocol, "babel") && best.etx >= babelWired:
		scale = babel
	case best.etx >= olsrd:
		scale = olsrd
	case best.etx >= doubtful:
		r.warnAt(best.line, "the best link has an ETX of %g, and so loses %.0f%% of its frames; if the costs are on a scale where a perfect link is not 1, divide them by it",
			best.etx, 100-100/math.Sqrt(best.etx))
	}
	if scale > 1 {
		r.warnAt(best.line, "no ETX is below %g, so they are read on the scale where %g is a perfect link", best.etx, scale)
	}
	return scale
}

// joinListings returns both directions of each link.
func (r *topologyReader) joinListings() map[[2]*node]arc {
	arcs, scale := map[[2]*node]arc{}, r.etxScale()
	for _, l := range r.listed {
		if l.etx > 0 {
			// An ETX is 1/(forward × reverse delivery), and is split evenly between the two.
			l.gradeRest(1 / math.Sqrt(max(1, l.etx/scale)))
		}
		if arcs[l.ends].stated {
			r.warnAt(l.line, "%q and %q are linked again; the best quality in each direction counts", l.ends[0].id, l.ends[1].id)
		}
		for i, a := range l.arcs {
			a.stated = i == 0 || l.sense == undirected
			key := [2]*node{l.ends[i], l.ends[1-i]}
			if before, known := arcs[key]; known {
				a = before.join(a, l.sense)
			}
			arcs[key] = a
		}
	}
	r.settleDirections(arcs)
	return arcs
}

// join makes one arc of two. A figure for a whole link is for the direction that it is listed in, and
// serves the other only for want of one. Among equals, the best counts.
func (a arc) join(b arc, s sense) arc {
	if b.stated && !a.stated {
		a, b = b, a
	}
	if a.stated != b.stated && s == directed {
		return a
	}
	equals := a.stated == b.stated
	if equals || a.grade != gradedWhole && b.grade != gradedWhole || b.grade == gradedAlone {
		a.delivery = max(a.delivery, b.delivery)
	} else if a.grade == ungraded {
		a.delivery = b.delivery
	}
	a.grade = max(a.grade, b.grade)
	if b.HasDelay && (!a.HasDelay || equals && b.Delay < a.Delay) {
		a.Delay, a.HasDelay = b.Delay, true
	}
	if a.Rate == 0 || equals {
		a.Rate = max(a.Rate, b.Rate)
	}
	return a
}

// settleDirections makes a directed edge without an opposite a one-way link. But yEd and Gephi call
// every edge directed unless told otherwise, and a graph in which no link ran both ways could carry no answer.
func (r *topologyReader) settleDirections(arcs map[[2]*node]arc) {
	back := func(l listing) [2]*node { return [2]*node{l.ends[1], l.ends[0]} }
	meant := slices.ContainsFunc(r.listed, func(l listing) bool { return arcs[back(l)].stated })
	for _, l := range r.listed {
		switch {
		case l.sense != directed || arcs[back(l)].stated:
		case meant:
			arcs[back(l)] = arc{Direction: Direction{Absent: true}}
			r.warnAt(l.line, "the directed edge from %q to %q has no opposite, so the link is one-way", l.ends[0].id, l.ends[1].id)
		default:
			r.warnAt(l.line, "the edges are directed, but none has an opposite, so each is read as a link both ways")
			return
		}
	}
}
