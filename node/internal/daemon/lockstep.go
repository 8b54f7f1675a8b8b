package daemon

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"net"
	"os"
	"runtime/debug"
	"slices"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"airbed/internal/follow"
	"airbed/internal/journal"
	"airbed/internal/wire"
	"airbed/node/control"
	"airbed/node/internal/peer"
	"airbed/schemes"
)

// A follower is the [peer.Output] of a node whose controller holds the clock. It has one client, and
// wakes for nothing else.
type follower struct {
	Setup
	clock   follow.Follower
	radio   *radio
	journal schemes.Journal
	control uintptr

	// unread and unwritten are the control socket's.
	unread, unwritten []byte
	turn              control.Turn
	yield             control.Yield
	next              time.Duration
	// arrived has what has been read from each class's socket ahead of its time.
	arrived [schemes.Data + 1][]arrival
	// echoes marks the classes in which the kernel has looped a broadcast back.
	echoes [schemes.Data + 1]bool
	// err is the first failure to send.
	err error
}

type arrival struct {
	from     schemes.NodeID
	crc      uint32
	rcpi     uint8
	datagram []byte
}

// followClock runs a node until its controller hangs up, or ctx ends.
func followClock(ctx context.Context, s Setup) error {
	// Thousands share the host. Each would otherwise grow to the collector's least heap, 4 MB.
	debug.SetGCPercent(25)
	f := &follower{Setup: s, journal: journal.None{}, unread: make([]byte, 0, 4096)}
	if s.Config.Data != "" {
		f.journal = journal.NewFolder(s.Config.Data, func(err error) { f.Log(f.clock.Now, err.Error()) })
	}
	var err error
	if f.radio, err = openRadio(s.Interface, s.Config); err != nil {
		return err
	}
	defer f.radio.close()
	socket, err := acceptController(ctx, s.Socket)
	if err != nil {
		return err
	}
	defer unix.Close(socket)
	f.control = uintptr(socket)
	// Go's poller also wakes for room to write, which the controller makes with every answer that it reads.
	requests, err := openGate(socket)
	if err != nil {
		return err
	}
	defer requests.file.Close()
	defer context.AfterFunc(ctx, func() { requests.file.Close() })()
	f.Log(0, fmt.Sprintf("%s runs %s on %s, on the controller's clock", s.Config.Address, s.Config.Scheme, s.Interface))
	f.Report(control.Message{Event: control.Hello, Protocol: control.Version, Clock: true})
	raw, err := requests.file.SyscallConn()
	if err != nil {
		return err
	}
	// Waiting in Go's poller, with raw calls between, lets the runtime's monitor thread sleep.
	_ = raw.Read(func(uintptr) bool { // It also ends when ctx does.
		err = f.serve()
		return err != nil
	})
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// acceptController returns a socket that does not block, and that Go's poller does not know.
func acceptController(ctx context.Context, path string) (socket int, err error) {
	listener, err := listenAt(path)
	if err != nil {
		return 0, err
	}
	defer listener.Close()
	defer context.AfterFunc(ctx, func() { listener.Close() })()
	conn, err := listener.Accept()
	if err != nil {
		return 0, err
	}
	defer conn.Close()
	raw, err := conn.(*net.UnixConn).SyscallConn()
	if err != nil {
		return 0, err
	}
	failure := raw.Control(func(fd uintptr) { socket, err = unix.FcntlInt(fd, unix.F_DUPFD_CLOEXEC, 0) })
	return socket, errors.Join(failure, err)
}

// serve does what the lines that have come say, and writes the answers.
func (f *follower) serve() error {
	for full := true; full; {
		f.unread = slices.Grow(f.unread, 2048)
		room := f.unread[len(f.unread):cap(f.unread)]
		n, _, errno := unix.RawSyscall(unix.SYS_READ, f.control, uintptr(unsafe.Pointer(&room[0])), uintptr(len(room)))
		switch {
		case errno == unix.EAGAIN:
			return f.flush()
		case errno == unix.EINTR:
			continue
		case errno != 0 || n == 0:
			return io.EOF
		}
		full = int(n) == len(room)
		from := len(f.unread)
		f.unread = f.unread[:from+int(n)]
		end := bytes.LastIndexByte(f.unread[from:], '\n')
		if end < 0 {
			continue
		}
		for line := range bytes.SplitSeq(f.unread[:from+end], []byte("\n")) {
			if err := f.obey(line); err != nil {
				return err
			}
		}
		f.unread = f.unread[:copy(f.unread, f.unread[from+end+1:])]
	}
	return f.flush()
}

func (f *follower) obey(line []byte) error {
	if f.clock.Core == nil {
		core, err := peer.New(f.Config, f.Definitions, f)
		if err != nil {
			return err
		}
		f.clock.Core = core
	}
	if follow.ReadTurn(line, &f.turn) {
		return f.step()
	}
	r, err := parseRequest(line)
	switch {
	case err != nil:
		return err
	case r.Op != control.Step:
		return f.clock.Handle(r.At, r)
	}
	f.turn = control.Turn{}
	if err := json.Unmarshal(line, &f.turn); err != nil {
		return err
	}
	return f.step()
}

func (f *follower) step() (err error) {
	for _, d := range f.turn.Frames {
		class := schemes.Class(d.Port() - schemes.Upkeep.Port())
		if class > schemes.Data {
			return fmt.Errorf("a step announces a frame for port %d", d.Port())
		}
		a := f.await(class, d.CRC())
		if err := f.clock.Hear(d.At(), a.from, class, a.datagram, a.rcpi); err != nil {
			return err
		}
	}
	if f.next, err = f.clock.RunUntil(f.turn.Until); err != nil {
		return err
	}
	for class, echoed := range f.echoes {
		for ; echoed; echoed = f.read(schemes.Class(class)) {
		}
	}
	f.yield.Next, f.yield.Left, f.yield.Dozes = nil, f.clock.Core.Left(), f.clock.Core.Dozes()
	if f.next != follow.Never {
		f.yield.Next = &f.next
	}
	f.unwritten = follow.AppendYield(f.unwritten, &f.yield)
	f.yield.Sent, f.echoes = f.yield.Sent[:0], [len(f.echoes)]bool{}
	return f.err
}

// await returns an announced datagram. The kernel has nearly always queued it by now, but may have
// put it off, or behind a later one.
func (f *follower) await(class schemes.Class, crc uint32) arrival {
	for waited := false; ; waited = true {
		if i := slices.IndexFunc(f.arrived[class], func(a arrival) bool { return a.crc == crc }); i >= 0 {
			a := f.arrived[class][i]
			f.arrived[class] = slices.Delete(f.arrived[class], i, i+1)
			return a
		}
		if waited {
			_, _ = unix.Poll([]unix.PollFd{{Fd: int32(f.radio.sockets[class].fd), Events: unix.POLLIN}}, -1) // It may end early.
		}
		f.read(class)
	}
}

// read takes in a batch, less the node's own broadcasts, and reports whether more may wait.
func (f *follower) read(class schemes.Class) (more bool) {
	self := schemes.IDOf(f.Config.Address)
	return f.radio.receive(f.radio.sockets[class], func(from schemes.NodeID, datagram []byte, rcpi uint8) {
		if from != self {
			f.arrived[class] = append(f.arrived[class], arrival{from, crc32.ChecksumIEEE(datagram), rcpi, datagram})
		}
	})
}

func (f *follower) flush() error {
	for rest := f.unwritten; len(rest) > 0; {
		switch n, _, errno := unix.RawSyscall(unix.SYS_WRITE, f.control, uintptr(unsafe.Pointer(&rest[0])), uintptr(len(rest))); errno {
		case 0:
			rest = rest[n:]
		case unix.EAGAIN, unix.EINTR:
			_, _ = unix.Poll([]unix.PollFd{{Fd: int32(f.control), Events: unix.POLLOUT}}, -1) // It may end early.
		default:
			return io.EOF
		}
	}
	f.unwritten = f.unwritten[:0]
	return nil
}

func (f *follower) Transmit(to schemes.NodeID, class schemes.Class, datagram []byte) {
	switch err := f.radio.send(to, class, datagram); {
	case err == nil:
		f.yield.Sent = append(f.yield.Sent, control.Datagram{int64(f.clock.Now), int64(class.Port()), int64(crc32.ChecksumIEEE(datagram))})
		f.echoes[class] = f.echoes[class] || to == wire.Everyone
	case f.err == nil && !errors.Is(err, syscall.EINVAL):
		// To go on would give a result that the host has shaped.
		f.err = os.NewSyscallError(fmt.Sprint("sending to ", to), err)
	}
}

func (f *follower) Journal() schemes.Journal { return f.journal }

func (f *follower) Report(m control.Message) {
	m.At = f.clock.Now
	line, _ := json.Marshal(m) // a Message has nothing that JSON cannot hold
	f.unwritten = append(append(f.unwritten, line...), '\n')
}

func (f *follower) Log(now time.Duration, line string) { writeLog(f.Setup.Log, now, line) }
