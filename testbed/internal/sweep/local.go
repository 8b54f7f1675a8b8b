package sweep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"sync"

	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/results/sweeps"
	"airbed/testbed/internal/run"
)

// defaultJobs is how many runs this host can do at once. One in real time needs a core for its
// medium and another for its nodes.
func (m *Schedule) defaultJobs() int {
	if run.Virtual(m.Engine) {
		return runtime.GOMAXPROCS(0)
	}
	return max(1, runtime.GOMAXPROCS(0)/2)
}

// mayBeSharing reports whether other runs on the host can be to blame for how r ended. In virtual
// time they can only have used up the memory.
func (m *Schedule) mayBeSharing(r attempt) bool {
	return r.Overloaded() || r.Status == sweeps.Broken && (!run.Virtual(m.Engine) || r.exit < 0)
}

// RunHere does the missing runs on this host, jobs at a time, or as many as suit it if jobs is 0.
// A run that was overloaded or broke while it shared the host is done again alone. It returns an
// [*engine.HostError] if the host could do none of the sweep.
func (f *Folder) RunHere(ctx context.Context, jobs int, hooks Hooks) error {
	if f.submitted(ctx) {
		return fmt.Errorf("Slurm is still running this sweep; follow it with --slurm, or end it with %s", f.job().cancelCommand())
	}
	l := launcher{Schedule: f.manifest, dir: f.Dir, manifestPath: filepath.Join(f.Dir, sweeps.ManifestFile)}
	jobs = cmp.Or(jobs, f.manifest.defaultJobs())
	missing := f.missing()
	t := f.newTally(len(missing), hooks)
	var alone []int
	var refusals []string
	record := func(i int, r attempt) error {
		if r.exit == ExitUnfit {
			return &engine.UnfitError{Err: errors.New(r.Problem)}
		}
		if t.add(i, r.Run); r.exit == exitHost {
			refusals = append(refusals, r.Problem)
		}
		return nil
	}
	err := l.launchAll(ctx, missing, jobs, func(i int, r attempt) error {
		if min(jobs, len(missing)) == 1 || r.exit == ExitUnfit || !f.manifest.mayBeSharing(r) {
			return record(i, r)
		}
		alone = append(alone, i)
		return l.discard(i)
	})
	if err == nil && ctx.Err() == nil && len(alone) > 0 {
		t.note("doing %d runs again, one at a time: they were overloaded or broke while they shared the host", len(alone))
		err = l.launchAll(ctx, alone, 1, record)
	}
	if _, unfit := errors.AsType[*engine.UnfitError](err); unfit {
		return err
	} else if err != nil {
		return &engine.HostError{Err: err, Advice: "check the free space and the permissions of the sweep's folder"}
	}
	if len(refusals) == f.manifest.Size() {
		return &engine.HostError{Err: errors.New(refusals[0]), Advice: "no run of the sweep could start"}
	}
	return nil
}

// launchAll calls ended, from this goroutine, for each run that was not interrupted.
func (l launcher) launchAll(ctx context.Context, runs []int, jobs int, ended func(int, attempt) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	l.cores = max(1, runtime.GOMAXPROCS(0)/max(1, min(jobs, len(runs))))
	type outcome struct {
		i   int
		run attempt
		err error
	}
	todo, outcomes := make(chan int, len(runs)), make(chan outcome)
	for _, i := range runs {
		todo <- i
	}
	close(todo)
	var workers sync.WaitGroup
	for range min(jobs, len(runs)) {
		workers.Go(func() {
			for i := range todo {
				if ctx.Err() != nil {
					return
				}
				r, err := l.launch(ctx, i)
				outcomes <- outcome{i, r, err}
			}
		})
	}
	go func() {
		workers.Wait()
		close(outcomes)
	}()
	var first error
	for o := range outcomes {
		if o.err == nil && o.run.Status != sweeps.Pending {
			o.err = ended(o.i, o.run)
		}
		if o.err != nil && first == nil {
			first = o.err
			cancel()
		}
	}
	return first
}
