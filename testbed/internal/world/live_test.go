package world

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"airbed/mobility"
	"airbed/testbed/internal/scenario"
)

const roaming = `
duration: 30s
area: {width: 600, height: 600}
radio: {range: 200, edge_loss: 30%}
nodes: {n: {count: 12, mobility: {model: waypoint, speed: [5, 20]}}}
churn: {rate: 0.5, downtime: 3s}
`

// randomEvents starts no node that it has not ended, since that would keep it off until then.
func randomEvents(random *rand.Rand) string {
	var events []string
	for at := 0.5; at < 30; at += 0.1 + 3*random.Float64() {
		a, b := random.IntN(6), 6+random.IntN(6)
		events = append(events, fmt.Sprintf("{at: %.3f, %s}", at, []string{
			fmt.Sprintf("cut: [n-%d, n-%d]", a, b), fmt.Sprintf("cut: {between: n-%d}", a), "heal: all",
			fmt.Sprintf("move: {node: n-%d, to: [%d, %d]}", a, 50*a, 50*b),
			fmt.Sprintf("move: {node: n-%d, to: [%d, %d], speed: 30}", b, 50*b, 50*a),
			fmt.Sprintf("kill: n-%d}, {at: %.3f, start: n-%[1]d", a, at+0.05),
		}[random.IntN(6)]))
	}
	return "events=[" + strings.Join(events, ", ") + "]"
}

func (c *Changes) add(more Changes) {
	c.Links, c.Edges, c.Switches = append(c.Links, more.Links...), append(c.Edges, more.Edges...), append(c.Switches, more.Switches...)
}

func TestACommandFromOutsideDoesWhatTheScriptWould(t *testing.T) {
	for seed := range uint64(30) {
		scripted := build(t, roaming, fmt.Sprint("seed=", seed), randomEvents(rand.New(rand.NewPCG(seed, 1))))
		var want Changes
		for changes := range scripted.Rehearse() {
			want.add(changes)
		}
		w := build(t, roaming, fmt.Sprint("seed=", seed))
		live, got := w.Play()
		for i, e := range scripted.Scenario.Events {
			c, err := w.Command("outside", e)
			if err != nil {
				t.Fatal(err)
			}
			got.add(live.Advance(e.At.Duration - 1))
			live.Schedule(Timed{e.At.Duration, i, c})
		}
		got.add(live.Advance(w.duration()))
		live.Close()
		if got.Commands, want.Commands = nil, nil; !reflect.DeepEqual(got, want) || len(want.Switches) == 0 {
			t.Fatalf("seed %d: the commands gave %d edges and %d switches, and the script %d and %d", seed, len(got.Edges), len(got.Switches), len(want.Edges), len(want.Switches))
		}
	}
}

func TestTheGraphFollowsPositionsAndCuts(t *testing.T) {
	for seed := range uint64(30) {
		w := build(t, roaming, fmt.Sprint("seed=", seed), randomEvents(rand.New(rand.NewPCG(seed, 2))))
		live, _ := w.Play()
		tracks := w.Tracks()
		var cuts []cut
		for at := time.Duration(0); at < w.duration(); at += 137 * time.Millisecond {
			for _, c := range live.Advance(at).Commands {
				if c.Action == Cut || c.Action == Heal {
					cuts = append(cuts, c.cut)
				}
			}
			for a := range w.Nodes {
				for b := range a {
					blocked := false
					for _, c := range cuts {
						blocked = blocked && !c.covers(a, b) || c.blocks && c.covers(a, b)
					}
					want := !blocked && mobility.InRange(tracks[a].At(at.Seconds()), tracks[b].At(at.Seconds()), 200)
					if live.Graph.Linked(a, b) != want {
						t.Fatalf("seed %d: at %v the link between %d and %d should be %v", seed, at, a, b, want)
					}
				}
			}
		}
		live.Close()
	}
}

func TestNeitherBuildingNorPlayingChangesWhatItWasGiven(t *testing.T) {
	s, err := scenario.Parse("s.yaml", []byte(roaming), "nodes.m={placement: [[0, 0]]}", "events=[{at: 1, move: {node: n-0, to: [0, 0]}}]")
	if err != nil {
		t.Fatal(err)
	}
	written := string(s.YAML())
	w, _ := Build(s)
	twin, _ := Build(s)
	same(t, "the scenario", string(s.YAML()), written)
	same(t, "the copy is filled in", strings.Contains(string(w.Scenario.YAML()), "pause:") && !strings.Contains(written, "pause:"), true)
	same(t, "a second run", story(w), story(w))
	same(t, "the world is as it was built", reflect.DeepEqual(w, twin), true)
}

func TestDaemonsRelayAndLeavesDoNot(t *testing.T) {
	live, _ := build(t, `
radio: {range: 100}
nodes:
  peer: {placement: [[0, 0], [200, 0], [400, 0]]}
  daemon: {placement: [[100, 0]], command: [babeld]}
  leaf: {placement: [[300, 0]], role: leaf}
`).Play()
	defer live.Close()
	for node := range live.Nodes {
		live.SetRunning(node, true)
	}
	paths := live.Graph.Paths()
	for _, step := range []struct {
		change func()
		want   []int16
	}{
		{func() {}, []int16{0, 2, Unreachable}},
		{func() { paths.Bar(3, true) }, []int16{0, Unreachable, Unreachable}},
		{func() { paths.Bar(3, false) }, []int16{0, 2, Unreachable}},
		{func() { live.SetRunning(3, false) }, []int16{0, Unreachable, Unreachable}},
	} {
		if step.change(); !slices.Equal(paths.From(0)[:3], step.want) {
			t.Errorf("the peers are %v hops away, want %v", paths.From(0)[:3], step.want)
		}
	}
}
