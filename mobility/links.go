package mobility

import (
	"cmp"
	"iter"
	"math"
	"slices"
)

// slack, a nanometre, keeps rounding from breaking a link of exactly the range.
const slack = 1e-9

// InRange reports whether nodes at p and q have a link, as [Links] decides it.
func InRange(p, q Point, radioRange float64) bool { return p.Distance(q) <= radioRange+slack }

// A LinkChange says that at time T the link between tracks A and B came up or went down, or that
// its length passed a ring. A is less than B.
type LinkChange struct {
	T    float64
	A, B int
	Up   bool
	// Distance is the length of a link that is up.
	Distance float64
}

// Links yields the links at time 0, and then every change up to the time until, in order. A link
// exists while both nodes are present and at most radioRange apart. With rings above 1, the range is
// divided into that many rings of equal width, and a link that stays up is reported again whenever
// it passes from one into another. Tracks without waypoints have no links.
//
// The work is done as it is asked for, a short window of time at once, and only for nodes that come
// near each other in that window.
func Links(tracks []Track, radioRange float64, rings int, until float64) iter.Seq[LinkChange] {
	return LinksFrom(tracks, radioRange, rings, 0, until)
}

// LinksFrom is [Links], but begins with the links at the time start.
func LinksFrom(tracks []Track, radioRange float64, rings int, start, until float64) iter.Seq[LinkChange] {
	return func(yield func(LinkChange) bool) {
		f := finder{tracks: tracks, radioRange: radioRange, rings: max(1, rings), legs: make([][]leg, len(tracks))}
		f.cut(start, start)
		for a, b := range f.near.pairs(f.legs, radioRange) {
			d := f.legs[a][0].from.Distance(f.legs[b][0].from.Point)
			if f.ring(d) < f.rings && !yield(LinkChange{T: start, A: a, B: b, Up: true, Distance: d}) {
				return
			}
		}
		for from, span := start, 1.0; from < until; {
			var to float64
			to, span = f.window(from, span, until)
			for _, change := range f.changes(from, to) {
				if !yield(change) {
					return
				}
			}
			from = to
		}
	}
}

// A leg is a stretch of time in which a node moves straight and neither enters nor leaves.
type leg struct {
	from, to Waypoint
	present  bool
}

// A finder holds the memory that is used again for each window.
type finder struct {
	tracks     []Track
	radioRange float64
	rings      int
	legs       [][]leg
	still      []bool
	near       grid
	found      []LinkChange
}

// window cuts the tracks to the next window, in which nodes travel about half the range: few
// windows, with few neighbours in each. It returns the window's end and the span to try next.
func (f *finder) window(from, span, until float64) (to, nextSpan float64) {
	const mostWindows = 1 << 20
	stride := max(f.radioRange/2, 1) * float64(len(f.tracks))
	for ; ; span /= 2 {
		to = min(from+span, until)
		travel := f.cut(from, to)
		if travel < stride/2 {
			return to, 2 * span
		}
		if travel <= 2*stride || span < until/mostWindows {
			return to, span
		}
	}
}

// cut sets each node's legs, the last of which is the instant to itself, after any jump. It returns
// a measure of the distance that all nodes travel.
func (f *finder) cut(from, to float64) (travel float64) {
	f.still = f.still[:0]
	for i, k := range f.tracks {
		legs, still := f.legs[i][:0], true
		for t := from; len(k.Waypoints) > 0; {
			present, end := k.presence(t)
			l := leg{from: Waypoint{t, k.At(t)}, present: present}
			l.to = Waypoint{min(end, to), l.from.Point}
			if next := k.after(t); next < len(k.Waypoints) && t < to {
				l.to.T = min(l.to.T, k.Waypoints[next].T)
				if next > 0 {
					l.to.Point = k.Waypoints[next-1].Between(k.Waypoints[next], l.to.T)
				}
			}
			step := l.from.Distance(l.to.Point)
			if len(legs) > 0 {
				last := legs[len(legs)-1]
				step += min(last.to.Distance(l.from.Point), f.radioRange/2)
				still = still && last.present == present
				// Charging for each leg bounds the window's memory when nodes dither.
				travel += f.radioRange / 256
			}
			if present {
				travel += step
			}
			legs, still = append(legs, l), still && step == 0
			if t == to {
				break
			}
			t = l.to.T
		}
		f.legs[i], f.still = legs, append(f.still, still)
	}
	return travel
}

// changes returns those after from and up to to, in order.
func (f *finder) changes(from, to float64) []LinkChange {
	f.found = f.found[:0]
	if !slices.Contains(f.still, false) {
		return nil
	}
	for a, b := range f.near.pairs(f.legs, f.radioRange) {
		if !f.still[a] || !f.still[b] {
			f.follow(a, b, from, to)
		}
	}
	slices.SortFunc(f.found, func(x, y LinkChange) int {
		if x.T != y.T {
			return cmp.Compare(x.T, y.T)
		}
		return cmp.Or(x.A-y.A, x.B-y.B)
	})
	return f.found
}

// ring returns the ring that a distance lies in, from 0, or f.rings if it is out of range.
func (f *finder) ring(distance float64) int {
	if distance > f.radioRange+slack {
		return f.rings
	}
	return max(0, min(f.rings-1, int((distance-slack)/f.radioRange*float64(f.rings))))
}

// follow finds one pair's changes. Rings are decided at the ends of legs, and roots only give the
// times between, so rounding can shift a change but never lose or double one.
func (f *finder) follow(a, b int, from, to float64) {
	first, ring := len(f.found), -1
	earliest := math.Nextafter(from, to)
	// A pair has one change at one time. wasUp is its state before the latest.
	wasUp := false
	enter := func(next int, t, distance float64) {
		change := LinkChange{T: max(t, earliest), A: a, B: b, Up: next < f.rings, Distance: distance}
		earliest = change.T
		if last := len(f.found) - 1; last < first || f.found[last].T != change.T {
			f.found, wasUp = append(f.found, change), ring < f.rings
		} else if f.found[last] = change; change.Up == wasUp && (!wasUp || f.rings == 1) {
			f.found, wasUp = f.found[:last], !wasUp
		}
		ring = next
	}
	legsA, legsB := f.legs[a], f.legs[b]
	for t := from; ; {
		la, lb := &legsA[0], &legsB[0]
		end := min(la.to.T, lb.to.T)
		p := la.from.Between(la.to, t).minus(lb.from.Between(lb.to, t))
		q := la.from.Between(la.to, end).minus(lb.from.Between(lb.to, end))
		present := la.present && lb.present
		now, distance := f.rings, math.Sqrt(p.dot(p))
		if present {
			now = f.ring(distance)
		}
		if ring >= 0 && now != ring {
			enter(now, t, distance)
		}
		if ring = now; t == to {
			return
		}
		if v := q.minus(p); present && v.dot(v) > 0 {
			// The line passes closest, at the distance miss, after the share closest of the leg.
			length := math.Sqrt(v.dot(v))
			closest, miss := -p.dot(v)/v.dot(v), math.Abs(p.X*v.Y-p.Y*v.X)/length
			cross := func(next int, side float64) {
				radius := f.radioRange * float64(max(ring, next)) / float64(f.rings)
				share := closest + side*math.Sqrt(max(0, (radius-miss)*(radius+miss)))/length
				enter(next, min(end, t+max(0, share)*(end-t)), radius)
			}
			last := f.ring(math.Sqrt(q.dot(q)))
			least := last
			if closest > 0 && closest < 1 {
				least = min(last, f.ring(miss))
			}
			for ring > least {
				cross(ring-1, -1)
			}
			for ring < last {
				cross(ring+1, +1)
			}
		}
		if la.to.T == end {
			legsA = legsA[1:]
		}
		if lb.to.T == end {
			legsB = legsB[1:]
		}
		t = end
	}
}
