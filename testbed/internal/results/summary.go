// Package results is the folder that a run leaves: it writes the files as the run goes, and reads
// them back for reports and comparisons. docs/results.md describes them.
package results

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"airbed/testbed/internal/metric"
)

// Format is the version of the folder's layout. New files, columns and metrics do not change it.
const Format = 1

// The files of a run that are not tables.
const (
	SummaryFile  = "summary.json"
	ScenarioFile = "scenario.yaml"
	JUnitFile    = "junit.xml"
	LogsDir      = "logs"
)

// Summary is summary.json.
type Summary struct {
	Format   int    `json:"format"`
	Scenario string `json:"scenario"`
	Scheme   string `json:"scheme,omitempty"`
	Engine   string `json:"engine"`
	Seed     uint64 `json:"seed"`
	// Passed says that the run finished, nothing failed, and every expectation held.
	Passed bool `json:"passed"`
	// Partial says that the run did not reach its end, or has not yet.
	Partial bool `json:"partial"`
	// Duration is the scenario's, and Reached how far the run got from time 0.
	Duration float64 `json:"duration_s"`
	Reached  float64 `json:"reached_s"`
	// StartUnix is the wall clock at time 0, in a run in real time.
	StartUnix float64 `json:"start_unix,omitempty"`
	// Versions and Binaries map a program's name to its version and its SHA-256.
	Versions     map[string]string `json:"versions"`
	Binaries     map[string]string `json:"binaries"`
	Expectations []Verdict         `json:"expectations"`
	Failures     []string          `json:"failures"`
	Warnings     []string          `json:"warnings"`
	Metrics      metric.Values     `json:"metrics"`
	// OwnMetrics defines those of the run's flows, its scheme and its measure command.
	OwnMetrics []OwnMetric `json:"own_metrics,omitempty"`
	// NodeBinary is where the nodes' program was, if one ran.
	NodeBinary string `json:"node_binary,omitempty"`
	// Rows maps each table's file to the number of rows that this summary covers. Release 0.1.0 has none.
	Rows map[string]int `json:"rows,omitempty"`
}

// Setting says in a few words what ran.
func (s *Summary) Setting() string {
	setting := fmt.Sprintf("engine %s, seed %d, %g s", s.Engine, s.Seed, s.Duration)
	if s.Scheme != "" {
		return s.Scheme + ", " + setting
	}
	return setting
}

// Verdict says in a few words how the run ended.
func (s *Summary) Verdict() string {
	verdict := "FAILED"
	switch {
	case s.Passed:
		verdict = "PASSED"
	case s.Partial && len(s.Failures) == 0:
		verdict = fmt.Sprintf("PARTIAL, %.1f of %g s", s.Reached, s.Duration)
	}
	if s.Metrics["overloaded"] != 0 {
		verdict += " on an OVERLOADED host"
	}
	return verdict
}

// A Verdict is how one expectation fared. Value is nil if the metric was not measured.
type Verdict struct {
	Metric string   `json:"metric"`
	Expect string   `json:"expect"`
	Value  *float64 `json:"value"`
	Passed bool     `json:"passed"`
}

func (v Verdict) String() string {
	if v.Value == nil {
		return fmt.Sprintf("%s was not measured, expected %s", v.Metric, v.Expect)
	}
	return fmt.Sprintf("%s is %.6g, expected %s", v.Metric, *v.Value, v.Expect)
}

// ReadSummary reads the summary of the run in dir.
func ReadSummary(dir string) (*Summary, error) {
	path := filepath.Join(dir, SummaryFile)
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	s, err := parseSummary(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

func parseSummary(text []byte) (*Summary, error) {
	var s Summary
	err := json.Unmarshal(text, &s)
	if s.Format > Format {
		return nil, fmt.Errorf("format %d is newer than the format %d that this airbed reads; upgrade airbed", s.Format, Format)
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, fmt.Errorf("damaged at byte %d: %w", syntax.Offset, err)
	} else if err != nil {
		return nil, fmt.Errorf("damaged: %w", err)
	}
	if s.Format < 1 {
		return nil, errors.New("it names no format, so it is not the summary of a run")
	}
	return &s, nil
}

func (s *Summary) encode() ([]byte, error) {
	// Lists are [] when empty, never null, for the sake of scripts.
	listed := *s
	listed.Expectations = append([]Verdict{}, s.Expectations...)
	listed.Failures = append([]string{}, s.Failures...)
	listed.Warnings = append([]string{}, s.Warnings...)
	return indented(listed)
}

// Headline is a failure's first line, without the words that lead over to the end of a log.
func Headline(failure string) string {
	line, _, _ := strings.Cut(strings.TrimSpace(failure), "\n")
	line, _, _ = strings.Cut(line, "; "+LogsDir+"/")
	return line
}
