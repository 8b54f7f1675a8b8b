package emulator

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"syscall"
	"time"

	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/sandbox"
)

// A job is a running program with its descendants.
type job struct {
	*sandbox.Process
	// exited ends when the program itself has, and err is then how.
	exited context.Context
	err    error
	// output is nil for a program that writes to the user's own descriptors.
	output *logPipe
	// waited is the last reading.
	waited wait
	// also are the further programs that end with it. failed gets the errors of those that fail.
	also   []*job
	failed chan error
}

// all lists it with its further programs.
func (j *job) all() []*job { return append([]*job{j}, j.also...) }

// lingers reports whether anything but the program itself still runs.
func (j *job) lingers() bool {
	return j.HasDescendants() || slices.ContainsFunc(j.also, func(other *job) bool { return other.exited.Err() == nil || other.HasDescendants() })
}

func startJob(n *node, program sandbox.Program) (*job, error) {
	process, err := n.Start(program)
	if err != nil {
		return nil, err
	}
	exited, done := context.WithCancel(context.Background())
	j := &job{Process: process, exited: exited}
	go func() {
		j.err = process.Wait()
		done()
	}()
	return j, nil
}

// startLogged starts a program, and further commands that write to the same log.
func (s *Site) startLogged(n *node, program sandbox.Program, log *logFile, also [][]string) (*job, error) {
	output, writer, err := log.attach()
	if err != nil {
		return nil, err
	}
	program.Stdio = [3]*os.File{s.devNull, writer, writer}
	defer writer.Close()
	j, err := startJob(n, program)
	if err != nil {
		return nil, errors.Join(err, output.close())
	}
	j.output, j.failed = output, make(chan error, len(also))
	for _, command := range also {
		if err := j.add(n, command, program.Stdio); err != nil {
			return nil, errors.Join(err, j.close())
		}
	}
	return j, nil
}

func (j *job) add(n *node, command []string, stdio [3]*os.File) error {
	program, err := n.program(command, os.Environ())
	if err != nil {
		return err
	}
	program.Stdio = stdio
	other, err := startJob(n, program)
	if err != nil {
		return err
	}
	j.also = append(j.also, other)
	context.AfterFunc(other.exited, func() {
		if other.err != nil {
			j.failed <- fmt.Errorf("its further program %s: %w", command[0], other.err)
		}
	})
	return nil
}

// terminate asks the job to end, and waits until it has, the grace is over or either channel closes.
func (j *job) terminate(grace time.Duration, killed, closing <-chan struct{}) {
	select {
	case <-killed:
		return
	default:
	}
	for _, each := range j.all() {
		each.SignalAll(syscall.SIGTERM)
	}
	deadline := time.After(grace)
	for exited := j.exited.Done(); exited != nil || j.lingers(); {
		var lookAgain <-chan time.Time
		if exited == nil {
			lookAgain = time.After(20 * time.Millisecond)
		}
		select {
		case <-exited:
			exited = nil
		case <-lookAgain:
		case <-deadline:
			return
		case <-killed:
			return
		case <-closing:
			return
		}
	}
}

// close kills what is left of the job. Its error is the log's.
func (j *job) close() error {
	for _, each := range j.all() {
		each.Signal(syscall.SIGKILL)
		<-each.exited.Done()
		each.Close()
	}
	if j.output == nil {
		return nil
	}
	return j.output.close()
}

func (e *emulator) Exec(id, index int, logName string, command []string) error {
	log, err := createLog(e.logPath(logName), maxLog)
	if err != nil {
		return err
	}
	if err := e.finishOpening(); err != nil {
		return err
	}
	n := e.nodes[index]
	// A command that follows a Start expects the radio to be on.
	started := make(chan struct{})
	if n.life != nil {
		started = n.life.started
	} else {
		close(started)
	}
	e.tasks.Go(func() {
		ended := func(err error) { e.emit(engine.Event{Kind: engine.ExecEnded, Node: index, ID: id, Err: err}) }
		<-started
		program, err := n.program(command, os.Environ())
		if err != nil {
			ended(err)
			return
		}
		j, err := e.startLogged(n, program, log, nil)
		if err != nil {
			ended(err)
			return
		}
		select {
		case <-j.exited.Done():
			e.check(j.output.flush())
			ended(j.err)
		case <-e.closing.Done():
		}
		e.check(e.retire(j))
	})
	return nil
}

// retire closes a command's job: at once if all of it has ended, and else with the run, because what
// it left in the background may be a server for later commands.
func (s *Site) retire(j *job) error {
	if j.exited.Err() == nil || j.HasDescendants() {
		<-s.closing.Done()
		j.terminate(closeGrace, nil, nil)
	}
	return j.close()
}
