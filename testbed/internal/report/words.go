package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"airbed/testbed/internal/metric"
)

// axisWords are for the metrics, columns and last keys of paths whose names do not read well as they are.
var axisWords = map[string]string{
	"success_rate": "lookup success rate", "delivery_rate": "packet delivery ratio", "control_bytes": "control overhead",
	"lookup_bytes": "lookup traffic", "program_bytes": "control overhead", "setup_bytes": "set-up traffic",
	"load_max_over_mean": "highest load ÷ mean load", "convergence_s": "convergence time", "recovery_s": "recovery time",
	"cpu_s_mean": "processor time per node (s)", "rss_peak_mb": "peak memory", "handoffs_ping_pong": "ping-pong handoffs",
	"handoffs_unfinished": "unfinished handoffs", "detached_share": "share of time detached", "gap_ms": "handoff gap",
	"hops": "radio hops", "hops_mean": "mean radio hops",

	"workload.rate": "lookups per second", "churn.rate": "failures per second", "workload.keys": "keys",
	"speed": "speed (m/s)", "range": "radio range (m)", "width": "width (m)", "height": "height (m)", "spacing": "spacing (m)",
	"tx_power": "transmit power (dBm)", "sensitivity": "sensitivity (dBm)", "sigma": "shadowing (dB)", "shadowing": "shadowing (dB)",
	"hysteresis": "hysteresis (m)", "loss": "frame loss", "time": "time (s)", "duration": "duration (s)", "pause": "pause (s)",
}

var unitEndings = map[string]string{"ms": "ms", "s": "s", "bytes": "bytes", "mb": "MB", "mbit": "Mbit/s", "db": "dB"}

// inWords returns a metric's or a path's name for an axis, and the unit that the name implies.
func inWords(name string) (words, unit string) {
	path := strings.Split(name, ".")
	last := path[len(path)-1]
	// A flow's metrics keep their flow.
	owner := ""
	if strings.HasPrefix(name, metric.OfFlow) && len(path) > 2 {
		owner = strings.Join(path[1:len(path)-1], ".") + ": "
	}
	if len(path) == 3 && path[0] == "nodes" && last == "count" {
		return map[bool]string{true: "number of leaves", false: "number of nodes"}[path[1] == "leaves"], ""
	}
	var parts []string
	statistic := ""
	for i, part := range strings.Split(last, "_") {
		if named, ok := unitEndings[part]; ok && i > 0 {
			unit = named
		} else if named, ok := map[string]string{"mean": "mean ", "p50": "median ", "p95": "95th-percentile ", "p99": "99th-percentile ", "max": "maximum "}[part]; ok && i > 0 {
			statistic = named
		} else {
			parts = append(parts, part)
		}
	}
	words = cmp.Or(axisWords[name], axisWords[last], statistic+strings.Join(parts, " "))
	if bare, own, ok := strings.Cut(words, " ("); ok && strings.HasSuffix(own, ")") {
		words, unit = bare, strings.TrimSuffix(own, ")")
	}
	return owner + words, unit
}

func withUnit(words, unit string) string {
	if unit == "" {
		return words
	}
	return words + " (" + unit + ")"
}

// axisLabel names several metrics: by their shared noun and unit if they have them, since the legend names each.
func axisLabel(names ...string) string {
	var each, bare []string
	_, shared := inWords(names[0])
	for _, name := range names {
		words, unit := inWords(name)
		if each, bare = append(each, withUnit(words, unit)), append(bare, words); unit != shared {
			shared = ""
		}
	}
	noun := bare[0][strings.LastIndexByte(bare[0], ' ')+1:]
	if len(bare) > 1 && !slices.ContainsFunc(bare, func(words string) bool { return !strings.HasSuffix(words, " "+noun) }) {
		return withUnit(noun, shared)
	} else if shared == "" {
		return strings.Join(each, ", ")
	}
	return withUnit(strings.Join(bare, ", "), shared)
}

// count writes 1 run and 2 runs.
func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprint(n, " ", noun, "s")
}
