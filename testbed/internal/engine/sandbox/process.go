package sandbox

import (
	"fmt"
	"os"
	"strconv"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// A Program is what to start in a station.
type Program struct {
	// Path is absolute. Args begins with the program's name.
	Path      string
	Args, Env []string
	Dir       string
	Stdio     [3]*os.File
	// Terminal makes Stdio[0] the controlling terminal of a new session.
	Terminal bool
	// Sysfs shows the station's own interfaces in /sys/class/net, at the price of a mount namespace for it.
	Sysfs bool
	// Nice lowers its priority by so much.
	Nice int
	// TimerSlack, unless it is 0, is how late its timers may be. The kernel's own is 50 µs.
	TimerSlack time.Duration
}

// A Process is a program and all that descend from it. They are known by a UTS namespace of their
// own, which, unlike a process group, a daemon does not leave. It also gives them the node's name.
type Process struct {
	pid    int
	pidfd  *os.File
	uts    *os.File // held open, or the kernel would give its number to another
	family string   // what /proc/PID/ns/uts links to
	// spent is the program's processor time, once it has been reaped.
	spent atomic.Pointer[time.Duration]
}

// leaders are the processes that Start started and Wait has not yet reaped, by PID.
var leaders sync.Map

// Start starts a program. The caller must Wait for it and, in the end, Close it.
func (s *Station) Start(program Program) (*Process, error) {
	p := new(Process)
	pidfd := -1
	attr := &syscall.ProcAttr{Dir: program.Dir, Env: program.Env, Sys: &syscall.SysProcAttr{
		Setpgid: !program.Terminal, Setsid: program.Terminal, Setctty: program.Terminal, PidFD: &pidfd,
	}}
	for _, file := range program.Stdio {
		attr.Files = append(attr.Files, file.Fd())
	}
	err := onSpareThread(func() (err error) {
		if err := s.moveIn(program.Sysfs); err != nil {
			return fmt.Errorf("entering the node: %w", err)
		}
		const uts = "/proc/thread-self/ns/uts"
		if p.family, err = os.Readlink(uts); err != nil {
			return err
		}
		if p.uts, err = os.Open(uts); err != nil {
			return err
		}
		// Neither setting is needed for correctness.
		if program.TimerSlack > 0 {
			_ = unix.Prctl(unix.PR_SET_TIMERSLACK, uintptr(program.TimerSlack), 0, 0, 0)
		}
		if program.Nice > 0 {
			if attr, err := unix.SchedGetAttr(0, 0); err == nil {
				attr.Policy = unix.SCHED_BATCH
				_ = unix.SchedSetAttr(0, attr, 0)
			}
		}
		if p.pid, err = syscall.ForkExec(program.Path, program.Args, attr); err != nil {
			p.uts.Close()
			return fmt.Errorf("cannot start %s: %w", program.Path, err)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	leaders.Store(p.pid, p)
	// Only now, or we would have waited for its exec at that priority. The kernel reports 20 less
	// the niceness. Setting it fails only if the program has ended.
	if own, err := unix.Getpriority(unix.PRIO_PROCESS, 0); err == nil && program.Nice > 0 {
		_ = unix.Setpriority(unix.PRIO_PGRP, p.pid, 20-own+program.Nice)
	}
	// Go's poller then does the waiting, where os.Process would hold a thread for each node.
	_ = unix.SetNonblock(pidfd, true) // cannot fail on an open descriptor
	p.pidfd = os.NewFile(uintptr(pidfd), "pidfd")
	return p, nil
}

// moveIn takes the calling thread into the station for good.
func (s *Station) moveIn(sysfs bool) error {
	if err := s.ns.Set(); err != nil {
		return err
	}
	if err := unix.Unshare(unix.CLONE_NEWUTS); err != nil {
		return err
	}
	const longestHostname = 64
	if err := unix.Sethostname([]byte(s.Name[:min(len(s.Name), longestHostname)])); err != nil {
		return err
	}
	if !sysfs && len(s.Private) == 0 {
		return s.runView.enter()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ownView != nil {
		return s.ownView.enter()
	}
	err := s.runView.enter()
	if err == nil {
		s.ownView, err = newNodeView(s.Private, s.runView.keep)
	}
	return err
}

// An ExitError is the end of a program that did not exit with status 0.
type ExitError struct{ Status syscall.WaitStatus }

func (e *ExitError) Error() string {
	if e.Status.Signaled() {
		return "signal: " + e.Status.Signal().String()
	}
	return "exit status " + strconv.Itoa(e.Status.ExitStatus())
}

// ExitCode is the status as a shell gives it: 128 and the signal's number for a killed program.
func (e *ExitError) ExitCode() int {
	if e.Status.Signaled() {
		return 128 + int(e.Status.Signal())
	}
	return e.Status.ExitStatus()
}

// reaping lets one thread reap at a time. The kernel spins there until the program's last threads have
// left /proc, and several that spin would keep those from the processors.
var reaping sync.Mutex

// Wait waits for the program itself, and not for its children.
func (p *Process) Wait() error {
	defer p.pidfd.Close()
	defer leaders.CompareAndDelete(p.pid, p)
	conn, err := p.pidfd.SyscallConn()
	if err != nil {
		return err
	}
	var status syscall.WaitStatus
	var waitErr error
	err = conn.Read(func(uintptr) bool {
		var pid int
		reaping.Lock()
		defer reaping.Unlock()
		var used syscall.Rusage
		if pid, waitErr = syscall.Wait4(p.pid, &status, syscall.WNOHANG, &used); pid != 0 {
			p.spent.Store(new(time.Duration(used.Utime.Nano() + used.Stime.Nano())))
		}
		return pid != 0
	})
	switch {
	case err != nil:
		return err
	case waitErr != nil:
		return waitErr
	case status != 0:
		return &ExitError{status}
	}
	return nil
}

// Waited returns how long the program's first thread has waited for a processor, and how many turns
// it has had on one. Both are 0 if the kernel does not say.
func (p *Process) Waited() (total time.Duration, turns uint64) {
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/schedstat", p.pid))
	var ran uint64
	if _, err := fmt.Sscan(string(text), &ran, &total, &turns); err != nil {
		return 0, 0
	}
	return total, turns
}

// Stopped reports whether a signal or a debugger has suspended the program.
func (p *Process) Stopped() bool {
	fields := statFields(p.pid)
	return len(fields) > 0 && (fields[0][0] == 'T' || fields[0][0] == 't')
}

// Signal signals the program itself, if it still runs.
func (p *Process) Signal(signal syscall.Signal) {
	if conn, err := p.pidfd.SyscallConn(); err == nil {
		// Either call fails only for a program that has ended.
		_ = conn.Control(func(fd uintptr) { _ = unix.PidfdSendSignal(int(fd), signal, nil, 0) })
	}
}

// SignalAll signals the program and all its descendants. The program is first, or it might end with
// a child that it waits for, and never run its handler.
func (p *Process) SignalAll(signal syscall.Signal) {
	descendants := p.descendants()
	p.Signal(signal)
	for _, pid := range descendants {
		_ = syscall.Kill(pid, signal) // it may just have ended
	}
}

// HasDescendants reports whether anything that the program started still runs.
func (p *Process) HasDescendants() bool { return len(p.descendants()) > 0 }

// Close kills the program and its descendants, and waits for the descendants to go.
func (p *Process) Close() {
	p.Signal(syscall.SIGKILL)
	// One may fork while we look, so look again. One stuck in the kernel goes with the sandbox.
	for deadline := time.Now().Add(2 * time.Second); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		left := p.descendants()
		if len(left) == 0 {
			break
		}
		for _, pid := range left {
			_ = syscall.Kill(pid, syscall.SIGKILL) // it may just have ended
		}
	}
	p.uts.Close()
}

func (p *Process) descendants() []int { return takeCensus()[p.family] }

var census struct {
	sync.Mutex
	began    time.Time
	families map[string][]int
}

// takeCensus lists the sandbox's processes by family, leaders apart. Callers that wait together share
// one count, so ending a thousand nodes does not read /proc a thousand times.
func takeCensus() map[string][]int {
	asked := time.Now()
	census.Lock()
	defer census.Unlock()
	if census.began.After(asked) {
		return census.families
	}
	census.began, census.families = time.Now(), map[string][]int{}
	proc, err := os.Open("/proc")
	if err != nil {
		return nil
	}
	defer proc.Close()
	names, _ := proc.Readdirnames(0) // a partial list is still worth acting on
	for _, name := range names {
		pid, err := strconv.Atoi(name)
		if _, leads := leaders.Load(pid); err != nil || leads || pid == os.Getpid() {
			continue
		}
		if family, err := os.Readlink("/proc/" + name + "/ns/uts"); err == nil {
			census.families[family] = append(census.families[family], pid)
		}
	}
	return census.families
}
