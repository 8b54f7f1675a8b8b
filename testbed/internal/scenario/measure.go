package scenario

import (
	"slices"
	"strings"

	"airbed/internal/units"
	"airbed/schemes"
	"airbed/testbed/internal/metric"
)

// Measure is the user's own metrics.
type Measure struct {
	Command []string    `key:"command,omit" help:"runs on the host after the run, and prints one JSON object of numbers"`
	Timeout Duration    `key:"timeout" default:"30s" above:"0" max:"86400" help:"a command that takes longer fails the run"`
	Metrics []OwnMetric `key:"metrics,omit" help:"how compare judges them, by name"`
}

// An OwnMetric is one that the command prints, or a scheme's.
type OwnMetric struct {
	Name      string
	Better    string     `key:"better,omit" choices:"higher,lower" help:"without it, a change is shown and never a regression"`
	Tolerance *Tolerance `key:"tolerance,omit" help:"the change that compare accepts: an amount, or a percentage of the old value"`
	Meaning   string     `key:"meaning,omit" help:"a few words for the report"`
}

// A Tolerance is written 0.02 or "5%".
type Tolerance metric.Tolerance

// List has the metrics that the scenario declares.
func (m *Measure) List() (all metric.List) {
	if m == nil {
		return nil
	}
	for _, own := range m.Metrics {
		all = append(all, metric.Metric{Name: own.Name, Meaning: own.Meaning, Worse: metric.Unless(own.Better), Tolerance: (*metric.Tolerance)(own.Tolerance)})
	}
	return all
}

// columns are those of a sweep's tables and figures that are no metric.
var columns = []string{"status", "folder", "seed", Time, Distribution}

// Reserved says why a command's metric cannot have a name, or nothing if it can.
func Reserved(name string, builtIn metric.List) string {
	_, taken := builtIn.Find(name)
	switch {
	case !printable(name):
		return "is empty or has a control character"
	case taken || strings.HasPrefix(name, metric.OfFlow) || strings.HasPrefix(name, metric.OfScheme):
		return "is a built-in metric's"
	case slices.Contains(columns, name):
		return "has a meaning of its own in a sweep's tables and figures"
	}
	return ""
}

func (s *Scenario) validateMeasure() error {
	m := s.Measure
	switch {
	case m == nil:
		return nil
	case m.Command != nil:
		return s.settleCommand(Placed{"measure.command", m.Command})
	case len(m.Metrics) == 0:
		return s.Errorf("measure", "it needs a command")
	}
	for _, own := range m.Metrics {
		if !strings.HasPrefix(own.Name, metric.OfScheme) {
			return s.Errorf("measure.metrics."+own.Name, "there is no measure.command to print it")
		}
	}
	return nil
}

func decodeTolerance(v *value) (Tolerance, error) {
	text, percent := strings.CutSuffix(strings.TrimSpace(v.text), "%")
	n, err := units.Number(text)
	switch {
	case v.shape != scalar || err != nil || n < 0:
		return Tolerance{}, v.mismatch("an amount, as 0.02, or a percentage, as 5%")
	case percent:
		return Tolerance{Percent: n}, nil
	}
	return Tolerance{Amount: n}, nil
}

func encodeTolerance(t Tolerance) *value {
	if t.Percent > 0 {
		return plain(numberOf(t.Percent).text + "%")
	}
	return numberOf(t.Amount)
}

func toleranceSchema([]schemes.Definition) *schema {
	s := textSchema(number+`\s*%?`, "number")
	s.Minimum = new(0.0)
	return s
}
