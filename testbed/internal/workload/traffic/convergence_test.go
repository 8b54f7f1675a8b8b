package traffic

import (
	"math"
	"slices"
	"testing"
)

// probed makes trials from a row for each pair, with a probe a second: . arrived, x lost, - partitioned.
func probed(rows ...string) (trials []trial) {
	for second := range len(rows[0]) {
		for _, row := range rows {
			trials = append(trials, trial{time: float64(second), counted: row[second] != '-', arrived: row[second] == '.'})
		}
	}
	return trials
}

func TestConvergence(t *testing.T) {
	never, fine := math.Inf(1), slices.Repeat([]string{"........"}, 99)
	for name, c := range map[string]struct {
		rows   []string
		events []float64
		want   float64
	}{
		"undisturbed":                  {[]string{"........"}, []float64{0, 3}, 0},
		"from time 0":                  {[]string{"xx......", "x......."}, []float64{0}, 2},
		"the longest":                  {[]string{"x..xxx..", "...x...."}, []float64{0, 3}, 3},
		"an event that acts late":      {[]string{"....xx.."}, []float64{0, 3}, 3},
		"a loss without an event":      {[]string{"....x..."}, []float64{0}, 0},
		"through a later event":        {[]string{".xxxxx.."}, []float64{0, 1, 4}, 6},
		"a partition is not an outage": {[]string{"...---x.", "........"}, []float64{0, 3, 6}, 1},
		"never":                        {[]string{"...xxxxx", "........"}, []float64{0, 3}, never},
		"a last loss may be chance":    {[]string{".......x", "........"}, []float64{0, 7}, 0},
		"one in a hundred may fail":    {append(fine, "xxxxxxxx"), []float64{0}, 0},
		"two may not":                  {append(fine[1:], "xxxxxxxx", "xxxxxxxx"), []float64{0}, never},
	} {
		if got := slowest(converge(probed(c.rows...), len(c.rows), c.events, 1)); got.seconds != c.want || got.never != (c.want == never) || got.connected == 0 {
			t.Errorf("%s: got %+v, want %v s", name, got, c.want)
		}
	}
	if got := slowest(converge(probed("----"), 1, []float64{0}, 1)); got.connected != 0 {
		t.Errorf("with no pair connected: %+v", got)
	}
}
