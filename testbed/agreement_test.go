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

// A sample is what one engine gave for the static scenario, over several seeds.
type sample struct {
	runs    []*testbed.Result
	lookups []lookup.Lookup
}

// simAndAir runs the same seeds on both engines.
func simAndAir(t testing.TB) (sim, air sample) {
	const scenario, seeds = "testdata/static.yaml", 4
	bin := t.TempDir()
	if err := testneed.Build(bin, "airbed/node/cmd/airbed-node"); err != nil {
		t.Fatal(err)
	}
	for seed := 1; seed <= seeds; seed++ {
		o := testbed.Options{Set: []string{fmt.Sprint("seed=", seed), "duration=4s", "workload.keys=200"}}
		sim.add(t, testbed.Test(t, scenario, o))
		o.NodeBinary = filepath.Join(bin, "airbed-node")
		air.add(t, realtime.Once(t, scenario, o))
	}
	return sim, air
}

func (s *sample) add(t testing.TB, r *testbed.Result) {
	rows, err := lookup.Lookups.Read(r.Dir, &results.Summary{})
	if err != nil {
		t.Fatal(err)
	}
	s.runs, s.lookups = append(s.runs, r), append(s.lookups, rows...)
}

func (s *sample) mean(metric string) float64 {
	var sum float64
	for _, r := range s.runs {
		sum += r.Metrics[metric]
	}
	return sum / float64(len(s.runs))
}

// fastest is the least latency a hop among the lookups that took a shortest path. Their answers come
// back over as many hops, so the model gives them all the same.
func (s *sample) fastest() float64 {
	least := math.Inf(1)
	for _, l := range s.lookups {
		if _, _, remote := l.Search(); remote && l.Hops.Value == l.ShortestHops.Value {
			least = min(least, l.LatencyMS.Value/float64(l.Hops.Value))
		}
	}
	return least
}

func (s *sample) medianLatencyAHop() float64 {
	var latencies []float64
	for _, l := range s.lookups {
		if _, _, remote := l.Search(); remote {
			latencies = append(latencies, l.LatencyMS.Value/float64(l.Hops.Value))
		}
	}
	slices.Sort(latencies)
	return latencies[len(latencies)/2]
}

func TestSimAndAirAgree(t *testing.T) {
	sim, air := simAndAir(t)
	for i := range sim.runs {
		for _, file := range []string{"nodes.csv", "links.csv"} {
			if read(t, sim.runs[i], file) != read(t, air.runs[i], file) {
				t.Errorf("seed %d: %s differs", i+1, file)
			}
		}
		simSuccess, airSuccess := sim.runs[i].Metrics["success_rate"], air.runs[i].Metrics["success_rate"]
		if math.Abs(simSuccess-airSuccess) > 0.01 {
			t.Errorf("seed %d: success is %.3f on sim and %.3f on air; want them within 0.01", i+1, simSuccess, airSuccess)
		}
	}
	sameRequest := func(a, b lookup.Lookup) bool { return a.Time == b.Time && a.Origin == b.Origin && a.Key == b.Key }
	if !slices.EqualFunc(sim.lookups, air.lookups, sameRequest) {
		t.Error("the lookups differ")
	}

	simOverhead, airOverhead := sim.mean("search_overhead"), air.mean("search_overhead")
	t.Logf("search overhead: %.3f on sim, %.3f on air", simOverhead, airOverhead)
	if agree := math.Abs(airOverhead/simOverhead-1) <= 0.1; !agree {
		t.Error("the mean search overhead must agree within 10%")
	}

	// A busy host delays most lookups, but not every one of hundreds. A wrong delay in the relay, the
	// node or the controller is in them all.
	model, measured := sim.fastest(), air.fastest()
	t.Logf("the fastest lookup: %.2f ms a hop on sim, %.2f on air, whose median is %.2f", model, measured, air.medianLatencyAHop())
	if agree := measured >= model && measured-model <= 1; !agree {
		t.Error("air must never be faster than sim, and at its best within 1 ms a hop")
	}
}

// BenchmarkSimBesideAir gives the median latency too, of which the host's speed is a part.
func BenchmarkSimBesideAir(b *testing.B) {
	for b.Loop() {
		sim, air := simAndAir(b)
		for engine, s := range map[string]sample{"sim": sim, "air": air} {
			b.ReportMetric(s.mean("success_rate"), engine+"-success")
			b.ReportMetric(s.mean("search_overhead"), engine+"-overhead")
			b.ReportMetric(s.medianLatencyAHop(), engine+"-median-ms/hop")
		}
		b.ReportMetric(air.mean("overloaded"), "air-overloaded")
	}
}

func TestNamespacesNeedNoInstalledBinary(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	r := realtime.Once(t, "testdata/static.yaml", testbed.Options{Set: []string{"duration=1s", "nodes.mesh.count=5", "area={width: 400, height: 400}"}})
	if _, real := r.Metrics["setup_s"]; r.Engine != "air" || !real {
		t.Errorf("the result is %+v", r)
	}
}
