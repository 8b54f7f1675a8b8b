package sweep

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"syscall"

	"airbed/testbed/internal/results"
	"airbed/testbed/internal/results/sweeps"
	"airbed/testbed/internal/run"
)

const (
	slurmDir  = "slurm"
	batchFile = "batch.json"
)

// A batch is the work of one job array: task t does Runs[t], Runs[t+Tasks] and so on. It has its own
// copy of the manifest, since resuming with more seeds numbers the runs anew.
type batch struct {
	Tasks int   `json:"tasks"`
	Runs  []int `json:"runs"`
}

func (b batch) write(dir string, m *Schedule) error {
	if err := os.MkdirAll(filepath.Join(dir, slurmDir), 0o755); err != nil {
		return err
	}
	if err := results.WriteJSON(filepath.Join(dir, slurmDir, sweeps.ManifestFile), m); err != nil {
		return err
	}
	return results.WriteJSON(filepath.Join(dir, slurmDir, batchFile), b)
}

// share returns the runs of one task, of a sweep of the given size.
func share(text []byte, task string, size int) ([]int, error) {
	var b batch
	if err := json.Unmarshal(text, &b); err != nil {
		return nil, fmt.Errorf("damaged: %w", err)
	}
	t, err := strconv.Atoi(task)
	if err != nil || t < 0 || t >= b.Tasks {
		return nil, fmt.Errorf("it has no task %q", task)
	}
	var runs []int
	for n, i := range b.Runs {
		if i < 0 || i >= size {
			return nil, fmt.Errorf("damaged: the sweep has no run %d", i)
		}
		if n%b.Tasks == t {
			runs = append(runs, i)
		}
	}
	return runs, nil
}

// RunTask does one task of the job array of the sweep in dir, and notes how each run ended.
func RunTask(ctx context.Context, dir, task string, note func(line string)) error {
	l := launcher{dir: dir, manifestPath: filepath.Join(dir, slurmDir, sweeps.ManifestFile)}
	path := filepath.Join(dir, slurmDir, batchFile)
	var text []byte
	var err error
	// The task may start before this node sees what the login node wrote.
	await(ctx, DefaultLatencyWait, func() bool {
		revalidate(dir, filepath.Dir(path))
		if text, err = os.ReadFile(path); err == nil {
			l.Schedule, err = readSchedule(l.manifestPath)
		}
		return !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, syscall.ESTALE)
	})
	if err := cmp.Or(ctx.Err(), err); err != nil {
		return err
	}
	if here, err := run.HashSelf(); err != nil {
		return err
	} else if here != l.Binaries["airbed"] {
		return fmt.Errorf("the airbed binary on this node is not the one that began the sweep in %s", dir)
	}
	runs, err := share(text, task, l.Size())
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	for _, i := range runs {
		// Slurm may start a task again after it was pre-empted.
		r := attempt{Run: l.ReadRun(dir, i)}
		if !r.Finished() {
			if r, err = l.launch(ctx, i); err != nil {
				return err
			}
		}
		if note(fmt.Sprintln(r.Folder, r.Status, r.Problem)); ctx.Err() != nil {
			break
		}
	}
	return ctx.Err()
}
