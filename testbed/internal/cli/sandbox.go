package cli

import (
	"cmp"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"net"
	"os"

	"github.com/urfave/cli/v2"
	"golang.org/x/sys/unix"

	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/emulator"
	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/scenario"
)

// The descriptors that the run inside the sandbox inherits.
const (
	handoverFD = 3 + iota
	liveFD
)

// A handover is the scenario as it was read, since one that came through a pipe cannot be read twice,
// and the host's limits, some of which the sandbox hides.
type handover struct {
	File   string
	Text   []byte
	Sets   []string
	Limits []emulator.Limit
}

// enterSandbox runs the same command again inside the run's namespaces, and the world is built there.
// The live view's socket goes with it, since the host's loopback cannot be reached from there.
func enterSandbox(c *cli.Context, s *scenario.Scenario, live *net.TCPListener) error {
	fd, err := unix.MemfdCreate("scenario", unix.MFD_CLOEXEC)
	if err != nil {
		return &engine.HostError{Err: err, Advice: "airbed doctor says what this host can run"}
	}
	files := []*os.File{os.NewFile(uintptr(fd), "scenario")}
	h := handover{Limits: emulator.Limits()}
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
		// Bad input is bad on any host, and is reported first.
		_, refused := prepare(c, s, nil)
		return cmp.Or(refused, err)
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
	plan, err := prepare(c, s, h.Limits)
	if err != nil {
		return err
	}
	return carryOut(c, plan, live)
}
