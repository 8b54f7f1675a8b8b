package outside

// scripts/bench runs these once each.

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"airbed/internal/testneed"
)

// moving is a scenario with the density of 100 nodes in a 1,000 m square.
func moving(nodes int) string {
	return fmt.Sprintf(`
duration: 5s
ready_timeout: 5m
area: {width: %.0[2]f, height: %.0[2]f}
radio: {range: 250, delay: 2ms}
nodes: {mesh: {count: %[1]d, placement: connected, mobility: {model: waypoint, speed: [1, 5]}}}
scheme: {name: rigs}
workload: {keys: 100, rate: 20}
`, nodes, 100*math.Sqrt(float64(nodes)))
}

// kilobytes returns the number after a label in a file of /proc.
func kilobytes(path, label string) (n float64) {
	text, _ := os.ReadFile(path)
	_, rest, _ := strings.Cut(string(text), label)
	_, _ = fmt.Sscan(rest, &n) // a process that has gone takes nothing
	return n
}

// BenchmarkSetup starts RIGS on moving nodes, lets it run for 10 s and interrupts it. It does not
// wait for the scheme to settle, which on a small host a thousand nodes may never do.
// MB-processes is their proportional set size. MB-host is the fall in the host's available memory,
// which includes the kernel's. s-gone lasts from Ctrl-C until the command has exited.
func BenchmarkSetup(b *testing.B) {
	for _, nodes := range []int{100, 250, 500, 1144} {
		b.Run(fmt.Sprintf("nodes=%d", nodes), func(b *testing.B) {
			time.Sleep(3 * time.Second) // for the kernel to remove the last size's namespaces
			available := kilobytes("/proc/meminfo", "MemAvailable:")
			r := newTrial(b, moving(nodes)).start("--set", "duration=5m")
			r.await("output", "nodes in")
			time.Sleep(10 * time.Second)
			available -= kilobytes("/proc/meminfo", "MemAvailable:")
			pss := 0.0
			for pid := range r.processes() {
				pss += kilobytes(fmt.Sprintf("/proc/%d/smaps_rollup", pid), "\nPss:")
			}
			start := time.Now()
			must(b, r.cmd.Process.Signal(syscall.SIGINT))
			r.expect(130)
			gone := time.Since(start)

			m := r.summary().Metrics
			b.ReportMetric(m["setup_s"], "s-setup")
			b.ReportMetric(1e3*m["setup_s"]/float64(nodes), "ms-setup/node")
			b.ReportMetric(m["teardown_s"], "s-teardown")
			b.ReportMetric(gone.Seconds(), "s-gone")
			b.ReportMetric(pss/1024, "MB-processes")
			b.ReportMetric(available/1024, "MB-host")
		})
	}
}

// timeToProcesses starts the trial, and returns how long it is until so many node binaries run.
func (r *trial) timeToProcesses(count int) time.Duration {
	// Looking takes from the processors that it times, so no process is looked at more than it must be.
	list := func() []string {
		proc, err := os.Open("/proc")
		must(r, err)
		defer proc.Close()
		names, _ := proc.Readdirnames(0) // the next look has the rest
		return names
	}
	known, binary := map[string]bool{}, filepath.Join(filepath.Dir(airbed), "airbed-node")
	for _, pid := range list() {
		known[pid] = true
	}
	missing := func() int {
		for _, pid := range list() {
			if known[pid] {
				continue
			}
			if program, _ := os.Readlink("/proc/" + pid + "/exe"); program == binary {
				known[pid] = true
				count--
			}
		}
		return count
	}
	start, few := time.Now(), count/5
	r.start()
	r.eventually("most nodes run", func() bool { return missing() <= few })
	// Those looks are 10 ms apart, which is a twentieth of the whole.
	for ; missing() > 0; time.Sleep(2 * time.Millisecond) {
		if time.Since(start) > time.Minute {
			r.Fatalf("%d nodes never ran; airbed said:\n%s", count, r.read("output"))
		}
	}
	return time.Since(start)
}

// BenchmarkMininet takes turns between Airbed and Mininet. Airbed is timed from outside, from the start
// of its command until 100 node binaries run, with their links. Mininet is timed from inside, after
// Python has loaded it, as it starts 100 hosts on one bridge. Each figure is a median.
func BenchmarkMininet(b *testing.B) {
	const python, rounds = "/usr/bin/python3", 9
	if os.Geteuid() != 0 || exec.Command(python, "-c", "import mininet").Run() != nil {
		testneed.Unmet(b, "needs root, and Debian's mininet and bridge-utils")
	}
	var ours, theirs []float64
	for range rounds {
		r := newTrial(b, moving(100))
		ours = append(ours, r.timeToProcesses(100).Seconds())
		must(b, r.cmd.Process.Signal(syscall.SIGINT))
		r.expect(130)
		time.Sleep(2 * time.Second) // for the kernel to remove the namespaces

		// Namespaces of its own keep Mininet's bridge, mounts and processes off the host.
		cmd := exec.Command("unshare", "--net", "--pid", "--fork", "--kill-child", "--mount-proc", python, "testdata/mininet_start.py", "100")
		cmd.Stderr = os.Stderr
		output, err := cmd.Output()
		must(b, err)
		seconds, err := strconv.ParseFloat(strings.TrimSpace(string(output)), 64)
		must(b, err)
		theirs = append(theirs, seconds)
		time.Sleep(2 * time.Second)
	}
	slices.Sort(ours)
	slices.Sort(theirs)
	b.ReportMetric(ours[rounds/2], "s-airbed")
	b.ReportMetric(theirs[rounds/2], "s-mininet")
	b.ReportMetric(ours[rounds/2]/theirs[rounds/2], "ratio")
}
