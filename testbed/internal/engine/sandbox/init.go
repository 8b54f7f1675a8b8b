package sandbox

import (
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

const (
	self     = "/proc/self/exe"
	initName = "airbed-init"
	// lifelineVariable gives process 1 the lifeline's descriptor. Those below it are the controller's.
	lifelineVariable = "AIRBED_SANDBOX_LIFELINE"
	// privateVariable gives the controller its line to the host, and both paths of the private folder.
	privateVariable = "AIRBED_SANDBOX_PRIVATE"
	// initBlocked is the exit code of a process 1 that was denied its namespaces.
	initBlocked = 3
	procFlags   = unix.MS_NOSUID | unix.MS_NODEV | unix.MS_NOEXEC
)

var private struct{ inside, outside string }

// Private returns a folder in memory that only the run's owner can open and that vanishes with the
// run. It has one short path for processes inside the sandbox and one for those on the host, so it
// can hold Unix sockets wherever the results are.
func Private() (inside, outside string) { return private.inside, private.outside }

func init() {
	if fd, err := strconv.Atoi(os.Getenv(lifelineVariable)); err == nil && os.Getpid() == 1 {
		os.Unsetenv(lifelineVariable)
		os.Exit(runInit(fd))
	}
	if paths := os.Getenv(privateVariable); paths != "" && os.Getppid() == 1 {
		os.Unsetenv(privateVariable)
		var line uintptr
		_, _ = fmt.Sscan(paths, &line, &private.inside, &private.outside) // process 1 has just written it
		_ = unix.SetNonblock(int(line), true)                             // so that closing it ends a read
		hostLine = os.NewFile(line, "host")
		// The main thread cannot be thrown away, so it must never be picked to enter a namespace.
		runtime.LockOSThread()
		takeName(os.Args[0])
		keepDescriptors()
		go widenDescriptors()
	}
}

// widenDescriptors makes room for those of a few hundred nodes while the scenario is read. Each time
// that the kernel doubles the table of a process with threads, it holds them up for some 10 ms.
func widenDescriptors() {
	if fd, err := unix.FcntlInt(2, unix.F_DUPFD_CLOEXEC, 2048); err == nil { // only for speed
		unix.Close(fd)
	}
}

// keepDescriptors keeps what the controller has inherited, such as a socket on the host's network,
// from the nodes' programs.
func keepDescriptors() {
	entries, _ := os.ReadDir("/proc/self/fd") // process 1 has just mounted it
	for _, entry := range entries {
		if fd, _ := strconv.Atoi(entry.Name()); fd > 2 {
			unix.CloseOnExec(fd)
		}
	}
}

// takeName replaces "exe" in process listings.
func takeName(path string) {
	_ = os.WriteFile("/proc/self/comm", []byte(path[strings.LastIndexByte(path, '/')+1:]), 0) // cosmetic
}

// runInit is the whole life of process 1.
func runInit(lifelineFD int) int {
	signal.Notify(make(chan os.Signal, 1), syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP)
	takeName(initName)
	unix.CloseOnExec(lifelineFD)
	lifeline := os.NewFile(uintptr(lifelineFD), "lifeline")
	paths, err := furnish()
	if err != nil {
		fmt.Fprint(lifeline, err)
		return initBlocked
	}
	if len(os.Args) == 1 {
		return 0
	}

	attr := &syscall.ProcAttr{Env: append(os.Environ(), fmt.Sprintf("%s=%d %s", privateVariable, lifelineFD-1, paths))}
	for fd := range lifelineFD {
		attr.Files = append(attr.Files, uintptr(fd))
	}
	controller, err := syscall.ForkExec(self, os.Args[1:], attr)
	if err != nil {
		fmt.Fprintf(lifeline, "starting the controller: %v", err)
		return 1
	}
	for fd := 3; fd < lifelineFD; fd++ {
		unix.Close(fd)
	}
	go func() {
		for number := make([]byte, 1); ; {
			if _, err := lifeline.Read(number); err != nil {
				os.Exit(1)
			}
			_ = syscall.Kill(controller, syscall.Signal(number[0])) // it may just have ended
		}
	}()

	status := reapUntil(controller)
	switch {
	case status.Exited():
		return status.ExitStatus()
	case status.Signal() == syscall.SIGINT, status.Signal() == syscall.SIGTERM, status.Signal() == syscall.SIGHUP:
		return 128 + int(syscall.SIGINT)
	}
	fmt.Fprintf(lifeline, "the controller was ended by a signal: %v", status.Signal())
	return 1
}

func reapUntil(controller int) syscall.WaitStatus {
	for {
		var status syscall.WaitStatus
		if pid, _ := syscall.Wait4(-1, &status, 0, nil); pid == controller {
			return status
		}
	}
}

// furnish prepares the new namespaces, and returns both paths of the private folder.
func furnish() (string, error) {
	hostPID, err := os.Readlink("/proc/self")
	if err != nil {
		return "", err
	}
	if err := unix.Mount("", "/", "", unix.MS_REC|unix.MS_SLAVE, ""); err != nil {
		return "", fmt.Errorf("parting the mounts from the host's: %w", err)
	}
	if err := unix.Mount("proc", "/proc", "proc", procFlags, ""); err != nil {
		return "", fmt.Errorf("mounting /proc: %w", err)
	}
	if err := submit(linkUp(loopbackIndex)); err != nil {
		return "", fmt.Errorf("configuring a network namespace: %w", err)
	}
	folder, err := detachedFolder(0o700)
	if err != nil {
		return "", fmt.Errorf("mounting a private folder, which needs Linux 5.3: %w", err)
	}
	// Without a controlling terminal, job control cannot stop the run for writing to it.
	if tty, err := unix.Open("/dev/tty", unix.O_RDWR|unix.O_CLOEXEC, 0); err == nil {
		_ = unix.IoctlSetInt(tty, unix.TIOCNOTTY, 0) // fails only if it is not ours
		unix.Close(tty)
	}
	return fmt.Sprintf("/proc/1/fd/%d /proc/%s/fd/%[1]d", folder, hostPID), nil
}

// detachedFolder makes a tmpfs that is mounted nowhere, so it hides none of the host's files.
func detachedFolder(mode uint32) (int, error) {
	fs, err := unix.Fsopen("tmpfs", unix.FSOPEN_CLOEXEC)
	if err != nil {
		return 0, err
	}
	defer unix.Close(fs)
	if err := errors.Join(unix.FsconfigSetString(fs, "mode", fmt.Sprintf("%o", mode)), unix.FsconfigCreate(fs)); err != nil {
		return 0, err
	}
	return unix.Fsmount(fs, unix.FSMOUNT_CLOEXEC, 0)
}
