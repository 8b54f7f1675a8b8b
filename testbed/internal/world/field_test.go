package world

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"airbed/testbed/internal/network"
	"airbed/testbed/internal/scenario"
)

func edgesOf(w *World) (edges []string) {
	for changes := range w.Rehearse() {
		for _, e := range changes.Edges {
			edges = append(edges, fmt.Sprintf("%.3f %d-%d %s %v", e.At.Seconds(), e.A, e.B, w.Networks[e.Network].Name, e.Up))
		}
	}
	return edges
}

func TestLinksEndWhereTheSignalOrAWallSays(t *testing.T) {
	const away = "duration: 20s\nnodes:\n  a: {placement: [[0, 0]], command: []}\n  b: {placement: [[10, 0]], command: [], mobility: {model: path, path: [{at: 20, to: [210, 0]}]}}"
	const wall = "obstacles=[{wall: [[30, -1], [30, 1]], loss: 3}]"
	for ends, sets := range map[string][]string{
		// 10 to the (20 + 82 - 46.7) / 30 is 69.716 m.
		"5.972":  {"radio.propagation={}"},
		"4.538":  {"radio.propagation={}", wall},
		"2.236":  {"radio.propagation={}", "nodes.b.radio.tx_power=10"},
		"17.408": {"radio.propagation=free-space", "radio.tx_power=10"},
		"9.000":  {"radio.range=150", "nodes.a.radio.range=100"},
		"2.000":  {wall},
		"3.000":  {"events=[{at: 3, radio: {range: 20}}]"},
		"4.000":  {"radio.propagation={}", "events=[{at: 4, radio: {tx_power: 0}}]"},
	} {
		if got, want := strings.Join(edgesOf(build(t, away, sets...)), ", "), "0.000 0-1 wlan0 true, "+ends+" 0-1 wlan0 false"; got != want {
			t.Errorf("%v: got %s, want %s", sets, got, want)
		}
	}
}

// The engine's links are followed through a run, and held against the field worked out afresh.
func TestTheSurveyKeepsUpWithTheField(t *testing.T) {
	for seed := range uint64(6) {
		w := build(t, `
duration: 10s
area: {width: 900, height: 200}
radio: {propagation: {shadowing: 6, fading: rayleigh}, contention: true}
obstacles: [{polygon: [[100, 50], [300, 50], [300, 150]]}]
nodes:
  n: {count: 12, mobility: {model: waypoint, speed: [5, 20]}, command: []}
  tower: {count: 12, command: [], radio: {tx_power: 26}}
`, fmt.Sprint("seed=", seed), "events=[{at: 3.3, move: {node: tower-0, to: [5, 5]}}, {at: 5, move: {node: n-1, to: [900, 0], speed: 20}}]")
		live, changes := w.Play()
		f, links, checked := w.newField(network.Main, &w.Scenario.Radio), map[[2]network.InterfaceID]network.Link{}, 0
		step := f.stride / 20
		for at := time.Duration(0); at < 10*time.Second; at += 700 * time.Millisecond {
			for _, l := range append(changes.Links, live.Advance(at).Links...) {
				links[[2]network.InterfaceID{l.From, l.To}] = l
			}
			changes = Changes{}
			for a := range w.Nodes {
				for b := range a {
					// The link must be as the field was at some time within the last step.
					low, high := math.Inf(1), math.Inf(-1)
					for i := range 40 {
						var p, q spot
						when := max(0, at.Seconds()-1.5*step*float64(i)/39)
						f.locate(&p, &live.tracks[b], when)
						f.locate(&q, &live.tracks[a], when)
						signal := f.floor
						if way := f.between(int32(b), int32(a), &p, &q).ways[0]; way.grade != absent {
							signal = float64(way.signal)
						}
						low, high = min(low, signal), max(high, signal)
					}
					l, got := links[[2]network.InterfaceID{network.InterfaceID(b), network.InterfaceID(a)}], f.floor
					if l.Up {
						got, checked = float64(l.Signal), checked+1
					}
					if got < low-1.5 || got > high+1.5 {
						t.Fatalf("seed %d at %v: %d to %d has %+v, and the field %.1f to %.1f dBm", seed, at, b, a, l, low, high)
					}
				}
			}
		}
		if live.Close(); checked < 500 {
			t.Errorf("only %d links were up", checked)
		}
	}
}

const wired = `
radio: {range: 100, loss: 10%, members: [a, b]}
networks: {lan: {wire: true, members: [b, c]}}
nodes:
  a: {placement: [[0, 0]], command: []}
  b: {placement: [[50, 0], [900, 0]], command: []}
  c: {placement: [[0, 1]], command: []}
links: [{from: a-0, to: b, loss: 30%}, {between: [b-0, c-0], network: lan, delay: 20ms}]
`

func TestEachNetworkHasItsMembersAndEachLinkItsSettings(t *testing.T) {
	w := build(t, wired, "events=[{at: 1, radio: {loss: 50%, delay: 7ms}}, {at: 2, link: {from: a-0, to: b-0, rate: 1Mbit}}, {at: 3, cut: [b-0, c-0]}, {at: 4, heal: {network: wlan0}}]")
	var got []string
	for changes := range w.Rehearse() {
		for _, l := range changes.Links {
			got = append(got, fmt.Sprintf("%v>%v %v %v %v %v", w.Interfaces[l.From].Addr, w.Interfaces[l.To].Addr.As4()[3], l.Up, l.Loss, l.Shape.Delay, l.Shape.Rate))
		}
	}
	want := `10.77.0.1>2 true 0.3 0s 0,10.77.0.2>1 true 0.1 0s 0,` +
		`10.78.0.2>3 true 0 0s 0,10.78.0.3>2 true 0 0s 0,10.78.0.2>4 true 0 20ms 0,10.78.0.4>2 true 0 20ms 0,10.78.0.3>4 true 0 0s 0,10.78.0.4>3 true 0 0s 0,` +
		`10.77.0.1>2 true 0.3 7ms 0,10.77.0.2>1 true 0.5 7ms 0,10.77.0.1>2 true 0.3 7ms 1e+06,10.77.0.2>1 true 0.5 7ms 0,` +
		`10.78.0.2>4 false 0 0s 0,10.78.0.4>2 false 0 0s 0`
	if strings.Join(got, ",") != want || w.Nodes[3].Addr.String() != "10.78.0.4" {
		t.Errorf("got\n%s", strings.Join(got, "\n"))
	}
}

func TestNetworksAndObstaclesThatCannotBeAreRefused(t *testing.T) {
	for want, set := range map[string]string{
		`networks.lan.members: there is no node or group "d"`: "networks.lan.members=[b, d]",
		"c-0 is a member of no network":                       "networks.lan.members=b",
		"c-0 is left out, but needs wlan0":                    "nodes.c.command=null",
		"links.0.to: c-0 is no member of wlan0":               "links.0.to=c",
		"obstacles.0.polygon: a polygon needs at least 3":     "obstacles=[{polygon: [[0, 0], [1, 1], [0, 0]]}]",
		"has no area":                          "obstacles=[{polygon: [[0, 0], [1, 1], [3, 3]]}]",
		"crosses itself, in its sides 1 and 3": "obstacles=[{polygon: [[0, 0], [5, 5], [5, 0], [0, 5]]}]",
		"none.geojson: no such file":           "obstacles=[{file: none.geojson}]",
	} {
		s, err := scenario.Parse("s.yaml", []byte(wired), set)
		if err == nil {
			_, err = Build(s)
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", set, err, want)
		}
	}
}

// BenchmarkWalls has ten nodes to a wall, at one density.
func BenchmarkWalls(b *testing.B) {
	for _, nodes := range []int{1000, 10_000} {
		side, random := 45*math.Sqrt(float64(nodes)), rand.New(rand.NewPCG(1, 2))
		var walls []string
		for range nodes / 10 {
			x, y := side*random.Float64(), side*random.Float64()
			walls = append(walls, fmt.Sprintf("{wall: [[%.0f, %.0f], [%.0f, %.0f]]}", x, y, x+80*random.Float64()-40, y+80*random.Float64()-40))
		}
		s, err := scenario.Parse("s.yaml", fmt.Appendf(nil, `{duration: 10s, area: {width: %.0f, height: %.0[1]f}, radio: {propagation: {}, contention: true}, obstacles: [%s],
nodes: {n: {count: %d, mobility: {model: waypoint, speed: [1, 2]}, command: []}}}`, side, strings.Join(walls, ", "), nodes))
		if err != nil {
			b.Fatal(err)
		}
		b.Run(fmt.Sprint(nodes), func(b *testing.B) {
			changed := 0
			for b.Loop() {
				w, err := Build(s)
				if err != nil {
					b.Fatal(err)
				}
				for changes := range w.Rehearse() {
					changed += len(changes.Links)
				}
			}
			b.ReportMetric(float64(changed/b.N), "link-changes")
			b.ReportMetric(b.Elapsed().Seconds()/float64(b.N), "s")
		})
	}
}
