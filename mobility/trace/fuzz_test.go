package trace

import (
	"math"
	"slices"
	"strings"
	"testing"

	"airbed/mobility"
)

func FuzzRecognise(f *testing.F)  { fuzzFormat(f, "") }
func FuzzNS2(f *testing.F)        { fuzzFormat(f, "ns2") }
func FuzzBonnMotion(f *testing.F) { fuzzFormat(f, "bonnmotion") }
func FuzzSUMO(f *testing.F)       { fuzzFormat(f, "sumo") }
func FuzzGPX(f *testing.F)        { fuzzFormat(f, "gpx") }
func FuzzONE(f *testing.F)        { fuzzFormat(f, "one") }
func FuzzCSV(f *testing.F)        { fuzzFormat(f, "csv") }
func FuzzTopology(f *testing.F)   { fuzzFormat(f, "netjson") }

// fuzzFormat checks that whatever is accepted can be played, and keeps the promises of a Track.
func fuzzFormat(f *testing.F, format string) {
	seeds := []string{
		"node,time,x,y,present\na,0,1,1,0\na,1,2,2,1\na,2,3,3,0\n", "id;t;lat;lon\na;0;51,5;12,25\na;1;51,6;12,25\n",
		origin + absenceComment + "$node_(1) 1 2\n",
	}
	for _, c := range readable {
		seeds = append(seeds, c.text)
	}
	for _, c := range ordinary {
		seeds = append(seeds, c.text)
	}
	for _, c := range topologies {
		seeds = append(seeds, c.text)
	}
	for text := range unreadable {
		seeds = append(seeds, text)
	}
	slices.Sort(seeds)
	for _, text := range seeds {
		if len(text) < 1000 {
			f.Add(text)
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		trace, err := Read("f", strings.NewReader(text), Options{Format: format})
		if err != nil {
			if !strings.HasPrefix(err.Error(), "f:") {
				t.Fatalf("the error does not name the file: %v", err)
			}
			return
		}
		for _, l := range trace.Links {
			if !(l.A < l.B && l.B < len(trace.IDs) && min(l.LossAB, l.LossBA) >= 0 && max(l.LossAB, l.LossBA) <= 1) {
				t.Fatalf("the link %v", l)
			}
		}
		length := trace.To - trace.From
		tracks := play(t, trace, Playback{Start: trace.From + length/3, Until: 10, Scale: length / 4, Loop: true})
		for _, k := range tracks {
			for i, w := range k.Waypoints {
				if !(w.T >= 0 && w.T <= 10 && math.Hypot(w.X, w.Y) <= 2*mobility.MaxCoordinate) || i > 0 && w.T < k.Waypoints[i-1].T {
					t.Fatalf("the waypoints %v", k.Waypoints)
				}
			}
			for i, gone := range k.Absences {
				if !(gone.From < gone.To) || i > 0 && gone.From <= k.Absences[i-1].To {
					t.Fatalf("the absences %v", k.Absences)
				}
			}
		}
		for range mobility.Links(tracks, 1e4, 10, 10) {
		}
	})
}
