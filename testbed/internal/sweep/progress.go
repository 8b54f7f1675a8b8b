package sweep

import (
	"fmt"
	"time"

	"airbed/testbed/internal/results/sweeps"
)

// Hooks tell the caller how a sweep is going. They are called from one goroutine.
type Hooks struct {
	Note     func(line string)
	Progress func(Progress)
}

// Progress counts runs. Ended includes those of earlier calls, and Failed does not.
type Progress struct {
	Ended, Failed, Total int
	// Left is the time still needed at the pace so far, and 0 while there is no pace.
	Left time.Duration
}

// A tally follows the runs of one call.
type tally struct {
	Progress
	hooks    Hooks
	manifest *Schedule
	began    time.Time
	before   int
}

func (f *Folder) newTally(missing int, hooks Hooks) *tally {
	total := f.manifest.Size()
	t := &tally{Progress{Ended: total - missing, Total: total}, hooks, f.manifest, time.Now(), total - missing}
	if t.before > 0 {
		t.note("resuming: %d of %d runs are done already", t.before, total)
	}
	t.show()
	return t
}

func (t *tally) note(format string, args ...any) { t.hooks.Note(fmt.Sprintf(format, args...)) }

func (t *tally) add(i int, r sweeps.Run) {
	if t.Ended++; r.Status != sweeps.Passed {
		t.Failed++
		t.note("%s: %s: %s", r.Status, t.manifest.RunLabel(t.manifest.Points[i/len(t.manifest.Seeds)], r), r.Problem)
	}
	t.Left = time.Since(t.began) / time.Duration(t.Ended-t.before) * time.Duration(t.Total-t.Ended)
	t.show()
}

func (t *tally) show() { t.hooks.Progress(t.Progress) }
