package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"airbed/testbed/internal/results"
	"airbed/testbed/internal/results/sweeps"
	"airbed/testbed/internal/workload/lookup"
)

// small has a sweep, as many a scenario of a single run has.
const small = `duration: 2s
area: {width: 400, height: 400}
nodes: {mesh: {count: 8, placement: connected}}
workload: {keys: 10, rate: 50}
sweep: {seed: 1..2}
`

// A desk is a working folder with small.yaml in it.
type desk struct {
	*testing.T
	dir string
}

func newDesk(t *testing.T) desk {
	d := desk{t, t.TempDir()}
	d.must(os.WriteFile(d.path("small.yaml"), []byte(small), 0o644))
	return d
}

func (d desk) must(err error) {
	d.Helper()
	if err != nil {
		d.Fatal(err)
	}
}

func (d desk) path(name string) string { return filepath.Join(d.dir, name) }

func (d desk) command(line string) *exec.Cmd {
	cmd := exec.CommandContext(d.Context(), "sh", "-c", line)
	cmd.Dir, cmd.Env = d.dir, append(os.Environ(), "PATH="+bin+string(os.PathListSeparator)+os.Getenv("PATH"))
	return cmd
}

// expect runs a line of shell, and returns what it printed.
func (d desk) expect(code int, says, line string) string {
	d.Helper()
	output, err := d.command(line).CombinedOutput()
	if exitCode(err) != code || !bytes.Contains(output, []byte(says)) {
		d.Fatalf("%s: %v, want exit %d and %q:\n%s", line, err, code, says, output)
	}
	return string(output)
}

func (d desk) editSummary(run string, edit func(*results.Summary)) {
	s, err := results.ReadSummary(d.path(run))
	d.must(err)
	edit(s)
	d.must(results.WriteJSON(d.path(filepath.Join(run, results.SummaryFile)), s))
}

func TestTablesThatDisagreeWithTheirSummaryAreRefused(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.expect(0, "", "airbed run small.yaml --engine sim --out sound")
	uncounted := func(s *results.Summary) { s.Rows = nil }
	for _, test := range []struct {
		damage string
		edit   func(*results.Summary)
		code   int
		says   string
	}{
		{"sed -i '$d' run/lookups.csv", func(*results.Summary) {}, 2, "lookups.csv disagrees with summary.json: the number of rows"},
		{"sed -i '$d' run/links.csv", func(*results.Summary) {}, 2, "links.csv disagrees"},
		{"sed -i '$p' run/load.csv", func(*results.Summary) {}, 2, "load.csv disagrees"},
		{"sed -i '2s/found/timeout/' run/lookups.csv", func(*results.Summary) {}, 2, "success_rate is 0.9"},
		{"sed -i '$d' run/lookups.csv", uncounted, 2, "lookups.csv disagrees with summary.json: the number of rows"},
		{"true", func(s *results.Summary) { s.Metrics["latency_p95_ms"]++ }, 2, "latency_p95_ms"},
		{"true", func(s *results.Summary) { s.Rows = nil; delete(s.Metrics, "hops_mean") }, 0, ""},
		{"sed -i '$d' run/lookups.csv", func(s *results.Summary) { s.Partial = true }, 0, ""},
	} {
		d.expect(0, "", "rm -rf run && cp -r sound run && "+test.damage)
		d.editSummary("run", test.edit)
		d.expect(test.code, test.says, "airbed report run")
		d.expect(test.code, test.says, "airbed compare run sound")
	}

	const sweep = "airbed sweep small.yaml --engine sim --set sweep.seed=1..12 --out "
	d.expect(0, "", sweep+"many && cp -r many cut && sed -i '$d' cut/runs/*-seed12/lookups.csv")
	d.expect(0, "", "airbed sweep small.yaml --engine sim --out few")
	for _, line := range []string{"airbed report cut", "airbed compare many cut", "airbed compare cut many", "airbed compare few cut", sweep + "cut"} {
		d.expect(2, "seed12/lookups.csv disagrees", line)
	}
}

func TestTheCommandThatDecidesWorksAsPrinted(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	for _, kind := range []string{"run", "sweep"} {
		start := "airbed " + kind + " small.yaml --engine sim --set 'sweep={seed: [1], scheme.replicas: [1, 2]}' "
		d.expect(0, "", start+`--out "`+kind+`'s old"`)
		d.expect(0, "", start+"--set scheme.hello=200ms --out new-"+kind)
		d.expect(0, "", "cp -r new-"+kind+" new-"+kind+"-10-seeds") // Its first choice of a folder is taken.
		said := d.expect(0, "warning: undecided", `airbed compare "`+kind+`'s old" new-`+kind+"/")
		d.expect(1, "control_bytes went from", regexp.MustCompile(`(?m)^  airbed sweep .*`).FindString(said))
	}
}

func TestADaemonThatNoLongerWorksIsARegression(t *testing.T) {
	t.Parallel()
	needNamespaces(t)
	d := newDesk(t)
	d.must(os.WriteFile(d.path("daemon.yaml"), []byte(`duration: 1s
nodes: {r: {count: 2, command: [sh, -c, "touch up; exec sleep 99"]}}
events: [{at: 0s, exec: {node: r-0, command: [sh, -c, "until [ -e up ]; do sleep 0.05; done"]}}]
sweep: {seed: 1..2}
`), 0o644))
	d.expect(0, "", "airbed sweep daemon.yaml --engine air --out old")
	d.expect(1, "", `airbed sweep daemon.yaml --engine air --set 'nodes.r.command=[sleep, "99"]' --out new`)
	d.expect(1, "seed=2 now fails", "airbed compare old new")
}

// onEachEngine runs a test on sim and, where the host allows, on air.
func onEachEngine(t *testing.T, test func(d desk, engine string)) {
	t.Run("sim", func(t *testing.T) { test(newDesk(t), "sim") })
	t.Run("air", func(t *testing.T) {
		needNamespaces(t)
		test(newDesk(t), "air")
	})
}

func TestAClosedOutputLosesNothing(t *testing.T) {
	t.Parallel()
	onEachEngine(t, func(d desk, engine string) {
		reader, widowed, err := os.Pipe()
		d.must(err)
		defer widowed.Close()
		d.must(reader.Close())
		for out, line := range map[string]string{"piped": "run", "closed": "run >&- 2>&-", "swept": "sweep"} {
			cmd := d.command("airbed " + line + " small.yaml --set duration=500ms --engine " + engine + " --out " + out)
			cmd.Stdout, cmd.Stderr = widowed, widowed
			if err := cmd.Run(); err != nil {
				d.Fatalf("%s: %v", out, err)
			}
			d.expect(0, "", "grep -q PASSED "+out+"/report.html")
		}
		d.expect(0, "2\n", "grep -c passed swept/"+sweeps.RunsFile)
	})
}

func TestAKilledRunAgreesWithItsSummary(t *testing.T) {
	onEachEngine(t, func(d desk, engine string) {
		cmd := d.command("exec airbed run small.yaml --set duration=24h --engine " + engine + " --out killed")
		d.must(cmd.Start())
		for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
			if s, err := results.ReadSummary(d.path("killed")); err == nil && s.Metrics["lookups"] > 0 {
				break
			} else if time.Now().After(deadline) {
				d.Fatal("no lookup is stored")
			}
		}
		time.Sleep(300 * time.Millisecond) // Rows gather that no checkpoint covers.
		d.must(cmd.Process.Kill())
		_ = cmd.Wait() // It was killed.

		s, err := results.ReadSummary(d.path("killed"))
		d.must(err)
		rows, err := lookup.Lookups.Read(d.path("killed"), s)
		d.must(err)
		if !s.Partial || float64(len(rows)) != s.Metrics["lookups"] {
			d.Errorf("%d lookups are read, and the summary is %+v", len(rows), s)
		}
		d.expect(0, "", "airbed report killed && airbed run small.yaml --engine sim --out whole")
		if said := d.expect(1, "REGRESSION", "airbed compare whole killed"); !strings.Contains(said, "NEW did not reach its end") {
			d.Error(said)
		}
	})
}
