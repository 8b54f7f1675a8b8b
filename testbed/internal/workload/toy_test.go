package workload_test

import (
	"slices"
	"testing"
	"time"

	"airbed/testbed/internal/compare"
	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/network"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/run"
	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/workload"
	"airbed/testbed/internal/workload/catalog"
)

// A census is a whole workload, with a table and a metric: each second it counts the broadcasts
// that were dropped and those that were heard.
type census struct {
	workload.None
	*workload.Run
	table   *results.Writer[second]
	seconds []second
	current second
}

type second struct {
	Time           float64
	Heard, Dropped int
}

var censusTable = results.Table[second]{File: "census.csv", Columns: func(s *second) []results.Column {
	return []results.Column{results.Number("time", &s.Time), results.Count("heard", &s.Heard), results.Count("dropped", &s.Dropped)}
}}

var ofCensus = metric.Statistics[second]{{
	Metric: metric.Metric{Name: "heard_rate", Meaning: "the share of broadcasts that were heard", Worse: metric.Lower},
	Term:   func(s *second) (part, whole float64) { return float64(s.Heard), float64(s.Heard + s.Dropped) },
}}

var censusDefinition = workload.Definition{
	Metrics: ofCensus.Metrics(),
	New: func(r *workload.Run) workload.Workload {
		c := &census{Run: r, table: censusTable.Create(r.Folder)}
		r.Watch(c.see)
		return c
	},
	Samples: func(dir string, s *results.Summary) ([]metric.Sample, error) {
		rows, err := censusTable.Read(dir, s)
		trials := make([]metric.Trial, len(rows))
		for i, row := range rows {
			trials[i].Time = row.Time
		}
		return []metric.Sample{ofCensus.Sample(censusTable.File, rows, trials)}, err
	},
}

func (c *census) see(f *network.Frame) {
	switch {
	case f.To != network.Broadcast:
	case f.Fate == network.Delivered:
		c.current.Heard++
	case f.Fate == network.Dropped:
		c.current.Dropped++
	}
}

func (c *census) Start() {
	c.current = second{Time: c.Since(c.Now()).Seconds()}
	c.At(c.Now()+time.Second, workload.RankRequests, func() {
		c.table.Add(c.current)
		c.seconds = append(c.seconds, c.current)
		c.Start()
	})
}

func (c *census) Measure(v metric.Values) { ofCensus.Measure(v, c.seconds) }

func TestAWorkloadIsOneFileAndOneEntry(t *testing.T) {
	defer func(shipped []workload.Definition) { catalog.Workloads = shipped }(catalog.Workloads)
	catalog.Workloads = append(slices.Clip(catalog.Workloads), censusDefinition)

	play := func(loss string) (string, *results.Summary) {
		s, err := scenario.Load("quickstart", "nodes.mesh.count=20", "area={width: 500, height: 500}", "radio.loss="+loss, "expect={heard_rate: '> 0.9'}")
		if err != nil {
			t.Fatal(err)
		}
		plan, err := run.Prepare(s, run.Options{Engine: run.Sim})
		if err != nil {
			t.Fatal(err)
		}
		dir := t.TempDir()
		summary, err := plan.Run(t.Context(), dir, run.Hooks{})
		if err != nil {
			t.Fatal(err)
		}
		return dir, summary
	}
	clear, good := play("0")
	lossy, bad := play("20%")
	if heard := bad.Metrics["heard_rate"]; !good.Passed || good.Metrics["heard_rate"] != 1 || bad.Passed || heard < 0.77 || heard > 0.83 {
		t.Errorf("expect gave %v and %v", good.Expectations, bad.Expectations)
	}
	result, err := compare.Folders(clear, lossy, nil)
	if err != nil {
		t.Fatal(err)
	}
	if !slices.ContainsFunc(result.Groups[0].Changes, func(c compare.Change) bool { return c.Metric.Name == "heard_rate" && c.Verdict == compare.Worse }) {
		t.Errorf("compare gave %+v", result.Groups)
	}
}
