// Package host reads what this host and this process have left, and ends a command that would
// otherwise die of lack of memory.
package host

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// HardLimit and SoftLimit return a limit of this process. "Unlimited" is all ones, and so negative.
func HardLimit(resource int) int64 { return int64(rlimit(resource).Max) }
func SoftLimit(resource int) int64 { return int64(rlimit(resource).Cur) }

func rlimit(resource int) (limit unix.Rlimit) {
	if unix.Getrlimit(resource, &limit) != nil {
		return unix.Rlimit{Cur: unix.RLIM_INFINITY, Max: unix.RLIM_INFINITY}
	}
	return limit
}

// ControlGroups returns the folders of this process's groups for tasks and memory, and those above.
func ControlGroups() (dirs []string) {
	text, _ := os.ReadFile("/proc/self/cgroup")
	for line := range strings.Lines(string(text)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) != 3 || fields[1] != "" && fields[1] != "pids" && fields[1] != "memory" {
			continue
		}
		for group := filepath.Join("/", fields[2]); ; group = filepath.Dir(group) {
			dirs = append(dirs, filepath.Join("/sys/fs/cgroup", fields[1], group))
			if group == "/" {
				break
			}
		}
	}
	return dirs
}

// Number returns the number after the first label in a file, or -1.
func Number(path, label string) int64 {
	text, _ := os.ReadFile(path)
	_, rest, found := strings.Cut(string(text), label)
	if fields := strings.Fields(rest); found && len(fields) > 0 {
		if n, err := strconv.ParseInt(fields[0], 10, 64); err == nil {
			return n
		}
	}
	return -1
}
