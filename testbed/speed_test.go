package testbed_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"airbed/testbed"
)

// BenchmarkRIGS is a whole run on sim, with 500 lookups, at 100 nodes a square kilometre.
func BenchmarkRIGS(b *testing.B) {
	for _, nodes := range []int{100, 2500, 10000} {
		side := 100 * math.Sqrt(float64(nodes))
		set := []string{fmt.Sprint("nodes.mesh.count=", nodes), fmt.Sprintf("area={width: %g, height: %g}", side, side)}
		b.Run(fmt.Sprint(nodes, "nodes"), func(b *testing.B) {
			for b.Loop() {
				testbed.Test(b, "testdata/static.yaml", testbed.Options{Set: set})
			}
		})
	}
}

// BenchmarkChecking is for a profile, of which scripts/bench-sim takes the share that checks the nodes' reports.
func BenchmarkChecking(b *testing.B) {
	for _, c := range [][]string{
		{"quickstart"}, {"handoff"}, {"geodht-waypoint"},
		{"quickstart", "scheme.name=chord"}, {"quickstart", "scheme.name=valleywalk"}, {"quickstart", "scheme.name=flood"},
	} {
		b.Run(strings.Join(c, ","), func(b *testing.B) {
			for b.Loop() {
				testbed.Test(b, c[0], testbed.Options{Set: append([]string{"expect=null"}, c[1:]...)})
			}
		})
	}
}
