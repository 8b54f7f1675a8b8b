package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

const (
	files   = "area: {width: 300, height: 300}\nnodes: {s: {count: 4, placement: grid}, p: {role: leaf, count: 4}}\nscheme: georoy\n"
	meeting = `{duration: 64s, area: {width: 1e6, height: 1e6}, workload: {keys: 0, rate: 0}, scheme: flood, nodes: {m: {count: 6000, placement: grid, mobility: {model: path, path: [{at: 1s, to: [500, 500]}]}}}}`
)

// capped runs a scenario on sim under a ulimit.
func capped(t *testing.T, limit, scenario string) (*exec.Cmd, *strings.Builder) {
	cmd, output := exec.CommandContext(t.Context(), "sh", "-c", "ulimit "+limit+` && exec "$0" run s.yaml --engine sim --out out`, filepath.Join(bin, "airbed")), new(strings.Builder)
	cmd.Dir, cmd.Stdout, cmd.Stderr = t.TempDir(), output, output
	if err := os.WriteFile(filepath.Join(cmd.Dir, "s.yaml"), []byte(scenario), 0o644); err != nil {
		t.Fatal(err)
	}
	return cmd, output
}

func TestWhatDoesNotFitInMemoryEndsWithTheLimit(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		limit, scenario string
		code            int
		want            string
	}{
		{"-v 3000000", files + "workload: {keys: 4, downloads: {count: 1000, size: 16MiB}}", 3, "16000 of them for 1000 files of 16777216 bytes, and the limit (ulimit -v) leaves"},
		{"-d 3000000", "{area: {width: 100, height: 100}, nodes: {m: {count: 3000}}}", 3, "for 4498500 links at 0s, and the limit (ulimit -d) leaves"},
		{"-v 3000000", meeting, 3, "for 17997000 links at 2s"},
		{"-v 3000000", "{nodes: {m: {count: 10}}, workload: {keys: 1000000}}", 2, "workload.keys: 1000000 keys are more than 10 peers can hold"},
		// The floor fits, and the run does not.
		{"-d 800000", files + "workload: {keys: 4, downloads: {count: 41, size: 16MiB}}", 3, "out of memory: "},
		{"-v 3000000", files + "duration: 1s\nworkload: {keys: 4, downloads: {count: 1, size: 1kB}}", 0, "PASSED"},
	} {
		cmd, output := capped(t, c.limit, c.scenario)
		if code := exitCode(cmd.Run()); code != c.code || !strings.Contains(output.String(), c.want) {
			t.Errorf("%s\nunder ulimit %s: exit %d, want %d and %q in\n%.2000s", c.scenario, c.limit, code, c.code, c.want, output)
		}
	}
}

func TestASignalEndsALongStep(t *testing.T) {
	t.Parallel()
	// Reading from a pipe that nobody closes is as long a step as any.
	cmd, output := capped(t, "-c 0", "nodes: {m: {mobility: {trace: pipe}}}")
	pipe := filepath.Join(cmd.Dir, "pipe")
	if err := syscall.Mkfifo(pipe, 0o600); err != nil {
		t.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	writer, err := os.OpenFile(pipe, os.O_WRONLY, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer time.AfterFunc(time.Minute, func() { writer.Close() }).Stop()
	defer writer.Close()
	if err := cmd.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	if code := exitCode(cmd.Wait()); code != 130 || !strings.Contains(output.String(), "interrupted amid a long step") {
		t.Errorf("exit %d, with\n%s", code, output)
	}
}
