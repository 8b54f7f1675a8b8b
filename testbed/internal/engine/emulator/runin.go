package emulator

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
)

var errRunEnded = errors.New("the run ended before the command did")

// socketAddress keeps a results folder from elsewhere from pointing us at some other socket.
var socketAddress = regexp.MustCompile(`^/proc/\d+/fd/\d+/\d+/exec\.sock$`)

// A Command is what [RunIn] runs.
type Command struct {
	Node  string
	Args  []string
	Stdio [3]*os.File
	// Terminal says that Stdio[0] is a terminal of which the command is to take control.
	Terminal bool
	// Signals are passed on to the command and its children.
	Signals <-chan os.Signal
}

// RunIn runs a command in a node of the run that is writing to dir, and returns its exit code. It is
// called from the host. A Go program cannot join a user namespace, so it asks that run's controller.
func RunIn(dir string, c Command) (exitCode int, err error) {
	conn, err := dialRun(dir)
	if err != nil {
		return 0, err
	}
	defer conn.Close()
	rights := syscall.UnixRights(int(c.Stdio[0].Fd()), int(c.Stdio[1].Fd()), int(c.Stdio[2].Fd()))
	if _, _, err := conn.WriteMsgUnix([]byte{0}, rights, nil); err != nil {
		return 0, errRunEnded
	}
	encoder := json.NewEncoder(conn)
	if err := encoder.Encode(execRequest{c.Node, c.Args, os.Environ(), c.Terminal}); err != nil {
		return 0, errRunEnded
	}

	replies := make(chan execReply, 1)
	go func() {
		var r execReply
		if json.NewDecoder(conn).Decode(&r) != nil {
			r.Error = errRunEnded.Error()
		}
		replies <- r
	}()
	for {
		select {
		case s := <-c.Signals:
			_ = encoder.Encode(execSignal{s.(syscall.Signal)}) // the reader sees a broken connection too
		case r := <-replies:
			if r.Error != "" {
				return 0, errors.New(r.Error)
			}
			return r.ExitCode, nil
		}
	}
}

func dialRun(dir string) (*net.UnixConn, error) {
	idle := fmt.Errorf("no scenario is running in %s with namespaces; airbed run --hold keeps one up", dir)
	text, err := os.ReadFile(filepath.Join(dir, addressFile))
	address := strings.TrimSpace(string(text))
	if errors.Is(err, fs.ErrPermission) {
		return nil, err
	} else if !socketAddress.MatchString(address) {
		return nil, idle
	}
	conn, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: address})
	if errors.Is(err, fs.ErrPermission) {
		return nil, fmt.Errorf("the run in %s is another user's; if it was started with sudo, use sudo here too", dir)
	} else if err != nil {
		return nil, idle
	}
	return conn, nil
}
