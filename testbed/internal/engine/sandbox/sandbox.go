// Package sandbox keeps a run apart from the host. It is the only code that enters a namespace,
// because a Go thread left in the wrong one would carry other goroutines there.
//
// A run is three processes of one program. The outer one calls [Reexec] and stays on the host. Its
// child is process 1 of new PID, mount, IPC and network namespaces, and of a user namespace unless it is
// root; this package takes that process over before main, to reap orphans. Its child in turn is the
// controller, in which [Inside] is true, and which builds a [Network] and starts programs in it.
//
// No namespace has a name, and the kernel kills a PID namespace with its process 1, which ends when
// either of the other two does. So nothing needs cleaning up, however a run ends.
package sandbox

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"slices"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// Inside reports whether this process is the controller that [Reexec] started.
func Inside() bool { return private.inside != "" }

// Reexec runs this program again, with the same arguments, inside new namespaces, and returns its
// exit code once every process in them has gone. The extra files become descriptors 3 and up.
// Meanwhile it passes SIGINT, SIGTERM and SIGHUP on, to the controller alone.
func Reexec(extra ...*os.File) (exitCode int, err error) {
	return reexec(os.Args, extra)
}

// Probe reports whether [Reexec] can work here, by making the namespaces and running nothing.
func Probe() error {
	_, err := reexec(nil, nil)
	return err
}

func reexec(args []string, extra []*os.File) (int, error) {
	// The lifeline carries signals in and a failure out. Its closing ends the sandbox.
	ours, theirs, err := socketPair()
	if err != nil {
		return 0, err
	}
	defer ours.Close()
	ourLine, theirLine, err := socketPair()
	if err != nil {
		return 0, errors.Join(err, theirs.Close())
	}
	defer ourLine.Close()

	signals := make(chan os.Signal, 4)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) {
		signal.Notify(signals, syscall.SIGHUP)
	}
	defer close(signals)
	defer signal.Stop(signals)

	files := slices.Concat(extra, []*os.File{theirLine, theirs})
	rootless := os.Geteuid() != 0
	cmd := initCommand(args, files, rootless)
	if err = cmd.Start(); errors.Is(err, syscall.EPERM) && !rootless {
		// Root in a container may lack the right to all but user namespaces.
		cmd = initCommand(args, files, true)
		err = cmd.Start()
	}
	theirs.Close()
	theirLine.Close()
	if err != nil {
		if pathErr := new(os.PathError); errors.As(err, &pathErr) {
			err = pathErr.Err
		}
		return 0, blocked(err)
	}
	go forward(signals, ours)
	var serving sync.WaitGroup
	serving.Go(func() { serveHostLine(ourLine) })
	defer serving.Wait()

	failure, _ := io.ReadAll(ours) // a reset only means that a signal went unread
	err = cmd.Wait()
	code := cmd.ProcessState.ExitCode()
	switch {
	case len(failure) > 0 && code == initBlocked:
		return 0, blocked(errors.New(string(failure)))
	case len(failure) > 0:
		return 1, errors.New(string(failure))
	case code < 0:
		return 1, fmt.Errorf("the sandbox was ended from outside: %w", err)
	}
	return code, nil
}

func socketPair() (ours, theirs *os.File, err error) {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return nil, nil, fmt.Errorf("making the sandbox: %w", err)
	}
	return os.NewFile(uintptr(pair[0]), "sandbox"), os.NewFile(uintptr(pair[1]), "sandbox"), nil
}

func initCommand(args []string, files []*os.File, rootless bool) *exec.Cmd {
	// A process group of its own keeps the terminal's Ctrl-C from everything inside.
	attr := &syscall.SysProcAttr{
		Setpgid:    true,
		Cloneflags: unix.CLONE_NEWPID | unix.CLONE_NEWNS | unix.CLONE_NEWNET | unix.CLONE_NEWIPC,
	}
	if rootless {
		attr.Cloneflags |= unix.CLONE_NEWUSER
		attr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		attr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}
	return &exec.Cmd{
		Path:  self,
		Args:  append([]string{initName}, args...),
		Env:   append(os.Environ(), fmt.Sprintf("%s=%d", lifelineVariable, 2+len(files))),
		Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr,
		ExtraFiles:  files,
		SysProcAttr: attr,
	}
}

// echoWindow is how soon after a signal another is taken for the same one: sudo and timeout signal
// both a process and its group.
const echoWindow = 100 * time.Millisecond

func forward(signals <-chan os.Signal, lifeline io.Writer) {
	var last time.Time
	for s := range signals {
		if time.Since(last) > echoWindow {
			last = time.Now()
			_, _ = lifeline.Write([]byte{byte(s.(syscall.Signal))}) // fails only once the sandbox has gone
		}
	}
}
