package sweep

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/results/sweeps"
)

// Slurm is how a sweep is submitted.
type Slurm struct {
	// Jobs is the most tasks that run at once, or 0 to leave that to the cluster.
	Jobs int
	// Options go to sbatch as they are.
	Options []string
}

const (
	// The wait between two looks at the queue grows, to spare the cluster's controller.
	firstPoll, slowestPoll = 500 * time.Millisecond, 15 * time.Second
	// outage is how long the controller may fail to answer before the sweep stops following its job.
	outage = 5 * time.Minute
)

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
	open := f.missing()
	t := f.newTally(len(open), hooks)
	if f.submitted(ctx) {
		t.note("following the Slurm job %s, which is still running", f.jobName())
		var err error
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
		return &engine.HostError{Err: err, Advice: "pass what the cluster needs with --sbatch, as --sbatch=--partition=NAME"}
	}
	t.note("submitted %d runs as the Slurm job array %s", len(open), id)
	if open, err = f.follow(ctx, open, t, true); err != nil || ctx.Err() != nil {
		return err
	}
	for _, i := range open {
		why := fmt.Sprintf("its Slurm task ended without it; see %s_*.log, and check that all nodes share this folder and airbed", filepath.Join(slurmDir, id))
		if err := l.markBroken(i, why); err != nil {
			return err
		}
		t.add(i, f.manifest.ReadRun(f.Dir, i))
	}
	return nil
}

// jobName ties a job to the folder, so that it is found again even if nobody noted its number.
func (f *Folder) jobName() string {
	dir, err := filepath.EvalSymlinks(f.Dir)
	if err != nil {
		dir = f.Dir
	}
	return "airbed-" + digest(dir)[:12]
}

func (f *Folder) submit(ctx context.Context, s Slurm, runs []int) (id string, err error) {
	program, err := os.Executable()
	if err != nil {
		return "", err
	}
	b := batch{Tasks: min(len(runs), largestArray(ctx)), Runs: runs}
	if err := b.write(f.Dir, f.manifest); err != nil {
		return "", err
	}
	script := filepath.Join(f.Dir, slurmDir, "task.sh")
	// Paths reach the script as arguments, so the shell never reads them.
	if err := results.WriteFile(script, []byte("#!/bin/sh\nexec \"$@\" \"$SLURM_ARRAY_TASK_ID\"\n")); err != nil {
		return "", err
	}
	array := fmt.Sprintf("--array=0-%d", b.Tasks-1)
	if s.Jobs > 0 {
		array += "%" + strconv.Itoa(s.Jobs)
	}
	logs := filepath.Join(strings.ReplaceAll(f.Dir, "%", "%%"), slurmDir, "%A_%a.log")
	// A submission is not cut short: its job might exist all the same, and then has to be cancelled.
	answer, err := ask(context.WithoutCancel(ctx), "sbatch", slices.Concat(s.Options, []string{
		"--parsable", array, "--job-name=" + f.jobName(), "--chdir=" + f.Dir, "--output=" + logs,
		script, program, TaskCommand, f.Dir,
	})...)
	id, _, _ = strings.Cut(answer, ";")
	return id, err
}

var maxArraySize = regexp.MustCompile(`(?m)^MaxArraySize\s*=\s*(\d+)`)

// largestArray is the most tasks to submit. A larger sweep gives each task several runs.
func largestArray(ctx context.Context) int {
	const usual = 1000
	config, _ := ask(ctx, "scontrol", "show", "config") // Without it, sbatch has the last word.
	if match := maxArraySize.FindStringSubmatch(config); match != nil {
		if size, err := strconv.Atoi(match[1]); err == nil && size > 0 {
			return min(size, usual)
		}
	}
	return usual
}

// submitted reports whether a job array of this sweep is pending or running.
func (f *Folder) submitted(ctx context.Context) bool {
	if _, err := os.Stat(filepath.Join(f.Dir, slurmDir, batchFile)); err != nil {
		return false
	}
	queued, err := f.queued(ctx)
	return queued || err != nil && !errors.Is(err, exec.ErrNotFound)
}

func (f *Folder) queued(ctx context.Context) (bool, error) {
	jobs, err := ask(ctx, "squeue", "--all", "--noheader", "--format=%i", "--name="+f.jobName())
	return jobs != "", err
}

// follow waits until the job has left the queue, and returns the runs that are still open. A broken
// run is among them unless this was its last try.
func (f *Folder) follow(ctx context.Context, open []int, t *tally, lastTry bool) ([]int, error) {
	answered := time.Now()
	for wait := firstPoll; ; wait = min(wait+wait/10, slowestPoll) {
		queued, err := f.queued(ctx)
		open = slices.DeleteFunc(open, func(i int) bool {
			r := f.manifest.ReadRun(f.Dir, i)
			over := r.Finished() || lastTry && r.Status == sweeps.Broken
			if over {
				t.add(i, r)
			}
			return over
		})
		switch {
		case ctx.Err() != nil:
			return open, f.cancel(context.WithoutCancel(ctx))
		case err == nil && !queued:
			return open, os.RemoveAll(filepath.Join(f.Dir, slurmDir, batchFile))
		case err == nil:
			answered = time.Now()
		case time.Since(answered) > outage:
			return open, &engine.HostError{Err: err, Advice: "the job may still be running; give the same command again to follow it"}
		default:
			t.note("%v; trying again", err)
		}
		select {
		case <-ctx.Done():
		case <-time.After(wait):
		}
	}
}

func (f *Folder) cancel(ctx context.Context) error {
	if _, err := ask(ctx, "scancel", "--name="+f.jobName()); err != nil {
		return &engine.HostError{Err: err, Advice: "end the job with scancel --name " + f.jobName()}
	}
	return nil
}

// ask runs one of Slurm's commands and returns what it printed.
func ask(ctx context.Context, name string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, name, args...)
	// A user's own filters for squeue and scancel could hide the job.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "SQUEUE_") || strings.HasPrefix(v, "SCANCEL_")
	})
	out, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && len(exit.Stderr) > 0 {
		err = errors.New(strings.ReplaceAll(strings.TrimSpace(string(exit.Stderr)), "\n", "; "))
	} else if err != nil {
		err = fmt.Errorf("%s: %w", name, err)
	}
	return strings.TrimSpace(string(out)), err
}
