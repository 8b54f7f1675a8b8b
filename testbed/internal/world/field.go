package world

import (
	"math"

	"airbed/mobility"
	"airbed/testbed/internal/network"
	"airbed/testbed/internal/propagation"
	"airbed/testbed/internal/scenario"
)

// shadowReach is by how many standard deviations shadowing is taken to lengthen a link at most.
const shadowReach = 3

// A field says what the radios of two places make of each other, where that takes more than one range:
// with propagation, walls, or groups that send with their own power.
type field struct {
	// strengths has each node's range on a disk, and else its power in dBm.
	strengths []float64
	walls     *propagation.Sounder
	// horizon is the distance beyond which there is no link, and stride one over which little changes.
	horizon, stride float64

	physical  bool
	pathLoss  propagation.PathLoss
	shadowing *propagation.Shadowing
	// A link is in the true graph from sensitivity, may bring a frame from audible, and exists from floor.
	sensitivity, audible, floor float64
}

// needsField reports whether one range does not say it all.
func (w *World) needsField(index int) bool {
	own := false
	for _, g := range w.Scenario.Nodes {
		own = own || index == network.Main && g.Radio != nil
	}
	return !w.media[index].Wire && (own || w.walls != nil || w.media[index].Propagation != nil)
}

func (w *World) newField(index int, r *scenario.Radio) *field {
	f := &field{strengths: make([]float64, len(w.Nodes)), walls: w.walls.Sounder(), physical: r.Propagation != nil}
	strongest, weakest := math.Inf(-1), math.Inf(1)
	for node := range w.Nodes {
		t := scenario.Transmitter{Range: r.Range, TxPower: r.TxPower}
		if own := w.Group(node).Radio; own != nil && index == network.Main && *own != (scenario.Transmitter{}) {
			t = *own
		}
		if f.strengths[node] = t.Range; f.physical {
			f.strengths[node] = *t.TxPower
		}
		strongest, weakest = max(strongest, f.strengths[node]), min(weakest, f.strengths[node])
	}
	const stridesInRange = 50
	if !f.physical {
		f.horizon, f.stride = strongest*(1+1e-9), min(weakest/stridesInRange, 2)
		return f
	}
	p, receiver := r.Propagation, w.Networks[index].Radio.Receiver
	f.pathLoss, f.sensitivity = p.PathLoss(), receiver.Sensitivity
	if f.audible, f.floor = receiver.Floors(); !r.Contention {
		f.floor = f.audible
	}
	f.horizon = max(1, min(1e9, f.pathLoss.Reach(strongest-min(f.floor, f.audible-shadowReach*p.Shadowing))*(1+1e-9)))
	if f.stride = f.pathLoss.Reach(weakest-f.sensitivity) / stridesInRange; f.walls != nil {
		f.stride = min(f.stride, 2)
	}
	if p.Shadowing > 0 {
		f.shadowing = propagation.NewShadowing(p.Shadowing, p.Decorrelation, w.stream("shadowing", w.media[index].Name))
		f.stride = min(f.stride, p.Decorrelation/10)
	}
	return f
}

// A spot is where a node is. place is nil without shadowing.
type spot struct {
	mobility.Point
	present bool
	place   *propagation.Place
}

// locate puts a spot on a track, and reports whether that has changed it.
func (f *field) locate(s *spot, track *mobility.Track, at float64) bool {
	was := *s
	if s.present = len(track.Waypoints) > 0 && track.Present(at); !s.present {
		return was.present
	}
	if s.Point = track.At(at); was.present && s.Point == was.Point {
		return false
	}
	if f.shadowing != nil {
		if s.place == nil {
			s.place = new(propagation.Place)
		}
		f.shadowing.Locate(s.place, s.Point)
	}
	return true
}

func squaredDistance(p, q mobility.Point) float64 { return (p.X-q.X)*(p.X-q.X) + (p.Y-q.Y)*(p.Y-q.Y) }

// between returns the reach of two nodes at their spots.
func (f *field) between(a, b int32, p, q *spot) reach {
	r, squared := reach{a: a, b: b}, squaredDistance(p.Point, q.Point)
	if !p.present || !q.present || squared > f.horizon*f.horizon {
		return r
	}
	strengths := [2]float64{f.strengths[a], f.strengths[b]}
	if !f.physical {
		if f.walls != nil {
			if walls, _ := f.walls.Between(p.Point, q.Point); walls > 0 {
				return r
			}
		}
		for i, metres := range strengths {
			if mobility.InRange(p.Point, q.Point, metres) {
				r.ways[i] = way{grade: inRange, far: min(1, math.Sqrt(squared)/metres)}
			}
		}
		return r
	}
	loss := f.pathLoss.At(squared)
	if f.shadowing != nil {
		loss += f.shadowing.Between(p.place, q.place)
	}
	if f.walls != nil && max(strengths[0], strengths[1])-loss >= f.floor {
		_, through := f.walls.Between(p.Point, q.Point)
		loss += through
	}
	for i, power := range strengths {
		r.ways[i] = f.grade(power - loss)
	}
	return r
}

func (f *field) grade(signal float64) way {
	// The channel rounds, and must still put the signal on the same side of the sensitivity.
	const clear = 1e-3
	switch {
	case signal >= f.sensitivity:
		return way{grade: inRange, signal: float32(max(signal, f.sensitivity+clear))}
	case signal >= f.audible:
		return way{grade: marginal, signal: float32(min(signal, f.sensitivity-clear))}
	case signal >= f.floor:
		return way{grade: faint, signal: float32(min(signal, f.sensitivity-clear))}
	}
	return way{}
}
