package cli

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"

	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/results"
)

// summaryLines lay the metrics out for reading. In a part, {name} stands for a metric, and a part
// whose metric was not measured is left out.
var summaryLines = []struct {
	label string
	parts []string
}{
	{"lookups", []string{"{lookups} issued", "{success_rate} found", "{exchange_success_rate} finished their round trips", "recovered within {recovery_s}"}},
	{"hops", []string{"mean {hops_mean}", "p95 {hops_p95}", "search overhead {search_overhead}", "stretch {stretch}"}},
	{"latency", []string{"median {latency_p50_ms}", "p95 {latency_p95_ms}"}},
	{"peers", []string{"{state_entries_mean} routing entries each", "the busiest {load_max_over_mean} times the mean load", "{keys_moved} keys moved"}},
	{"leaves", []string{"{handoffs} handoffs", "{handoffs_unfinished} unfinished", "gap p95 {handoff_gap_p95_ms}", "{handoff_hops_mean} signalling hops each"}},
	{"values", []string{"{stale_answer_rate} of answers stale", "{update_hops_mean} hops an update", "{download_success_rate} of downloads intact"}},
	{"probes", []string{"{probes} sent", "{delivery_rate} delivered", "stretch {path_stretch}", "converged within {convergence_s} of time 0 and of each event"}},
	{"delay", []string{"median {probe_delay_p50_ms}", "p95 {probe_delay_p95_ms}"}},
	{"traffic", []string{"{setup_bytes} before time 0", "{control_bytes} control overhead", "{lookup_bytes} lookups", "{program_bytes} in all from the programs"}},
	{"programs", []string{"{cpu_s_mean} of processor time each", "at most {rss_peak_mb} resident"}},
	{"frames", []string{"{frames_sent} sent", "{frames_delivered} delivered", "{frames_lost} lost", "{collisions} collisions"}},
	{"timing", []string{"set-up {setup_s}", "ready {ready_s}", "teardown {teardown_s}"}},
	{"fidelity", []string{"lateness p99 {lateness_p99_ms}", "{host_drops} host drops"}},
}

func printSummary(w io.Writer, s *results.Summary, dir string) {
	fmt.Fprintf(w, "\n%s: %s\n", s.Scenario, s.Setting())
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, line := range summaryLines {
		var parts []string
		for _, part := range line.parts {
			before, rest, _ := strings.Cut(part, "{")
			name, after, _ := strings.Cut(rest, "}")
			if value, ok := s.Metrics[name]; ok {
				parts = append(parts, before+metric.Format(name, value)+after)
			}
		}
		if parts != nil {
			fmt.Fprintf(table, "  %s\t%s\n", line.label, strings.Join(parts, ", "))
		}
	}
	for _, m := range s.OwnMetrics {
		if value, ok := s.Metrics[m.Name]; ok {
			fmt.Fprintf(table, "  metric\t%s is %s\n", printable(m.Name), metric.Format(m.Name, value))
		}
	}
	for _, v := range s.Expectations {
		mark := "FAIL"
		if v.Passed {
			mark = "ok"
		}
		fmt.Fprintf(table, "  %s\t%s\n", mark, v)
	}
	for _, failure := range s.Failures {
		fmt.Fprintf(table, "  FAIL\t%s\n", results.Headline(failure))
	}
	table.Flush()
	fmt.Fprintf(w, "%s; results in %s\n", s.Verdict(), dir)
}

// printable keeps a name that a node chose from steering the terminal.
func printable(name string) string {
	if strings.ContainsFunc(name, unicode.IsControl) {
		return strconv.Quote(name)
	}
	return name
}
