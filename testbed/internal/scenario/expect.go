package scenario

import (
	"fmt"
	"slices"
	"strings"

	"airbed/internal/suggest"
	"airbed/internal/units"
	"airbed/testbed/internal/metric"
)

// Holds reports whether a measured value is within the bound.
func (e Expectation) Holds(measured float64) bool {
	switch e.Op {
	case ">=":
		return measured >= e.Value
	case "<=":
		return measured <= e.Value
	case ">":
		return measured > e.Value
	case "<":
		return measured < e.Value
	case "!=":
		return measured != e.Value
	}
	return measured == e.Value
}

// Bound is the expectation as it is written, such as ">= 0.99".
func (e Expectation) Bound() string { return e.Op + " " + numberOf(e.Value).text }

// CheckMetrics refuses a metric that expect or a figure names and that no run could have. The known
// are the built-in ones, and those of the scenario's flows.
func (s *Scenario) CheckMetrics(known metric.List) error {
	declared := s.Measure.List()
	for _, m := range declared {
		if why := Reserved(m.Name, known); why != "" && !strings.HasPrefix(m.Name, metric.OfScheme) {
			return s.Errorf("measure.metrics."+m.Name, "the name %s; choose another", why)
		}
	}
	all := slices.Concat(known, declared)
	check := func(name string) error {
		_, slip := suggest.Slip(name, all.Names())
		_, ok := all.Find(name)
		// What a scheme counts and what a command prints shows only once they have run.
		ok = ok || strings.HasPrefix(name, metric.OfScheme) && s.Controlled() ||
			s.Measure != nil && s.Measure.Command != nil && !slip && Reserved(name, known) == ""
		if !ok {
			return fmt.Errorf("unknown metric %q; did you mean %q? (airbed list names them all; declare your own under measure.metrics)", name, suggest.Nearest(name, all.Names()))
		}
		return nil
	}
	for _, item := range s.source.expected {
		// A flow's expectations may be removed with the flow.
		if item.removed() && strings.HasPrefix(item.key, metric.OfFlow) {
			continue
		}
		if err := check(item.key); err != nil {
			return item.errorf("%w", err)
		}
	}
	for i, f := range s.Figures {
		for _, name := range f.Y {
			if err := check(name); err != nil && !slices.Equal(f.Y, Names{Distribution}) {
				return s.Errorf(fmt.Sprintf("figures.%d.y", i), "%w", err)
			}
		}
	}
	return nil
}

// decodeExpectations reads a bound, or a list of bounds, for each metric.
func decodeExpectations(v *value) ([]Expectation, error) {
	if v.shape != mapping {
		return nil, v.mismatch(`metrics with bounds, as {success_rate: ">= 0.99"}`)
	}
	var all []Expectation
	for _, item := range v.items {
		if item.removed() {
			continue
		}
		bounds, err := decodeNames(item)
		if err != nil {
			return nil, item.mismatch(`a bound, as ">= 0.99"`)
		}
		for _, bound := range bounds {
			e, ok := parseBound(bound)
			if !ok {
				return nil, item.errorf(`%q is not a bound; write >=, <=, >, <, == or != and a number, in quotes, as ">= 0.99"`, bound)
			}
			e.Metric = item.key
			all = append(all, e)
		}
	}
	return all, nil
}

// parseBound reads an operator and a number. A number alone must be met exactly.
func parseBound(text string) (Expectation, bool) {
	e := Expectation{Op: "=="}
	text = strings.TrimSpace(text)
	for _, op := range []string{">=", "<=", "==", "!=", ">", "<"} {
		if rest, ok := strings.CutPrefix(text, op); ok {
			e.Op, text = op, rest
			break
		}
	}
	read := units.Number
	if strings.HasSuffix(text, "%") {
		read = units.Share
	}
	var err error
	e.Value, err = read(text)
	return e, err == nil
}

func encodeExpectations(all []Expectation) *value {
	v := &value{shape: mapping}
	for _, e := range all {
		bound := textOf(e.Bound())
		switch earlier := v.get(e.Metric); {
		case earlier == nil:
			v.put(e.Metric, bound)
		case earlier.shape == list:
			earlier.items = append(earlier.items, bound)
		default:
			v.put(e.Metric, listOf(earlier, bound))
		}
	}
	return v
}
