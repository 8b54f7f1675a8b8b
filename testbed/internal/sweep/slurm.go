package sweep

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"airbed/testbed/internal/engine"
)

// Slurm is how a sweep is submitted.
type Slurm struct {
	// Jobs is the most tasks that run at once, or 0 to leave that to the cluster.
	Jobs int
	// Tasks is the most tasks in the array, or 0 for the usual number. With fewer than runs, each does several.
	Tasks int
	// LatencyWait is how long after the job's end its results may take to show in the folder.
	LatencyWait time.Duration
	// Options go to sbatch as they are.
	Options []string
}

const (
	// The wait between two looks at the queue grows, to spare the cluster's controller.
	firstPoll, slowestPoll = 500 * time.Millisecond, 15 * time.Second
	// outage is how long the controller may fail to answer before the sweep stops following its job.
	outage = 5 * time.Minute
)

func slower(pause time.Duration) time.Duration { return min(pause+pause/10, slowestPoll) }

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

// FindSlurm makes sure that Slurm's commands are there.
func FindSlurm() error {
	for _, name := range []string{"sbatch", "squeue", "scancel"} {
		if _, err := exec.LookPath(name); err != nil {
			return &engine.HostError{Err: fmt.Errorf("--slurm needs %s, which is not on PATH", name), Advice: "run it on a login node of the cluster"}
		}
	}
	return nil
}

// RunOnSlurm does the missing runs as a job array and waits for it. If an earlier call's array is
// still there, it waits for that one first. When ctx ends it cancels the array.
func (f *Folder) RunOnSlurm(ctx context.Context, s Slurm, hooks Hooks) error {
	for _, warning := range s.overridden() {
		hooks.Note(warning)
	}
	open := f.missing()
	t := f.newTally(len(open), hooks)
	if f.submitted(ctx) {
		t.note("following the Slurm job %s, which is still running", f.job().name)
		var err error
		// What shows late is submitted again, and its task then finds it done.
		if open, err = f.follow(ctx, open, t, false); err != nil || ctx.Err() != nil {
			return err
		}
	}
	if len(open) == 0 {
		return nil
	}
	l := launcher{Schedule: f.manifest, dir: f.Dir}
	for _, i := range open {
		if err := l.discard(i); err != nil {
			return err
		}
	}
	id, err := f.submit(ctx, s, open)
	if err != nil {
		return &engine.HostError{Err: err, Advice: "pass what the cluster needs with --sbatch, as --sbatch=--partition=NAME; " +
			"if it limits your jobs, make the array smaller with --tasks N"}
	}
	where := ""
	if clusters := f.job().clusters; clusters != "" {
		where = " on the cluster " + clusters
	}
	t.note("submitted %d runs as the Slurm job array %s%s", len(open), cmp.Or(id, f.job().name), where)
	if open, err = f.follow(ctx, open, t, true); err != nil || ctx.Err() != nil {
		return err
	}
	if open = f.awaitLate(ctx, open, t, s.LatencyWait); ctx.Err() != nil {
		return nil
	}
	for _, i := range open {
		// One that has a summary by now is damaged or has only just come, and gathering will tell which.
		if r := f.manifest.ReadRun(f.Dir, i); !r.Finished() {
			why := fmt.Sprintf("its Slurm task ended without it, or it did not show within --latency-wait; see %s_*.log, "+
				"and check that all nodes share this folder and airbed", filepath.Join(slurmDir, cmp.Or(id, "*")))
			if err := l.markBroken(i, why); err != nil {
				return err
			}
		}
		t.add(i, f.manifest.ReadRun(f.Dir, i))
	}
	return nil
}

// follow waits until the job has left the queue, and returns the runs that are still open.
func (f *Folder) follow(ctx context.Context, open []int, t *tally, lastTry bool) ([]int, error) {
	job, answered := f.job(), time.Now()
	for pause := firstPoll; ; pause = slower(pause) {
		queued, err := job.queued(ctx)
		open = f.collect(open, t, lastTry)
		switch {
		case ctx.Err() != nil:
			return open, job.cancel(context.WithoutCancel(ctx))
		case err == nil && !queued:
			return open, os.RemoveAll(filepath.Join(f.Dir, slurmDir, batchFile))
		case err == nil:
			answered = time.Now()
		case time.Since(answered) > outage:
			return open, &engine.HostError{Err: err, Advice: "the job may still be running; give the same command again to follow it"}
		default:
			t.note("%v; trying again", err)
		}
		sleep(ctx, pause)
	}
}

// collect counts the runs that are over, and returns the others. A broken run is among those unless
// this was its last try.
func (f *Folder) collect(open []int, t *tally, lastTry bool) []int {
	return slices.DeleteFunc(open, func(i int) bool {
		r := f.manifest.ReadRun(f.Dir, i)
		over := (r.Finished() || lastTry) && f.arrived(r)
		if over {
			t.add(i, r)
		}
		return over
	})
}
