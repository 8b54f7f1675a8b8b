package lookup_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"airbed/schemes"
	"airbed/schemes/builtin"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/run/runtest"
	"airbed/testbed/internal/workload/lookup"
)

// street is three super peers in a row, with a leaf at either end.
const street = `
duration: 20s
area: {width: 600, height: 200}
radio: {range: 210, delay: 5ms}
nodes:
  super: {placement: [[100, 100], [300, 100], [500, 100]]}
  phones: {role: leaf, placement: [[100, 110], [500, 110]]}
scheme: {name: georoy, t_up: 4s}
workload: {keys: 2, rate: 50}
`

func simulateStreet(t *testing.T, sets ...string) (runtest.Outcome, []lookup.Handoff) {
	t.Helper()
	d, err := schemes.Find(builtin.Definitions(), "georoy")
	if err != nil {
		t.Fatal(err)
	}
	o := runtest.Simulate(t, d, street, sets...)
	handoffs, err := lookup.Handoffs.Read(o.Dir, &results.Summary{})
	if err != nil {
		t.Fatal(err)
	}
	return o, handoffs
}

func TestGapOfAChosenHandoffIsItsSignalling(t *testing.T) {
	o, handoffs := simulateStreet(t, "events=[{at: 0s, move: {node: phones-0, to: [300, 110], speed: 20}}]",
		"radio.delay=20ms", "workload.downloads={count: 2, size: 2MB, timeout: 60s}")
	if len(handoffs) != 1 {
		t.Fatalf("handoffs: %+v", handoffs)
	}
	// The registration and its confirmation each cross the leaf's link and the way to the Home SP.
	h := handoffs[0]
	if want := float64(2 * 20 * (1 + h.SignallingHops)); h.Leaf != "phones-0" || h.From != "super-0" || h.To != "super-1" || h.GapMS < want || h.GapMS > 2*want {
		t.Errorf("got %+v, want a gap of about %v ms", h, want)
	}
	o.Want(t, "handoffs", 1)
	o.Want(t, "handoff_gap_p95_ms", h.GapMS)
	o.Want(t, "download_success_rate", 1)
	o.Want(t, "downloads_across_handoff", 2)
}

func TestGapStartsWhenTheSuperPeerIsLostNotWhenThatIsNoticed(t *testing.T) {
	for _, event := range []string{"kill: super-0", "cut: [super-0, phones-0]"} {
		_, handoffs := simulateStreet(t, "events=[{at: 5s, "+event+"}]")
		if len(handoffs) != 1 {
			t.Fatalf("%s: handoffs: %+v", event, handoffs)
		}
		if h := handoffs[0]; h.GapMS < 100 || max(h.Time-h.GapMS/1000-5, 5-h.Time+h.GapMS/1000) > 1e-6 {
			t.Errorf("%s: the gap of %+v does not start at 5 s", event, h)
		}
	}
}

func TestOnlyALeafThatFailsSilentlyCausesStaleAnswers(t *testing.T) {
	killed, _ := simulateStreet(t, "events=[{at: 5s, kill: phones-0}]")
	stopped, _ := simulateStreet(t, "events=[{at: 5s, stop: phones-0}]")
	if k, s := killed.Metrics["stale_answer_rate"], stopped.Metrics["stale_answer_rate"]; k < 0.01 || s > k/4 {
		t.Errorf("stale_answer_rate is %v after a kill, and %v after a stop", k, s)
	}
}

func TestALeafThatComesBackIsAskedToFinishItsDownload(t *testing.T) {
	const files = "workload.downloads={count: 1, size: 2MB, timeout: 30s}"
	for _, end := range []string{"kill", "stop"} {
		// Whichever leaf asks, it is away from 2 s to 5 s.
		away := "events=[{at: 2s, " + end + ": phones}"
		o, _ := simulateStreet(t, files, away+", {at: 5s, start: phones}]")
		o.Want(t, "download_success_rate", 1)
		wantDownload(t, o, o.Metrics["download_s_mean"], lookup.Found)
		first, _ := os.ReadFile(filepath.Join(o.Dir, "logs/phones-0.log"))
		second, _ := os.ReadFile(filepath.Join(o.Dir, "logs/phones-1.log"))
		if logs := string(first) + string(second); o.Metrics["download_s_mean"] < 5 || !strings.Contains(logs, "resuming the download") {
			t.Errorf("%s: the download took %v s, and the leaves logged %q", end, o.Metrics["download_s_mean"], logs)
		}
		o, _ = simulateStreet(t, files, away+"]")
		o.Want(t, "download_success_rate", 0)
		wantDownload(t, o, 30, lookup.Timeout)
	}
}

// wantDownload holds downloads.csv to one row, from time 0.
func wantDownload(t *testing.T, o runtest.Outcome, end float64, outcome string) {
	t.Helper()
	rows, err := lookup.Downloads.Read(o.Dir, o.Summary)
	if err != nil || len(rows) != 1 || rows[0].Time != 0 || rows[0].End != end || rows[0].Outcome != outcome || rows[0].Leaf == rows[0].Provider {
		t.Errorf("downloads: %+v, %v; want one that is %s at %v", rows, err, outcome, end)
	}
}

func TestAnUnfinishedHandoffCounts(t *testing.T) {
	o, handoffs := simulateStreet(t, "workload.rate=0", "events=[{at: 5s, cut: {between: phones-0}}, {at: 10s, kill: super-2}]")
	if len(handoffs) != 1 {
		t.Fatalf("handoffs: %+v", handoffs)
	}
	for name, want := range map[string]float64{
		"handoffs": 1, "handoffs_unfinished": 1, "handoff_gap_p50_ms": handoffs[0].GapMS, "handoff_gap_p95_ms": 15e3, "handoff_gap_max_ms": 15e3,
		"detached_share": (15 + handoffs[0].GapMS/1000) / 40,
	} {
		o.Want(t, name, want)
	}
	if gaps, err := lookup.Distribution(o.Dir, o.Summary, "gap_ms"); err != nil || !slices.Equal(gaps, []float64{handoffs[0].GapMS, 15e3}) {
		t.Errorf("the gaps to draw are %v, %v", gaps, err)
	}
}

func TestHandoffsDoNotDependOnHowLongTheRunGoesOn(t *testing.T) {
	// The second leaf reaches its next peer after the end.
	const events = "events=[{at: 5s, cut: {between: phones-0}}, {at: 19s, move: {node: phones-1, to: [300, 110], speed: 50}}]"
	for _, wait := range []string{"workload.timeout=20s", "workload.downloads={count: 2, size: 16MB, timeout: 60s}"} {
		o, _ := simulateStreet(t, events, wait)
		o.Want(t, "handoffs", 0)
		o.Want(t, "handoffs_unfinished", 1)
		o.Want(t, "handoff_gap_max_ms", 15e3)
	}
}

func TestPingPongIsAReturnWithinFiveSeconds(t *testing.T) {
	for back, want := range map[string]float64{"6s": 1, "12s": 0} {
		o, _ := simulateStreet(t, "events=[{at: 2s, move: {node: phones-0, to: [280, 110]}}, {at: "+back+", move: {node: phones-0, to: [120, 110]}}]")
		o.Want(t, "handoffs", 2)
		o.Want(t, "handoffs_ping_pong", want)
	}
}

// A boaster says that it is attached to the middle peer as soon as it has lost its own.
type boaster struct{ schemes.Host }

func (b boaster) Detached(from schemes.NodeID) {
	b.Host.Detached(from)
	b.Attached(from+1, 0)
}

func TestAHandoffEndsNoSoonerThanItsFramesAllow(t *testing.T) {
	honest, err := schemes.Find(builtin.Definitions(), "georoy")
	if err != nil {
		t.Fatal(err)
	}
	d := honest
	d.New = func(h schemes.Host, c schemes.Config) schemes.Scheme { return honest.New(boaster{h}, c) }
	o := runtest.Simulate(t, d, street, "events=[{at: 0s, move: {node: phones-0, to: [300, 110], speed: 20}}]")
	if gap := o.Metrics["handoff_gap_max_ms"]; gap < 10 || len(o.Warnings) != 1 || !strings.Contains(o.Warnings[0], "phones-0 said at") {
		t.Errorf("the gap is %v ms, less than a frame each way, or the warnings are %q", gap, o.Warnings)
	}
}

func TestTheReasonsOfLeaves(t *testing.T) {
	for event, want := range map[string][]string{
		"stop: phones-0":           {lookup.NoCopy},
		"kill: phones-0":           {lookup.NoCopy, lookup.Stale},
		"cut: {between: phones-0}": {lookup.Detached, lookup.Partitioned},
	} {
		o, _ := simulateStreet(t, "events=[{at: 5s, "+event+"}]")
		if got := reasons(o, 5.1); !slices.Equal(got, want) {
			t.Errorf("%s: the reasons are %q, want %q", event, got, want)
		}
	}
	// Until it notices that its peer has died, a leaf talks to nobody, though another is in range.
	if o, _ := simulateStreet(t, "workload.timeout=200ms", "events=[{at: 5s, kill: super-0}]"); !slices.Contains(reasons(o, 0), lookup.Detached) {
		t.Errorf("the reasons are %q", reasons(o, 0))
	}
}
