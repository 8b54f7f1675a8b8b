package lockstep

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"airbed/node/control"
	"airbed/schemes"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/emulator"
	"airbed/testbed/internal/engine/stepper"
	"airbed/testbed/internal/network"
)

// maxLine bounds a line from a node.
const maxLine = 4 << 20

// A process is one node.
type process struct {
	index int
	name  string
	id    schemes.NodeID
	port  network.InterfaceID

	// config is set from Start until its program is started.
	config *control.Config
	binary *emulator.Binary
	// socket is the control socket, or -1. A write to it blocks, and a read does not.
	socket int
	unread []byte

	// turn is nil between turns. given counts its inputs that have been passed on, in steps that cover
	// the times from up to and including until.
	turn        *stepper.Turn
	given       int
	from, until time.Duration
	// captured has the datagrams that have left it and that it has not accounted for.
	captured []stepper.Datagram
}

// boot starts a node's program and waits for its greeting. It runs beside others.
func (p *processes) boot(ctx context.Context, n *process) (err error) {
	cfg := *n.config
	n.config = nil
	if n.binary, err = p.site.Start(n.index, cfg); err != nil {
		return err
	}
	deadline := time.Now().Add(p.patience)
	var hello []byte
	for pause := 500 * time.Microsecond; hello == nil; pause = min(pause+pause/2, 20*time.Millisecond) {
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case time.Now().After(deadline):
			return p.breach(n, "it hung: it did not greet on its control socket within %v", p.patience)
		case n.socket < 0 && n.binary.Exited.Err() != nil:
			return p.lost(n)
		case n.socket < 0:
			time.Sleep(pause)
			if err := p.connect(n); err != nil {
				return err
			}
			continue
		}
		_, _ = unix.Poll([]unix.PollFd{{Fd: int32(n.socket), Events: unix.POLLIN}}, 100) // It may end early.
		if err := n.read(func(line []byte) error { hello = slices.Clone(line); return nil }); err != nil {
			return p.explain(n, err)
		}
	}
	var m control.Message
	switch err := json.Unmarshal(hello, &m); {
	case err != nil || m.Event != control.Hello || m.Protocol != control.Version:
		return p.breach(n, "broke the control protocol: its first line is %.80q, and not a hello of version %d", hello, control.Version)
	case !m.Clock:
		return &engine.UnfitError{Err: fmt.Errorf("%s cannot follow the clock of the lockstep engine: its hello does not say \"clock\": true; "+
			"build it against this version of airbed/node, see the control protocol for other languages, or use --engine auto", p.spec.NodeBinary)}
	}
	return unix.EpollCtl(p.epoll, unix.EPOLL_CTL_ADD, n.socket, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(n.index)})
}

// connect leaves the socket at -1 if the node does not listen yet.
func (p *processes) connect(n *process) error {
	socket, err := unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	limit := unix.NsecToTimeval(int64(p.patience))
	if unix.SetsockoptTimeval(socket, unix.SOL_SOCKET, unix.SO_SNDTIMEO, &limit) != nil || unix.Connect(socket, &unix.SockaddrUnix{Name: n.binary.Socket}) != nil {
		return unix.Close(socket)
	}
	n.socket = socket
	return nil
}

// read passes on the whole lines that have come. It returns io.EOF once the node has hung up.
func (n *process) read(take func(line []byte) error) error {
	n.unread = slices.Grow(n.unread, 512)
	room := n.unread[len(n.unread):cap(n.unread)]
	// It does not block. Called raw, it does not wake Go's monitor thread.
	size, _, errno := unix.RawSyscall6(unix.SYS_RECVFROM, uintptr(n.socket), uintptr(unsafe.Pointer(&room[0])), uintptr(len(room)), unix.MSG_DONTWAIT, 0, 0)
	switch {
	case errno == unix.EAGAIN || errno == unix.EINTR:
		return nil
	case errno != 0 || size == 0:
		return io.EOF
	}
	from := len(n.unread)
	n.unread = n.unread[:from+int(size)]
	end := bytes.LastIndexByte(n.unread[from:], '\n')
	if end < 0 {
		if len(n.unread) > maxLine {
			return fmt.Errorf("it sent a line of more than %d MiB", maxLine>>20)
		}
		return nil
	}
	for line := range bytes.SplitSeq(n.unread[:from+end], []byte("\n")) {
		if line = bytes.TrimSpace(line); len(line) == 0 {
			continue
		}
		if err := take(line); err != nil {
			return err
		}
	}
	n.unread = n.unread[:copy(n.unread, n.unread[from+end+1:])]
	return nil
}

var errDeaf = errors.New("it hung: it does not read its requests")

func (n *process) write(lines []byte) error {
	for flags := unix.MSG_NOSIGNAL | unix.MSG_DONTWAIT; len(lines) > 0; flags = unix.MSG_NOSIGNAL {
		// Only the first try is raw, since a large request has to wait for the node to read it.
		call := unix.Syscall6
		if flags&unix.MSG_DONTWAIT != 0 {
			call = unix.RawSyscall6
		}
		switch size, _, errno := call(unix.SYS_SENDTO, uintptr(n.socket), uintptr(unsafe.Pointer(&lines[0])), uintptr(len(lines)), uintptr(flags), 0, 0); {
		case errno == 0:
			lines = lines[size:]
		case errno == unix.EAGAIN && flags&unix.MSG_DONTWAIT == 0:
			return errDeaf
		case errno != unix.EAGAIN && errno != unix.EINTR:
			return io.EOF
		}
	}
	return nil
}

func (n *process) hangUp() {
	if n.socket >= 0 {
		unix.Close(n.socket)
	}
	n.socket, n.unread, n.turn = -1, nil, nil
}

// explain turns what went wrong on a node's socket into its crash or its breach.
func (p *processes) explain(n *process, err error) error {
	if errors.Is(err, io.EOF) {
		return p.lost(n)
	}
	return &stepper.Breach{Node: n.name, Err: err}
}

// lost says how a node that has hung up has ended.
func (p *processes) lost(n *process) error {
	select {
	case <-n.binary.Exited.Done():
		if err := n.binary.Err(); err != nil {
			return err
		}
		return errors.New("exit status 0")
	case <-time.After(p.patience):
		return p.breach(n, "broke the control protocol: it closed the connection and kept running")
	}
}
