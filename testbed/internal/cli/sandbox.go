package cli

import (
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"net"
	"os"

	"github.com/urfave/cli/v2"
	"golang.org/x/sys/unix"

	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/scenario"
)

// The descriptors that the run inside the sandbox inherits.
const (
	handoverFD = 3 + iota
	liveFD
)

// A handover is the scenario as it was checked: one that came through a pipe cannot be read twice.
type handover struct {
	File string
	Text []byte
	Sets []string
}

// enterSandbox runs the same command again inside the run's namespaces. The live view's socket goes
// with it, since the host's loopback cannot be reached from there.
func enterSandbox(s *scenario.Scenario, live *net.TCPListener) error {
	fd, err := unix.MemfdCreate("scenario", unix.MFD_CLOEXEC)
	if err != nil {
		return &engine.HostError{Err: err, Advice: "airbed doctor says what this host can run"}
	}
	files := []*os.File{os.NewFile(uintptr(fd), "scenario")}
	var h handover
	h.File, h.Text, h.Sets = s.Source()
	err = gob.NewEncoder(files[0]).Encode(h)
	if live != nil && err == nil {
		var socket *os.File
		socket, err = live.File()
		files = append(files, socket)
	}
	if err != nil {
		return hostFault(err)
	}
	code, err := sandbox.Reexec(files...)
	if _, host := errors.AsType[*engine.HostError](err); host {
		return err
	} else if err != nil {
		fmt.Fprintln(os.Stderr, "airbed:", err)
		return exitCode(exitFailed)
	}
	return exitCode(code)
}

func resumeInSandbox(c *cli.Context) error {
	var h handover
	file := os.NewFile(handoverFD, "scenario")
	if err := errors.Join(gob.NewDecoder(io.NewSectionReader(file, 0, 1<<30)).Decode(&h), file.Close()); err != nil {
		return fmt.Errorf("reading the scenario inside the sandbox: %w", err)
	}
	var live *net.TCPListener
	if c.IsSet("live") {
		socket := os.NewFile(liveFD, "live")
		listener, err := net.FileListener(socket)
		if err := errors.Join(err, socket.Close()); err != nil {
			return fmt.Errorf("--live: %w", err)
		}
		live, _ = listener.(*net.TCPListener)
	}
	s, err := scenario.Parse(h.File, h.Text, h.Sets...)
	if err != nil {
		return err
	}
	plan, err := prepare(c, s)
	if err != nil {
		return err
	}
	return carryOut(c, plan, live)
}
