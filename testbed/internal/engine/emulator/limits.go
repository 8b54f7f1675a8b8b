package emulator

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/sandbox"
)

// A Limit is something of the host's that a run can use up.
type Limit struct {
	// Name is a plural, such as "file descriptors". Source is the setting that the limit comes from.
	Name, Source string
	Available    int64
	// Raise says how to get more.
	Raise string
	cost  cost
}

// A cost is what the controller needs, and what each node adds: for its namespace, and for either
// kind of program.
type cost struct{ base, station, controlled, command float64 }

var (
	descriptors = cost{base: 64, station: 2, controlled: 4, command: 3}
	threads     = cost{base: 64, controlled: 5, command: 1}
	megabytes   = cost{base: 100, station: 0.5, controlled: 3, command: 0.5}
	namespaces  = cost{base: 3, station: 1}
)

// Nodes is how many nodes with the node binary fit within the limit.
func (l Limit) Nodes() int {
	return int(max(0, min(1<<30, (float64(l.Available)-l.cost.base)/(l.cost.station+l.cost.controlled))))
}

func (c cost) of(nodes []engine.Node) int64 {
	total := c.base
	for _, n := range nodes {
		total += c.station
		if n.Controlled {
			total += c.controlled
		} else if len(n.Command) > 0 {
			total += c.command
		}
	}
	return int64(total)
}

// Check refuses, with an [engine.HostError], nodes that are beyond a limit. It needs only
// spec.Nodes. Call it before entering the sandbox too, which hides some of the host's limits.
func Check(spec engine.Spec) error { return check(spec.Nodes, Limits()) }

func check(nodes []engine.Node, limits []Limit) error {
	if len(nodes) == 0 {
		return errors.New("there are no nodes")
	}
	if len(nodes) > sandbox.MaxNodes {
		return &engine.HostError{
			Err:    fmt.Errorf("%d nodes are beyond the emulation engines' limit of %d", len(nodes), sandbox.MaxNodes),
			Advice: "use fewer, or --engine sim, which has no such limit",
		}
	}
	for _, l := range limits {
		if need := l.cost.of(nodes); need > l.Available {
			return &engine.HostError{
				Err:    fmt.Errorf("%d nodes need about %d %s, and the limit (%s) leaves %d", len(nodes), need, l.Name, l.Source, l.Available),
				Advice: l.Raise + ", or use fewer nodes or --engine sim",
			}
		}
	}
	return nil
}

// Limits returns those that this host sets.
func Limits() []Limit {
	var limits []Limit
	// A limit that cannot be read, or is "max", comes as a negative number.
	add := func(name string, c cost, source string, limit, used int64, raise string) {
		if limit >= 0 {
			limits = append(limits, Limit{name, source, max(0, limit-max(0, used)), raise, c})
		}
	}
	sysctl := func(name string, c cost, key string, used int64) {
		limit := readNumber("/proc/sys/"+strings.ReplaceAll(key, ".", "/"), "")
		add(name, c, key, limit, used, "raise it with sudo sysctl "+key+"=N")
	}
	const tasks, memory = "processes and threads", "MB of memory"

	add("file descriptors", descriptors, "ulimit -Hn", hardLimit(unix.RLIMIT_NOFILE), 0,
		"raise it with ulimit -n N as root, or with nofile in /etc/security/limits.conf")
	if !realRoot() {
		add(tasks, threads, "ulimit -u", softLimit(unix.RLIMIT_NPROC), 0,
			"raise it with ulimit -u N, or with nproc in /etc/security/limits.conf")
	}
	running := readNumber("/proc/loadavg", "/")
	sysctl(tasks, threads, "kernel.threads-max", running)
	sysctl(tasks, threads, "kernel.pid_max", running)
	sysctl("network namespaces", namespaces, "user.max_net_namespaces", 0)
	add(memory, megabytes, "available memory", readNumber("/proc/meminfo", "MemAvailable:")>>10, 0,
		"close other programs or add memory")

	for _, dir := range controlGroups() {
		in := func(file, label string) int64 { return readNumber(filepath.Join(dir, file), label) }
		add(tasks, threads, filepath.Join(dir, "pids.max"), in("pids.max", ""), in("pids.current", ""),
			"raise systemd's TasksMax or the container's --pids-limit")
		for file, used := range map[string]string{"memory.max": "anon ", "memory.limit_in_bytes": "total_rss "} {
			add(memory, megabytes, filepath.Join(dir, file), in(file, "")>>20, in("memory.stat", used)>>20,
				"raise systemd's MemoryMax or the container's --memory")
		}
	}
	return limits
}

// realRoot tells root, whom ulimit -u does not bind, from the root of a user namespace.
func realRoot() bool {
	mapping, _ := os.ReadFile("/proc/self/uid_map")
	fields := strings.Fields(string(mapping))
	return os.Geteuid() == 0 && (len(fields) < 2 || fields[1] == "0")
}

// The kernel's "unlimited" is all ones, and so negative here.
func hardLimit(resource int) int64 { return int64(rlimit(resource).Max) }
func softLimit(resource int) int64 { return int64(rlimit(resource).Cur) }

func rlimit(resource int) (limit unix.Rlimit) {
	if unix.Getrlimit(resource, &limit) != nil {
		return unix.Rlimit{Cur: unix.RLIM_INFINITY, Max: unix.RLIM_INFINITY}
	}
	return limit
}

// controlGroups returns the folders of this process's groups for tasks and memory, and those above.
func controlGroups() (dirs []string) {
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

// readNumber returns the number after the first label in a file, or -1.
func readNumber(path, label string) int64 {
	text, _ := os.ReadFile(path)
	_, rest, found := strings.Cut(string(text), label)
	if fields := strings.Fields(rest); found && len(fields) > 0 {
		if n, err := strconv.ParseInt(fields[0], 10, 64); err == nil {
			return n
		}
	}
	return -1
}
