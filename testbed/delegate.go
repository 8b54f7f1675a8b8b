package testbed

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"time"

	"airbed/node"
	"airbed/schemes/builtin"
	"airbed/testbed/internal/engine/emulator"
	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/scenario"
)

// The names under which a program that imports this package becomes part of a run.
const (
	controllerName = "airbed-testbed-controller"
	nodeName       = "airbed-testbed-node"
)

// A controller's exit codes are those of airbed run.
const (
	exitUsage = 2
	exitHost  = 3
)

// A process with threads cannot join a user namespace, so a run needs a fresh one.
func init() {
	switch {
	case len(os.Args) == 2 && os.Args[0] == controllerName:
		os.Exit(control(os.Args[1]))
	case len(os.Args) > 0 && filepath.Base(os.Args[0]) == nodeName:
		node.Main(builtin.Definitions()...)
	}
}

// delegate has another process of this program do the job.
func (j job) delegate(ctx context.Context, scratch string) (*results.Summary, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	if j.NodeBinary == "" {
		j.NodeBinary = filepath.Join(scratch, nodeName)
		if err := os.Symlink(self, j.NodeBinary); err != nil {
			return nil, err
		}
	}
	// A scenario that cannot be read gives the error that it is. The controller builds its world.
	if _, err := scenario.Load(j.Scenario, j.Set...); err != nil {
		return nil, err
	}
	j.Limits = emulator.Limits()
	order, err := json.Marshal(j)
	if err != nil {
		return nil, err
	}
	cmd := exec.CommandContext(ctx, self, string(order))
	cmd.Args[0] = controllerName
	var said bytes.Buffer
	cmd.Stderr = &said
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.WaitDelay = 30 * time.Second
	// The run must not outlive a test that times out. Pdeathsig follows the thread.
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	err = cmd.Run()
	switch why := strings.TrimSpace(said.String()); cmd.ProcessState.ExitCode() {
	case 0:
		return results.ReadSummary(j.Out)
	case exitUsage:
		return nil, errors.New(why)
	case exitHost:
		// Bad input is bad on any host, and is reported first.
		if _, err := j.prepare(nil); err != nil {
			return nil, classify(err)
		}
		return nil, hostError{errors.New(why)}
	default:
		return nil, fmt.Errorf("the controller ended early: %w\n%s", err, why)
	}
}

// control is the whole life of a controller, first outside the sandbox and then inside.
func control(order string) (code int) {
	var j job
	err := json.Unmarshal([]byte(order), &j)
	switch {
	case err != nil:
	case !sandbox.Inside():
		code, err = sandbox.Reexec()
	default:
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
		defer stop()
		var summary *results.Summary
		if summary, err = j.do(ctx, nil); summary != nil {
			err = errors.Join(err, sandbox.GiveBack(j.Out))
		}
	}
	if err == nil {
		return code
	}
	fmt.Fprintln(os.Stderr, err)
	if errors.Is(classify(err), ErrHost) {
		return exitHost
	}
	return exitUsage
}
