package run

import (
	"sort"
	"time"

	"airbed/internal/units"
	"airbed/mobility"
	"airbed/node/control"
	"airbed/testbed/internal/workload"
)

// guide gives a node a fix now and at the start of each further leg, as its GPS would.
func (f *fleet) guide(node int) {
	n := &f.nodes[node]
	n.diversions++
	diversions := n.diversions
	var turn func()
	turn = func() {
		if n.diversions != diversions {
			return
		}
		f.sendFix(node)
		track := f.live.Track(node)
		if next := legEnd(track, f.elapsed()); next < len(track.Waypoints) {
			f.At(f.zero+units.Seconds(track.Waypoints[next].T), workload.RankLinks, turn)
		}
	}
	f.At(f.Now(), workload.RankLinks, turn)
}

// legEnd returns the index of the first waypoint after a time.
func legEnd(track mobility.Track, at time.Duration) int {
	return sort.Search(len(track.Waypoints), func(i int) bool { return units.Seconds(track.Waypoints[i].T) > at })
}

func (f *fleet) sendFix(node int) {
	if fix := f.fix(node); fix != nil && f.nodes[node].Connected {
		f.engine.Send(node, control.Request{Op: control.Move, Position: fix})
	}
}

// fix is a node's position and velocity now, or nil if it has none. Nobody moves before time 0.
func (f *fleet) fix(node int) *control.Position {
	track := f.live.Track(node)
	if len(track.Waypoints) == 0 {
		return nil
	}
	if !f.playing {
		at := track.At(0)
		return &control.Position{X: at.X, Y: at.Y}
	}
	now := f.elapsed()
	next := legEnd(track, now)
	from := track.Waypoints[max(0, next-1)]
	if next == 0 || next == len(track.Waypoints) {
		return &control.Position{X: from.X, Y: from.Y}
	}
	to := track.Waypoints[next]
	vx, vy, since := (to.X-from.X)/(to.T-from.T), (to.Y-from.Y)/(to.T-from.T), now.Seconds()-from.T
	return &control.Position{X: from.X + vx*since, Y: from.Y + vy*since, VX: vx, VY: vy}
}
