package sweep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"airbed/testbed/internal/results"
)

// submit sends the runs to Slurm as a job array, and returns its number.
func (f *Folder) submit(ctx context.Context, s Slurm, runs []int) (id string, err error) {
	program, err := os.Executable()
	if err != nil {
		return "", err
	}
	clusters := s.clusters()
	b := batch{Tasks: largestArray(ctx, clusters, min(len(runs), cmp.Or(s.Tasks, usualArray))), Runs: runs}
	if err := b.write(f.Dir, f.manifest); err != nil {
		return "", err
	}
	script := filepath.Join(f.Dir, slurmDir, "task.sh")
	// Paths reach the script as arguments, so the shell never reads them.
	if err := results.WriteFile(script, []byte("#!/bin/sh\nexec \"$@\" \"$SLURM_ARRAY_TASK_ID\"\n")); err != nil {
		return "", err
	}
	// Before as well as after, in case the sweep is killed while sbatch is at work.
	if err := f.noteClusters(clusters); err != nil {
		return "", err
	}
	array := fmt.Sprintf("--array=0-%d", b.Tasks-1)
	if s.Jobs > 0 {
		array += "%" + strconv.Itoa(s.Jobs)
	}
	logs := filepath.Join(strings.ReplaceAll(f.Dir, "%", "%%"), slurmDir, "%A_%a.log")
	// A submission is not cut short: its job might exist all the same, and then has to be cancelled.
	ctx = context.WithoutCancel(ctx)
	// Of two options the later counts. By default Slurm would give the tasks this host's ulimits.
	answer, err := ask(ctx, "sbatch", slices.Concat([]string{"--propagate=NONE"}, s.Options, []string{
		"--parsable", array, "--job-name=" + f.job().name, "--chdir=" + f.Dir, "--output=" + logs,
		script, program, TaskCommand, f.Dir,
	})...)
	if err != nil {
		// The next call must not wait for an answer from a cluster that does not exist.
		if _, unknown := f.job().queued(ctx); unknown != nil {
			err = errors.Join(err, f.noteClusters(""))
		}
		return "", err
	}
	id, chosen := accepted(answer)
	return id, f.noteClusters(cmp.Or(chosen, clusters))
}

var parsable = regexp.MustCompile(`(?m)^(\d+)(?:;(\S+))?$`)

// accepted reads what sbatch --parsable printed, among whatever a site's wrapper adds.
func accepted(answer string) (id, cluster string) {
	matches := parsable.FindAllStringSubmatch(answer, -1)
	if matches == nil {
		return "", ""
	}
	last := matches[len(matches)-1]
	return last[1], last[2]
}

// clusters returns those that sbatch will choose among, or nothing for the local one.
func (s Slurm) clusters() string {
	given, _ := s.option("-M", "--clusters", "--cluster")
	return cmp.Or(given, os.Getenv("SLURM_CLUSTERS"), os.Getenv("SBATCH_CLUSTERS"))
}

// overridden returns a warning for each of the user's options that the sweep sets itself.
func (s Slurm) overridden() []string {
	var warnings []string
	for _, o := range []struct{ short, long, why string }{
		{"-a", "--array", "use --tasks for the array's size, and --jobs for how many run at a time"},
		{"-J", "--job-name", "the sweep finds its job by a name of its own"},
		{"-D", "--chdir", "the tasks run in the sweep's folder"},
		{"-o", "--output", "the tasks' logs go to " + slurmDir + "/ in the sweep's folder"},
	} {
		if _, given := s.option(o.short, o.long); given {
			warnings = append(warnings, fmt.Sprintf("warning: --sbatch=%s has no effect: %s", o.long, o.why))
		}
	}
	return warnings
}

// option returns the last value given to an option of sbatch: as -Mx, -M x, --clusters=x or --clusters x.
func (s Slurm) option(short string, long ...string) (value string, given bool) {
	for i, arg := range s.Options {
		name, attached, _ := strings.Cut(arg, "=")
		switch {
		case (arg == short || slices.Contains(long, arg)) && i+1 < len(s.Options):
			value, given = s.Options[i+1], true
		case slices.Contains(long, name):
			value, given = attached, true
		case strings.HasPrefix(arg, short):
			value, given = arg[len(short):], true
		}
	}
	return strings.TrimSpace(value), given
}
