package run

import (
	"testing"
	"time"

	"airbed/mobility"
	"airbed/testbed/internal/engine"
)

func TestACrowdsFirstFixesAreSpreadWithinFiveMetres(t *testing.T) {
	leg := func(seconds, metres float64) mobility.Track {
		return mobility.Track{Waypoints: []mobility.Waypoint{{}, {T: seconds, Point: mobility.Point{X: metres}}}}
	}
	for name, c := range map[string]struct {
		track mobility.Track
		n     int
		want  time.Duration
	}{
		"among the first":    {leg(100, 100), engine.Crowd - 1, 0},
		"in its turn":        {leg(100, 100), engine.Crowd + 1000, 3 * time.Second},
		"fast":               {leg(100, 2000), engine.Crowd + 1000, 250 * time.Millisecond},
		"about to turn":      {leg(1, 1), engine.Crowd + 1000, time.Second},
		"pausing":            {leg(2, 0), engine.Crowd + 1000, 2 * time.Second},
		"at its track's end": {leg(0, 0), engine.Crowd + 1000, 0},
	} {
		if got := firstFix(c.track, c.n); got != c.want {
			t.Errorf("%s: the fix comes at %v, want %v", name, got, c.want)
		}
	}
}
