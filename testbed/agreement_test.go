package testbed_test

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"testing"

	"airbed/internal/testneed"
	"airbed/testbed"
	"airbed/testbed/internal/realtime"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/workload/lookup"
)

func lookups(t *testing.T, r *testbed.Result) (asked []string, msAHop float64) {
	rows, err := lookup.Lookups.Read(r.Dir, &results.Summary{})
	if err != nil {
		t.Fatal(err)
	}
	var latencies []float64
	for _, l := range rows {
		asked = append(asked, fmt.Sprint(l.Time, " ", l.Origin, " ", l.Key))
		if l.Remote() {
			latencies = append(latencies, l.LatencyMS.Value/float64(l.Hops.Value))
		}
	}
	slices.Sort(latencies)
	return asked, latencies[len(latencies)/2]
}

func TestSimAndAirAgree(t *testing.T) {
	const seeds = 4
	bin := t.TempDir()
	if err := testneed.Build(bin, "airbed/node/cmd/airbed-node"); err != nil {
		t.Fatal(err)
	}
	var simOverhead, airOverhead float64
	for seed := 1; seed <= seeds; seed++ {
		o := testbed.Options{Set: []string{fmt.Sprint("seed=", seed), "duration=4s", "workload.keys=200"}}
		sim := testbed.Test(t, "testdata/static.yaml", o)
		o.NodeBinary = filepath.Join(bin, "airbed-node")
		simAsked, simLatency := lookups(t, sim)
		air := realtime.Run(t, "testdata/static.yaml", o)
		airAsked, airLatency := lookups(t, air)
		// A busy host only ever adds latency, and a fault of ours would be there every time.
		for try := 1; try < 3 && airLatency > simLatency+1; try++ {
			t.Logf("seed %d: %.2f ms a hop on air; trying again", seed, airLatency)
			air = realtime.Run(t, "testdata/static.yaml", o)
			airAsked, airLatency = lookups(t, air)
		}
		for _, file := range []string{"nodes.csv", "links.csv"} {
			if read(t, sim, file) != read(t, air, file) {
				t.Errorf("seed %d: %s differs", seed, file)
			}
		}
		if !slices.Equal(simAsked, airAsked) {
			t.Errorf("seed %d: the lookups differ", seed)
		}
		simSuccess, airSuccess := sim.Metrics["success_rate"], air.Metrics["success_rate"]
		t.Logf("seed %d, sim and air: success %.3f and %.3f, %.2f and %.2f ms a hop", seed, simSuccess, airSuccess, simLatency, airLatency)
		if math.Abs(simSuccess-airSuccess) > 0.01 || math.Abs(simLatency-airLatency) > 1 {
			t.Errorf("seed %d: success must agree within 0.01, and the median latency within 1 ms a hop", seed)
		}
		simOverhead += sim.Metrics["search_overhead"] / seeds
		airOverhead += air.Metrics["search_overhead"] / seeds
	}
	t.Logf("search overhead %.3f and %.3f", simOverhead, airOverhead)
	if math.Abs(airOverhead/simOverhead-1) > 0.1 {
		t.Error("the mean search overhead must agree within 10%")
	}
}

func TestNamespacesNeedNoInstalledBinary(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	r := realtime.Run(t, "testdata/static.yaml", testbed.Options{Set: []string{"duration=1s", "nodes.mesh.count=5", "area={width: 400, height: 400}"}})
	if _, real := r.Metrics["setup_s"]; r.Engine != "air" || !real {
		t.Errorf("the result is %+v", r)
	}
}
