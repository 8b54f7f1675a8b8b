package sweep

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"airbed/testbed/internal/results"
	"airbed/testbed/internal/results/sweeps"
	"airbed/testbed/internal/run"
	"airbed/testbed/internal/scenario"
)

// The hidden subcommands by which a sweep calls airbed again.
const (
	// RunCommand does one run. It takes the arguments of [LoadOrder].
	RunCommand = "sweep-run"
	// TaskCommand is one task of a Slurm job array. It takes the arguments of [RunTask].
	TaskCommand = "sweep-task"
)

// self is this very program, even after its file has been replaced.
const self = "/proc/self/exe"

// exitHost is airbed's exit code for a run that this host cannot do.
const exitHost = 3

// ExitUnfit is how [RunCommand] reports an [engine.UnfitError], which every other run would meet too.
const ExitUnfit = 4

// An Order is one run, as the process that does it sees it.
type Order struct {
	Scenario                *scenario.Scenario
	Engine, NodeBinary, Out string
}

// LoadOrder returns a run of the sweep in dir, by its number in a manifest.
func LoadOrder(dir, manifest, number string) (*Order, error) {
	m, err := readSchedule(manifest)
	if err != nil {
		return nil, err
	}
	i, err := strconv.Atoi(number)
	if err != nil || i < 0 || i >= m.Size() {
		return nil, fmt.Errorf("%s has no run %q", manifest, number)
	}
	s, err := m.Scenario(m.Points[i/len(m.Seeds)], fmt.Sprint("seed=", m.Seeds[i%len(m.Seeds)]), "sweep=null", "figures=null")
	if err != nil {
		return nil, err
	}
	o := &Order{Scenario: s, Engine: m.Engine, Out: filepath.Join(dir, m.Folder(i))}
	if m.OwnNode {
		o.NodeBinary = m.NodeBinary
	}
	return o, m.verify(s)
}

// A launcher gives each run a process of its own, so that no failure of one, not even running out
// of memory, can touch the others.
type launcher struct {
	*Schedule
	dir, manifestPath string
	// cores is each run's share of the host, or 0 for all of it.
	cores int
}

// discard removes what an earlier try at run i left.
func (l launcher) discard(i int) error {
	folder := filepath.Join(l.dir, l.Folder(i))
	// The summary goes first, so that a folder which is half removed never passes for a finished run.
	return errors.Join(os.RemoveAll(filepath.Join(folder, results.SummaryFile)), os.RemoveAll(folder), os.RemoveAll(folder+sweeps.BrokenSuffix))
}

func (l launcher) markBroken(i int, why string) error {
	return results.WriteFile(filepath.Join(l.dir, l.Folder(i)+sweeps.BrokenSuffix), []byte(why+"\n"))
}

// An attempt is a run that this process has launched. exit is the exit code of a broken one, or -1
// if a signal ended it.
type attempt struct {
	sweeps.Run
	exit int
}

// launch does run i. Its error is a fault of the folder; a fault of the run is in the run.
func (l launcher) launch(ctx context.Context, i int) (attempt, error) {
	if err := l.discard(i); err != nil {
		return attempt{}, err
	}
	cmd := exec.CommandContext(ctx, self, RunCommand, l.dir, l.manifestPath, strconv.Itoa(i))
	cmd.Args[0] = os.Args[0]
	if l.cores > 0 && l.Engine == run.Sim {
		cmd.Env = append(os.Environ(), fmt.Sprint("GOMAXPROCS=", l.cores))
	}
	var said head
	cmd.Stderr = &said
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.WaitDelay = 30 * time.Second
	// In a group of its own, a run hears of Ctrl-C from us alone, and is not mistaken for broken.
	// Pdeathsig follows the thread, which must therefore live as long as the run.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	runtime.LockOSThread()
	ended := cmd.Run()
	runtime.UnlockOSThread()

	r := attempt{Run: l.ReadRun(l.dir, i)}
	if r.Finished() || ctx.Err() != nil {
		return r, nil
	}
	why := whyBroken(filepath.Join(l.dir, r.Folder), string(said), ended)
	r.Status, r.Problem, r.exit = sweeps.Broken, results.Headline(why), cmd.ProcessState.ExitCode()
	return r, l.markBroken(i, why)
}

func whyBroken(folder, said string, ended error) string {
	var reasons []string
	if said = strings.TrimSpace(strings.TrimPrefix(said, "airbed: ")); said != "" {
		reasons = append(reasons, said)
	}
	if s, err := results.ReadSummary(folder); err == nil {
		reasons = slices.Concat(reasons, s.Failures)
	}
	if len(reasons) == 0 {
		return fmt.Sprintf("its process ended early (%v)", ended)
	}
	return strings.Join(reasons, "\n")
}

// head keeps the start of what is written to it.
type head []byte

func (h *head) Write(p []byte) (int, error) {
	const limit = 64 << 10
	*h = append(*h, p[:min(len(p), limit-len(*h))]...)
	return len(p), nil
}
