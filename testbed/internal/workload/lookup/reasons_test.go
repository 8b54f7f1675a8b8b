package lookup_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"airbed/schemes"
	"airbed/schemes/builtin"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/run/runtest"
	"airbed/testbed/internal/workload/lookup"
)

// reasons lists those of the lookups from a time on.
func reasons(o runtest.Outcome, from float64) (all []string) {
	for _, l := range o.Lookups {
		if l.Time >= from && l.Reason != "" && !slices.Contains(all, l.Reason) {
			all = append(all, l.Reason)
		}
	}
	slices.Sort(all)
	return all
}

// A meddler is the scheme of the line, but for what it does to lookups at n-2.
type meddler struct {
	schemes.Scheme
	host   schemes.Host
	meddle func(h schemes.Host, r *schemes.Request, honest func())
}

func (m meddler) Route(r *schemes.Request) {
	if r.Op == schemes.Get && m.host.Self().Addr().As4()[3] == 3 {
		m.meddle(m.host, r, func() { m.Scheme.Route(r) })
	} else {
		m.Scheme.Route(r)
	}
}

func meddling(meddle func(h schemes.Host, r *schemes.Request, honest func())) schemes.Definition {
	d := runtest.LastNodeScheme(nil)
	honest := d.New
	d.New = func(h schemes.Host, c schemes.Config) schemes.Scheme { return meddler{honest(h, c), h, meddle} }
	return d
}

func from(o runtest.Outcome, origin string) []lookup.Lookup {
	return slices.DeleteFunc(slices.Clone(o.Lookups), func(l lookup.Lookup) bool { return l.Origin != origin })
}

func TestEachFailureHasItsReasonPathAndLastNode(t *testing.T) {
	for reason, c := range map[string]struct {
		meddle     func(schemes.Host, *schemes.Request, func())
		path, last string
	}{
		lookup.Dropped:   {func(schemes.Host, *schemes.Request, func()) {}, "n-0 n-1 n-2", "n-2"},
		lookup.Misrouted: {func(h schemes.Host, r *schemes.Request, _ func()) { h.Deliver(r) }, "n-0 n-1 n-2", "n-2"},
		lookup.LinkFailed: {func(h schemes.Host, r *schemes.Request, _ func()) {
			if !r.Rerouted && len(r.Path) == 3 {
				h.Forward(r, h.Self()-2)
			}
		}, "n-0 n-1 n-2", "n-2"},
		lookup.Late:     {func(h schemes.Host, _ *schemes.Request, honest func()) { h.After(time.Second, honest) }, "n-0 n-1 n-2 n-3", "n-0"},
		lookup.BadValue: {func(h schemes.Host, r *schemes.Request, _ func()) { h.Answer(r, schemes.Answer{Value: []byte("v1-0")}) }, "n-0 n-1 n-2", "n-2"},
	} {
		o := runtest.Simulate(t, meddling(c.meddle), runtest.Line, "workload.rate=2", "workload.keys=500")
		if warned := strings.Contains(strings.Join(o.Warnings, " "), "never stored"); warned != (reason == lookup.BadValue) {
			t.Errorf("%s: the warnings are %q", reason, o.Warnings)
		}
		rows := from(o, "n-0")
		for _, l := range rows {
			if l.Reason != reason || strings.Join(l.Path, " ") != c.path || l.LastNode != c.last || l.Attempts.Value < 1 || l.TotalHops.Value < 2*l.Attempts.Value {
				t.Fatalf("got %+v, want %s by %s, last at %s", l, reason, c.path, c.last)
			}
		}
		if len(rows) == 0 {
			t.Fatal("n-0 asked nothing")
		}
	}
}

func TestAQueryThatCirclesMeetsTheHopLimit(t *testing.T) {
	back := meddling(func(h schemes.Host, r *schemes.Request, _ func()) { h.Forward(r, h.Self()-1) })
	rows := from(runtest.Simulate(t, back, runtest.Line, "duration=1s", "workload.rate=8", "radio.delay=10us"), "n-0")
	if len(rows) == 0 || rows[0].Reason != lookup.HopLimit || len(rows[0].Path) != schemes.MaxPath {
		t.Errorf("got %.300v", fmt.Sprintf("%+v", rows))
	}
}

func TestWhatAnEventDoesToAnOpenLookup(t *testing.T) {
	// At 300 ms a hop a query of n-0's is on its way for 0.9 s, and its answer for as long again.
	for event, want := range map[string]struct{ reason, last string }{
		"cut: [n-1, n-2]": {lookup.ReplyLost, "n-2"}, "kill: n-0": {lookup.OriginDown, "n-1"},
	} {
		rows := from(runtest.Simulate(t, runtest.LastNodeScheme(nil), runtest.Line, "radio.delay=300ms", "workload={keys: 50, rate: 12, timeout: 8s}", "events=[{at: 5, "+event+"}]"), "n-0")
		rows = slices.DeleteFunc(rows, func(l lookup.Lookup) bool { return l.Time < 3.9 || l.Time > 4.6 })
		if len(rows) == 0 || slices.ContainsFunc(rows, func(l lookup.Lookup) bool { return l.Reason != want.reason || l.LastNode != want.last }) {
			t.Errorf("%s: got %+v, want %+v", event, rows, want)
		}
	}
}

func TestRetransmissionsAreNoHops(t *testing.T) {
	o := runtest.Simulate(t, runtest.LastNodeScheme(nil), runtest.Line, "radio.loss=10%", "workload.timeout=30s", "radio.rate=200kbit")
	loads, err := lookup.Loads.Read(o.Dir, o.Summary)
	if err != nil || o.Metrics["frames_lost"] < 100 {
		t.Fatal(err, o.Metrics)
	}
	total := 0
	for _, l := range o.Lookups {
		total += l.TotalHops.Value
	}
	// A fifth of the hops are sent again, but few are given up and then tried anew.
	if excess := o.Metrics["total_hops_mean"] / o.Metrics["hops_mean"]; excess < 1 || excess > 1.03 {
		t.Errorf("the total is %v times the paths", excess)
	}
	if sum := loads[0].Forwarded + loads[1].Forwarded + loads[2].Forwarded; sum != total || loads[3].Forwarded != 0 {
		t.Errorf("the loads are %+v, and the lookups took %d hops", loads, total)
	}
}

func TestSchemesThatCheatOnTheShippedCore(t *testing.T) {
	values := map[string][]byte{}
	for name, c := range map[string]struct {
		scheme  schemes.Definition
		warning string
	}{
		"it leaves a relay out of the path": {meddling(func(_ schemes.Host, r *schemes.Request, honest func()) {
			r.Path = slices.Compact([]schemes.NodeID{r.Path[0], r.Path[len(r.Path)-1]})
			honest()
		}), "a step from n-0 to n-2 that no frame"},
		"it knows values that it was never sent": {peeking(values), "with the holder n-0, which never had the key"},
	} {
		o := runtest.Simulate(t, c.scheme, runtest.Line, "workload.keys=40")
		rows := from(o, "n-0")
		caught := slices.DeleteFunc(slices.Clone(rows), func(l lookup.Lookup) bool { return l.Reason != lookup.FalsePath })
		// A node has the keys that it publishes.
		if len(caught) < len(rows)/2 || !slices.ContainsFunc(o.Warnings, func(w string) bool { return strings.Contains(w, c.warning) }) {
			t.Errorf("%s: %d of %d lookups are caught, with the warnings %q", name, len(caught), len(rows), o.Warnings)
		}
	}
}

// peeking makes a scheme whose n-0 answers from what any node has seen put.
func peeking(values map[string][]byte) schemes.Definition {
	d := runtest.LastNodeScheme(nil)
	honest := d.New
	d.New = func(h schemes.Host, c schemes.Config) schemes.Scheme {
		return cacher{honest(h, c), h, values, h.Self().Addr().As4()[3] == 1}
	}
	return d
}

// A cacher keeps the values of the puts that pass it, and may answer from them.
type cacher struct {
	schemes.Scheme
	host    schemes.Host
	values  map[string][]byte
	answers bool
}

func (c cacher) Route(r *schemes.Request) {
	if value, ok := c.values[r.Key]; ok && c.answers && r.Op == schemes.Get {
		c.host.Answer(r, schemes.Answer{Value: value})
		return
	}
	if r.Op == schemes.Put {
		c.values[r.Key] = r.Item.Value
	}
	c.Scheme.Route(r)
}

func TestASchemeMayAnswerFromWhatItWasSent(t *testing.T) {
	d := runtest.LastNodeScheme(nil)
	honest := d.New
	d.New = func(h schemes.Host, c schemes.Config) schemes.Scheme {
		return cacher{honest(h, c), h, map[string][]byte{}, true}
	}
	o := runtest.Simulate(t, d, runtest.Line, "workload.keys=40")
	if o.Want(t, "success_rate", 1); len(o.Warnings) > 0 || !slices.ContainsFunc(o.Lookups, func(l lookup.Lookup) bool { return l.Holder == "n-1" }) {
		t.Errorf("nothing was answered from a cache, or the warnings are %q", o.Warnings)
	}
}

// faults draws a scenario with every kind of fault at once.
func faults(d schemes.Definition, seed uint64) (text string) {
	random := rand.New(rand.NewPCG(seed, 15))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	leaves := ""
	if d.Leaves && random.IntN(2) == 0 {
		leaves = ", l: {count: 10, role: leaf, mobility: {model: waypoint, speed: [10, 30]}}"
	}
	target := "key"
	if d.Reach && leaves == "" {
		target = pick("key", "node")
	}
	return fmt.Sprintf(`
seed: %d
duration: 15s
ready_timeout: 10m
area: {width: 650, height: 650}
radio: {delay: %s, loss: %s, %s}
nodes: {a: {count: 4}, m: {count: 16, placement: connected, mobility: {model: waypoint, speed: %s}}%s}
scheme: {name: %s, replicas: %s}
workload: {keys: %s, rate: 20, updates: 1, target: %s, round_trips: %s}
churn: {rate: 0.5, downtime: 2s, graceful: %s}
events: [{at: 2, kill: a}, {at: 4, start: a}, {at: 6, cut: {between: [a, m-0, m-1, m-2]}}, {at: 9, heal: all}, {at: 11, move: {node: m-3, to: [10, 10]}}]
`, seed, pick("1ms", "5ms, jitter: 4ms", "20ms"), pick("0", "5%", "15%"), pick("", "rate: 1Mbit", "rate: 11Mbit, contention: true"),
		pick("1", "15"), leaves, d.Name, pick("1", "3"), pick("2", "40"), target, pick("0", "2"), pick("true", "false"))
}

// AIRBED_FAULT_SEEDS asks for more than the two that are quick.
func TestNoShippedSchemeIsAccusedUnderFaults(t *testing.T) {
	seeds, err := strconv.ParseUint(os.Getenv("AIRBED_FAULT_SEEDS"), 10, 64)
	if err != nil {
		seeds = 2
	}
	for i, d := range builtin.Definitions() {
		t.Run(d.Name, func(t *testing.T) {
			t.Parallel()
			for seed := range seeds {
				text := faults(d, 100*seed+uint64(i))
				o := runtest.Simulate(t, d, text)
				if len(o.Lookups) == 0 {
					t.Errorf("%s: %q", text, o.Failures)
				}
				checkRows(t, text, o.Lookups, o.Warnings)
				os.RemoveAll(o.Dir)
			}
		})
	}
}

// checkRows holds the lookups of an honest node on the shipped core to what every row promises.
func checkRows(t *testing.T, what string, rows []lookup.Lookup, warnings []string) {
	t.Helper()
	for _, w := range warnings {
		if strings.Contains(w, "frame") && !strings.Contains(w, "overloaded") || strings.Contains(w, lookup.FalsePath) || strings.Contains(w, "seen to pass") {
			t.Errorf("%s: %s", what, w)
		}
	}
	for _, l := range rows {
		found := l.Outcome == lookup.Found
		if (l.Reason == "") != found || (l.LastNode == "") != found || l.Reason == lookup.Unknown || l.Reason == lookup.FalsePath ||
			len(l.Path) == 0 || l.Path[0] != l.Origin || !l.TotalHops.Known || l.Attempts.Value < 1 {
			t.Fatalf("%s: %+v", what, l)
		}
	}
}

// A truth is the true graph again, from the stored links and events alone.
type truth struct {
	links  []results.Link
	events []results.Event
}

func (g truth) reaches(origin string, at float64) map[string]bool {
	up, dead := map[[2]string]bool{}, map[string]bool{}
	for _, l := range g.links {
		if l.Time <= at {
			up[[2]string{l.A, l.B}] = l.State == results.Up
		}
	}
	for _, e := range g.events {
		if e.Time <= at && e.Action == "kill" {
			dead[e.Nodes[0]] = true
		}
	}
	reached := map[string]bool{origin: true}
	for grown := true; grown; {
		grown = false
		for ends, is := range up {
			if is && reached[ends[0]] != reached[ends[1]] && !dead[ends[0]] && !dead[ends[1]] {
				reached[ends[0]], reached[ends[1]], grown = true, true, true
			}
		}
	}
	return reached
}

func TestUnreachableLookupsAgreeWithTheTrueGraph(t *testing.T) {
	o := runtest.Simulate(t, runtest.LastNodeScheme(nil), runtest.Line, "events=[{at: 2, cut: [n-1, n-2]}, {at: 4, heal: all}, {at: 6, kill: n-2}, {at: 8, kill: n-3}]")
	var g truth
	g.links, _ = results.Links.Read(o.Dir, o.Summary)
	g.events, _ = results.Events.Read(o.Dir, o.Summary)
	doomed := map[string]float64{}
	for _, l := range o.Lookups {
		want := ""
		if l.Time >= 8 {
			want = lookup.NoCopy
		} else if !g.reaches(l.Origin, l.Time)["n-3"] {
			want = lookup.Partitioned
		}
		if got := l.Reason; l.Outcome != lookup.Found && got != want && (want != "" || got == lookup.NoCopy || got == lookup.Partitioned) {
			t.Fatalf("got %+v, want %q", l, want)
		}
		doomed[l.Reason]++
	}
	if o.Want(t, "unreachable_rate", (doomed[lookup.NoCopy]+doomed[lookup.Partitioned])/float64(len(o.Lookups))); doomed[lookup.NoCopy]*doomed[lookup.Partitioned] == 0 {
		t.Errorf("the reasons are %v", doomed)
	}
}

func TestADeadRadioIsNamed(t *testing.T) {
	d, err := schemes.Find(builtin.Definitions(), "rigs")
	if err != nil {
		t.Fatal(err)
	}
	o := runtest.Simulate(t, d, "nodes: {n: {placement: [[0, 0], [100, 0]]}}\nradio: {loss: 100%}\nduration: 2s")
	if len(o.Warnings) != 1 || !strings.Contains(o.Warnings[0], "no frame was ever delivered") || !strings.Contains(o.Warnings[0], "poor links") {
		t.Errorf("the warnings are %q", o.Warnings)
	}
}
