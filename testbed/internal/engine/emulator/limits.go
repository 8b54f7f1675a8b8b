package emulator

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/host"
)

// A Limit is something of the host's that a run can use up.
type Limit struct {
	// Name is a plural, such as "file descriptors". Source is the setting that the limit comes from.
	Name, Source string
	Available    int64
	// Raise says how to get more.
	Raise string
	Cost  Cost
}

// A Cost is what the controller needs, and what each node adds: for its namespace, and for either
// kind of program.
type Cost struct{ Base, Station, Controlled, Command float64 }

var (
	descriptors = Cost{Base: 64, Station: 2, Controlled: 4, Command: 4}
	threads     = Cost{Base: 64, Controlled: 5, Command: 1}
	megabytes   = Cost{Base: 100, Station: 0.5, Controlled: 3, Command: 0.5}
	namespaces  = Cost{Base: 3, Station: 1}
)

// Nodes is how many nodes with the node binary fit within the limit.
func (l Limit) Nodes() int {
	return int(max(0, min(1<<30, (float64(l.Available)-l.Cost.Base)/(l.Cost.Station+l.Cost.Controlled))))
}

func (c Cost) of(nodes []engine.Node) int64 {
	total := c.Base
	for _, n := range nodes {
		total += c.Station
		if n.Controlled {
			total += c.Controlled
		} else if len(n.Command) > 0 {
			total += c.Command
		}
		total += float64(len(n.Also)) * c.Command
	}
	return int64(total)
}

// Check refuses, with an [engine.HostError], nodes that are beyond a limit. The sandbox hides some
// of the host's [Limits], so those from outside it must be checked too.
func Check(spec engine.Spec, limits []Limit) error {
	nodes := spec.Nodes
	if len(nodes) == 0 {
		return errors.New("there are no nodes")
	}
	if len(nodes) > sandbox.MaxNodes {
		return &engine.HostError{
			Err:    fmt.Errorf("%d nodes are beyond the emulation engines' limit of %d", len(nodes), sandbox.MaxNodes),
			Advice: "use fewer, or --engine sim, which has no such limit",
		}
	}
	if len(spec.Interfaces) > sandbox.MaxNodes {
		return fmt.Errorf("%d interfaces are beyond the emulation engines' limit of %d", len(spec.Interfaces), sandbox.MaxNodes)
	}
	for _, l := range limits {
		if need := l.Cost.of(nodes); need > l.Available {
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
	add := func(name string, c Cost, source string, limit, used int64, raise string) {
		if limit >= 0 {
			limits = append(limits, Limit{name, source, max(0, limit-max(0, used)), raise, c})
		}
	}
	sysctl := func(name string, c Cost, key string, used int64) {
		limit := host.Number("/proc/sys/"+strings.ReplaceAll(key, ".", "/"), "")
		add(name, c, key, limit, used, "raise it with sudo sysctl "+key+"=N")
	}
	const tasks, memory = "processes and threads", "MB of memory"

	add("file descriptors", descriptors, "ulimit -Hn", host.HardLimit(unix.RLIMIT_NOFILE), 0,
		"raise it with ulimit -n N as root, or with nofile in /etc/security/limits.conf")
	if !realRoot() {
		add(tasks, threads, "ulimit -u", host.SoftLimit(unix.RLIMIT_NPROC), 0,
			"raise it with ulimit -u N, or with nproc in /etc/security/limits.conf")
	}
	running := host.Number("/proc/loadavg", "/")
	sysctl(tasks, threads, "kernel.threads-max", running)
	sysctl(tasks, threads, "kernel.pid_max", running)
	sysctl("network namespaces", namespaces, "user.max_net_namespaces", 0)
	for _, room := range host.SharedMemory() {
		add(memory, megabytes, room.Source, room.Bytes>>20, 0, room.Raise)
	}
	for _, dir := range host.ControlGroups() {
		in := func(file, label string) int64 { return host.Number(filepath.Join(dir, file), label) }
		add(tasks, threads, filepath.Join(dir, "pids.max"), in("pids.max", ""), in("pids.current", ""),
			"raise systemd's TasksMax or the container's --pids-limit")
	}
	return limits
}

// realRoot tells root, whom ulimit -u does not bind, from the root of a user namespace.
func realRoot() bool {
	mapping, _ := os.ReadFile("/proc/self/uid_map")
	fields := strings.Fields(string(mapping))
	return os.Geteuid() == 0 && (len(fields) < 2 || fields[1] == "0")
}
