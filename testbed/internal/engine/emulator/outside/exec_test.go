package outside

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/creack/pty"

	"airbed/internal/testneed"
)

const idle = "duration: 0.1s\nnodes: {n: {placement: [[0, 0], [100, 0]], command: []}}"

func (r *trial) exec(node string, command ...string) (code int, output string) {
	cmd := r.command(append([]string{"exec", "out", node, "--"}, command...)...)
	cmd.Stdin = strings.NewReader("from standard input")
	text, _ := cmd.CombinedOutput()
	return cmd.ProcessState.ExitCode(), string(text)
}

func (r *trial) hold() *trial {
	r.start("--hold").await("output", "holding")
	return r
}

func TestExec(t *testing.T) {
	t.Parallel()
	testneed.Program(t, "ping")
	asEachUser(t, idle, func(r *trial) {
		r.hold().awaitLink()
		for _, c := range []struct {
			node    string
			command []string
			code    int
			want    string
		}{
			{"n-1", []string{"sh", "-c", "echo $0 $1 $2; exit 42", "{ip}", "{n-0.ip}", "--help"}, 42, "10.77.0.2 10.77.0.1 --help\n"},
			{"n-0", []string{"cat"}, 0, "from standard input"},
			{"n-0", []string{"sh", "-c", "kill -9 $$"}, 137, ""},
			{"n-0", []string{"grep", "-c", "^wlan0.00000000", "/proc/net/route"}, 1, "0\n"}, // no default route
			{"n-0", []string{"no-such-program"}, 2, "is not on PATH"},
			{"n-2", []string{"true"}, 2, `no node "n-2"; did you mean`},
		} {
			if code, output := r.exec(c.node, c.command...); code != c.code || !strings.Contains(output, c.want) {
				r.Errorf("%v ended with %d and said %q; want %d and %q", c.command, code, output, c.code, c.want)
			}
		}

		for signal, code := range map[syscall.Signal]int{syscall.SIGINT: 130, syscall.SIGKILL: -1} {
			sleeping := func() bool {
				return slices.Contains(slices.Collect(maps.Values(r.processes())), "sleep 77 ")
			}
			client := r.command("exec", "out", "n-0", "--", "sleep", "77")
			must(r, client.Start())
			r.eventually("the command runs", sleeping)
			must(r, client.Process.Signal(signal))
			if _ = client.Wait(); client.ProcessState.ExitCode() != code {
				r.Errorf("after %v: %v", signal, client.ProcessState)
			}
			r.eventually("the command has gone with its client", func() bool { return !sleeping() })
		}

		must(r, r.cmd.Process.Signal(syscall.SIGINT))
		r.expect(0)
		if code, output := r.exec("n-0", "true"); code != 2 || !strings.Contains(output, "no scenario is running") {
			r.Errorf("after the run: %d, %q", code, output)
		}
	})
}

func TestExecIsTheOwnersAlone(t *testing.T) {
	t.Parallel()
	r := newTrial(t, idle).hold()
	socket := strings.TrimSpace(r.read("out/.exec"))
	for path, want := range map[string]os.FileMode{socket: 0o600, filepath.Dir(socket): 0o700} {
		if info, err := os.Stat(path); err != nil || info.Mode().Perm() != want {
			t.Errorf("%s: %v, %v", path, info, err)
		}
	}
	if r.rootless = os.Geteuid() == 0; r.rootless {
		if code, output := r.exec("n-0", "true"); code != 2 || !strings.Contains(output, "use sudo here too") {
			t.Errorf("another user got %d, %q", code, output)
		}
	}
}

func TestExecGivesAnInteractiveShell(t *testing.T) {
	t.Parallel()
	asEachUser(t, idle, func(r *trial) {
		shell := r.hold().command("exec", "out", "n-1")
		shell.Env, shell.SysProcAttr.Setpgid = append(shell.Env, "SHELL=/bin/sh"), false
		terminal, err := pty.StartWithSize(shell, &pty.Winsize{Rows: 31, Cols: 97})
		must(r, err)
		defer terminal.Close()
		screen, err := os.Create(filepath.Join(r.dir, "screen"))
		must(r, err)
		defer screen.Close()
		go func() { _, _ = screen.ReadFrom(terminal) }() // ends with the terminal
		enter := func(keys, want string) {
			r.Helper()
			_, err := terminal.WriteString(keys)
			must(r, err)
			r.await("screen", want)
		}
		r.await("screen", "# ")
		enter("echo $AIRBED_NAME $(stty size)\n", "n-1 31 97")
		enter("sh -c 'echo $((6*7)); exec sleep 1000'\n", "42")
		enter("\x03", "^C")
		enter("echo status $?\n", "status 130")
		enter("exit 5\n", "")
		if _ = shell.Wait(); shell.ProcessState.ExitCode() != 5 {
			r.Errorf("the shell ended with %v", shell.ProcessState)
		}
	})
}

func TestDoctor(t *testing.T) {
	t.Parallel()
	asEachUser(t, "", func(r *trial) {
		r.cmd = r.command("doctor")
		r.start().expect(0, "ok  namespaces", "ok  air", "netem", "file descriptors", "airbed run will use")
	})
}

func TestACrashWhileHoldingFailsTheRun(t *testing.T) {
	t.Parallel()
	r := newTrial(t, `{duration: 0.1s, nodes: {n: {count: 1, command: [sh, -c, "until [ -e go ]; do sleep 0.02; done; echo bye; exit 3"]}}}`).hold()
	if !r.summary().Passed {
		t.Fatalf("before the crash: %+v", r.summary())
	}
	must(t, os.WriteFile(filepath.Join(r.out, "nodes/n-0/go"), nil, 0o644))
	r.await("out/summary.json", `"node_crashes": 1`)
	r.await("out/events.csv", ",crash,n-0")
	if code, output := r.exec("n-0", "true"); code != 0 || r.summary().Passed {
		t.Errorf("after the crash exec gave %d, %q, and the summary is %+v", code, output, r.summary())
	}
	must(t, r.cmd.Process.Signal(syscall.SIGINT))
	r.expect(1, "n-0 crashed at", "| bye", "FAILED")
}

// A trace that comes through a pipe can be read only once.
func TestTheWorldIsBuiltOnce(t *testing.T) {
	t.Parallel()
	r := newTrial(t, "{duration: 0.1s, nodes: {n: {mobility: {trace: /dev/stdin, format: csv}, command: []}}}")
	r.cmd.Stdin = strings.NewReader("id,time,x,y\na,0,0,0\na,9,90,0\n")
	r.start().expect(0, "PASSED")
}
