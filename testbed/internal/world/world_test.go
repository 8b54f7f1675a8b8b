package world

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"airbed/mobility"
	"airbed/testbed/internal/network"
	"airbed/testbed/internal/scenario"
)

// files lie beside every scenario of these tests.
var files = map[string]string{
	"walk.ns2": `$node_(7) set X_ 10
$node_(7) set Y_ 20
$node_(3) set X_ 200
$node_(3) set Y_ 20
$ns_ at 500 "$node_(3) setdest 1500.5 20 10"
`,
	"cars.xml": `<fcd-export>
<timestep time="3600.1"><vehicle id="a" x="0" y="0"/></timestep>
<timestep time="3602.1"><vehicle id="a" x="10" y="0"/><vehicle id="b" x="50" y="0"/></timestep>
<timestep time="3604.1"><vehicle id="a" x="20" y="0"/></timestep>
<timestep time="3606.1"><vehicle id="a" x="30" y="0"/><vehicle id="b" x="90" y="0"/></timestep>
</fcd-export>`,
	"gps.csv": "id,time,lat,lon\na,2024-01-31T12:00:00Z,60,10\na,2024-01-31T12:01:40Z,60.001,10\n",
	"ids.csv": "id,x,y\n../../etc/x,0,0\na b,0,0\na_b,0,0\na/b,0,0\n" + strings.Repeat("é", 100) + ",0,0\n",
	"mesh.json": `{"nodes": [{"id": "a", "x": 0, "y": 0}, {"id": "b", "x": 5000, "y": 0}, {"id": "c", "x": 10, "y": 0}, {"id": "d"}],
"links": [{"source": "b", "target": "a", "source_tq": 0.5, "target_tq": 1}, {"source": "c", "target": "d"}]}`,
}

func try(t *testing.T, text string, sets ...string) (*scenario.Scenario, *World, error) {
	t.Helper()
	dir := t.TempDir()
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	s, err := scenario.Parse(filepath.Join(dir, "s.yaml"), []byte(text), sets...)
	if err != nil {
		t.Fatal(err)
	}
	w, err := Build(s)
	if err != nil {
		return nil, nil, err
	}
	return w.Scenario, w, nil
}

func build(t *testing.T, text string, sets ...string) *World {
	t.Helper()
	_, w, err := try(t, text, sets...)
	if err != nil {
		t.Fatal(err)
	}
	return w
}

// story tells the link changes as "time a+b" for up and "time a/b" for down.
func story(w *World) string {
	var parts []string
	for c := range w.Edges() {
		parts = append(parts, fmt.Sprintf("%v %s%s%s", c.At, w.Nodes[c.A].Name, map[bool]string{true: "+", false: "/"}[c.Up], w.Nodes[c.B].Name))
	}
	return strings.Join(parts, ", ")
}

func same[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s:\n got %v\nwant %v", what, got, want)
	}
}

func TestNamesAndAddresses(t *testing.T) {
	w := build(t, "area: {width: 1e5, height: 1e5}\nnodes: {a: {count: 2}, b: {count: 49998}}")
	seen := map[string]bool{}
	for i, n := range w.Nodes {
		if at, _ := w.Index(n.Name); at != i || !network.MainSubnet.Contains(n.Addr) || seen[n.Addr.String()] {
			t.Fatalf("node %d is %s at %v", i, n.Name, n.Addr)
		}
		seen[n.Addr.String()] = true
	}
}

func TestIDsFromAFileCannotSteerAPath(t *testing.T) {
	w := build(t, "nodes: {n: {mobility: {trace: ids.csv}}}")
	var names []string
	for _, n := range w.Nodes {
		names = append(names, n.Name)
	}
	same(t, "the names", strings.Join(names, " "), "n-.._.._etc_x n-a_b_2 n-a_b_3 n-a_b n-"+strings.Repeat("é", 32))
}

func TestOneChangeDisturbsNothingElse(t *testing.T) {
	const text = `
duration: 100s
nodes:
  mesh: {count: 60, placement: connected, mobility: {model: waypoint}}
  other: {count: 5, mobility: {model: walk}}
`
	base := build(t, text)
	for set, disturbs := range map[string]bool{
		"scheme={name: flood}": false, "duration=300s": false, "nodes.other.count=9": false, "nodes.more={count: 3}": false,
		"churn={rate: 1, downtime: 1s}": false, "radio.loss=0.1": false, "seed=2": true,
	} {
		changed := build(t, text, set)
		for i, n := range base.Nodes {
			if moved := n.Track.At(99).Distance(changed.Nodes[i].Track.At(99)) > 1e-9; moved != disturbs {
				t.Fatalf("with %s, %s has moved: %v", set, n.Name, moved)
			}
		}
	}
}

func TestConnectedPlacement(t *testing.T) {
	for seed := range 20 {
		w := build(t, `
radio: {range: 180}
nodes:
  phones: {count: 30, role: leaf, placement: connected}
  root: {placement: [[0, 0]]}
  mesh: {count: 60, placement: connected}
`, fmt.Sprint("seed=", seed))
		const root = 30
		reached := map[int]bool{root: true}
		links := slices.Collect(w.Edges())
		for range w.Nodes {
			for _, l := range links {
				reached[l.A] = reached[l.A] || reached[l.B] && l.B >= root
				reached[l.B] = reached[l.B] || reached[l.A] && l.A >= root
			}
		}
		for i, n := range w.Nodes {
			if !reached[i] {
				t.Fatalf("seed %d: %s is cut off", seed, n.Name)
			}
		}
	}
}

func TestGridWhoseSpacingIsTheRange(t *testing.T) {
	for _, c := range []struct {
		columns, rows int
		spacing       float64
	}{{10, 10, 100}, {7, 7, 1000.0 / 7}, {9, 1, 0.1}, {4, 3, 33.3}, {1, 5, 250}} {
		w := build(t, fmt.Sprintf("area: {width: %v, height: %v}\nradio: {range: %v}\nnodes: {n: {count: %d, placement: grid}}",
			float64(c.columns)*c.spacing, float64(c.rows)*c.spacing, c.spacing, c.columns*c.rows))
		same(t, fmt.Sprint("the links of ", c), len(slices.Collect(w.Edges())), 2*c.columns*c.rows-c.columns-c.rows)
		if first := w.Nodes[0].Track.At(0); first.Distance(mobility.Point{X: c.spacing / 2, Y: c.spacing / 2}) > 1e-9 {
			t.Errorf("%v: the first node is at %v", c, first)
		}
	}
}

func TestLossFollowsDistanceWithinATenthOfTheRange(t *testing.T) {
	w := build(t, "duration: 60s\nradio: {range: 200, loss: 0.1, edge_loss: 0.5}\nnodes: {n: {count: 30, mobility: {model: waypoint, speed: [5, 20]}}}")
	live, changes := w.Play()
	defer live.Close()
	up, checked := map[[2]network.InterfaceID]network.Link{}, 0
	for now := time.Duration(0); now < time.Minute; now += 100 * time.Millisecond {
		changes.add(live.Advance(now))
		for _, l := range changes.Links {
			up[[2]network.InterfaceID{l.From, l.To}] = l
		}
		changes.Links = nil
		for _, l := range up {
			from, to := w.Nodes[w.Interfaces[l.From].Node], w.Nodes[w.Interfaces[l.To].Node]
			want := 0.1 + 0.4*from.Track.At(now.Seconds()).Distance(to.Track.At(now.Seconds()))/200
			if l.Up {
				checked++
			}
			if l.Up && (math.Abs(l.Loss-want) > 0.4/10+1e-9 || up[[2]network.InterfaceID{l.To, l.From}].Loss != l.Loss) {
				t.Fatalf("at %v the link is %+v, but its loss should be %g", now, l, want)
			}
		}
	}
	same(t, "links were checked", checked > 10_000, true)
}

func TestATopologyBesideAnotherGroup(t *testing.T) {
	w := build(t, "radio: {loss: 0.5}\nnodes: {guest: {placement: [[4900, 0]]}, m: {topology: mesh.json}}")
	same(t, "the links", story(w), "0s m-a+m-b, 0s m-c+m-d, 0s guest-0+m-b")
	live, first := w.Play()
	live.Close()
	same(t, "the first two", [2]network.Link(first.Links), [2]network.Link{{From: 1, To: 2, Up: true, Loss: 0.5}, {From: 2, To: 1, Up: true, Loss: 0.75}})
	same(t, "the waypoints of a node without a position", len(w.Nodes[4].Track.Waypoints), 0)
}

func TestATraceNamesPlacesAndSizes(t *testing.T) {
	s, w, err := try(t, "duration: 20s\nnodes: {p: {mobility: {trace: walk.ns2, start: 499s, time_scale: 2}}}")
	if err != nil {
		t.Fatal(err)
	}
	same(t, "the links", story(w), "0s p-3+p-7, 3.5s p-3/p-7")
	same(t, "the area", s.Area, scenario.Area{Width: 1501, Height: 20})

	w = build(t, "duration: 20s\nnodes: {p: {mobility: {trace: gps.csv, start: 50s}}}")
	same(t, "metres north after 50 s by the clock", math.Round(w.Nodes[0].Track.At(0).Y), 56)
}

func TestThePrintedScenarioGivesTheSameWorld(t *testing.T) {
	groups := []string{
		"{count: 9}", "{count: 40, placement: connected}", "{placement: [[0.1, 1e-7]]}", "{count: 4, mobility: {model: waypoint, speed: [0, 3]}}",
		"{mobility: {model: path, loop: true, path: [{to: [0, 0]}, {to: [9, 0], speed: 2, pause: 1s}]}}",
		"{mobility: {trace: walk.ns2, start: 490s}}", "{mobility: {trace: cars.xml, loop: true}}", "{mobility: {trace: gps.csv}}",
		"{topology: mesh.json}", "{topology: mesh.json, placement: grid}", "{topology: mesh.json, mobility: {coordinates: metres}}",
	}
	for _, m := range mobility.Models() {
		if m.Name != "path" {
			groups = append(groups, "{count: 6, mobility: {model: "+m.Name+"}}")
		}
	}
	for _, group := range groups {
		s, w, err := try(t, "churn: {rate: 0.3, downtime: 2s}\nnodes: {a: "+group+", b: {count: 3}}")
		if err != nil {
			t.Fatal(err)
		}
		printed := string(s.YAML())
		again, other, err := try(t, printed)
		if err != nil {
			t.Fatal(err)
		}
		same(t, "printed again", string(again.YAML()), printed)
		if w.Warnings, other.Warnings, w.Scenario, other.Scenario = nil, nil, nil, nil; !reflect.DeepEqual(w, other) {
			t.Errorf("the world of %s differs", group)
		}
	}
}

func TestWarnings(t *testing.T) {
	for text, want := range map[string]string{
		"nodes: {p: {mobility: {trace: walk.ns2}}}":                                  "nobody moves during the run; the first node moves at 500 s",
		"nodes: {p: {mobility: {trace: walk.ns2, start: 900s}}}":                     "the trace ends at 630.05 s",
		"nodes: {p: {mobility: {trace: cars.xml}}}":                                  "the trace ends 6 s into the run",
		"nodes: {p: {count: 2, mobility: {model: waypoint, speed: 0}}}":              "nobody moves",
		"nodes: {p: {count: 2, mobility: {model: waypoint, speed: [0, 5]}}}":         "raised to 0.1 m/s",
		"nodes: {p: {count: 2}}\nevents: [{at: 1, heal: all}]":                       "nothing has been cut",
		"nodes: {p: {count: 2}, m: {topology: mesh.json}}":                           "1 of its 4 nodes have no position",
		"nodes: {m: {topology: mesh.json}}\narea: {width: 9, height: 9}":             "leave the area",
		"nodes: {p: {count: 2}}\nevents: [{at: 1, kill: p}, {at: 2, kill: p-0}]":     "events.1.kill: p-0 is not running at 2s",
		"nodes: {a: {count: 50, placement: connected}, b: {placement: [[5000, 0]]}}": "b is written after it",
	} {
		if got := build(t, text).Warnings; len(got) != 1 || !strings.Contains(got[0], want) {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

func TestErrors(t *testing.T) {
	const three = "nodes: {mesh: {count: 3}}\n"
	for text, want := range map[string]string{
		"nodes: {n: {}}": "nodes.n.count: a group needs a count",
		"nodes: {n: {count: 30000}, m: {count: 30000}}":                             "nodes.m.count: the scenario has more than the limit of 50000 nodes",
		"nodes: {n: {count: 3, placement: [[0, 0]]}}":                               "nodes.n.count: the count is 3, but the list of points has 1",
		"nodes: {n: {count: 1}, n-0: {count: 1}}":                                   "n-0 is also the name of a node",
		"radio: {range: 50}\nnodes: {n: {count: 100, placement: connected}}":        "nodes.n.placement: 100 nodes in 1000 x 1000 m with a range of 50 m were not connected in 30000 draws; raise radio.range to about 203",
		"nodes: {n: {count: 1, role: leaf, placement: connected}}":                  "too little of the area is in range of a peer",
		"radio: {range: 2000}\nnodes: {n: {count: 4000}}":                           "radio.range: the nodes have more than the limit",
		"nodes: {n: {count: 1, mobility: {model: waypiont}}}":                       `nodes.n.mobility.model: there is no model "waypiont"; did you mean "waypoint"?`,
		"nodes: {n: {count: 1, mobility: {speed: 3}}}":                              "speed needs a model",
		"nodes: {n: {count: 1, mobility: {model: walk, pause: 0s}}}":                "nodes.n.mobility.pause: pause does not apply to the walk model, which takes speed, step",
		"nodes: {n: {mobility: {model: path, path: [{to: [0, 0]}, {to: [1, 1]}]}}}": "nodes.n.mobility.path.1: give at",
		"nodes: {n: {mobility: {trace: none.ns2}}}":                                 "none.ns2: no such file",
		"nodes: {n: {mobility: {trace: walk.ns2, model: walk}}}":                    "model does not apply to a trace",
		"nodes: {n: {mobility: {trace: walk.ns2}, placement: grid}}":                "leave the placement out",
		"nodes: {n: {mobility: {trace: walk.ns2}, count: 5}}":                       "walk.ns2 has 2",
		"nodes: {n: {mobility: {trace: mesh.json}}}":                                "is a topology (meshnet-lab), not a movement trace",
		"nodes: {n: {topology: walk.ns2}}":                                          "not a topology",
		"nodes: {n: {topology: mesh.json, mobility: {model: walk}}}":                "does not apply to a group with a topology",
		"nodes: {n: {count: 1, command: [ping, '{m-0.ip}']}}":                       `nodes.n.command: there is no node "m-0"; did you mean "n-0"?`,
		three + "events: [{at: 2, kill: mesh}, {at: 1, kill: [mesh-3]}]":            `s.yaml:2:39: events.1.kill: there is no node or group "mesh-3"`,
		three + "events: [{at: 1, cut: [mesh-0, msh]}]":                             `did you mean "mesh"?`,
		three + "events: [{at: 1, exec: {node: mesh, command: [a]}}]":               `events.0.exec.node: "mesh" is a group`,
		three + "events: [{at: 1, exec: {node: mesh-0, command: ['{mesh-9.ip}']}}]": "events.0.exec.command: there is no node",
		three + "events: [{at: 1, move: {node: mesh-0, to: [1e9, 0]}}]":             "events.0.move.to: [1e+09, 0] is beyond the limit",
		three + "churn: {rate: 1, downtime: 1, nodes: [x]}":                         "churn.nodes: there is no node or group",
	} {
		_, _, err := try(t, text)
		if _, placed := errors.AsType[*scenario.Error](err); !placed || !strings.Contains(err.Error(), want) {
			t.Errorf("%s:\n got %v\nwant %s", text, err, want)
		}
	}
}
