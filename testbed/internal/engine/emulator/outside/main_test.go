package outside

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"airbed/internal/testneed"
	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/results"
)

var airbed string

func TestMain(m *testing.M) { os.Exit(testneed.RunWithAirbed(m, &airbed)) }

var probe = sync.OnceValue(sandbox.Probe)

const nobody = 65534

// A trial is one airbed run, with a folder to itself.
type trial struct {
	testing.TB
	dir, out string
	// rootless runs the commands as nobody, if the tests are root's.
	rootless bool
	cmd      *exec.Cmd
}

func newTrial(t testing.TB, scenario string) *trial {
	if err := probe(); err != nil {
		testneed.Unmet(t, "%v", err)
	}
	dir, err := os.MkdirTemp("", "airbed-trial")
	must(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	must(t, os.Chmod(dir, 0o777))
	must(t, os.WriteFile(filepath.Join(dir, "scenario.yaml"), []byte(scenario), 0o644))
	r := &trial{TB: t, dir: dir, out: filepath.Join(dir, "out")}
	r.cmd = r.command("run", "scenario.yaml", "--out", "out")
	return r
}

// command marks all its descendants in their environment, by which processes finds them.
func (r *trial) command(args ...string) *exec.Cmd {
	cmd := exec.Command(airbed, args...)
	cmd.Dir, cmd.Env = r.dir, append(os.Environ(), "AIRBED_TRIAL="+r.dir, "SUDO_UID=")
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	if r.rootless {
		cmd.SysProcAttr.Credential = &syscall.Credential{Uid: nobody, Gid: nobody}
	}
	return cmd
}

func (r *trial) withoutRoot() *trial {
	r.rootless = os.Geteuid() == 0
	r.cmd = r.command(r.cmd.Args[1:]...)
	return r
}

// asEachUser runs a test without root and, if the tests are root's, with it.
func asEachUser(t *testing.T, scenario string, test func(*trial)) {
	t.Run("rootless", func(t *testing.T) {
		t.Parallel()
		test(newTrial(t, scenario).withoutRoot())
	})
	if os.Geteuid() == 0 {
		t.Run("root", func(t *testing.T) {
			t.Parallel()
			test(newTrial(t, scenario))
		})
	}
}

func (r *trial) start(args ...string) *trial {
	output, err := os.Create(filepath.Join(r.dir, "output"))
	must(r, err)
	defer output.Close()
	r.cmd.Args, r.cmd.Stdout, r.cmd.Stderr = append(r.cmd.Args, args...), output, output
	must(r, r.cmd.Start())
	r.Cleanup(func() {
		if r.cmd.Process.Kill() == nil {
			_ = r.cmd.Wait() // killed
		}
	})
	return r
}

// read returns a file of the trial's folder, or nothing if it is not there yet.
func (r *trial) read(path string) string {
	text, _ := os.ReadFile(filepath.Join(r.dir, path))
	return string(text)
}

func (r *trial) await(path, text string) {
	r.Helper()
	r.eventually(path+" has "+text, func() bool { return strings.Contains(r.read(path), text) })
}

func (r *trial) eventually(what string, holds func() bool) {
	r.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			r.Fatalf("waited in vain until %s; airbed said:\n%s", what, r.read("output"))
		}
	}
}

// expect waits for the run's end, and checks its exit code and that it said each of the texts.
func (r *trial) expect(code int, texts ...string) {
	r.Helper()
	_ = r.cmd.Wait() // the code says it all
	output := r.read("output")
	if got := r.cmd.ProcessState.ExitCode(); got != code {
		r.Fatalf("exit code %d, want %d:\n%s", got, code, output)
	}
	for _, text := range texts {
		if !strings.Contains(output, text) {
			r.Errorf("want %q in:\n%s", text, output)
		}
	}
}

func (r *trial) summary() (s results.Summary) {
	r.Helper()
	must(r, json.Unmarshal([]byte(r.read("out/summary.json")), &s))
	return s
}

// processes returns the command lines of what the trial has running, by PID.
func (r *trial) processes() map[int]string {
	found := map[int]string{}
	entries, err := os.ReadDir("/proc")
	must(r, err)
	for _, entry := range entries {
		pid, _ := strconv.Atoi(entry.Name())
		if env, _ := os.ReadFile(fmt.Sprintf("/proc/%d/environ", pid)); bytes.Contains(env, []byte("AIRBED_TRIAL="+r.dir+"\x00")) {
			line, _ := os.ReadFile(fmt.Sprintf("/proc/%d/cmdline", pid))
			found[pid] = strings.ReplaceAll(string(line), "\x00", " ")
		}
	}
	return found
}

// inner returns the PID of the process inside the sandbox whose command line begins so.
func (r *trial) inner(prefix string) int {
	r.Helper()
	for pid, line := range r.processes() {
		if pid != r.cmd.Process.Pid && strings.HasPrefix(line, prefix) {
			return pid
		}
	}
	r.Fatalf("no process is %q", prefix)
	return 0
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
