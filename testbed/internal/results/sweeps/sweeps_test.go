package sweeps

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestEstimateIsStudents(t *testing.T) {
	var c Combination
	for _, v := range []float64{1, 2, 3, 4, 5} {
		c.Runs = append(c.Runs, Run{Metrics: map[string]float64{"x": v}}, Run{Status: Broken})
	}
	// The tables give t = 2.776 for 4 degrees of freedom.
	if e, _ := c.Estimate("x"); e.N != 5 || e.Mean != 3 || math.Abs(e.High-3-2.776*math.Sqrt(2.5/5)) > 1e-3 {
		t.Errorf("the estimate is %+v", e)
	}
	if _, ok := c.Estimate("y"); ok {
		t.Error("a metric that was not measured has an estimate")
	}
}

func TestIntervalsStayWithinTheMetricsRange(t *testing.T) {
	c := Combination{Runs: []Run{
		{Status: Passed, Metrics: map[string]float64{"success_rate": 1, "handoff_gap_p95_ms": 100, "search_overhead": 1, "stretch": 0.9}},
		{Status: Passed, Metrics: map[string]float64{"success_rate": 0.5, "handoff_gap_p95_ms": 300, "search_overhead": 2, "stretch": 1.9}},
	}}
	for name, want := range map[string]string{
		"success_rate": "75% [0%, 100%]", "handoff_gap_p95_ms": "200 ms [0 ms, 1471 ms]", "search_overhead": "1.50 [1, 7.85]", "stretch": "1.40 [0, 7.75]",
	} {
		if e, _ := c.Estimate(name); e.Format(name) != want {
			t.Errorf("%s is %s, want %s", name, e.Format(name), want)
		}
	}
	if got := strings.Join(c.summaryRow([]string{"success_rate"}), ","); got != "2,0,0.75,0,1" {
		t.Errorf("the row of summary.csv is %s", got)
	}
}

func TestTablesKeepTextAsTextAndGapsEmpty(t *testing.T) {
	s := &Sweep{Dir: t.TempDir(), Manifest: Manifest{Columns: []string{"seed", "p"}, Paths: []string{"p"}}, Combinations: []Combination{{
		Point{Values: []string{"=1+1"}},
		[]Run{{Seed: 1, Status: Passed, Folder: "a", Metrics: map[string]float64{"stretch": 1.5}}, {Seed: 2, Status: Broken, Folder: "b"}},
	}}}
	if err := s.WriteTables(); err != nil {
		t.Fatal(err)
	}
	for file, want := range map[string]string{
		RunsFile:    "seed,p,stretch,status,folder\n1,'=1+1,1.5,passed,a\n2,'=1+1,,broken,b\n",
		SummaryFile: "p,runs,failed,stretch_mean,stretch_ci95_low,stretch_ci95_high\n'=1+1,1,1,1.5,,\n",
	} {
		if got, _ := os.ReadFile(filepath.Join(s.Dir, file)); string(got) != want {
			t.Errorf("%s is\n%swant\n%s", file, got, want)
		}
	}
}

func FuzzManifest(f *testing.F) {
	text, _ := json.Marshal(Manifest{Format: Format, Paths: []string{"p"}, Seeds: []uint64{1, 2}, Points: []Point{{Values: []string{"../1"}, Digest: strings.Repeat("0", 64)}}})
	f.Add(text)
	f.Fuzz(func(t *testing.T, text []byte) {
		m, err := parseManifest(text)
		if err != nil {
			return
		}
		last := m.Size() - 1
		if folder := m.Folder(last); filepath.Dir(folder) != RunsDir {
			t.Errorf("%s has the folder %q", m.Label(m.Points[last/len(m.Seeds)]), folder)
		}
	})
}
