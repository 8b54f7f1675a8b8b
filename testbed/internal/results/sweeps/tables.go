package sweeps

import (
	"bytes"
	"encoding/csv"
	"path/filepath"
	"slices"
	"strconv"

	"airbed/testbed/internal/results"
)

// WriteTables writes runs.csv and summary.csv.
func (s *Sweep) WriteTables() error {
	metrics := s.Metrics()
	runs := [][]string{slices.Concat(s.Columns, metrics, []string{"status", "folder"})}
	summary := [][]string{slices.Concat(s.Paths, []string{"runs", "failed"})}
	for _, name := range metrics {
		summary[0] = append(summary[0], name+"_mean", name+"_ci95_low", name+"_ci95_high")
	}
	for _, c := range s.Combinations {
		for _, r := range c.Runs {
			runs = append(runs, s.runRow(c.Point, r, metrics))
		}
		summary = append(summary, c.summaryRow(metrics))
	}
	if err := writeCSV(filepath.Join(s.Dir, RunsFile), runs); err != nil {
		return err
	}
	return writeCSV(filepath.Join(s.Dir, SummaryFile), summary)
}

func (s *Sweep) runRow(p Point, r Run, metrics []string) []string {
	row := slices.Clone(p.Values)
	if at := slices.Index(s.Columns, SeedPath); at >= 0 {
		row = slices.Insert(row, min(at, len(row)), strconv.FormatUint(r.Seed, 10))
	}
	for _, name := range metrics {
		v, measured := r.Metrics[name]
		row = append(row, cell(v, measured))
	}
	return append(row, string(r.Status), r.Folder)
}

func (c *Combination) summaryRow(metrics []string) []string {
	finished, failed := 0, 0
	for _, r := range c.Runs {
		if r.Finished() {
			finished++
		}
		if r.Status == Failed || r.Status == Broken {
			failed++
		}
	}
	row := append(slices.Clone(c.Values), strconv.Itoa(finished), strconv.Itoa(failed))
	for _, name := range metrics {
		e, measured := c.Estimate(name)
		row = append(row, cell(e.Mean, measured), cell(e.Low, e.N > 1), cell(e.High, e.N > 1))
	}
	return row
}

func cell(v float64, known bool) string {
	if !known {
		return ""
	}
	return strconv.FormatFloat(v, 'f', -1, 64)
}

func writeCSV(path string, rows [][]string) error {
	for _, row := range rows {
		for i := range row {
			row[i] = results.Guard(row[i])
		}
	}
	var text bytes.Buffer
	if err := csv.NewWriter(&text).WriteAll(rows); err != nil {
		return err
	}
	return results.WriteFile(path, text.Bytes())
}
