package daemon

import (
	"fmt"
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// watch calls f whenever a file has become readable, until it is closed.
func watch(file *os.File, f func()) {
	if conn, err := file.SyscallConn(); err == nil {
		_ = conn.Read(func(uintptr) bool { f(); return false }) // it ends only in the error of closing
	}
}

// An alarm is a file that becomes readable at a set time. A timer of Go's would also wake the
// runtime's monitor thread, twice, and even if it had been put off meanwhile.
type alarm struct {
	file *os.File
	fd   uintptr
}

func openAlarm() (*alarm, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("making a timer: %w", err)
	}
	return &alarm{os.NewFile(uintptr(fd), "alarm"), uintptr(fd)}, nil
}

// set replaces the last time. It cannot fail on an open alarm.
func (a *alarm) set(after time.Duration) {
	// A router's time_t has 32 bits, and a time of 0 would stop the alarm.
	const longest = 24 * time.Hour
	spec := unix.ItimerSpec{Value: unix.NsecToTimespec(int64(min(max(after, 1), longest)))}
	_, _, _ = unix.RawSyscall6(unix.SYS_TIMERFD_SETTIME, a.fd, 0, uintptr(unsafe.Pointer(&spec)), 0, 0, 0)
}

// A gate is a file that is readable when a socket is, unless it is shut. What comes meanwhile waits
// in the socket, and does not wake the process.
type gate struct {
	file       *os.File
	fd, socket int
	shut       bool
}

func openGate(socket int) (*gate, error) {
	fd, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("making an epoll instance: %w", err)
	}
	_ = unix.SetNonblock(fd, true) // so that Go's poller takes it; cannot fail on an open descriptor
	g := &gate{file: os.NewFile(uintptr(fd), "gate"), fd: fd, socket: socket}
	if err := unix.EpollCtl(fd, unix.EPOLL_CTL_ADD, socket, &unix.EpollEvent{Events: unix.EPOLLIN}); err != nil {
		g.file.Close()
		return nil, fmt.Errorf("watching a socket: %w", err)
	}
	return g, nil
}

func (g *gate) set(shut bool) {
	if shut == g.shut {
		return
	}
	event := unix.EpollEvent{Events: unix.EPOLLIN}
	if g.shut = shut; shut {
		event.Events = 0
	}
	_ = unix.EpollCtl(g.fd, unix.EPOLL_CTL_MOD, g.socket, &event) // changing an entry cannot fail
}
