package scenario

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"airbed/schemes"
	"airbed/testbed/internal/metric"
)

const everyKey = `
version: 1
description: "all of it: #1"
seed: 7
duration: 30
warmup: 1.5s
area: {width: 800, height: 600}
radio: {range: 100, delay: 2 ms, jitter: 500us, loss: "5%", edge_loss: 0.3, rate: 5.5Mbit, contention: true}
nodes:
  mesh:
    count: 10
    placement: connected
    mobility: {model: waypoint, speed: [1, 5], pause: 0s}
  phones: {role: leaf, mobility: {trace: walk.ns_movements, start: 10s}}
  routers:
    placement: [[0, 0], [-1.5, 1e2]]
    command: [./daemon, -I, "{dir}/pid", 010, "true", ""]
  idle: {count: 1, command: [], also: [[sleep, "1"]], files: {a.conf: a.in, b.conf: {text: "a {ip}\n\n  b: 1\n"}}, env: {A: 1}, private: [/run]}
  chosen: {count: 1, program: daemon, env: {B: 2}, radio: {range: 400}, bridge: true}
networks:
  lan: {wire: true, members: [routers], delay: 5ms, rate: 100Mbit}
  backhaul:
    propagation: {model: log-distance, exponent: 3, reference_loss: 46.7, shadowing: 4, decorrelation: 20, fading: {nakagami: 3}, coherence: 1s}
    tx_power: 20
    sensitivity: -82
    noise: -94
    standard: 802.11a
    contention: true
    rate: auto
    rts: true
obstacles:
  - {polygon: [[0, 0], [20, 0], [20, 50]], loss: 12}
  - {file: buildings.geojson, coordinates: lonlat}
links:
  - {from: mesh-0, to: mesh-1, loss: 30%, delay: 20ms, rate: 1Mbit}
  - {between: [routers-0, routers-1], network: lan, loss: 0}
programs:
  daemon: {command: [./daemon], env: {A: 1, B: 1}, package: daemon, interface: tun0}
traffic:
  probes: {pairs: 5, interval: 1s, size: 100, among: [mesh], min_hops: 2, interface: wlan0, family: ipv4}
  flows: {call: {from: mesh-0, to: mesh-1, protocol: udp, rate: 500kbit, size: 1000, at: 1s, for: 20s}}
measure: {command: [./score.py, "{results}"], metrics: {pdr: {better: higher, tolerance: 0.02}}}
inputs: [scripts/]
scheme: {name: rigs, replicas: 2, hello: 500ms}
workload: {keys: 5, rate: 2.5, popularity: zipf, downloads: {size: 64KiB}}
events:
  - {at: 5s, kill: [mesh-3, mesh-4]}
  - {at: 6s, start: mesh-3}
  - {at: 7s, cut: [mesh-0, [mesh-1, mesh-2]]}
  - {at: 8s, heal: all}
  - {at: 9s, move: {node: mesh-0, to: [1, 2]}}
  - {at: 9s, exec: {node: routers-0, command: [ping, -c, 3, "{routers-1.ip}"]}}
  - {at: 9s, exec: {nodes: [mesh], background: true, command: [sleep, 9]}}
  - {at: 9s, link: {from: mesh-0, to: mesh-1, loss: 100%}}
  - {at: 9s, radio: {loss: 10%}}
  - {at: 9s, cut: {network: lan}}
churn: {rate: 0.5}
expect:
  success_rate: ">= 99%"
  stretch: ["> 1", "<2"]
  node_crashes: 0
sweep:
  scheme: [{name: rigs}, {name: chord, routing: iterative}]
  area.width, area.height: [[100, 200], [300, 400]]
  seed: 1..3
figures:
  - {name: fig, x: seed, y: stretch}
`

func mustParse(t *testing.T, text string, sets ...string) *Scenario {
	t.Helper()
	s, err := Parse("/lab/s.yaml", []byte(text), sets...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s is %#v, want %#v", what, got, want)
	}
}

func TestValuesAreReadWithTheirUnits(t *testing.T) {
	s := mustParse(t, everyKey)
	edge := Share(0.3)
	equal(t, "radio", s.Radio, Radio{Range: 100, Delay: Duration{2 * time.Millisecond}, Jitter: Duration{500 * time.Microsecond}, Loss: 0.05, EdgeLoss: &edge, Rate: 5.5e6, Contention: true})
	equal(t, "duration", s.Duration.Duration, 30*time.Second)
	equal(t, "trace", s.Nodes[1].Mobility.Trace, "/lab/walk.ns_movements")
	equal(t, "points", s.Nodes[2].Placement.Points, []Point{{0, 0}, {-1.5, 100}})
	equal(t, "command", s.Nodes[2].Command, []string{"/lab/daemon", "-I", "{dir}/pid", "010", "true", ""})
	equal(t, "controlled", []bool{s.Nodes[0].Controlled(), s.Nodes[3].Controlled()}, []bool{true, false})
	equal(t, "downloads", *s.Workload.Downloads, Downloads{1, 65536, Duration{30 * time.Second}})
	equal(t, "cut", *s.Events[2].Cut, Cut{Between: Names{"mesh-0"}, And: Names{"mesh-1", "mesh-2"}})
	equal(t, "churn's end", s.Churn.Until, s.Duration)
	equal(t, "expect", s.Expect, []Expectation{{"success_rate", ">=", 0.99}, {"stretch", ">", 1}, {"stretch", "<", 2}, {"node_crashes", "==", 0}})
	equal(t, "joint axis", s.Sweep[1].Sets(1), []string{"area.width=300", "area.height=400"})
	equal(t, "range", s.Sweep[2].Values, []string{"1", "2", "3"})

	swept, err := s.With(s.Sweep[0].Sets(1)...)
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "swept scheme", *swept.Scheme, Scheme{"chord", schemes.Options{"routing": "iterative"}})
}

// roundTrip fails unless printing and reading gives the same scenario.
func roundTrip(t *testing.T, s *Scenario) {
	t.Helper()
	back, err := Parse("/elsewhere/printed.yaml", s.YAML())
	if err != nil {
		t.Fatalf("%v in:\n%s", err, s.YAML())
	}
	if back.source = s.source; !reflect.DeepEqual(back, s) {
		t.Fatalf("printed:\n%s\nread back:\n%s", s.YAML(), back.YAML())
	}
}

func TestPrintedScenarioReadsBack(t *testing.T) { roundTrip(t, mustParse(t, everyKey)) }

func TestDefaults(t *testing.T) {
	s := mustParse(t, `{"nodes": {"a": {"count": 2}}}`)
	for _, want := range []string{"seed: 1\n", "duration: 20s\n", "range: 250", "delay: 1ms", "name: rigs", "keys: 500", "timeout: 2s"} {
		if !strings.Contains(string(s.YAML()), want) {
			t.Errorf("no %q in:\n%s", want, s.YAML())
		}
	}
	if s := mustParse(t, `nodes: {a: {count: 2, command: []}}`); s.Scheme != nil || s.Workload != nil {
		t.Error("a scenario without airbed-node got a scheme or a workload")
	}
}

func TestSet(t *testing.T) {
	s := mustParse(t, "scheme: chord\nnodes: {a: &a {count: 2}, b: *a, c: {<<: *a, role: leaf}}\nevents: [{at: 1, kill: a}]\nexpect: {stretch: '<2'}",
		"nodes.a.count=5", "radio.loss=10%", "scheme.replicas=3", "events.0.at=2s", "expect.stretch=null",
		"expect.success_rate=>= 0.5", "nodes.a.mobility={model: waypoint, speed: [1, 2]}", "sweep.scheme.replicas=[1, 2]")
	equal(t, "counts", []int{s.Nodes[0].Count, s.Nodes[1].Count, s.Nodes[2].Count}, []int{5, 2, 2})
	equal(t, "loss", s.Radio.Loss, 0.1)
	equal(t, "scheme", *s.Scheme, Scheme{"chord", schemes.Options{"replicas": "3"}})
	equal(t, "event", s.Events[0].At.Duration, 2*time.Second)
	equal(t, "expect", s.Expect, []Expectation{{"success_rate", ">=", 0.5}})
	equal(t, "speed", *s.Nodes[0].Mobility.Speed, Range{1, 2})
	equal(t, "sweep", s.Sweep, []Axis{{"scheme.replicas", []string{"1", "2"}}})
}

func TestErrorsGiveThePlaceAndTheCause(t *testing.T) {
	const nodes = "nodes: {a: {count: 2}}\n"
	bomb := "a0: &a0 [x, x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 12; i++ {
		bomb += fmt.Sprintf("a%d: &a%d [%s]\n", i, i, strings.Repeat(fmt.Sprintf("*a%d, ", i-1), 9)+"x")
	}
	for _, c := range []struct{ text, set, want string }{
		{nodes + "radio:\n  rnage: 5", "", `s.yaml:3:3: radio.rnage: unknown key "rnage"; did you mean "range"?`},
		{nodes + "radio: {delay: 5 parsecs}", "", `s.yaml:2:9: radio.delay: "5 parsecs" is not a time`},
		{nodes + "radio: {range: 250m}", "", `radio.range: expected a number without a unit, found "250m"`},
		{nodes + "radio: {range: .nan}", "", `expected a number`},
		{nodes + "radio: {rate: 2MB}", "", `"2MB" is not a rate`},
		{nodes + "radio: {loss: 5}", "", `"5" is not a share`},
		{nodes + "duration: -1s", "", "duration: -1s is too small; it must be more than 0s"},
		{nodes + "version: 2\nwarp: 9", "", "this airbed reads version 1, not 2"},
		{nodes + "seed: 1\nseed: 2", "", "s.yaml:3:1"},
		{nodes + "---\nseed: 2", "", "a second YAML document"},
		{nodes + "expect: {success_rtae: '> 0'}", "", `did you mean "success_rate"?`},
		{nodes + "expect: {stretch: about 2}", "", `"about 2" is not a bound`},
		{nodes + "expect:\n  stretch:", "", `expected a bound`},
		{nodes + "events: [{at: 1}]", "", "events.0: an event has exactly one of"},
		{nodes + "events: [{at: 1, rate: 0, kill: a}]", "", "this has 2"},
		{nodes + "events: [{at: 1, rate: -1}]", "", "events.0.rate: -1 is too small"},
		{nodes + "workload: {keys: 0, rate: 0}\nevents: [{at: 1, rate: 0}, {at: 2, rate: 1}]", "", "events.1.rate: there are no keys"},
		{nodes + "duration: 1h\nevents: [{at: 600, rate: 0}, {at: 0, rate: 1e5}]", "", "events.1.rate: that makes 60000000 requests"},
		{"nodes: {a: {count: 2, command: []}}\nevents: [{at: 1, rate: 5}]", "", "events.0.rate: it sets the rate of lookups, and no group"},
		{nodes + "events: [{kill: a}]", "", `the key "at" is missing`},
		{nodes + "events: [{at: 21, kill: a}]", "", "21s is after the end of the run"},
		{nodes + "sweep: {seed: 5..1}", "", "the range 5..1 is empty"},
		{nodes + "sweep: {seed: 1..1000000}", "", "the limit is 100000"},
		{nodes + "figures: [{name: ../x, x: seed, y: stretch}]", "", "names a file"},
		{"nodes: {a: {count: 0}}", "", "at least 1"},
		{"nodes: {a: {count: 2, placement: gird}}", "", `did you mean "grid"?`},
		{"nodes: {a: {count: 2, command: ping -c 1}}", "", "expected a list"},
		{"nodes: {a: *b}", "", "the alias *b has no anchor"},
		{"seed: 1", "", `s.yaml: the key "nodes" is missing`},
		{"", "", "expected a scenario"},
		{"seed:\u00a01\n" + nodes, "", "line 1 has a no-break space"},
		{"nodes:\n\ta: {count: 1}", "", "line 2 is indented with a tab"},
		{"nodes: [", "", "s.yaml:1:8: not valid YAML"},
		{strings.Repeat("[", 100_000), "", "nested more than 32 deep"},
		{bomb, "", "aliases expand to more than"},
		{nodes, "radio.los=1", `--set radio.los=1: radio.los: unknown key "los"; did you mean "loss"?`},
		{"nodes: {mesh: {count: 2}}", "nodes.msh.count=5", `there is no group "msh"; did you mean "mesh"?`},
		{nodes, "expect.sucess_rate=null", `expect.sucess_rate: unknown metric`},
		{nodes, "figures=[{name: f, x: seed, y: hops}]", `figures.0.y: unknown metric "hops"`},
		{nodes + "radio: {range: 100}", "radio.propagation=free-space", "s.yaml:2:9: radio.range: with propagation the range follows"},
		{nodes, "radio={standard: 802.11a, rate: 11Mbit}", "radio.rate: the standard 802.11a has no rate of 11Mbit; it has 6Mbit, 9Mbit"},
		{nodes, "radio={propagation: {}, contention: true, rate: 6Mbit}", "802.11b has no rate of 6Mbit"},
		{nodes, "radio.rate=auto", "auto needs contention"},
		{nodes, "radio.noise=-90", "a disk has no signal"},
		{nodes, "nodes.a.radio.tx_power=3", "a disk has no signal"},
		{nodes, "radio.propagation.fading=rice", "none, rayleigh, or {nakagami: 3}"},
		{nodes, "radio.propagation={model: two-ray, exponent: 4}", "only to log-distance"},
		{nodes, "networks={a name: {wire: true}}", "cannot be an interface's name"},
		{nodes, "networks.sixteen-letters0.wire=true", "cannot be an interface's name"},
		{nodes, "networks.lo.wire=true", "has a meaning already"},
		{nodes, "networks.lan={wire: true, range: 5}", "networks.lan.range: this is for a radio"},
		{nodes, "obstacles=[{loss: 3}]", "exactly one of polygon, wall and file"},
		{nodes, "links=[{from: a-0, loss: 0}]", "either from and to, or between"},
		{nodes, "links=[{between: [a-0, a-1]}]", "sets none of"},
		{nodes, "events=[{at: 0, radio: {network: lan, loss: 0}}]", `there is no network "lan"`},
		{nodes, "traffic={}", "neither probes nor flows"},
		{nodes, "traffic.probes.pairs=0", "a whole number from 1, or all"},
		{nodes, "traffic.probes.interface=a/b", "cannot be an interface's name"},
		{nodes, "traffic.flows.f={from: a-0, to: a-1, at: 15, for: 6}", "flows.f.for: 6s from 15s on is past the end"},
		{nodes, "traffic.flows.f={from: a-0, to: a-1, at: 20}", "not before the end"},
		{nodes, "traffic.flows.f={from: a-0, to: a-0}", "begins and ends at a-0"},
		{nodes, "traffic.flows.f={from: a-0, to: a-1, rate: 2Gbit}", "the limit is 1Gbit"},
		{nodes, "traffic.flows.f={from: a-0, to: a-1, rate: 100Mbit, size: 100}", "the limit is 100000"},
		{nodes, "expect.flow.f.goodput_mbit=1", `unknown metric "flow.f.goodput_mbit"`},
		{nodes, "nodes.a.files.../x=x", "a file within {dir}"},
		{nodes, "nodes.a.private=[run]", "not an absolute path"},
		{nodes, "nodes.a.private=[/proc/sys]", "cannot run without"},
		{nodes, "nodes.a.also=[[]]", "also.0: the command is empty"},
		{nodes, "nodes.a.program=x", `there is no "x" under programs`},
		{"programs: {p: {command: [a]}}\nnodes: {a: {count: 1, program: p}}", "nodes.a.command=[b]", "change the rest in programs.p"},
		{"programs: {p: {command: [a]}}\n" + nodes, "programs.q.package=b", `there is no program "q"`},
		{nodes, "events=[{at: 0, exec: {command: [a]}}]", "either node or nodes"},
		{nodes, "measure.metrics.pdr.better=higher", "no measure.command to print it"},
		{nodes, "measure={command: [a], metrics: {success_rate: {}}}", "is a built-in metric's"},
		{nodes + "measure: {command: [a]}", "expect.sucess_rate=1", `did you mean "success_rate"?`},
		{nodes, "radio", "write PATH=VALUE"},
		{nodes, "nodes.a.count.x=1", "count is a single value"},
	} {
		s, err := Parse("s.yaml", []byte(c.text), slices.DeleteFunc([]string{c.set}, func(s string) bool { return s == "" })...)
		if err == nil {
			err = s.CheckMetrics(metric.List{{Name: "success_rate"}})
		}
		if _, ok := errors.AsType[*Error](err); !ok || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.60q %s: got %v, want %q", c.text, c.set, err, c.want)
		}
	}
}

func TestAGroupAddsToTheProgramThatItNames(t *testing.T) {
	s := mustParse(t, everyKey, "nodes.chosen.files.x.conf.text=a", "expect.flow.call.delivery_rate=1", "measure.metrics.scheme_metric.a.b.better=lower")
	g := s.Nodes[4]
	equal(t, "command", g.Command, []string{"/lab/daemon"})
	equal(t, "env", g.Env, []Variable{{"A", "1"}, {"B", "2"}})
	equal(t, "files", g.Files, []Template{{Name: "x.conf", Text: "a"}})
	equal(t, "metrics", s.Measure.List().Names(), []string{"pdr", "scheme_metric.a.b"})
	equal(t, "expectation", s.Expect[len(s.Expect)-1].Metric, "flow.call.delivery_rate")
	stored, err := Parse("/results/scenario.yaml", s.YAML())
	if err != nil || stored.File("x") != "/lab/x" || !strings.Contains(string(s.YAML()), "text: |\n") {
		t.Errorf("stored as %s: %v", s.YAML(), err)
	}
}

func TestLoadPrefersAFileToAShippedScenario(t *testing.T) {
	t.Chdir(t.TempDir())
	if s, err := Load("quickstart"); err != nil || s.Nodes[0].Count != 100 {
		t.Fatalf("shipped: %v", err)
	}
	if err := os.WriteFile("quickstart", []byte("\ufeffnodes:\r\n  a: {count: 3}\r\n"), 0o644); err != nil {
		t.Fatal(err)
	}
	if s, err := Load("quickstart"); err != nil || s.Nodes[0].Count != 3 {
		t.Fatalf("file: %v", err)
	}
	if _, err := Load("quickstrat"); err == nil || !strings.Contains(err.Error(), `the nearest is "quickstart"`) {
		t.Errorf("got %v", err)
	}
}

// keysOf lists the keys of an object's schema and of all within it.
func keysOf(t *testing.T, s *schema) []string {
	if s == nil {
		return nil
	}
	var others *schema
	if len(s.Others) > len("false") {
		if err := json.Unmarshal(s.Others, &others); err != nil {
			t.Fatal(err)
		}
	}
	keys := slices.Concat(keysOf(t, s.Items), keysOf(t, others))
	for key, inner := range s.Properties {
		keys = append(append(keys, key), keysOf(t, inner)...)
	}
	for _, inner := range s.AnyOf {
		keys = append(keys, keysOf(t, inner)...)
	}
	return keys
}

func TestEveryKeyIsDocumented(t *testing.T) {
	var docs []byte
	for _, page := range []string{"scenarios.md", "movement.md", "topologies.md", "results.md", "sweeps.md", "own-program.md", "traffic.md", "radio.md"} {
		text, err := os.ReadFile(filepath.Join("../../../docs", page))
		if err != nil {
			t.Fatal(err)
		}
		docs = append(docs, text...)
	}
	keys := keysOf(t, schemaOf(reflect.TypeFor[Scenario](), nil))
	if !slices.Contains(keys, "speed") {
		t.Fatalf("the schema lacks nested keys: %v", keys)
	}
	for _, key := range keys {
		if !strings.Contains(string(docs), key+"`") && !strings.Contains(string(docs), "`"+key+":") {
			t.Errorf("the docs do not mention %s", key)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(everyKey, "radio.loss=1%")
	f.Add(`nodes: {a: {count:1}, "b":{<<: [{count: 1}], command: [ping, fe80::1, !!str 1]}}`, "description='a:b'")
	f.Add("nodes: {a: &a {count: 1}, b: {<<: *a}}", "sweep.seed=1..2")
	f.Fuzz(func(t *testing.T, text, set string) {
		s, err := Parse("/lab/s.yaml", []byte(text), set)
		if err == nil {
			roundTrip(t, s)
		} else if _, ok := errors.AsType[*Error](err); !ok {
			t.Fatalf("an error without a place: %v", err)
		}
	})
}
