package emulator

import (
	"context"
	"errors"
	"fmt"
	"os"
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

func (s *Site) startLogged(n *node, program sandbox.Program, log *logFile) (*job, error) {
	output, writer, err := log.attach()
	if err != nil {
		return nil, err
	}
	program.Stdio = [3]*os.File{s.devNull, writer, writer}
	j, err := startJob(n, program)
	writer.Close()
	if err != nil {
		return nil, errors.Join(err, output.close())
	}
	j.output = output
	return j, nil
}

// terminate asks the job to end, and waits until it has, the grace is over or either channel closes.
func (j *job) terminate(grace time.Duration, killed, closing <-chan struct{}) {
	select {
	case <-killed:
		return
	default:
	}
	j.SignalAll(syscall.SIGTERM)
	deadline := time.After(grace)
	for exited := j.exited.Done(); exited != nil || j.HasDescendants(); {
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
	j.Signal(syscall.SIGKILL)
	<-j.exited.Done()
	j.Close()
	if j.output == nil {
		return nil
	}
	return j.output.close()
}

func (e *emulator) Exec(id, index int, command []string) error {
	log, err := createLog(e.logPath(fmt.Sprintf("event-%d", id)), maxLog)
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
		j, err := e.startLogged(n, program, log)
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
