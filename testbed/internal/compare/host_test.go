package compare

import (
	"os"
	"path/filepath"
	"testing"

	"airbed/testbed/internal/results"
	"airbed/testbed/internal/workload/lookup"
)

// writeOnHost is [writeLookups] on a host that measured a mean lateness of so many ms, and four times that as its p99.
func writeOnHost(t *testing.T, lateness float64, edit func(i int, l *lookup.Lookup)) string {
	dir := writeLookups(t, edit)
	s, err := results.ReadSummary(dir)
	must(t, err)
	s.Metrics["lateness_mean_ms"], s.Metrics["lateness_p99_ms"] = lateness, 4*lateness
	must(t, results.WriteJSON(filepath.Join(dir, results.SummaryFile), s))
	return dir
}

// slowerBy adds so many ms to each hop, there and back.
func slowerBy(ms float64) func(int, *lookup.Lookup) {
	return func(_ int, l *lookup.Lookup) { l.LatencyMS.Value += ms * float64(2*l.Hops.Value) }
}

func TestTheHostsShareAddsUpAlongAPath(t *testing.T) {
	const calm, busy = 0.1, 2
	prompt, slow := slowerBy(0), slowerBy(1.5*busy)
	retransmits := func(i int, l *lookup.Lookup) {
		if slow(i, l); i%11 == 0 {
			l.LatencyMS.Value += 250
		}
	}
	onCalm, onBusy := writeOnHost(t, calm, prompt), writeOnHost(t, busy, slow)
	for _, test := range []struct {
		name, old, new string
		want           Verdict
	}{
		{"a busier host", onCalm, onBusy, Undecided},
		{"a calmer host", onBusy, onCalm, Undecided},
		{"as slow on a calm host", onCalm, writeOnHost(t, calm, slow), Worse},
		{"slower, though only OLD's host was busy", writeOnHost(t, busy, prompt), writeOnHost(t, calm, slow), Worse},
		{"retransmissions on a busier host", onCalm, writeOnHost(t, busy, retransmits), Worse},
	} {
		if c := changeOf(t, mustCompare(t, test.old, test.new), "latency_p95_ms"); c.Verdict != test.want {
			t.Errorf("%s: want %s, and the change is %+v", test.name, test.want, c)
		}
	}
}

func TestMoreSeedsDoNotAverageTheHostOut(t *testing.T) {
	write := func(lateness, slower float64) string {
		dir := writeSweep(t, 1, seedsTo(3), func(uint64) metrics { return metrics{} })
		replaceRuns(t, dir, func(run string, i int) {
			must(t, os.Rename(writeOnHost(t, lateness, slowerBy(slower*(1+float64(i)/100))), run))
		})
		return dir
	}
	old := write(0.1, 0.1)
	for now, want := range map[string]Verdict{write(2, 3): Undecided, write(0.1, 3): Worse} {
		if c := changeOf(t, mustCompare(t, old, now), "latency_p50_ms"); c.Verdict != want {
			t.Errorf("want %s, and the change is %+v", want, c)
		}
	}
}
