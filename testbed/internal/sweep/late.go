package sweep

import (
	"context"
	"os"
	"path/filepath"
	"time"

	"airbed/testbed/internal/results"
	"airbed/testbed/internal/results/audit"
	"airbed/testbed/internal/results/sweeps"
)

// DefaultLatencyWait is how long a file that another node wrote may take to show. NFS remembers for
// up to 60 s (acdirmax) that a file was not there.
const DefaultLatencyWait = 90 * time.Second

// await polls until shown is true, for at most wait, or until ctx ends.
func await(ctx context.Context, wait time.Duration, shown func() bool) {
	ctx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	for pause := firstPoll; ctx.Err() == nil && !shown(); pause = slower(pause) {
		sleep(ctx, pause)
	}
}

// revalidate makes a network file system ask its server about folders, as opening one does.
func revalidate(dirs ...string) {
	for _, dir := range dirs {
		if file, err := os.Open(dir); err == nil {
			file.Close()
		}
	}
}

// arrived reports whether all that a run leaves can be read here. The files of one run may show in
// any order, and one that is unreadable now need not stay so.
func (f *Folder) arrived(r sweeps.Run) bool {
	dir := filepath.Join(f.Dir, r.Folder)
	if !r.Finished() {
		_, err := os.Stat(dir + sweeps.BrokenSuffix)
		return r.Status == sweeps.Broken && err == nil
	}
	summary, err := results.ReadSummary(dir)
	if err == nil {
		_, err = audit.Run(dir, summary)
	}
	return err == nil
}

// awaitLate gives the results of a job that has ended time to show, and returns the runs that have none.
func (f *Folder) awaitLate(ctx context.Context, open []int, t *tally, wait time.Duration) []int {
	if len(open) == 0 || wait == 0 {
		return open
	}
	t.note("the job has ended; waiting up to %v (--latency-wait) for the file system to show %d more runs", wait, len(open))
	await(ctx, wait, func() bool {
		for _, i := range open {
			dir := filepath.Join(f.Dir, f.manifest.Folder(i))
			revalidate(filepath.Join(f.Dir, sweeps.RunsDir), filepath.Dir(dir), dir)
		}
		open = f.collect(open, t, true)
		return len(open) == 0
	})
	return open
}
