package run

import (
	"math"
	"slices"
	"sort"
	"time"

	"airbed/internal/units"
	"airbed/mobility"
	"airbed/node/control"
	"airbed/testbed/internal/engine"
)

func moves(track mobility.Track) bool {
	return slices.ContainsFunc(track.Waypoints, func(w mobility.Waypoint) bool { return w.Point != track.Waypoints[0].Point })
}

// scheduleMovement gives each moving node a fix at the start of each leg, as its GPS would.
func (r *run) scheduleMovement() {
	moving := 0
	for _, node := range slices.Concat(r.peers, r.leaves) {
		track := r.World.Nodes[node].Track
		if !moves(track) {
			continue
		}
		var turn func()
		turn = func() {
			r.sendFix(node)
			if next := legEnd(track, r.now()); next < len(track.Waypoints) {
				r.agenda.add(units.Seconds(track.Waypoints[next].T), rankLinks, turn)
			}
		}
		var first time.Duration
		if !r.virtual() {
			first = firstFix(track, moving)
		}
		r.agenda.add(first, rankLinks, turn)
		moving++
	}
}

// firstFix is when the nth moving node learns that it has set off. To wake a thousand at time 0 would
// stall the host, so a crowd's take turns: but none waits past its first leg, or while it goes far.
func firstFix(track mobility.Track, n int) time.Duration {
	const gap = 3 * time.Millisecond
	const far = 5 // metres
	next := legEnd(track, 0)
	if n < engine.Crowd || next == len(track.Waypoints) {
		return 0
	}
	from, to := track.At(0), track.Waypoints[next]
	latest := to.T * min(1, far/math.Hypot(to.X-from.X, to.Y-from.Y))
	return units.Seconds(min(float64(n-engine.Crowd)*gap.Seconds(), latest))
}

// legEnd returns the index of the first waypoint after a time.
func legEnd(track mobility.Track, at time.Duration) int {
	return sort.Search(len(track.Waypoints), func(i int) bool { return units.Seconds(track.Waypoints[i].T) > at })
}

func (r *run) sendFix(node int) {
	if fix := r.fix(node); fix != nil && r.nodes[node].connected {
		r.engine.Send(node, control.Request{Op: control.Move, Position: fix})
	}
}

// fix is a node's position and velocity now, or nil if it has none. Nobody moves before time 0.
func (r *run) fix(node int) *control.Position {
	track := r.World.Nodes[node].Track
	if len(track.Waypoints) == 0 {
		return nil
	}
	if !r.playing {
		at := track.At(0)
		return &control.Position{X: at.X, Y: at.Y}
	}
	now := r.now()
	next := legEnd(track, now)
	from := track.Waypoints[max(0, next-1)]
	if next == 0 || next == len(track.Waypoints) {
		return &control.Position{X: from.X, Y: from.Y}
	}
	to := track.Waypoints[next]
	vx, vy, since := (to.X-from.X)/(to.T-from.T), (to.Y-from.Y)/(to.T-from.T), now.Seconds()-from.T
	return &control.Position{X: from.X + vx*since, Y: from.Y + vy*since, VX: vx, VY: vy}
}
