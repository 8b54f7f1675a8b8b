package run

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"airbed/schemes"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/workload/lookup"
)

// line is four nodes, each in range of the next alone.
const line = `
duration: 10s
radio: {range: 100, delay: 5ms}
nodes: {n: {placement: [[0, 0], [100, 0], [200, 0], [300, 0]]}}
scheme: {name: lastnode}
workload: {keys: 8, rate: 40, timeout: 1s}
`

// lastNode keeps every key at the end of the line, and lets a test meddle with each lookup there.
type lastNode struct {
	host   schemes.Host
	meddle func(schemes.Host, *schemes.Request)
}

func (lastNode) Receive(schemes.NodeID, schemes.Message) {}
func (lastNode) NeighborChanged(schemes.Neighbor, bool)  {}
func (lastNode) Size() schemes.Size                      { return schemes.Size{Entries: 3} }

func (s lastNode) Route(r *schemes.Request) {
	switch last := s.host.Self().Addr().As4()[3] == 4; {
	case !last:
		s.host.Forward(r, s.host.Self()+1)
	case r.Op == schemes.Get && s.meddle != nil:
		s.meddle(s.host, r)
	default:
		s.host.Deliver(r)
	}
}

func lastNodeScheme(meddle func(schemes.Host, *schemes.Request)) schemes.Definition {
	return schemes.Definition{Name: "lastnode", New: func(h schemes.Host, _ schemes.Config) schemes.Scheme {
		h.After(time.Second, func() { h.SetReady(true) })
		return lastNode{h, meddle}
	}}
}

type outcome struct {
	*results.Summary
	dir     string
	lookups []lookup.Lookup
}

func simulateIn(ctx context.Context, t *testing.T, d schemes.Definition, text string, sets ...string) outcome {
	t.Helper()
	s, err := scenario.Parse("test.yaml", []byte(text), sets...)
	if err != nil {
		t.Fatal(err)
	}
	plan, err := Prepare(s, Options{Engine: Sim, Schemes: []schemes.Definition{d}})
	if err != nil {
		t.Fatal(err)
	}
	o := outcome{dir: t.TempDir()}
	if _, err = plan.Run(ctx, o.dir, Hooks{}); err != nil {
		t.Fatal(err)
	}
	if o.Summary, err = results.ReadSummary(o.dir); err != nil {
		t.Fatal(err)
	}
	if o.lookups, err = lookup.Lookups.Read(o.dir, &results.Summary{}); err != nil {
		t.Fatal(err)
	}
	return o
}

func simulate(t *testing.T, d schemes.Definition, text string, sets ...string) outcome {
	t.Helper()
	return simulateIn(t.Context(), t, d, text, sets...)
}

func (o outcome) want(t *testing.T, name string, value float64) {
	t.Helper()
	if got, ok := o.Metrics[name]; !ok || math.Abs(got-value) > 1e-9 {
		t.Errorf("%s is %v (measured: %v), want %v", name, got, ok, value)
	}
}

func TestScoresOfAKnownNetwork(t *testing.T) {
	o := simulate(t, lastNodeScheme(nil), line, "workload.round_trips=2", "expect={success_rate: '== 1', handoffs: '>= 0'}")
	if n := len(o.lookups); n < 340 || n > 460 {
		t.Fatalf("%d lookups at 40 a second in 10 s", n)
	}
	hopsSum := 0.0
	for _, l := range o.lookups {
		hops := int('3' - l.Origin[2])
		path := []string{"n-0", "n-1", "n-2", "n-3"}[3-hops:]
		if l.Holder != "n-3" || !slices.Equal(l.Path, path) || l.Hops.Value != hops || l.ShortestHops.Value != hops ||
			l.OptimalHops != results.Some(hops) || l.LatencyMS.Value != float64(10*hops) {
			t.Fatalf("got %+v", l)
		}
		hopsSum += float64(hops)
	}
	for name, value := range map[string]float64{
		"lookups": float64(len(o.lookups)), "success_rate": 1, "exchange_success_rate": 1, "hops_mean": hopsSum / float64(len(o.lookups)),
		"hops_p95": 3, "latency_p95_ms": 30, "search_overhead": 1, "stretch": 1, "state_entries_mean": 3, "keys_moved": 0, "frames_lost": 0,
	} {
		o.want(t, name, value)
	}
	for _, name := range []string{"handoffs", "collisions", "catalog_size_mean", "lateness_p99_ms", "stale_answer_rate"} {
		if _, ok := o.Metrics[name]; ok {
			t.Errorf("%s was not measured, but is there", name)
		}
	}
	if v := o.Expectations; o.Passed || o.Partial || !v[0].Passed || v[1].Passed || v[1].Value != nil {
		t.Errorf("a missing metric must fail its expectation alone: %+v", o.Summary)
	}
}

func TestOnlyTheRightValueInTimeIsFound(t *testing.T) {
	for want, meddle := range map[string]func(schemes.Host, *schemes.Request){
		lookup.Wrong:   func(h schemes.Host, r *schemes.Request) { h.Answer(r, schemes.Answer{Value: []byte("v1-0")}) },
		lookup.Missing: func(h schemes.Host, r *schemes.Request) { h.Answer(r, schemes.Answer{Outcome: schemes.Missing}) },
		lookup.Timeout: func(h schemes.Host, r *schemes.Request) { h.After(1001*time.Millisecond, func() { h.Deliver(r) }) },
	} {
		o := simulate(t, lastNodeScheme(meddle), line)
		o.want(t, "success_rate", 0)
		if i := slices.IndexFunc(o.lookups, func(l lookup.Lookup) bool { return l.Outcome != want }); i >= 0 {
			t.Errorf("got %+v, want %s", o.lookups[i], want)
		}
		if _, ok := o.Metrics["hops_mean"]; ok {
			t.Errorf("%s: hops_mean without a lookup found", want)
		}
	}
}

func TestAnOutdatedValueIsWrong(t *testing.T) {
	fresh := simulate(t, lastNodeScheme(nil), line, "workload.updates=5")
	fresh.want(t, "success_rate", 1)
	fresh.want(t, "stale_answer_rate", 0)

	first := map[string][]byte{}
	stale := simulate(t, lastNodeScheme(func(h schemes.Host, r *schemes.Request) {
		if item, _ := h.Stored(r.Key); first[r.Key] == nil {
			first[r.Key] = item.Value
		}
		h.Answer(r, schemes.Answer{Value: first[r.Key]})
	}), line, "workload.updates=5")
	if rate := stale.Metrics["stale_answer_rate"]; rate < 0.5 {
		t.Errorf("stale_answer_rate is %v", rate)
	}
	stale.want(t, "success_rate", 1-stale.Metrics["stale_answer_rate"])
}

func TestEventsChangeTheTruth(t *testing.T) {
	o := simulate(t, lastNodeScheme(nil), line,
		"events=[{at: 2, kill: n-1}, {at: 4, start: n-1}, {at: 6, stop: n-0}, {at: 6.001, start: n-0}, {at: 8, cut: [n-2, n-3]}]")
	o.want(t, "node_crashes", 0)
	again := false
	for _, l := range o.lookups {
		dead := l.Time >= 2 && l.Time < 4
		if dead && l.Origin == "n-1" {
			t.Errorf("a killed node asked: %+v", l)
		}
		if apart := dead && l.Origin == "n-0" || l.Time >= 8 && l.Origin != "n-3"; apart == l.OptimalHops.Known {
			t.Errorf("optimal_hops does not follow the true graph: %+v", l)
		}
		if l.Time >= 8 && l.Origin != "n-3" && l.Outcome == lookup.Found {
			t.Errorf("found across a cut: %+v", l)
		}
		again = again || l.Time > 6.001 && l.Origin == "n-0" && l.Outcome == lookup.Found
	}
	if !again || !o.Passed {
		t.Errorf("restarted nodes must work again: %+v", o.Summary)
	}
	if links, err := results.Links.Read(o.dir, &results.Summary{}); err != nil || len(links) != 4 || links[3] != (results.Link{Time: 8, A: "n-2", B: "n-3", State: "down"}) {
		t.Errorf("links: %v, %v", links, err)
	}
}

func TestTheWorkloadDependsOnTheSeedAlone(t *testing.T) {
	asked := func(sets ...string) (all []lookup.Lookup) {
		for _, l := range simulate(t, lastNodeScheme(nil), line, append(sets, "churn={rate: 0.3, downtime: 1}")...).lookups {
			all = append(all, lookup.Lookup{Time: l.Time, Origin: l.Origin, Key: l.Key})
		}
		return all
	}
	same := func(a, b lookup.Lookup) bool { return a.Time == b.Time && a.Origin == b.Origin && a.Key == b.Key }
	if base := asked(); !slices.EqualFunc(base, asked("scheme=rigs", "radio.loss=20%"), same) || slices.EqualFunc(base, asked("seed=2"), same) {
		t.Error("the lookups must change with the seed, and not with the scheme or the loss")
	}
}

func TestZipfPopularity(t *testing.T) {
	o := simulate(t, lastNodeScheme(nil), line, "workload={keys: 3, rate: 500, popularity: zipf}")
	for i, want := range []float64{6. / 11, 3. / 11, 2. / 11} {
		share := 0.0
		for _, l := range o.lookups {
			if int(l.Key[len("key-")]-'0') == i {
				share += 1 / float64(len(o.lookups))
			}
		}
		if math.Abs(share-want) > 0.025 {
			t.Errorf("rank %d has the share %.3f, want %.3f", i+1, share, want)
		}
	}
}

func TestACrashIsNamedAndTheRunGoesOn(t *testing.T) {
	o := simulate(t, lastNodeScheme(func(h schemes.Host, r *schemes.Request) {
		if h.Now() > 5*time.Second {
			panic("out of cheese")
		}
		h.Deliver(r)
	}), line)
	o.want(t, "node_crashes", 1)
	if rate := o.Metrics["success_rate"]; o.Passed || o.Partial || rate < 0.2 || rate > 0.6 ||
		len(o.Failures) != 1 || !strings.Contains(o.Failures[0], "n-3 crashed at") || !strings.Contains(o.Failures[0], "logs/n-3.log ends:") {
		t.Errorf("got %+v", o.Summary)
	}
}

func TestANodeThatNeverGetsReadyIsNamed(t *testing.T) {
	o := simulate(t, schemes.Definition{Name: "lastnode", New: func(h schemes.Host, _ schemes.Config) schemes.Scheme {
		h.Logf("still \x1b[31mthinking")
		h.SetReady(h.Self().Addr().As4()[3] != 2)
		return lastNode{host: h}
	}}, line, "ready_timeout=3s")
	if o.Passed || !o.Partial || len(o.Failures) != 1 || !strings.Contains(o.Failures[0], "n-1 is not ready") ||
		!strings.Contains(o.Failures[0], "thinking") || strings.Contains(o.Failures[0], "\x1b") {
		t.Errorf("got %+v", o.Summary)
	}
	if _, err := os.Stat(filepath.Join(o.dir, results.Nodes.File)); err != nil {
		t.Error(err)
	}
}

func TestAnInterruptedRunKeepsItsResults(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	o := simulateIn(ctx, t, lastNodeScheme(func(h schemes.Host, r *schemes.Request) {
		if h.Deliver(r); h.Now() > 5*time.Second {
			interrupt()
		}
	}), line)
	o.want(t, "success_rate", 1)
	o.want(t, "lookups", float64(len(o.lookups)))
	if o.Passed || !o.Partial || len(o.Failures) > 0 || o.Reached < 3 || o.Reached > 4.1 {
		t.Errorf("got %+v", o.Summary)
	}
}

func TestWarmupDelaysTimeZero(t *testing.T) {
	if ready := simulate(t, lastNodeScheme(nil), line, "warmup=7s").Metrics["ready_s"]; ready != 7 {
		t.Errorf("ready_s is %v", ready)
	}
}

func TestNodesAreToldWhereTheyAre(t *testing.T) {
	var seen []schemes.Point
	o := simulate(t, lastNodeScheme(func(h schemes.Host, r *schemes.Request) {
		if at, _ := h.Position(); len(r.Path) == 1 {
			seen = append(seen, at)
		}
		h.Deliver(r)
	}), line, "events=[{at: 2, move: {node: n-3, to: [260, 30], speed: 10}}]")
	own := slices.DeleteFunc(o.lookups, func(l lookup.Lookup) bool { return l.Origin != "n-3" })
	if len(own) != len(seen) || len(own) == 0 {
		t.Fatalf("%d lookups, %d positions", len(own), len(seen))
	}
	for i, l := range own {
		moving := max(0, min(5, l.Time-2))
		if math.Hypot(seen[i].X-(300-8*moving), seen[i].Y-6*moving) > 1e-6 {
			t.Fatalf("at %v s the node thought it was at %v", l.Time, seen[i])
		}
	}
}

func TestEveryShippedScenarioIsValid(t *testing.T) {
	for _, name := range scenario.Shipped() {
		s, err := scenario.Load(name)
		var plan, again *Plan
		if err == nil {
			plan, err = Check(s, Options{})
		}
		if err != nil {
			t.Error(err)
			continue
		}
		printed, err := scenario.Parse(name, plan.Scenario.YAML())
		if err == nil {
			again, err = Check(printed, Options{})
		}
		if err != nil || string(again.Scenario.YAML()) != string(plan.Scenario.YAML()) || s.Description == "" {
			t.Errorf("%s needs a description, and must read back as it was printed: %v", name, err)
		}
	}
}

func TestRecoveryIsTheTimeToTheLastRelapse(t *testing.T) {
	// The holder answers nothing for 3 s after the first event, loses one query much later, and
	// holds some until the cut.
	var zero time.Duration
	lost := false
	o := simulate(t, lastNodeScheme(func(h schemes.Host, r *schemes.Request) {
		if zero == 0 {
			zero = h.Now()
		}
		switch at := (h.Now() - zero).Seconds(); {
		case at > 2 && at < 5:
			h.Answer(r, schemes.Answer{})
		case at > 17.5 && at < 18:
			h.After(900*time.Millisecond, func() { h.Deliver(r) })
		case at > 15 && !lost:
			lost = true
			h.Answer(r, schemes.Answer{})
		default:
			h.Deliver(r)
		}
	}), line, "duration=20", "events=[{at: 2, kill: n-0}, {at: 18, cut: [n-2, n-3]}]")
	if got := o.Metrics["recovery_s"]; !lost || math.Abs(got-3) > 0.2 {
		t.Errorf("recovery_s is %v, want about 3", got)
	}
}
