package lockstep_test

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"airbed/internal/testneed"
	"airbed/schemes/builtin"
	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/results"
)

var airbed string

func TestMain(m *testing.M) { os.Exit(testneed.RunWithAirbed(m, &airbed)) }

var probe = sync.OnceValue(sandbox.Probe)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A lab is a folder with a scenario.
type lab struct {
	*testing.T
	dir string
}

func newLab(t *testing.T, scenario string) lab {
	if err := probe(); err != nil {
		testneed.Unmet(t, "%v", err)
	}
	dir, err := os.MkdirTemp("", "airbed-lab")
	must(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	must(t, os.Chmod(dir, 0o777))
	must(t, os.WriteFile(filepath.Join(dir, "s.yaml"), []byte(scenario), 0o644))
	return lab{t, dir}
}

// command marks all its descendants in their environment.
func (l lab) command(args ...string) *exec.Cmd {
	cmd := exec.Command(airbed, args...)
	cmd.Dir, cmd.Env = l.dir, append(os.Environ(), "AIRBED_LAB="+l.dir, "SUDO_UID=")
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return cmd
}

func (l lab) run(engine, out string, more ...string) *exec.Cmd {
	return l.command(append([]string{"run", "s.yaml", "--engine", engine, "--out", out}, more...)...)
}

func (l lab) expect(cmd *exec.Cmd, code int, texts ...string) string {
	l.Helper()
	output, _ := cmd.CombinedOutput()
	if got := cmd.ProcessState.ExitCode(); got != code {
		l.Fatalf("%v: exit code %d, want %d:\n%s", cmd.Args, got, code, output)
	}
	for _, text := range texts {
		if !bytes.Contains(output, []byte(text)) {
			l.Errorf("want %q in:\n%s", text, output)
		}
	}
	return string(output)
}

func (l lab) read(path ...string) string {
	text, _ := os.ReadFile(filepath.Join(l.dir, filepath.Join(path...)))
	return string(text)
}

func (l lab) summary(out string) *results.Summary {
	l.Helper()
	s, err := results.ReadSummary(filepath.Join(l.dir, out))
	must(l, err)
	return s
}

// same holds two runs to the same bytes in every table and in the capture.
func (l lab) same(a, b string) {
	l.Helper()
	tables, _ := filepath.Glob(filepath.Join(l.dir, a, "*.csv"))
	if len(tables) < 7 || l.summary(a).Metrics["lookups"] == 0 {
		l.Fatalf("%s has the tables %q", a, tables)
	}
	for _, table := range append(tables, "air.pcapng") {
		if name := filepath.Base(table); l.read(a, name) != l.read(b, name) {
			l.Errorf("%s differs between %s and %s", name, a, b)
		}
	}
}

func (l lab) eventually(what string, holds func() bool) {
	l.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			l.Fatalf("waited in vain until %s", what)
		}
	}
}

// processes lists the IDs of those that the lab has running, by their command lines' holding a text.
func (l lab) processes(text string) (pids []int) {
	entries, _ := filepath.Glob("/proc/[0-9]*")
	for _, entry := range entries {
		env, _ := os.ReadFile(entry + "/environ")
		line, _ := os.ReadFile(entry + "/cmdline")
		if pid, _ := strconv.Atoi(filepath.Base(entry)); bytes.Contains(env, []byte("AIRBED_LAB="+l.dir+"\x00")) && bytes.Contains(line, []byte(text)) {
			pids = append(pids, pid)
		}
	}
	return pids
}

const shaken = `
duration: 6s
area: {width: 550, height: 550}
radio: {delay: 2ms, jitter: 1ms, loss: 5%, rate: 5Mbit, contention: true}
nodes:
  n: {count: 9, placement: connected, mobility: {model: waypoint, speed: [10, 30]}}
scheme: {replicas: 2}
workload: {keys: 12, rate: 10, updates: 1, round_trips: 1}
events: [{at: 1, kill: n-1}, {at: 2, stop: n-2}, {at: 2.001, start: n-2}, {at: 3, start: n-1}, {at: 3.5, stop: n-3}, {at: 4, cut: {between: n-4}}]
`

var withLeaves = []string{
	"--set", "nodes.l={count: 4, role: leaf, mobility: {model: waypoint, speed: 40}}", "--set", "workload.downloads={count: 2, size: 200kB, timeout: 5s}",
	"--set", "churn={rate: 0.5, downtime: 1s, nodes: l}",
}

var withoutDelay = []string{"--set", "radio={delay: 0s, loss: 5%}"}

func TestEverySchemeGivesTheBytesOfSim(t *testing.T) {
	for _, d := range builtin.Definitions() {
		t.Run(d.Name, func(t *testing.T) {
			t.Parallel()
			l := newLab(t, shaken)
			for i, radio := range [][]string{nil, withoutDelay} {
				args := append([]string{"--pcap", "--set", "scheme.name=" + d.Name}, radio...)
				if d.Leaves {
					args = append(args, withLeaves...)
				}
				virtual, stepped := fmt.Sprint("sim", i), fmt.Sprint("lockstep", i)
				l.expect(l.run("sim", virtual, args...), 0)
				l.expect(l.run("lockstep", stepped, args...), 0)
				l.same(virtual, stepped)
			}
		})
	}
}

func TestThePhysicalRadioGivesTheBytesOfSim(t *testing.T) {
	l := newLab(t, shaken)
	for i, radio := range []string{
		"{propagation: {shadowing: 4, fading: {nakagami: 3}, coherence: 30ms}, tx_power: 36, contention: true, standard: 802.11a, rate: auto, rts: true, delay: 2ms}",
		"{propagation: {model: two-ray, fading: rayleigh}, tx_power: 12, delay: 2ms, jitter: 1ms}",
	} {
		args := append([]string{
			"--pcap", "--set", "scheme.name=georoy", "--set", "radio=" + radio, "--set", "obstacles=[{polygon: [[200, 200], [300, 200], [300, 300]], loss: 3}]",
			"--set", "networks.lan={wire: true, members: [n-0, n-5]}", "--set", "links=[{from: n-0, to: n, loss: 30%, delay: 9ms}]",
			"--set", "events.0={at: 1, link: {between: [n-5, l], delay: 0.5ms}}", "--set", "events.3={at: 3, radio: {loss: 10%, tx_power: 30}}",
		}, withLeaves...)
		virtual, stepped := fmt.Sprint("sim", i), fmt.Sprint("lockstep", i)
		l.expect(l.run("sim", virtual, args...), 0)
		l.expect(l.run("lockstep", stepped, args...), 0)
		if l.same(virtual, stepped); l.summary(virtual).Metrics["handoffs"] == 0 {
			t.Error("no leaf handed off, so the signal had no part in it")
		}
	}
}

func TestNeitherCoresNorHogsNorRootChangeTheBytes(t *testing.T) {
	taskset := testneed.Program(t, "taskset")
	// So many nodes fill windows that sim shares among its cores.
	l := newLab(t, strings.NewReplacer("count: 9", "count: 60", "550", "800", "duration: 6s", "duration: 4s", "delay: 2ms", "delay: 20ms").Replace(shaken))
	onOneCore := func(cmd *exec.Cmd) *exec.Cmd {
		first := regexp.MustCompile(`Cpus_allowed_list:\s*(\d+)`)
		status, _ := os.ReadFile("/proc/self/status")
		cmd.Path, cmd.Args = taskset, append([]string{taskset, "-c", string(first.FindSubmatch(status)[1])}, cmd.Args...)
		return cmd
	}
	l.expect(l.run("sim", "sim", "--pcap"), 0)
	l.expect(onOneCore(l.run("sim", "sim-one", "--pcap")), 0)
	l.expect(onOneCore(l.run("lockstep", "one", "--pcap")), 0)
	for range 3 {
		hog := exec.Command("sh", "-c", "while :; do :; done")
		hog.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
		must(t, hog.Start())
		defer func() {
			_ = hog.Process.Kill() // It never ends of itself.
			_ = hog.Wait()
		}()
	}
	l.expect(l.run("sim", "sim-hogs", "--pcap"), 0)
	rootless := l.run("lockstep", "hogs", "--pcap")
	if os.Geteuid() == 0 {
		rootless.SysProcAttr.Credential = &syscall.Credential{Uid: 65534, Gid: 65534}
	}
	l.expect(rootless, 0)
	for _, out := range []string{"sim-one", "one", "sim-hogs", "hogs"} {
		l.same("sim", out)
	}
}

const pair = `
duration: 3s
nodes: {n: {placement: [[0, 0], [100, 0]]}}
workload: {keys: 8, rate: 30}
`

func (l lab) hold() *exec.Cmd {
	cmd := l.run("lockstep", "out", "--hold")
	must(l, cmd.Start())
	l.Cleanup(func() {
		if cmd.Process.Kill() == nil {
			_ = cmd.Wait() // killed
		}
	})
	l.eventually("the run holds", func() bool { return strings.Contains(l.read("out", results.SummaryFile), `"passed": true`) })
	return cmd
}

func TestTheKernelCountsWhatWasDeliveredAndExecOnlyLooks(t *testing.T) {
	l := newLab(t, pair)
	cmd := l.hold()
	udp := regexp.MustCompile(`Udp: (\d+) \d+ \d+ (\d+)`)
	var in, out float64
	for _, node := range []string{"n-0", "n-1"} {
		counts := udp.FindStringSubmatch(l.expect(l.command("exec", "out", node, "--", "cat", "/proc/net/snmp"), 0))
		received, _ := strconv.ParseFloat(counts[1], 64)
		sent, _ := strconv.ParseFloat(counts[2], 64)
		in, out = in+received, out+sent
	}
	// The kernels also count what came before time 0, and the broadcasts that they loop back.
	if m := l.summary("out").Metrics; m["frames_delivered"] < 100 || in < m["frames_delivered"] || out < m["frames_sent"] || in > 2*m["frames_delivered"] {
		t.Errorf("the kernels received %v datagrams and sent %v, beside %v", in, out, m)
	}
	l.expect(l.command("exec", "out", "n-0", "--", testneed.Program(t, "ping"), "-c1", "-W1", "{n-1.ip}"), 1, "1 packets transmitted, 0 received")

	must(t, syscall.Kill(l.processes("--control")[0], syscall.SIGKILL))
	l.eventually("the crash is noticed", func() bool { return strings.Contains(l.read("out", results.SummaryFile), "signal: killed") })
	must(t, cmd.Process.Kill())
	l.eventually("nothing is left", func() bool { return len(l.processes("")) == 0 })
}

// tiny returns the Python node, changed.
func (l lab) tiny(changes ...string) string {
	testneed.Program(l, "python3")
	text, err := os.ReadFile("../../../../node/cmd/airbed-node/testdata/tinynode.py")
	must(l, err)
	changed := strings.NewReplacer(changes...).Replace(string(text))
	if len(changes) > 0 && changed == string(text) {
		l.Fatalf("the node has no %q", changes[0])
	}
	path := filepath.Join(l.dir, "node.py")
	must(l, os.WriteFile(path, []byte(changed), 0o755))
	return path
}

const row = `
duration: 4s
ready_timeout: 8s
radio: {delay: 3ms, loss: 10%}
nodes: {n: {placement: [[0, 0], [200, 0], [400, 0]]}}
scheme: tiny
workload: {keys: 6, rate: 20, timeout: 100ms}
`

func TestAPythonNodeFollowsTheClock(t *testing.T) {
	l := newLab(t, row)
	node := l.tiny()
	l.expect(l.run("lockstep", "a", "--node-binary", node), 0)
	l.expect(l.run("lockstep", "b", "--node-binary", node), 0)
	l.same("a", "b")
	if s := l.summary("a"); s.Metrics["latency_p95_ms"] != 12 || s.Metrics["success_rate"] == 1 || s.Metrics["success_rate"] < 0.6 || len(s.Warnings) > 0 {
		t.Errorf("got %+v", s)
	}
}

func TestANodeThatBreaksItsTurnsIsNamed(t *testing.T) {
	// Each goes wrong in n-1, after two seconds, and says so in its log.
	const end, when = "    say(event=\"idle\"", "    if me.endswith('.2') and until > 2e9:\n        print('last words', flush=True)\n        "
	// In one write, or the second line might come in the next turn.
	const idleThenReady = `controller.sendall(f"{json.dumps(dict(at=now, event='idle', sent=sent))}\n{json.dumps(dict(at=now, event='ready'))}\n".encode())`
	for want, fault := range map[string]string{
		"it hung: its turn did not end": "time.sleep(1000)",
		"exit status 7":                 "os._exit(7)",
		"it says that it sent":          "sent.append([until, 0, 0])",
		"left it from the UDP ports":    "radio.sendto(b'{}', ('10.77.0.1', LOOKUP_PORT))",
		"while it was not its turn":     idleThenReady + "; sent.clear(); return",
		"it gave the time":              "say(event='ready', at=1)",
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			l := newLab(t, row)
			l.expect(l.run("lockstep", "out", "--node-binary", l.tiny(end, when+fault+"\n"+end)), 1, "n-1 crashed at", want, "| last words")
			if s := l.summary("out"); s.Metrics["lookups"] < 20 || s.Partial == (want == "exit status 7") {
				t.Errorf("got %+v", s)
			}
		})
	}
}

func TestANodeThatNeverGreetsIsNamed(t *testing.T) {
	l := newLab(t, row)
	node := filepath.Join(l.dir, "mute")
	must(t, os.WriteFile(node, []byte("#!/bin/sh\necho last words\nexec sleep 100\n"), 0o755))
	l.expect(l.run("lockstep", "out", "--node-binary", node, "--set", "scheme=null", "--set", "ready_timeout=1s"), 1, "crashed before time 0", "| last words", "0 of ")
}

func TestADatagramOutOfTurnIsNamed(t *testing.T) {
	l := newLab(t, row)
	node := l.tiny("unread = b\"\"\n", `unread = b""
def rogue():
    while not os.path.exists("go"):
        time.sleep(0.01)
    radio.sendto(b"{}", ("10.77.0.1", LOOKUP_PORT))
__import__("threading").Thread(target=rogue, daemon=True).start()
`)
	cmd := l.run("lockstep", "out", "--hold", "--node-binary", node)
	go func() {
		for !strings.Contains(l.read("out", results.SummaryFile), `"passed": true`) && t.Context().Err() == nil {
			time.Sleep(10 * time.Millisecond)
		}
		_ = os.WriteFile(filepath.Join(l.dir, "out/nodes/n-2/go"), nil, 0o644) // A failure shows as a run that holds on.
	}()
	l.expect(cmd, 1, "n-2 crashed at", "it sent a datagram to 10.77.0.1 while it was not its turn")
}

func TestWhatCannotFollowTheClockIsBadInput(t *testing.T) {
	l := newLab(t, row)
	node := l.tiny(", clock=stepped", "")
	l.expect(l.run("lockstep", "run", "--node-binary", node), 2, "node.py cannot follow the clock")
	l.expect(l.command("sweep", "s.yaml", "--engine", "lockstep", "--out", "sweep", "--node-binary", node, "--set", "sweep.seed=1..4"), 2, "node.py cannot follow the clock")
	l.expect(l.run("lockstep", "command", "--set", "scheme=null", "--set", "nodes.n.command=[sleep, '1']"), 2, "nodes.n.command: the group runs a real program, which the lockstep engine cannot do")
	l.expect(l.run("sim", "sim", "--set", "scheme=null", "--node-binary", node), 2, "--engine lockstep", "testbed.Main")
}
