// Package subprocess runs a user's program to its end, within a time and with bounded output.
package subprocess

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"runtime"
	"syscall"
	"time"
)

// MaxOutput is how much of each stream is kept.
const MaxOutput = 4 << 20

// A Command is an argument list. Dir may be empty.
type Command struct {
	Args    []string
	Dir     string
	Input   []byte
	Timeout time.Duration
}

// An Outcome can be passed to another process.
type Outcome struct {
	Stdout, Stderr []byte
	// Failure says how it went wrong, if it did. TimedOut is one such way.
	Failure  string
	TimedOut bool
}

// Run ends the program, and all its children, at the timeout or with the context.
func Run(ctx context.Context, c Command) Outcome {
	limited, cancel := context.WithTimeout(ctx, c.Timeout)
	defer cancel()
	cmd := exec.CommandContext(limited, c.Args[0], c.Args[1:]...)
	var stdout, stderr head
	cmd.Dir, cmd.Stdin, cmd.Stdout, cmd.Stderr = c.Dir, bytes.NewReader(c.Input), &stdout, &stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	cmd.WaitDelay = time.Second
	// Pdeathsig follows the thread.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	err := cmd.Run()
	if errors.Is(err, exec.ErrWaitDelay) {
		// It ended well, and left a child that holds its output open.
		err, _ = nil, cmd.Cancel()
	}
	o := Outcome{Stdout: stdout.kept, Stderr: stderr.kept}
	switch {
	case err != nil && ctx.Err() == nil && limited.Err() != nil:
		o.Failure, o.TimedOut = fmt.Sprintf("it did not end within %v", c.Timeout), true
	case err != nil:
		o.Failure = err.Error()
	case stdout.cut:
		o.Failure = fmt.Sprintf("it printed more than %d MiB", MaxOutput>>20)
	}
	return o
}

// head keeps the start of what is written to it.
type head struct {
	kept []byte
	cut  bool
}

func (h *head) Write(p []byte) (int, error) {
	room := MaxOutput - len(h.kept)
	h.kept, h.cut = append(h.kept, p[:min(len(p), room)]...), h.cut || len(p) > room
	return len(p), nil
}
