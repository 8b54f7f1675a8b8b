package sweep

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"airbed/testbed/internal/results"
	"airbed/testbed/internal/results/sweeps"
)

const lockFile = ".lock"

// A Folder is a sweep that this process alone may add to.
type Folder struct {
	// Dir is an absolute path.
	Dir      string
	manifest *Schedule
	lock     *os.File
}

// Claim starts a sweep in a new or empty folder, or resumes the one that is there. It refuses a
// folder that holds anything else, an earlier form of the same sweep included.
func Claim(dir string, m *Schedule) (*Folder, error) {
	abs, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(abs, 0o755); err != nil {
		return nil, fmt.Errorf("cannot make the sweep's folder: %w", err)
	}
	if err := refuseForeign(dir); err != nil {
		return nil, err
	}
	lock, err := os.OpenFile(filepath.Join(abs, lockFile), os.O_CREATE|os.O_RDWR, 0o644)
	if err != nil {
		return nil, fmt.Errorf("cannot write in the sweep's folder: %w", err)
	}
	f := &Folder{Dir: abs, manifest: m, lock: lock}
	// Some cluster file systems have no locks, and the sweep must run there all the same.
	if err = syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); errors.Is(err, syscall.EWOULDBLOCK) {
		err = fmt.Errorf("another airbed sweep is running in %s", dir)
	} else {
		err = f.begin(dir)
	}
	if err != nil {
		lock.Close()
		return nil, err
	}
	return f, nil
}

// refuseForeign passes a sweep, and what a sweep that was killed before its manifest leaves.
func refuseForeign(dir string) error {
	entries, err := os.ReadDir(dir)
	if err != nil || sweeps.Is(dir) {
		return err
	}
	for _, e := range entries {
		if e.Name() != lockFile && !strings.HasPrefix(e.Name(), "."+sweeps.ManifestFile) {
			return fmt.Errorf("the folder %s is not empty and holds no sweep; choose another --out, or remove it", dir)
		}
	}
	return nil
}

func (f *Folder) begin(shown string) error {
	old, err := readSchedule(filepath.Join(shown, sweeps.ManifestFile))
	if err == nil {
		if why := f.manifest.changeFrom(old); why != "" {
			return fmt.Errorf("cannot resume the sweep in %s: %s; its results are never overwritten, so choose another --out, or remove it", shown, why)
		}
	} else if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	s, err := f.manifest.Scenario(sweeps.Point{})
	if err != nil {
		return err
	}
	s.Sweep = f.manifest.axes
	if err := results.WriteJSON(filepath.Join(f.Dir, sweeps.ManifestFile), f.manifest); err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Join(f.Dir, sweeps.RunsDir), 0o755); err != nil {
		return err
	}
	return results.WriteFile(filepath.Join(f.Dir, results.ScenarioFile), s.YAML())
}

// Release lets another process resume the sweep.
func (f *Folder) Release() { f.lock.Close() }

// missing lists the runs that have not reached their end. It takes the seeds in turn, so that an
// unfinished sweep has some runs of every combination.
func (f *Folder) missing() []int {
	m := f.manifest
	var runs []int
	for seed := range m.Seeds {
		for point := range m.Points {
			i := point*len(m.Seeds) + seed
			if r := m.ReadRun(f.Dir, i); !r.Finished() {
				runs = append(runs, i)
			}
		}
	}
	return runs
}

// Gather writes the tables from the runs so far, and returns what they hold.
func (f *Folder) Gather() (*sweeps.Sweep, error) {
	s := f.manifest.Gather(f.Dir)
	return s, s.WriteTables()
}
