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

	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/results"
)

// clustersFile says where the sweep's job was sent. Without it, that is the local cluster.
const clustersFile = "clusters"

// A job is how Slurm's commands find the job array of a sweep.
type job struct {
	// name ties it to the folder, so that it is found again even if nobody noted its number.
	name string
	// clusters is the value of --clusters, or empty for the local one.
	clusters string
}

func (f *Folder) job() job {
	dir, err := filepath.EvalSymlinks(f.Dir)
	if err != nil {
		dir = f.Dir
	}
	clusters, _ := os.ReadFile(filepath.Join(f.Dir, slurmDir, clustersFile))
	return job{"airbed-" + digest(dir)[:12], strings.TrimSpace(string(clusters))}
}

func (f *Folder) noteClusters(clusters string) error {
	path := filepath.Join(f.Dir, slurmDir, clustersFile)
	if clusters == "" {
		return os.RemoveAll(path)
	}
	return results.WriteFile(path, []byte(clusters+"\n"))
}

// submitted reports whether a job array of this sweep is pending or running.
func (f *Folder) submitted(ctx context.Context) bool {
	if _, err := os.Stat(filepath.Join(f.Dir, slurmDir, batchFile)); err != nil {
		return false
	}
	queued, err := f.job().queued(ctx)
	return queued || err != nil && !errors.Is(err, exec.ErrNotFound)
}

// on returns the option that sends a command to other clusters, if there are any.
func on(clusters string) []string {
	if clusters == "" {
		return nil
	}
	return []string{"--clusters=" + clusters}
}

func (j job) selector() []string { return append(on(j.clusters), "--name="+j.name) }

// listedJob tells a job's line from the name of a cluster, which squeue prints even with --noheader.
var listedJob = regexp.MustCompile(`(?m)^\s*\d`)

func (j job) queued(ctx context.Context) (bool, error) {
	jobs, err := ask(ctx, "squeue", append(j.selector(), "--all", "--noheader", "--format=%i")...)
	return listedJob.MatchString(jobs), err
}

func (j job) cancelCommand() string { return "scancel " + strings.Join(j.selector(), " ") }

func (j job) cancel(ctx context.Context) error {
	if _, err := ask(ctx, "scancel", j.selector()...); err != nil {
		return &engine.HostError{Err: err, Advice: "end the job with " + j.cancelCommand()}
	}
	return nil
}

// usualArray is within Slurm's default MaxArraySize.
const usualArray = 1000

// largestArray is the most tasks that each of the clusters takes in one array, up to most.
func largestArray(ctx context.Context, clusters string, most int) int {
	// scontrol asks one cluster at a time.
	for cluster := range strings.SplitSeq(clusters, ",") {
		config, _ := ask(ctx, "scontrol", append(on(cluster), "show", "config")...) // Without it, sbatch has the last word.
		most = arrayLimit(config, most)
	}
	return most
}

var arraySetting = regexp.MustCompile(`(?im)^(?:MaxArraySize\s*=\s*|SchedulerParameters\s*=.*\bmax_array_tasks=)(\d+)`)

// arrayLimit lowers most to the limits in what scontrol show config printed.
func arrayLimit(config string, most int) int {
	for _, match := range arraySetting.FindAllStringSubmatch(config, -1) {
		if size, err := strconv.Atoi(match[1]); err == nil && size > 0 {
			most = min(most, size)
		}
	}
	return most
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
