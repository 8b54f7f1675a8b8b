package report

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"airbed/testbed/internal/results/sweeps"
	"airbed/testbed/internal/scenario"
)

// sampleSweep crosses two schemes with two sizes, whose delay varies in step. hops_mean is the
// combination's number, less and plus 1 for the two seeds, so its interval is cut off at 0.
func sampleSweep() *sweeps.Sweep {
	s := &sweeps.Sweep{Manifest: sweeps.Manifest{Paths: []string{"scheme", "nodes.n.count", "radio.delay"}}}
	for _, scheme := range []string{"{name: rigs}", "{name: chord, mode: \"" + markup + "\"}"} {
		for _, size := range [][]string{{"200", "2s"}, {"100", "500ms"}} {
			c := sweeps.Combination{Point: sweeps.Point{Values: append([]string{scheme}, size...)}}
			for seed := range 2 {
				hops := float64(len(s.Combinations) + 2*seed)
				c.Runs = append(c.Runs, sweeps.Run{Seed: uint64(seed), Status: sweeps.Passed, Metrics: map[string]float64{"hops_mean": hops, "stretch_bound": 9}})
			}
			s.Combinations = append(s.Combinations, c)
		}
	}
	return s
}

func TestCurves(t *testing.T) {
	chord := `chord, mode: "` + markup + `"`
	for _, c := range []struct {
		x     string
		where []string
		want  string
	}{
		{"nodes.n.count", nil, "rigs[{200 1 1 12.7} {100 2 2 12.7}] " + chord + "[{200 3 3 12.7} {100 4 4 12.7}] "},
		{"radio.delay", []string{"scheme=chord"}, "[{2 3 3 12.7} {0.5 4 4 12.7}] "},
		{"scheme", []string{"radio.delay=0.5", "radio.delay=9"}, "[{0 2 2 12.7} {1 4 4 12.7}] "},
		{"seed", []string{"scheme={name: rigs}"}, "200 nodes[{0 0 0 0} {1 2 0 0}] 100 nodes[{0 1 0 0} {1 3 0 0}] "},
		{"area.width", nil, ""},
	} {
		chart, err := chartOf(sampleSweep(), scenario.Figure{X: c.x, Y: []string{"hops_mean"}, Where: c.where})
		if err != nil {
			t.Fatal(err)
		}
		got := ""
		for _, each := range chart.curves {
			got += fmt.Sprintf("%s%.3g ", each.label, each.points)
		}
		if got != c.want {
			t.Errorf("%s where %v: got %s, want %s", c.x, c.where, got, c.want)
		}
	}
}

func TestDefaultFiguresHaveALineForEachScheme(t *testing.T) {
	if figures := figuresOf(sampleSweep()); len(figures) != 1 || figures[0].X != "radio.delay" || figures[0].Name != "hops_mean" {
		t.Errorf("got %+v", figures)
	}
}

func TestADistributionPoolsTheLookupsFound(t *testing.T) {
	s := &sweeps.Sweep{Combinations: []sweeps.Combination{{Runs: []sweeps.Run{{Status: sweeps.Passed, Folder: smallRun(t, false)}, {Status: sweeps.Pending}}}}}
	chart, err := chartOf(s, scenario.Figure{X: "shortest_hops", Y: []string{scenario.Distribution}})
	if err != nil || fmt.Sprint(chart.curves[0].points) != "[{1 0.5 0 0} {2 1 0 0}]" {
		t.Errorf("got %+v, %v", chart, err)
	}
}

func TestMarkupStaysTextInAFigure(t *testing.T) {
	for _, logY := range []bool{false, true} {
		chart, err := chartOf(sampleSweep(), scenario.Figure{X: "nodes.n.count", Y: []string{"hops_mean"}, XLabel: markup, LogY: logY})
		if err != nil {
			t.Fatal(err)
		}
		svg, pdf, err := chart.draw()
		if err != nil || !bytes.HasPrefix(pdf, []byte("%PDF")) {
			t.Fatal(err)
		}
		var text strings.Builder
		for decoder := xml.NewDecoder(bytes.NewReader(svg)); !errors.Is(err, io.EOF); {
			var token xml.Token
			if token, err = decoder.Token(); err != nil && !errors.Is(err, io.EOF) {
				t.Fatal(err)
			}
			if data, ok := token.(xml.CharData); ok {
				text.Write(data)
			}
		}
		if strings.Count(text.String(), markup) != 2 {
			t.Errorf("the figure's text is %q", text.String())
		}
	}
}

func TestABoundIsDrawnOnceAndLast(t *testing.T) {
	chart, err := chartOf(sampleSweep(), scenario.Figure{X: "nodes.n.count", Y: []string{"hops_mean", "stretch_bound"}})
	if err != nil || len(chart.curves) != 3 || chart.curves[2].label != "stretch bound" {
		t.Errorf("got %+v, %v", chart, err)
	}
}

func TestPDFTextIsInTheFontsEncoding(t *testing.T) {
	if got := western("a ÷ µs, Δ"); got != "a \xf7 \xb5s, ?" {
		t.Errorf("got %q", got)
	}
}

func TestAxesHaveWordsAndUnits(t *testing.T) {
	for name, want := range map[string]string{
		"latency_p50_ms": "median latency (ms)", "handoff_gap_p95_ms": "95th-percentile handoff gap (ms)", "control_bytes": "control overhead (bytes)",
		"flow.a_b.goodput_mbit": "a_b: goodput (Mbit/s)", "nodes.n.count": "number of nodes", "nodes.n.mobility.speed": "speed (m/s)",
		"cpu_s_mean": "processor time per node (s)", "scheme.replicas": "replicas", "s": "s",
	} {
		if got := axisLabel(name); got != want {
			t.Errorf("%s is %q, want %q", name, got, want)
		}
	}
}

func TestWholeNumbersGetWholeTicks(t *testing.T) {
	chart, err := chartOf(sampleSweep(), scenario.Figure{X: "seed", Y: []string{"stretch_bound"}, Size: &scenario.Point{X: 2.54 * 3, Y: 2.54 * 2}})
	if err != nil {
		t.Fatal(err)
	}
	svg, _, err := chart.draw()
	if text := string(svg); err != nil || strings.Contains(text, ">0.") || !strings.Contains(text, ">1<") || !strings.Contains(text, `width="216pt"`) {
		t.Errorf("%v: %s", err, svg)
	}
}

func TestLabelsAndCurvesBesideTheData(t *testing.T) {
	chart, err := chartOf(sampleSweep(), scenario.Figure{
		X: "nodes.n.count", Y: []string{"hops_mean"}, LogX: true, Where: []string{"area.width=3"},
		Labels: []scenario.Label{{Of: "rigs", Text: "RIGS"}, {Of: "lms", Text: "LMS"}},
		Beside: []scenario.Reference{
			{Label: "theory", Formula: "x/50"}, {Label: "paper", Table: []scenario.Point{{X: 0, Y: 1}, {X: 150, Y: 2}}}, {Label: "nowhere", Formula: "ln(-x)"},
		},
	})
	if err != nil || len(chart.curves) != 4 {
		t.Fatal(chart, err)
	}
	theory := chart.curves[2].points
	if got := fmt.Sprint(chart.curves[0].label, theory[0], theory[len(theory)-1], chart.curves[3].points); got != "RIGS{100 2 0 0} {200 4 0 0} [{150 2 0 0}]" {
		t.Errorf("got %s", got)
	}
	for i, want := range []string{`ignores "area.width=3"`, `has nothing to label "lms"`, `leaves out [0, 1] of "paper"`, `leaves out "nowhere"`} {
		if len(chart.notes) != 4 || !strings.HasPrefix(chart.notes[i], want) {
			t.Errorf("the notes are %q", chart.notes)
		}
	}
	if _, _, err := chart.draw(); err != nil {
		t.Error(err)
	}
}

func TestAMetricOverTime(t *testing.T) {
	s := &sweeps.Sweep{Combinations: []sweeps.Combination{{Runs: []sweeps.Run{{Status: sweeps.Passed, Folder: smallRun(t, false)}}}}}
	chart, err := chartOf(s, scenario.Figure{X: scenario.Time, Y: []string{"success_rate"}})
	if err != nil || fmt.Sprint(chart.xLabel, chart.curves[0].points) != "time (s)[{1.5 1 0 0} {6.5 1 0 0} {7.5 0 0 0} {9.5 0 0 0}]" {
		t.Errorf("got %+v, %v", chart, err)
	}
}
