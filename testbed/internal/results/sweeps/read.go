// Package sweeps is a sweep's folder: its manifest, how far its runs have come, and their means. The
// folder is the only state: a run is done if its own summary says so. docs/sweeps.md describes it.
package sweeps

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"airbed/testbed/internal/results"
)

// Status is how far a run has come.
type Status string

const (
	// Pending is a run that has not been started, or was interrupted.
	Pending Status = "pending"
	// Passed and Failed runs both reached their end, and count in the means.
	Passed Status = "passed"
	Failed Status = "failed"
	// Broken is a run that could not reach its end. Resuming the sweep tries it again.
	Broken Status = "broken"
)

// BrokenSuffix, after a run's folder, names the file that says why it is broken.
const BrokenSuffix = ".error"

// A Sweep is a sweep's folder as it stands.
type Sweep struct {
	Manifest
	Dir          string
	Combinations []Combination
}

// A Combination has a run for each seed.
type Combination struct {
	Point
	Runs []Run
}

// A Run is one of them.
type Run struct {
	Seed uint64
	// Folder is relative to the sweep's.
	Folder string
	Status Status
	// Problem says in a line why the run has failed or is broken.
	Problem string
	// Metrics is nil unless the run reached its end.
	Metrics map[string]float64
}

// Finished reports whether the run reached its end.
func (r *Run) Finished() bool { return r.Status == Passed || r.Status == Failed }

// Overloaded reports whether the host tainted the run.
func (r *Run) Overloaded() bool { return r.Metrics["overloaded"] > 0 }

// Read reads the sweep in dir, which may be unfinished or still running.
func Read(dir string) (*Sweep, error) {
	m, err := ReadManifest(filepath.Join(dir, ManifestFile))
	if err != nil {
		return nil, err
	}
	return m.Gather(dir), nil
}

// Gather reads the runs in dir.
func (m *Manifest) Gather(dir string) *Sweep {
	s := &Sweep{Manifest: *m, Dir: dir, Combinations: make([]Combination, len(m.Points))}
	for i := range m.Size() {
		c := &s.Combinations[i/len(m.Seeds)]
		c.Point, c.Runs = m.Points[i/len(m.Seeds)], append(c.Runs, m.ReadRun(dir, i))
	}
	return s
}

// ReadRun reads run i of the sweep in dir.
func (m *Manifest) ReadRun(dir string, i int) Run {
	r := Run{Seed: m.Seeds[i%len(m.Seeds)], Folder: m.Folder(i), Status: Pending}
	summary, err := results.ReadSummary(filepath.Join(dir, r.Folder))
	if err == nil && !summary.Partial {
		r.Status, r.Metrics = Passed, summary.Metrics
		if !summary.Passed {
			r.Status, r.Problem = Failed, problem(summary)
		}
	} else if why, unrecorded := os.ReadFile(filepath.Join(dir, r.Folder+BrokenSuffix)); unrecorded == nil {
		r.Status, r.Problem = Broken, results.Headline(string(why))
	} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
		r.Status, r.Problem = Broken, err.Error()
	}
	return r
}

func problem(s *results.Summary) string {
	if len(s.Failures) > 0 {
		return results.Headline(s.Failures[0])
	}
	for _, v := range s.Expectations {
		if !v.Passed {
			return v.String()
		}
	}
	return ""
}

// Count returns how many runs have one of the statuses.
func (s *Sweep) Count(statuses ...Status) int {
	n := 0
	for _, c := range s.Combinations {
		for _, r := range c.Runs {
			if slices.Contains(statuses, r.Status) {
				n++
			}
		}
	}
	return n
}

// Label writes a combination as PATH=VALUE pairs.
func (m *Manifest) Label(p Point) string {
	pairs := make([]string, len(m.Paths))
	for i, path := range m.Paths {
		pairs[i] = path + "=" + p.Values[i]
	}
	return strings.Join(pairs, " ")
}

// RunLabel writes a run as PATH=VALUE pairs.
func (m *Manifest) RunLabel(p Point, r Run) string {
	return strings.TrimSpace(fmt.Sprintf("%s seed=%d", m.Label(p), r.Seed))
}
