package emulator

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"airbed/internal/suggest"
	"airbed/testbed/internal/engine/sandbox"
)

// A client of [RunIn] sends one byte with its three descriptors, an execRequest, and then an
// execSignal for each signal. It gets one execReply.
type (
	execRequest struct {
		Node         string
		Command, Env []string
		Terminal     bool
	}
	execSignal struct{ Number syscall.Signal }
	execReply  struct {
		ExitCode int
		Error    string
	}
)

// addressFile, in the results folder, names the socket for as long as the run serves it. The socket
// itself is in the sandbox's private folder, where no path is too long and only the owner can go.
const addressFile = ".exec"

type commandServer struct {
	listener *net.UnixListener
	address  string
}

func (s *Site) serveCommands() (*commandServer, error) {
	socket := filepath.Join(s.private, "exec.sock")
	listener, err := net.ListenUnix("unix", &net.UnixAddr{Name: socket})
	if err != nil {
		return nil, err
	}
	server := &commandServer{listener, filepath.Join(s.spec.Dir, addressFile)}
	inside, outside := sandbox.Private()
	address := outside + strings.TrimPrefix(socket, inside) + "\n"
	if err := errors.Join(os.Chmod(socket, 0o600), os.WriteFile(server.address, []byte(address), 0o644)); err != nil {
		server.close()
		return nil, err
	}
	s.tasks.Go(func() {
		for s.closing.Err() == nil {
			if conn, err := listener.AcceptUnix(); err == nil {
				s.tasks.Go(func() { s.serveCommand(conn) })
			} else if !errors.Is(err, net.ErrClosed) {
				time.Sleep(10 * time.Millisecond) // out of descriptors, which may pass
			}
		}
	})
	return server, nil
}

func (s *commandServer) close() {
	os.Remove(s.address)
	s.listener.Close()
}

func (s *Site) serveCommand(conn *net.UnixConn) {
	reply := func(r execReply) {
		_ = json.NewEncoder(conn).Encode(r) // the client may have gone
		conn.Close()
	}
	// A client that says nothing must not hold up Close.
	_ = conn.SetReadDeadline(time.Now().Add(2 * time.Second))
	decoder := json.NewDecoder(io.LimitReader(conn, 16<<20))
	j, err := s.startCommand(conn, decoder)
	if err != nil {
		reply(execReply{Error: err.Error()})
		return
	}
	_ = conn.SetReadDeadline(time.Time{})

	hungUp := make(chan struct{})
	go func() {
		defer close(hungUp)
		for signal := (execSignal{}); decoder.Decode(&signal) == nil; {
			j.SignalAll(signal.Number)
		}
	}()
	select {
	case <-j.exited.Done():
		var r execReply
		if exit := new(sandbox.ExitError); errors.As(j.err, &exit) {
			r.ExitCode = exit.ExitCode()
		} else if j.err != nil {
			r.Error = j.err.Error()
		}
		reply(r)
		s.check(s.retire(j))
		return
	case <-hungUp:
	case <-s.closing.Done():
	}
	// An interactive shell ignores SIGTERM.
	j.SignalAll(syscall.SIGHUP)
	j.terminate(closeGrace, nil, nil)
	s.check(j.close())
	reply(execReply{Error: errRunEnded.Error()})
}

func (s *Site) startCommand(conn *net.UnixConn, decoder *json.Decoder) (*job, error) {
	stdio, err := receiveFiles(conn)
	for _, file := range stdio {
		defer file.Close()
	}
	if err != nil {
		return nil, err
	}
	var r execRequest
	if err := decoder.Decode(&r); err != nil {
		return nil, fmt.Errorf("reading the request: %w", err)
	}
	n := s.nodeNamed(r.Node)
	if n == nil {
		var names []string
		for _, n := range s.nodes {
			names = append(names, n.Name)
		}
		return nil, fmt.Errorf("the run has no node %q; %s", r.Node, suggest.Hint(r.Node, names))
	}
	if n.Placeholders != nil {
		r.Command = n.Placeholders.Expand(r.Command)
	}
	program, err := n.program(r.Command, r.Env)
	if err != nil {
		return nil, err
	}
	program.Stdio, program.Terminal = [3]*os.File(stdio), r.Terminal
	return startJob(n, program)
}

func (s *Site) nodeNamed(name string) *node {
	if i := slices.IndexFunc(s.nodes, func(n *node) bool { return n.Name == name }); i >= 0 {
		return s.nodes[i]
	}
	return nil
}

func receiveFiles(conn *net.UnixConn) (files []*os.File, err error) {
	ancillary := make([]byte, syscall.CmsgSpace(3*4))
	_, size, _, _, err := conn.ReadMsgUnix(make([]byte, 1), ancillary)
	if err != nil {
		return nil, err
	}
	messages, _ := syscall.ParseSocketControlMessage(ancillary[:size])
	for _, m := range messages {
		fds, _ := syscall.ParseUnixRights(&m)
		for _, fd := range fds {
			files = append(files, os.NewFile(uintptr(fd), "stdio"))
		}
	}
	if len(files) != 3 {
		return files, fmt.Errorf("the request came with %d descriptors, and not 3", len(files))
	}
	return files, nil
}
