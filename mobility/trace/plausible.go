package trace

import (
	"math"
	"slices"

	"airbed/mobility"
)

// Movement beyond these bounds more likely has a wrong unit or a stray position than not.
const (
	// leastExtent and mostExtent are in metres.
	leastExtent, mostExtent = 1, 2 * farthest
	// leastSpeed, in m/s, is a car's on a motorway whose milliseconds were taken for seconds.
	leastSpeed = 0.05
	// mostSpeed is that of sound.
	mostSpeed = 343
	// fastestInDegrees, a second, is 550 m/s as latitude and 5 mm/s as metres.
	fastestInDegrees = 0.005
	// Nodes creep if their mean pace and step are below these: 55 m/s and 11 km as latitude.
	creepingPace, creepingStep = 0.0005, 0.1
)

// question warns of an extent or a speed that movement is unlikely to have.
func (l *loader) question() {
	t := l.trace
	width, height := t.High.X-t.Low.X, t.High.Y-t.Low.Y
	size := max(width, height)
	// Whoever sets coordinates to metres has answered the question of the extent.
	assumed := t.Coordinates == "metres" && l.given.Coordinates == ""
	switch {
	case assumed && size > 0 && size < leastExtent:
		l.warnAt(0, "the positions span only %.3g x %.3g, so their unit cannot be metres; convert them, or name the unit in a CSV header, as in x_km; if it is metres, set coordinates to metres", width, height)
	case assumed && size > mostExtent:
		l.warnAt(0, "the positions span %.0f x %.0f km; is their unit not metres, or is there a stray position? If all is right, set coordinates to metres", width/1000, height/1000)
	case t.MaxSpeed > mostSpeed:
		l.warnAt(0, "node %q moves at %.0f m/s at %s, faster than sound; is a unit wrong, or is there a stray position?", t.IDs[t.fastest.node], t.MaxSpeed, moment(t.fastest.at))
	case t.MaxSpeed > 0 && t.MaxSpeed < leastSpeed && size >= leastExtent:
		l.warnAt(0, "no node moves faster than %.2g m/s; are the times not seconds, or the positions not metres? A CSV header can name the units, as in time_ms and x_km", t.MaxSpeed)
	}
}

// A likeness says how much coordinates of no stated unit look like degrees.
type likeness int

const (
	unlikeDegrees likeness = iota
	possiblyDegrees
	likeDegrees
)

// likenessToDegrees looks for what makes no sense as metres: a small patch far from the origin,
// within the range of degrees, in which nodes creep or stand at finely written positions.
func (l *loader) likenessToDegrees() likeness {
	const widest = 20
	b := &l.bounds
	width, height := min(b.high.X-b.low.X, b.eastHigh.X-b.eastLow.X), min(b.high.Y-b.low.Y, b.eastHigh.Y-b.eastLow.Y)
	size := max(width, height)
	farX, farY := max(-b.low.X, b.high.X), max(-b.low.Y, b.high.Y)
	far := max(farX, farY)
	switch {
	case size == 0 || size > widest || far <= 2 || far > 180 || min(farX, farY) > 90:
		return unlikeDegrees
	case b.fine && size < 1:
		// A still layout in ns-2, or one that is small only across the 180th meridian, is weak evidence.
		doubtful := l.trace.Format == "ns2" || max(b.high.X-b.low.X, b.high.Y-b.low.Y) >= 1
		if doubtful && !slices.ContainsFunc(l.trace.nodes, (*node).leavesItsPlace) {
			return possiblyDegrees
		}
		return likeDegrees
	case far < 2*size:
		return unlikeDegrees
	}
	pace, step, moves := l.pace()
	switch {
	case moves && pace > fastestInDegrees, !moves && !b.fine:
		return unlikeDegrees
	case moves && pace < creepingPace && step < creepingStep && (b.fine || far > 10*size):
		return likeDegrees
	case moves || far > 4*size:
		return possiblyDegrees
	}
	return unlikeDegrees
}

// leavesItsPlace reports whether the file gives a node two positions.
func (n *node) leavesItsPlace() bool {
	place, placed := n.origin, n.hasX && n.hasY
	for r := range n.inFileOrder {
		if r.kind == setX || r.kind == setY {
			continue
		}
		if placed && r.waypoint().Point != place {
			return true
		}
		place, placed = r.waypoint().Point, true
	}
	return false
}

// pace is the mean speed and step from each position that the file gives a node to its next, in the
// file's own unit. It does not go by ns-2's speeds, which are in m/s whatever the positions are.
func (l *loader) pace() (speed, step float64, moves bool) {
	var way, seconds, steps float64
	for _, n := range l.trace.nodes {
		last := mobility.Waypoint{T: math.Inf(1)}
		for r := range n.records() {
			if r.kind == setX || r.kind == setY {
				continue
			}
			// A step of half the globe is one across the 180th meridian.
			if d := last.Distance(r.waypoint().Point); d > 0 && d < 180 && r.t > last.T {
				way, seconds, steps = way+d, seconds+r.t-last.T, steps+1
			}
			last = r.waypoint()
		}
	}
	return way / seconds, way / steps, seconds > 0
}
