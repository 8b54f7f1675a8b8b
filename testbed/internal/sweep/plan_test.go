package sweep

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"airbed/testbed/internal/run"
	"airbed/testbed/internal/scenario"
)

const sample = `nodes: {mesh: {count: 5, placement: grid}}
area: {width: 300, height: 300}
sweep:
  scheme.replicas: [1, 5]
  scheme: [{name: rigs}, {name: chord}]
  seed: 1..3
`

func plan(t testing.TB, text string, sets ...string) (*Schedule, error) {
	s, err := scenario.Parse("study.yaml", []byte(text), sets...)
	if err != nil {
		return nil, err
	}
	return Plan(t.Context(), s, Setup{Engine: run.Sim, Check: func(s *scenario.Scenario) (string, error) {
		_, err := run.Prepare(s, run.Options{Engine: run.Sim})
		return "", err
	}})
}

func mustPlan(t testing.TB, text string, sets ...string) *Schedule {
	t.Helper()
	m, err := plan(t, text, sets...)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestSetsNarrowTheSweep(t *testing.T) {
	for _, test := range []struct{ set, want string }{
		{"duration=5", "rigs 1 |chord 1 |rigs 5 |chord 5 "},
		{"scheme.replicas=5", "rigs 5 |chord 5 "},
		{"scheme.replicas=3", "rigs 3 |chord 3 "},
		{"scheme.name=chord", "chord 1 |chord 5 "},
		{"scheme={name: flood}", "flood 1 |flood 5 "},
		{"scheme.hello=2s", "rigs 1 2s|chord 1 2s|rigs 5 2s|chord 5 2s"},
		{"sweep.scheme.replicas=2..3", "rigs 2 |chord 2 |rigs 3 |chord 3 "},
	} {
		m := mustPlan(t, sample, test.set)
		var got []string
		for _, p := range m.Points {
			s, err := m.Scenario(p)
			if err != nil {
				t.Fatal(err)
			}
			got = append(got, s.Scheme.Name+" "+s.Scheme.Options["replicas"]+" "+s.Scheme.Options["hello"])
		}
		if strings.Join(got, "|") != test.want {
			t.Errorf("--set %s gives %q, want %q", test.set, got, test.want)
		}
	}
	if m := mustPlan(t, sample, "seed=9"); !slices.Equal(m.Seeds, []uint64{9}) {
		t.Errorf("--set seed=9 gives the seeds %v", m.Seeds)
	}
}

func TestPathsThatVaryTogetherGetAColumnEach(t *testing.T) {
	m := mustPlan(t, sample, "sweep={'area.width,area.height': [[300, 310], [400, 410]]}", "area.width=400")
	if len(m.Points) != 1 || m.Label(m.Points[0]) != "area.width=400 area.height=410" {
		t.Errorf("the combinations are %+v", m.Points)
	}
}

func TestRefusals(t *testing.T) {
	for set, want := range map[string]string{
		"sweep=null":                                       "there is nothing to sweep",
		"sweep.nodes.msh.count=[5, 6]":                     `there is no group "msh"`,
		"sweep.seed=5..1":                                  "the range 5..1 is empty",
		"sweep.radio.lss=[0, 0.1]":                         `"lss"`,
		"sweep.radio.loss=[0, 7]":                          "radio.loss=7",
		"sweep.scheme=[rigs, chrod]":                       `unknown scheme "chrod"`,
		"sweep.seed=[1, 2, 1]":                             "the seed 1 is there twice",
		"sweep.seed=[1, x]":                                "x is not a seed",
		"sweep.radio.loss=[0.05,5%]":                       "two combinations are the same scenario",
		"scheme.name=flood":                                "leaves none of the swept values of scheme",
		"sweep={seed: 1..1000, nodes.mesh.count: 1..1000}": "1000000 runs; the limit is 100000",
	} {
		if _, err := plan(t, sample, set); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("--set %s: the error is %v, want %q", set, err, want)
		}
	}
}

func TestFaultIsPlacedAtItsLine(t *testing.T) {
	const want = `sweep.radio.lss: with scheme.replicas=1 scheme={name: rigs} radio.lss=0: unknown key "lss"`
	if _, err := plan(t, sample+"  radio.lss: [0]\n"); err == nil || !strings.HasPrefix(err.Error(), "study.yaml:7:") || !strings.Contains(err.Error(), want) {
		t.Errorf("the error is %v", err)
	}
}

func TestChangesAreNoticed(t *testing.T) {
	trace := filepath.Join(t.TempDir(), "walk.ns_movements")
	write := func(x string) {
		if err := os.WriteFile(trace, []byte("$node_(0) set X_ "+x+"\n$node_(0) set Y_ 1\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	write("1")
	walker := "nodes.walker.mobility.trace=" + trace
	old := mustPlan(t, sample, walker)
	check := func(m *Schedule, want string) {
		t.Helper()
		if got := m.changeFrom(old); got != want {
			t.Errorf("the change is %q, want %q", got, want)
		}
	}
	check(mustPlan(t, "# A comment.\ndescription: new\n"+sample, walker, "sweep.seed=2..9", "sweep.scheme.replicas=[5, 2]"), "")
	check(mustPlan(t, sample, walker, "radio.range=200"), "the scenario has changed (radio.range was 250 and is 200)")
	check(mustPlan(t, sample, walker, "sweep.scheme.replicas=2"), "the swept values have all changed")
	for name, want := range map[string]string{"node": "the node binary has changed", "airbed": "the airbed binary has changed"} {
		m := mustPlan(t, sample, walker)
		m.Binaries[name] = "other"
		check(m, want)
	}
	write("2")
	check(mustPlan(t, sample, walker), "the file "+trace+" has changed")
	s, _ := old.Scenario(old.Points[0])
	if err := old.verify(s); err == nil {
		t.Error("a run would start with the changed trace")
	}
}
func FuzzBatch(f *testing.F) {
	f.Add([]byte(`{"tasks": 2, "runs": [0, 4, 9]}`), "1")
	f.Fuzz(func(t *testing.T, text []byte, task string) {
		if runs, _ := share(text, task, 10); len(runs) > 0 && (slices.Min(runs) < 0 || slices.Max(runs) > 9) {
			t.Errorf("the runs are %v", runs)
		}
	})
}
