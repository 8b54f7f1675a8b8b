package outside

import (
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"airbed/internal/testneed"
)

// stubborn nodes leave a daemon and ignore SIGTERM.
const stubborn = `
duration: 10m
nodes:
  n:
    placement: [[0, 0], [100, 0]]
    command: [sh, -c, 'trap "" TERM; trap "echo interrupted" INT; (setsid sleep 1000 &); echo up; sleep 1000 & wait']
`

// hostState is what a run promises not to change. A namespace without a process or a mount is gone.
func hostState(t testing.TB) string {
	interfaces, err := net.Interfaces()
	must(t, err)
	state := fmt.Sprintln(interfaces)
	for _, path := range []string{
		"/proc/self/mountinfo", "/proc/self/net/route", "/proc/sys/kernel/hostname",
		"/proc/sys/net/ipv4/ip_forward", "/proc/sys/net/ipv4/conf/all/rp_filter", "/proc/sys/net/ipv4/conf/default/send_redirects",
		"/proc/sys/net/ipv4/neigh/default/gc_thresh3", "/proc/sys/net/ipv6/conf/all/forwarding", "/proc/sys/net/ipv6/conf/default/disable_ipv6",
	} {
		text, _ := os.ReadFile(path)
		state += string(text)
	}
	return state
}

func (r *trial) expectNothingLeft(before string) {
	r.Helper()
	r.eventually("no process is left", func() bool { return len(r.processes()) == 0 })
	if after := hostState(r); after != before {
		r.Errorf("the host was\n%s\nand is now\n%s", before, after)
	}
}

func TestNothingIsLeft(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		victim func(*trial) int
		signal syscall.Signal
		code   int
	}{
		"Ctrl-C":                  {func(r *trial) int { return -r.cmd.Process.Pid }, syscall.SIGINT, 130},
		"SIGTERM":                 {func(r *trial) int { return r.cmd.Process.Pid }, syscall.SIGTERM, 130},
		"kill -9 of the command":  {func(r *trial) int { return r.cmd.Process.Pid }, syscall.SIGKILL, -1},
		"kill -9 of process 1":    {func(r *trial) int { return r.inner("airbed-init") }, syscall.SIGKILL, 1},
		"kill -9 of a controller": {func(r *trial) int { return r.inner(airbed + " run") }, syscall.SIGKILL, 1},
	} {
		t.Run(name, func(t *testing.T) {
			asEachUser(t, stubborn, func(r *trial) {
				before := hostState(r)
				r.start().await("out/logs/n-0.log", "up")
				r.await("out/logs/n-1.log", "up")
				if running := r.processes(); len(running) < 7 || hostState(r) != before {
					r.Fatalf("want the run's processes and an unchanged host; got %v", running)
				}
				must(r, syscall.Kill(c.victim(r), c.signal))
				r.expect(c.code)
				r.expectNothingLeft(before)
				if !r.summary().Partial || strings.Contains(r.read("out/logs/n-0.log"), "interrupted") {
					r.Error("want partial results, and the signal kept from the nodes")
				}
			})
		})
	}
}

func TestAFailedStartLeavesNothing(t *testing.T) {
	t.Parallel()
	asEachUser(t, stubborn+`
  bad: {placement: [[0, 100]], command: [sh, -c, "echo no such option; exit 4"]}
`, func(r *trial) {
		before := hostState(r)
		r.start("--set", "duration=3s").expect(1, "bad-0", "exit status 4", "no such option")
		r.expectNothingLeft(before)
	})
}

func TestTwoRunsDoNotMeet(t *testing.T) {
	t.Parallel()
	testneed.Program(t, "ping")
	// The addresses are the same in both, and only one has a link.
	near := newTrial(t, "duration: 10m\nnodes: {n: {placement: [[0, 0], [100, 0]], command: []}}").start()
	far := newTrial(t, "duration: 10m\nnodes: {n: {placement: [[0, 0], [900, 0]], command: []}}").start()
	near.awaitLink()
	far.await("out/.exec", "sock")
	if code, output := far.exec("n-0", "ping", "-c1", "-W1", "{n-1.ip}"); code != 1 {
		t.Errorf("a ping without a link ended with %d:\n%s", code, output)
	}
	must(t, far.cmd.Process.Kill())
	far.expect(-1)
	near.awaitLink()
}

func (r *trial) awaitLink() {
	r.Helper()
	r.eventually("n-0 reaches n-1", func() bool {
		code, _ := r.exec("n-0", "ping", "-c1", "-W1", "{n-1.ip}")
		return code == 0
	})
}

func TestResultsBelongToWhoCalledSudo(t *testing.T) {
	t.Parallel()
	r := newTrial(t, `
duration: 0.5s
nodes: {n: {count: 1, command: [sh, -c, "mkdir made; touch made/file; ln -s ../../../scenario.yaml soft; ln ../../../scenario.yaml hard; sleep 100"]}}
`)
	want := uint32(os.Geteuid()) // without root, sudo's variables must change nothing
	if want == 0 {
		want = nobody
	}
	r.cmd.Env = append(r.cmd.Env, "SUDO_UID=65534", "SUDO_GID=65534")
	r.start("--pcap").expect(0)
	owner := func(path string) uint32 {
		info, err := os.Lstat(path)
		must(t, err)
		return info.Sys().(*syscall.Stat_t).Uid
	}
	must(t, filepath.WalkDir(r.out, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Name() != "hard" && owner(path) != want {
			t.Errorf("%s belongs to %d", path, owner(path))
		}
		return err
	}))
	if owner(filepath.Join(r.dir, "scenario.yaml")) != uint32(os.Geteuid()) {
		t.Error("a file outside the results changed hands through a link")
	}
}

// through runs the trial's command after a line of shell.
func (r *trial) through(line string) *trial {
	r.cmd.Path, r.cmd.Args = "/bin/sh", append([]string{"sh", "-c", line + ` && exec "$@"`, "sh"}, r.cmd.Args...)
	return r
}

func TestLimitsAreRefusedAtOnce(t *testing.T) {
	t.Parallel()
	const many = "nodes: {n: {count: 300, command: [sleep, '100']}}"
	newTrial(t, many).through("ulimit -n 256").start().expect(3, "file descriptors", "ulimit -n")
	newTrial(t, many).start("--set", "nodes.n.count=4001").expect(3, "limit of 4000", "--engine sim")
	newTrial(t, many).start("--set", "nodes.n.command=[no-such-daemon]").expect(2, `"no-such-daemon" is not on PATH`)
}

func TestAStalledHostIsCalledOverloaded(t *testing.T) {
	t.Parallel()
	testneed.Program(t, "ping")
	r := newTrial(t, `
duration: 4s
nodes: {n: {placement: [[0, 0], [100, 0]], command: [ping, -i, "0.02", "{n-1.ip}"]}}
events: [{at: 0.1s, exec: {node: n-0, command: [echo, begun]}}]
`).start()
	r.await("out/logs/event-0.log", "begun")
	controller := r.inner(airbed + " run")
	must(t, syscall.Kill(controller, syscall.SIGSTOP))
	time.Sleep(1500 * time.Millisecond)
	must(t, syscall.Kill(controller, syscall.SIGCONT))
	_ = r.cmd.Wait() // whether overload fails a run is not this test's matter
	if m := r.summary().Metrics; m["overloaded"] != 1 || m["lateness_p99_ms"] < 1000 || !strings.Contains(r.read("output"), "lower") {
		t.Errorf("got %v, and airbed said:\n%s", m, r.read("output"))
	}
}
