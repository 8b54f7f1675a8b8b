//go:build release

package compat

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"airbed/internal/testneed"
)

// The exit codes of airbed.
const (
	exitPassed      = 0
	exitFailed      = 1
	exitUsage       = 2
	exitHost        = 3
	exitInterrupted = 130
)

// patience bounds a wait for what takes seconds, however busy the host.
const patience = 2 * time.Minute

// A tree is the source of a release, or of the present, and its programs.
type tree struct{ name, source, bin string }

func (tr tree) build() error {
	return succeed(exec.Command("go", "-C", tr.source, "build", "-o", tr.bin+"/", "./testbed/cmd/airbed", "./node/cmd/airbed-node"))
}

func (tr tree) file(name string) string { return filepath.Join(tr.source, name) }

func (tr tree) node() string { return filepath.Join(tr.bin, "airbed-node") }

// command has the tree's programs first on its PATH, for scenarios that name them.
func (tr tree) command(t *testing.T, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), filepath.Join(tr.bin, program), args...)
	cmd.Env = append(os.Environ(), "PATH="+tr.bin+":"+os.Getenv("PATH"))
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return cmd
}

// airbed runs the tree's airbed, which must pass, and returns its standard output.
func (tr tree) airbed(t *testing.T, args ...string) string {
	t.Helper()
	return start(t, tr.command(t, "airbed", args...)).expect(exitPassed)
}

// A process is a command that has been started, and that does not outlast its test.
type process struct {
	t              *testing.T
	cmd            *exec.Cmd
	stdout, stderr bytes.Buffer
	ended          chan struct{}
}

func start(t *testing.T, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{t: t, cmd: cmd, ended: make(chan struct{})}
	cmd.Stdout, cmd.Stderr = &p.stdout, &p.stderr
	must(t, cmd.Start())
	go func() {
		_ = cmd.Wait() // the exit code says it all
		close(p.ended)
	}()
	t.Cleanup(func() { p.kill() })
	return p
}

func (p *process) wait() (code int) {
	<-p.ended
	return p.cmd.ProcessState.ExitCode()
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // it may have ended
	p.wait()
}

// expect waits for one of the exit codes, and returns the standard output.
func (p *process) expect(codes ...int) string {
	p.t.Helper()
	switch code := p.wait(); {
	case slices.Contains(codes, code):
	case code == exitHost && !hostHasNamespaces():
		testneed.Unmet(p.t, "%s: %s", p.cmd, &p.stderr)
	default:
		p.t.Fatalf("%s: exit code %d, want one of %v\n%s%s", p.cmd, code, codes, &p.stdout, &p.stderr)
	}
	return p.stdout.String()
}

// hostHasNamespaces asks a release, since a fault of this tree's may also end in exitHost.
func hostHasNamespaces() bool {
	return exec.Command(filepath.Join(releases[0].bin, "airbed"), "doctor").Run() == nil
}

// await waits for something that the process is to bring about while it runs.
func (p *process) await(what string, happened func() bool) {
	p.t.Helper()
	deadline := time.After(patience)
	for !happened() {
		select {
		case <-p.ended:
			p.expect(exitPassed)
			p.t.Fatalf("%s ended before %s", p.cmd, what)
		case <-deadline:
			p.t.Fatalf("%s: waited %v for %s", p.cmd, patience, what)
		case <-time.After(20 * time.Millisecond):
		}
	}
}

func succeed(cmd *exec.Cmd) error {
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", cmd, err, output)
	}
	return nil
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
