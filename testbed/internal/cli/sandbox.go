package cli

import (
	"cmp"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"runtime"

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

// handOver returns the file that [takeOver] reads inside the sandbox.
func handOver(s *scenario.Scenario) (*os.File, error) {
	fd, err := unix.MemfdCreate("scenario", unix.MFD_CLOEXEC)
	if err != nil {
		return nil, &engine.HostError{Err: err, Advice: "airbed doctor says what this host can run"}
	}
	file := os.NewFile(uintptr(fd), "scenario")
	h := handover{Limits: emulator.Limits()}
	h.File, h.Text, h.Sets = s.Source()
	if err := gob.NewEncoder(file).Encode(h); err != nil {
		return nil, hostFault(errors.Join(err, file.Close()))
	}
	return file, nil
}

func takeOver() (handover, error) {
	var h handover
	file := os.NewFile(handoverFD, "scenario")
	if err := errors.Join(gob.NewDecoder(io.NewSectionReader(file, 0, 1<<30)).Decode(&h), file.Close()); err != nil {
		return h, fmt.Errorf("reading the scenario inside the sandbox: %w", err)
	}
	return h, nil
}

// enterSandbox runs the same command again inside the run's namespaces, and the world is built there.
// The live view's socket goes with it, since the host's loopback cannot be reached from there.
func enterSandbox(c *cli.Context, s *scenario.Scenario, live *net.TCPListener) error {
	file, err := handOver(s)
	if err != nil {
		return err
	}
	files := []*os.File{file}
	if live != nil {
		socket, err := live.File()
		if err != nil {
			return hostFault(err)
		}
		files = append(files, socket)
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
	// A small heap is collected often, and the set-up needs the processors. This is never touched, so it takes no memory itself.
	defer runtime.KeepAlive(make([]byte, 8<<20))
	h, err := takeOver()
	if err != nil {
		return err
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
