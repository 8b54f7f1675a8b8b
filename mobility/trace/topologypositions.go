package trace

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"airbed/mobility"
)

// A spot is a node's position as the file has it.
type spot struct {
	mobility.Point
	// named says that its keys are latitude and longitude, which X and Y then are.
	named    bool
	disputed bool
}

func (r *topologyReader) readPosition(n *node, o object) (err error) {
	for _, name := range []string{"z", "alt", "altitude", "elevation"} {
		if z, ok := plainNumber(o[name].scalar()); ok {
			delete(o, name)
			r.noteHeight(z)
			break
		}
	}
	x, y := o.take("latitude", "lat"), o.take("longitude", "lng", "lon", "long")
	s := &spot{named: x.given() || y.given()}
	if !s.named {
		x, y = o.take("x"), o.take("y")
	}
	hasX, hasY := len(x.scalar()) > 0, len(y.scalar()) > 0
	if !hasX || !hasY {
		if hasX || hasY {
			r.warn("the node %q has only one coordinate, so it has no position", n.id)
		}
		return nil
	}
	if s.X, err = r.jsonNumber("a coordinate", x); err != nil {
		return err
	}
	if s.Y, err = r.jsonNumber("a coordinate", y); err != nil {
		return err
	}
	if before := r.spots[n]; before != nil && *before != *s {
		r.warn("the node %q has two positions, so it gets neither", n.id)
		s.disputed = true
	}
	r.spots[n] = s
	return nil
}

// keepPositions gives the nodes their spots.
func (r *topologyReader) keepPositions() error {
	maps.DeleteFunc(r.spots, func(_ *node, s *spot) bool { return s.disputed })
	r.dropDrawn()
	median, err := r.chooseUnit()
	if err != nil {
		return err
	}
	t := r.trace
	if t.Coordinates != "metres" && r.dropStrays(median) {
		return nil
	}
	for _, n := range t.nodes {
		s := r.spots[n]
		if s == nil {
			continue
		}
		// A floor plan in a web map has lng across and lat up.
		if s.named && t.Coordinates == "metres" {
			s.Point = swap(s.Point)
		}
		r.line = n.line
		if err := r.add(n, record{x: s.X, y: s.Y}); err != nil {
			return err
		}
	}
	return nil
}

// dropDrawn drops GraphML's x and y where other nodes have a latitude and longitude: they are a drawing's.
func (r *topologyReader) dropDrawn() {
	named := func(n *node) bool { return r.spots[n] != nil && r.spots[n].named }
	if r.trace.Format != "graphml" || !slices.ContainsFunc(r.trace.nodes, named) {
		return
	}
	for _, n := range r.trace.nodes {
		if r.spots[n] != nil && !named(n) {
			r.warnAt(n.line, "the node %q has x and y where others have a latitude and longitude, so it gets no position", n.id)
			delete(r.spots, n)
		}
	}
}

// chooseUnit decides between metres and degrees. Maps of real meshes hold a few positions that their
// owners made up, so it goes by the median, which it returns.
func (r *topologyReader) chooseUnit() (median mobility.Point, err error) {
	var xs, ys []float64
	named, fine, likeDegrees := false, false, false
	for _, s := range r.spots {
		if s.Point != (mobility.Point{}) {
			xs, ys = append(xs, s.X), append(ys, s.Y)
		}
		named, fine = named || s.named, fine || isFine(s.Point)
	}
	slices.Sort(xs)
	slices.Sort(ys)
	if n := len(xs); n > 0 {
		median = mobility.Point{X: xs[n/2], Y: ys[n/2]}
		spread := max(xs[n-1-n/4]-xs[n/4], ys[n-1-n/4]-ys[n/4])
		likeDegrees = fine && spread < 2 && median.Distance(mobility.Point{}) > 5
	}
	switch t := r.trace; {
	case named && r.given.Coordinates == "lonlat":
		return median, r.errorAt(0, "the positions are named latitude and longitude, so coordinates can be latlon or metres, but not lonlat")
	case r.given.Coordinates != "":
		t.Coordinates = r.given.Coordinates
	case named, likeDegrees && t.Format != "graphml" && onEarth(swap(median)):
		t.Coordinates = "latlon"
	case likeDegrees && t.Format == "graphml" && onEarth(median):
		t.Coordinates = "lonlat"
		r.warnAt(0, "x and y look like degrees, and are read as longitude and latitude; if they are not, set coordinates to latlon or metres")
	default:
		t.Coordinates = "metres"
	}
	return median, nil
}

// dropStrays drops degrees that are far from the median. Where many are, the network is a wide-area one: it
// then places the nodes itself, and says so.
func (r *topologyReader) dropStrays(median mobility.Point) (placed bool) {
	const leastWide = 2
	lonLat := swap
	if r.trace.Coordinates == "lonlat" {
		lonLat = func(p mobility.Point) mobility.Point { return p }
	}
	var far []*node
	for _, n := range r.trace.nodes {
		switch s := r.spots[n]; {
		case s == nil:
		case !onEarth(lonLat(s.Point)):
			r.warnAt(n.line, "the node %q is at [%g, %g], which are not degrees, so it gets no position; for a floor plan, set coordinates to metres", n.id, s.X, s.Y)
			delete(r.spots, n)
		case s.Point == mobility.Point{}:
			r.dropStray(n)
		case inSpace(lonLat(s.Point)).distance(inSpace(lonLat(median))) > farthest/2:
			far = append(far, n)
		}
	}
	// The Topology Zoo's positions were looked up, and none is made up.
	if len(far) > 0 && r.trace.Format == "graphml" || len(far) >= max(leastWide, len(r.spots)/4) {
		r.placeWideArea(lonLat, lonLat(median))
		return true
	}
	for _, n := range far {
		r.dropStray(n)
	}
	return false
}

func (r *topologyReader) dropStray(n *node) {
	r.warnAt(n.line, "the node %q is at [%g, %g], far from the others, so it gets no position", n.id, r.spots[n].X, r.spots[n].Y)
	delete(r.spots, n)
}

// placeWideArea uses the azimuthal equidistant projection, which holds the whole Earth.
func (r *topologyReader) placeWideArea(lonLat func(mobility.Point) mobility.Point, centre mobility.Point) {
	const meanRadius = 6371e3
	plane, up := newProjection(centre, false), inSpace(centre)
	low, reach := mobility.Point{X: math.Inf(1), Y: math.Inf(1)}, 0.0
	for _, s := range r.spots {
		at := inSpace(lonLat(s.Point))
		arc := meanRadius * math.Acos(max(-1, min(1, at.dot(up)/math.Sqrt(at.dot(at)*up.dot(up)))))
		flat := plane.metres(lonLat(s.Point))
		stretch := arc / cmp.Or(math.Hypot(flat.X, flat.Y), 1)
		s.Point = mobility.Point{X: flat.X * stretch, Y: flat.Y * stretch}
		low, reach = mobility.Point{X: min(low.X, s.X), Y: min(low.Y, s.Y)}, max(reach, arc)
	}
	for n, s := range r.spots {
		n.add(record{x: s.X - low.X, y: s.Y - low.Y})
	}
	r.warnAt(0, "nodes lie up to %.0f km from the middle of the network, so distances in the plane are only roughly those on Earth", reach/1000)
}
