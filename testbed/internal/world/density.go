package world

import (
	"math"
	"time"
)

// Densest returns a number of links that the nodes are sure to reach, and when. That of time 0 is
// exact. Later it looks at some instants, and counts the pairs within squares whose diagonal is the range.
func (w *World) Densest() (links int, at time.Duration) {
	const instants, few = 32, 1000
	links = w.linksAtStart
	if len(w.Nodes) < few {
		return links, 0
	}
	side := w.Scenario.Radio.Reach() / math.Sqrt2
	squares := make(map[[2]float64]int, len(w.Nodes))
	for i := range time.Duration(instants) {
		t, pairs := w.Scenario.Duration.Duration/instants*(i+1), 0
		clear(squares)
		for _, n := range w.Nodes {
			if !w.fixed[n.Group] && len(n.Track.Waypoints) > 0 && n.Track.Present(t.Seconds()) {
				p := n.Track.At(t.Seconds())
				square := [2]float64{math.Floor(p.X / side), math.Floor(p.Y / side)}
				pairs += squares[square]
				squares[square]++
			}
		}
		if pairs > links {
			links, at = pairs, t
		}
	}
	return links, at
}
