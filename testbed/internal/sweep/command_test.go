package sweep

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"airbed/internal/testneed"
	"airbed/testbed/internal/results/sweeps"
)

const study = `duration: 5s
area: {width: 500, height: 500}
radio: {loss: 5%}
nodes: {mesh: {count: 20, placement: connected}}
workload: {keys: 30, rate: 20}
sweep:
  scheme.replicas: [1, 3]
  seed: 1..6
`

// A bench runs airbed sweep on one scenario and folder.
type bench struct {
	*testing.T
	airbed, file, out string
}

func (b bench) command(args ...string) *exec.Cmd {
	return exec.CommandContext(b.Context(), b.airbed, slices.Concat([]string{"sweep", b.file, "--engine", "sim", "--out", b.out}, args)...)
}

func (b bench) expect(code int, says string, args ...string) {
	b.Helper()
	cmd := b.command(args...)
	if output, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != code || !bytes.Contains(output, []byte(says)) {
		b.Fatalf("%v, want exit %d and %q:\n%s", cmd.ProcessState, code, says, output)
	}
}

func (b bench) read(name string) string {
	b.Helper()
	text, err := os.ReadFile(filepath.Join(b.out, name))
	if err != nil {
		b.Fatal(err)
	}
	return string(text)
}

// startEndless starts a sweep that is far too long to finish, and waits for its first two runs.
func (b bench) startEndless() *exec.Cmd {
	cmd := b.command("--jobs", "2", "--set", "sweep.seed=1..500")
	if err := cmd.Start(); err != nil {
		b.Fatal(err)
	}
	for deadline := time.Now().Add(time.Minute); len(b.finished()) < 2; time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.Fatal("no run finishes")
		}
	}
	return cmd
}

// finished returns when the summary of each finished run of the first six seeds was written.
func (b bench) finished() map[string]time.Time {
	times := map[string]time.Time{}
	m, err := readSchedule(filepath.Join(b.out, sweeps.ManifestFile))
	if err != nil {
		return nil
	}
	m.Seeds = m.Seeds[:6]
	for i := range m.Size() {
		if r := m.ReadRun(b.out, i); r.Finished() {
			info, _ := os.Stat(filepath.Join(b.out, r.Folder, "summary.json"))
			times[r.Folder] = info.ModTime()
		}
	}
	return times
}

func TestCommand(t *testing.T) {
	airbed := filepath.Join(testneed.Binaries(t), "airbed")
	file := filepath.Join(t.TempDir(), "study.yaml")
	if err := os.WriteFile(file, []byte(study), 0o644); err != nil {
		t.Fatal(err)
	}
	newBench := func(t *testing.T) bench { return bench{t, airbed, file, filepath.Join(t.TempDir(), "out")} }
	whole := newBench(t)
	whole.expect(0, "PASSED, 12 runs", "--jobs", "1")

	t.Run("resumes to the same tables after kill -9", func(t *testing.T) {
		b := newBench(t)
		cmd := b.startEndless()
		b.expect(2, "another airbed sweep is running")
		_, _ = cmd.Process.Kill(), cmd.Wait()
		before := b.finished()
		b.expect(0, "resuming", "--jobs", "3")
		for folder, at := range before {
			if !b.finished()[folder].Equal(at) {
				t.Errorf("%s was run again", folder)
			}
		}
		for _, table := range []string{sweeps.RunsFile, sweeps.SummaryFile} {
			if b.read(table) != whole.read(table) {
				t.Errorf("%s differs from that of a sweep that was not killed", table)
			}
		}
	})
	t.Run("keeps what it has when interrupted", func(t *testing.T) {
		b := newBench(t)
		cmd := b.startEndless()
		_, _ = cmd.Process.Signal(syscall.SIGINT), cmd.Wait()
		runs := b.read(sweeps.RunsFile)
		if cmd.ProcessState.ExitCode() != 130 || !strings.Contains(runs, ",passed,") || strings.Contains(runs, ",broken,") {
			t.Errorf("%v, with the runs\n%.2000s", cmd.ProcessState, runs)
		}
	})
	t.Run("goes on past runs that fail", func(t *testing.T) {
		b := newBench(t)
		b.expect(1, "did not get ready", "--set", "sweep={ready_timeout: [1ms, 60s], expect.lookups: ['> 1', '< 1']}")
		s, err := sweeps.Read(b.out)
		if err != nil {
			t.Fatal(err)
		}
		if got := []int{s.Count(sweeps.Broken), s.Count(sweeps.Failed), s.Count(sweeps.Passed)}; !slices.Equal(got, []int{2, 1, 1}) {
			t.Errorf("broken, failed and passed are %v", got)
		}
	})
	t.Run("overwrites nothing", func(t *testing.T) {
		b := bench{t, airbed, file, whole.out}
		before := b.read(sweeps.ManifestFile)
		b.expect(2, "radio.delay was 1ms and is 9ms", "--set", "radio.delay=9ms")
		if b.read(sweeps.ManifestFile) != before {
			t.Error("the manifest has changed")
		}
		b.out = filepath.Dir(file)
		b.expect(2, "holds no sweep")
	})
	t.Run("refuses before it makes a folder", func(t *testing.T) {
		b := newBench(t)
		b.expect(2, "chrod", "--set", "sweep.scheme.name=[rigs, chrod]")
		b.expect(2, "--tasks needs --slurm", "--tasks", "2")
		b.expect(2, "--tasks 0: it must be at least 1", "--slurm", "--tasks", "0")
		b.expect(2, "cannot be negative", "--slurm", "--latency-wait", "-1s")
		if _, err := os.Stat(b.out); err == nil {
			t.Error("the folder exists")
		}
	})
}
