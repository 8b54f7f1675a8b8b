package trace

import (
	"cmp"
	"math"

	"airbed/mobility"
)

// farthest, in metres from the centre, keeps the projection's error under 1.3%. At 100 km it is
// 0.012%.
const farthest = 1e6

// bounds is the extent of a file's coordinates as they are written.
type bounds struct {
	low, high mobility.Point
	// east spans the same coordinates counted from 0 to 360, for traces across the 180th meridian.
	eastLow, eastHigh mobility.Point
	seen              bool
	// fine says that some coordinate has more than three decimals.
	fine bool
}

func (b *bounds) include(p mobility.Point) {
	east := p
	if east.X < 0 {
		east.X += 360
	}
	if east.Y < 0 {
		east.Y += 360
	}
	if !b.seen {
		*b = bounds{low: p, high: p, eastLow: east, eastHigh: east, seen: true}
	}
	widen(&b.low, &b.high, p)
	widen(&b.eastLow, &b.eastHigh, east)
	b.fine = b.fine || isFine(p)
}

func widen(low, high *mobility.Point, p mobility.Point) {
	low.X, low.Y, high.X, high.Y = min(low.X, p.X), min(low.Y, p.Y), max(high.X, p.X), max(high.Y, p.Y)
}

func isFine(p mobility.Point) bool {
	return math.Round(p.X*1000)/1000 != p.X || math.Round(p.Y*1000)/1000 != p.Y
}

// chooseCoordinates settles what x and y are, unless the format has, and sets up the projection.
func (l *loader) chooseCoordinates() error {
	if l.settled {
		return nil
	}
	l.settled = true
	t, b := l.trace, l.bounds
	if t.Coordinates = cmp.Or(l.given.Coordinates, t.Coordinates); t.Coordinates == "" {
		const span = "x runs from %g to %g and y from %g to %g, so they %s; set coordinates to lonlat, latlon or metres"
		switch l.likenessToDegrees() {
		case likeDegrees:
			return l.errorAt(t.nodes[0].line, span, b.low.X, b.high.X, b.low.Y, b.high.Y, "look like degrees")
		case possiblyDegrees:
			l.warnAt(t.nodes[0].line, span, b.low.X, b.high.X, b.low.Y, b.high.Y, "may be degrees, but are read as metres")
		}
	}
	if t.Coordinates = cmp.Or(t.Coordinates, "metres"); t.Coordinates == "metres" || !b.seen {
		return nil
	}
	swapped := t.Coordinates == "latlon"
	if swapped {
		b = bounds{low: swap(b.low), high: swap(b.high), eastLow: swap(b.eastLow), eastHigh: swap(b.eastHigh)}
	}
	if !onEarth(b.low) || !onEarth(b.high) {
		return l.errorAt(0, "longitudes run from %g to %g and latitudes from %g to %g, which are not degrees; check coordinates, which is %s", b.low.X, b.high.X, b.low.Y, b.high.Y, t.Coordinates)
	}
	wraps := b.high.X-b.low.X > 180
	if wraps {
		b.low.X, b.high.X = b.eastLow.X, b.eastHigh.X
	}
	t.projection = newProjection(b.low.Toward(b.high, 0.5), swapped)
	t.projection.wraps = wraps
	if span := inSpace(b.low).distance(inSpace(b.high)); span > 2*farthest {
		return l.errorAt(0, "longitudes run from %g to %g and latitudes from %g to %g: more than the limit of %g km across; is there a stray fix, such as 0, 0?",
			b.low.X, b.high.X, b.low.Y, b.high.Y, 2*farthest/1000)
	}
	return nil
}

func swap(p mobility.Point) mobility.Point { return mobility.Point{X: p.Y, Y: p.X} }

func onEarth(lonLat mobility.Point) bool {
	return lonLat.X >= -180 && lonLat.X <= 360 && math.Abs(lonLat.Y) <= 90
}

func (l *loader) checkOnEarth(lonLat record) error {
	if !onEarth(lonLat.waypoint().Point) {
		return l.errorf("longitude %g and latitude %g are not on Earth", lonLat.x, lonLat.y)
	}
	return nil
}

// A vector is in metres from the centre of the Earth.
type vector struct{ x, y, z float64 }

func (v vector) dot(w vector) float64  { return v.x*w.x + v.y*w.y + v.z*w.z }
func (v vector) minus(w vector) vector { return vector{v.x - w.x, v.y - w.y, v.z - w.z} }

func (v vector) distance(w vector) float64 { return math.Sqrt(v.minus(w).dot(v.minus(w))) }

// inSpace places a longitude and latitude on the WGS 84 ellipsoid.
func inSpace(lonLat mobility.Point) vector {
	const radius, eccentricitySquared = 6378137, 6.69437999014e-3
	sinLon, cosLon := math.Sincos(lonLat.X * math.Pi / 180)
	sinLat, cosLat := math.Sincos(lonLat.Y * math.Pi / 180)
	n := radius / math.Sqrt(1-eccentricitySquared*sinLat*sinLat)
	return vector{n * cosLat * cosLon, n * cosLat * sinLon, n * (1 - eccentricitySquared) * sinLat}
}

// A projection drops points onto the plane that touches the Earth at a centre: x is east, y north.
type projection struct {
	centre, east, north vector
	// swapped says that the file has latitude first.
	swapped bool
	// wraps says that the trace lies across the 180th meridian.
	wraps bool
	// corner becomes the origin.
	corner mobility.Point
}

func newProjection(lonLat mobility.Point, swapped bool) *projection {
	sinLon, cosLon := math.Sincos(lonLat.X * math.Pi / 180)
	sinLat, cosLat := math.Sincos(lonLat.Y * math.Pi / 180)
	return &projection{
		centre: inSpace(lonLat), swapped: swapped,
		east: vector{-sinLon, cosLon, 0}, north: vector{-sinLat * cosLon, -sinLat * sinLon, cosLat},
	}
}

// unwrapped returns degrees whose longitudes do not leap within the trace. p may be nil.
func (p *projection) unwrapped(at mobility.Point) mobility.Point {
	switch {
	case p == nil || !p.wraps:
	case p.swapped && at.Y < 0:
		at.Y += 360
	case !p.swapped && at.X < 0:
		at.X += 360
	}
	return at
}

// distance is in metres, between two points as the file has them. p may be nil.
func (p *projection) distance(a, b mobility.Point) float64 {
	if p == nil {
		return a.Distance(b)
	}
	// The corner changes as the trace is measured, and must not change the rounding.
	centred := *p
	centred.corner = mobility.Point{}
	return centred.metres(a).Distance(centred.metres(b))
}

func (p *projection) metres(degrees mobility.Point) mobility.Point {
	if p.swapped {
		degrees = swap(degrees)
	}
	v := inSpace(degrees).minus(p.centre)
	return mobility.Point{X: v.dot(p.east) - p.corner.X, Y: v.dot(p.north) - p.corner.Y}
}
