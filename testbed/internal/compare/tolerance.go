package compare

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"airbed/internal/suggest"
	"airbed/internal/units"
	"airbed/testbed/internal/metric"
)

// A tolerance is the larger of a share of the old value and an amount in the metric's unit.
type tolerance struct {
	share, amount float64
	// setting is as the user wrote it.
	setting string
}

// Tolerances are the user's, by metric. The one under "" is for every metric that is not a rate.
type Tolerances map[string]tolerance

const (
	defaultShare = 0.10
	defaultRate  = 0.02
)

func (t Tolerances) of(m metric.Metric, old float64) float64 {
	name := m.Name
	chosen, ok := t[name]
	switch {
	case ok || name == "node_crashes":
	case m.Tolerance != nil:
		chosen = tolerance{share: m.Tolerance.Percent / 100, amount: m.Tolerance.Amount}
	case metric.IsShare(name) && math.Abs(old) <= 1:
		chosen.amount = defaultRate
	default:
		if chosen, ok = t[""]; !ok {
			chosen.share = defaultShare
		}
		chosen.amount = m.Step
	}
	return max(chosen.share*math.Abs(old), chosen.amount)
}

// check refuses a tolerance that could have no effect on the metrics of the runs.
func (t Tolerances) check(metrics metric.List) error {
	for _, name := range slices.Sorted(maps.Keys(t)) {
		_, known := metrics.Find(name)
		switch _, counts := judged(metrics).Find(name); {
		case name == "" || counts:
		case known:
			return fmt.Errorf("--tolerance %s: %s never counts as a regression", t[name].setting, name)
		default:
			return fmt.Errorf("--tolerance %s: unknown metric %q; %s", t[name].setting, name, suggest.Hint(name, metrics.Names()))
		}
	}
	return nil
}

// ParseTolerances reads settings of the forms PERCENT%, METRIC=PERCENT% and METRIC=AMOUNT.
func ParseTolerances(settings []string) (Tolerances, error) {
	all := Tolerances{}
	for _, setting := range settings {
		// A metric's name may have an equals sign too.
		at := strings.LastIndexByte(setting, '=')
		name, text := setting[:max(at, 0)], setting[at+1:]
		named := name != ""
		text, percent := strings.CutSuffix(text, "%")
		value, err := units.Number(text)
		if err != nil || value < 0 || !named && !percent {
			return nil, fmt.Errorf("--tolerance %s: write a percentage, as 5%%, or a metric with its own, as hops_mean=5%% or success_rate=0.01", setting)
		}
		if all[name] = (tolerance{amount: value, setting: setting}); percent {
			all[name] = tolerance{share: value / 100, setting: setting}
		}
	}
	return all, nil
}
