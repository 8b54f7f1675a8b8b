// Package audit holds a stored run's tables to its summary, so that no report or verdict rests on a
// folder that was cut short or edited. A partial run is exempt: it may have been killed at any moment.
package audit

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"

	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/results/sweeps"
	"airbed/testbed/internal/workload/catalog"
)

// An Error says that a folder is damaged, which is bad input and no fault of the host.
type Error struct{ error }

func (e Error) Unwrap() error { return e.error }

// Run checks the run in dir, and returns its trials.
func Run(dir string, s *results.Summary) ([]metric.Sample, error) {
	samples, err := catalog.Samples(dir, s)
	if err == nil && !s.Partial {
		err = check(dir, s, samples)
	}
	if err != nil {
		return nil, Error{err}
	}
	return samples, nil
}

// Sweep checks every run that has reached its end, except those whose paths are in skipped.
func Sweep(s *sweeps.Sweep, skipped map[string]bool) error {
	for _, c := range s.Combinations {
		for _, r := range c.Runs {
			dir := filepath.Join(s.Dir, r.Folder)
			if !r.Finished() || skipped[dir] {
				continue
			}
			summary, err := results.ReadSummary(dir)
			if err == nil {
				_, err = Run(dir, summary)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func check(dir string, s *results.Summary, samples []metric.Sample) error {
	for _, file := range slices.Sorted(maps.Keys(s.Rows)) {
		if err := checkRows(filepath.Join(dir, filepath.Base(file)), float64(s.Rows[file])); err != nil {
			return err
		}
	}
	for _, m := range catalog.Metrics() {
		// A table with no rows need not be there.
		if want := s.Metrics[m.Name]; m.RowsOf != "" && want > 0 {
			if err := checkRows(filepath.Join(dir, m.RowsOf), want); err != nil {
				return err
			}
		}
	}
	for _, sample := range samples {
		if err := checkMetrics(filepath.Join(dir, sample.File), s.Metrics, sample); err != nil {
			return err
		}
	}
	return nil
}

func checkRows(path string, want float64) error {
	rows, err := countRows(path)
	if err == nil && float64(rows) != want {
		return disagreement(path, "the number of rows", float64(rows), want)
	}
	return err
}

// checkMetrics passes over those that the summary lacks: an earlier release did not know them.
func checkMetrics(path string, stated metric.Values, sample metric.Sample) error {
	const rounding = 1e-9
	// The catalog's order names the plainest metric first.
	for _, name := range append(catalog.Metrics().Names(), slices.Sorted(maps.Keys(sample.Series))...) {
		want, isStated := stated[name]
		series, follows := sample.Series[name]
		switch {
		case !isStated || !follows:
		case len(series.Terms) == 0:
			return disagreement(path, name, "not measured", fmt.Sprint(want))
		case math.Abs(series.Weighed(nil)-want) > rounding*math.Abs(want):
			return disagreement(path, name, series.Weighed(nil), want)
		}
	}
	return nil
}

func disagreement[T float64 | string](path, what string, got, want T) error {
	return fmt.Errorf("%s disagrees with %s: %s is %v in the table and %v in the summary; the folder was cut short or changed, so copy it or run it again",
		path, results.SummaryFile, what, got, want)
}

func countRows(path string) (int, error) {
	file, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	reader := csv.NewReader(file)
	reader.ReuseRecord = true
	for lines := 0; ; lines++ {
		_, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return max(0, lines-1), nil
		} else if err != nil {
			return 0, fmt.Errorf("%s: %w", path, err)
		}
	}
}
