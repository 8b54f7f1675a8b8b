package report

import (
	"slices"
	"strings"

	"airbed/internal/units"
	"airbed/testbed/internal/results/sweeps"
	"airbed/testbed/internal/scenario"
)

// defaultMetrics are drawn for a sweep that names no figures.
var defaultMetrics = []string{
	"success_rate", "search_overhead", "hops_mean", "latency_p50_ms", "control_bytes", "load_max_over_mean",
	"exchange_success_rate", "handoff_gap_p95_ms", "keys_moved", "delivery_rate", "path_stretch", "convergence_s", "frames_delivered",
}

// figuresOf returns the scenario's figures, or else the usual metrics against the last path swept
// that is not the scheme, which leaves a line for each scheme.
func figuresOf(s *sweeps.Sweep) []scenario.Figure {
	if len(s.Figures) > 0 {
		return s.Figures
	}
	x := "seed"
	for i, path := range s.Paths {
		if varies := len(distinct(s.Combinations, i)) > 1; x == "seed" || varies && path != "scheme" && path != "scheme.name" {
			x = path
		}
	}
	var figures []scenario.Figure
	for _, name := range defaultMetrics {
		drawn := name != "frames_delivered" || len(figures) == 0
		if name == "keys_moved" {
			drawn = slices.ContainsFunc(s.Combinations, func(c sweeps.Combination) bool {
				e, _ := c.Estimate(name)
				return e.Mean > 0
			})
		}
		if drawn && slices.Contains(s.Metrics(), name) {
			figures = append(figures, scenario.Figure{Name: name, X: x, Y: []string{name}})
		}
	}
	return figures
}

// distinct lists the values that a path takes, in the order written.
func distinct(combinations []sweeps.Combination, path int) []string {
	var values []string
	for _, c := range combinations {
		if !slices.Contains(values, c.Values[path]) {
			values = append(values, c.Values[path])
		}
	}
	return values
}

// shortValue writes {name: ring, mode: iterative} as ring, mode: iterative.
func shortValue(value string) string {
	if inner, ok := strings.CutPrefix(value, "{"); ok {
		return strings.TrimPrefix(strings.TrimSuffix(inner, "}"), "name: ")
	}
	return strings.Trim(value, `"`)
}

// numeric reads a swept value as a number in its plain unit.
func numeric(value string) (number float64, unit string, ok bool) {
	value = strings.Trim(value, `"`)
	if f, err := units.Number(value); err == nil {
		return f, "", true
	}
	if f, err := units.Share(value); err == nil {
		return f, "", true
	}
	if d, err := units.Duration(value); err == nil {
		return d.Seconds(), "s", true
	}
	f, err := units.BitRate(value)
	return f / 1e6, "Mbit/s", err == nil
}

// chosen returns the combinations that meet a figure's conditions. Conditions on one path are
// alternatives, and a scheme's name alone stands for all its variants.
func chosen(s *sweeps.Sweep, where []string) []sweeps.Combination {
	return slices.DeleteFunc(slices.Clone(s.Combinations), func(c sweeps.Combination) bool {
		met := map[string]bool{}
		for _, condition := range where {
			path, want, _ := strings.Cut(condition, "=")
			if i := slices.Index(s.Paths, strings.TrimSpace(path)); i >= 0 {
				met[s.Paths[i]] = met[s.Paths[i]] || matches(c.Values[i], strings.TrimSpace(want))
			}
		}
		for _, ok := range met {
			if !ok {
				return true
			}
		}
		return false
	})
}

func matches(value, want string) bool {
	a, _, isNumber := numeric(value)
	b, _, wantsNumber := numeric(want)
	return isNumber && wantsNumber && a == b || shortValue(value) == shortValue(want) || strings.HasPrefix(shortValue(value), want+",")
}

// labeller returns a function that names a combination's curve, by the paths that tell the curves
// apart: those that vary, and not merely in step with x or with an earlier one.
func labeller(s *sweeps.Sweep, combinations []sweeps.Combination, x int) func(sweeps.Combination) []string {
	var naming []int
	count := func(paths ...int) int {
		seen := map[string]bool{}
		for _, c := range combinations {
			key := ""
			for _, i := range paths {
				if i >= 0 {
					key += c.Values[i] + "\n"
				}
			}
			seen[key] = true
		}
		return len(seen)
	}
	for i := range s.Paths {
		if known := append([]int{x}, naming...); count(append(known, i)...) > count(known...) {
			naming = append(naming, i)
		}
	}
	return func(c sweeps.Combination) []string {
		var parts []string
		for _, i := range naming {
			part, key := shortValue(c.Values[i]), s.Paths[i][strings.LastIndexByte(s.Paths[i], '.')+1:]
			if key == "count" && !slices.ContainsFunc(s.Paths, func(other string) bool { return other != s.Paths[i] && strings.HasSuffix(other, ".count") }) {
				part += " nodes"
			} else if key != "scheme" && key != "name" && key != "program" && !strings.HasPrefix(c.Values[i], "{") {
				part = strings.ReplaceAll(key, "_", " ") + ": " + part
			}
			parts = append(parts, part)
		}
		return parts
	}
}
