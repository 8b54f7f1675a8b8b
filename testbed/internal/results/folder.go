package results

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"time"
)

// A Folder is a run's results while they are being written.
type Folder struct {
	// Dir is an absolute path.
	Dir    string
	tables []*tableFile
}

// Create claims dir, which must be new or empty, and stores the scenario in it.
func Create(dir string, scenario []byte) (*Folder, error) {
	abs, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(abs, 0o755); err != nil {
		return nil, fmt.Errorf("cannot make the results folder: %w", err)
	}
	entries, err := os.ReadDir(abs)
	if err != nil {
		return nil, err
	}
	// Of two runs that both find the folder empty, only one can make logs.
	if len(entries) == 0 {
		err = os.Mkdir(filepath.Join(abs, LogsDir), 0o755)
	}
	if len(entries) > 0 || errors.Is(err, fs.ErrExist) {
		return nil, fmt.Errorf("the results folder %s is not empty, and is never overwritten; choose another --out, or remove it", dir)
	} else if err != nil {
		return nil, fmt.Errorf("cannot write in the results folder: %w", err)
	}
	return &Folder{Dir: abs}, WriteFile(filepath.Join(abs, ScenarioFile), scenario)
}

// DefaultParent holds the results of runs that are given no folder.
const DefaultParent = "results"

// NewDir makes an empty folder under [DefaultParent], named for a scenario and the time.
func NewDir(scenario string) (string, error) {
	if err := os.MkdirAll(DefaultParent, 0o755); err != nil {
		return "", fmt.Errorf("cannot make the results folder; choose one with --out: %w", err)
	}
	base := filepath.Join(DefaultParent, scenario+time.Now().Format("-20060102-150405"))
	for dir, n := base, 2; ; dir, n = fmt.Sprintf("%s-%d", base, n), n+1 {
		if err := os.Mkdir(dir, 0o755); !errors.Is(err, fs.ErrExist) {
			return dir, err
		}
	}
}

// Log returns the path of a node's or an event's log.
func (f *Folder) Log(name string) string { return filepath.Join(f.Dir, LogsDir, name+".log") }

// Checkpoint writes out the rows so far, and a summary of them. The summary is ready on the disk
// before the first row goes there, so a kill can part the two only during the appends themselves.
func (f *Folder) Checkpoint(s *Summary) error { return f.store(s, f.flush) }

// Publish is a checkpoint of a run that has its verdict, and may still get rows.
func (f *Folder) Publish(s *Summary) error { return errors.Join(s.writeJUnit(f.Dir), f.Checkpoint(s)) }

func (f *Folder) store(s *Summary, appendRows func() error) error {
	s.Rows = map[string]int{}
	for _, t := range f.tables {
		s.Rows[t.name] = t.rows
	}
	path := filepath.Join(f.Dir, SummaryFile)
	text, err := s.encode()
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return replaceAfter(path, text, appendRows)
}

func (f *Folder) flush() (failed error) {
	for _, t := range f.tables {
		failed = errors.Join(failed, t.flush())
	}
	return failed
}

func (f *Folder) closeTables() (failed error) {
	for _, t := range f.tables {
		failed = errors.Join(failed, t.close())
	}
	return failed
}

// Close ends the tables and writes the last summary. If a table could not be written, the summary
// says that the run is partial.
func (f *Folder) Close(s *Summary) error {
	closeTables := sync.OnceValue(f.closeTables)
	err := errors.Join(s.writeJUnit(f.Dir), f.store(s, closeTables))
	failed := closeTables()
	if failed == nil {
		return err
	}
	s.Passed, s.Partial, s.Failures = false, true, append(s.Failures, failed.Error())
	return errors.Join(failed, s.writeJUnit(f.Dir), f.store(s, func() error { return nil }))
}
