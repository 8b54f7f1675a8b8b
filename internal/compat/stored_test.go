//go:build release

package compat

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestStoredResults(t *testing.T) {
	eachRelease(t, func(t *testing.T, release tree) {
		for name, args := range map[string][]string{
			"sim":             {"run", release.file("testbed/testdata/restless.yaml"), "--engine", "sim"},
			"sim with leaves": {"run", release.file("scenarios/handoff.yaml"), "--engine", "sim"},
			"air":             {"run", "testdata/peers.yaml", "--engine", "air", "--pcap"},
			"air with leaves": {"run", "testdata/leaves.yaml", "--engine", "air"},
			"daemons":         {"run", "testdata/daemons.yaml", "--engine", "air"},
			"sweep":           {"sweep", "testdata/sweep.yaml", "--engine", "sim"},
		} {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				old, now := newFolder(t), newFolder(t)
				oldRun, newRun := old.fill(t, release, args...), now.fill(t, current, args...)
				oldRun.expect(exitPassed)
				newRun.expect(exitPassed)
				old.facts(t).keptIn(t, now.facts(t), "results")
				opensWhole(t, release, old, now)
			})
		}
		t.Run("killed", func(t *testing.T) {
			t.Parallel()
			old, now := newFolder(t), newFolder(t)
			oldRun := old.fill(t, release, "run", "testdata/peers.yaml", "--engine", "air", "--set", "duration=10m")
			oldRun.await("20 lookups", func() bool { return old.hasRows("lookups.csv", 20) })
			oldRun.kill()
			now.fill(t, current, "run", "testdata/peers.yaml", "--engine", "air").expect(exitPassed)
			if !old.summary(t).Partial {
				t.Fatal("the run was not cut short")
			}
			opensWhole(t, release, old, now)
		})
	})
}

// opensWhole holds report and compare to what the release's own make of its folder.
func opensWhole(t *testing.T, release tree, old, now folder) {
	compares(t, release, old, now)

	// The report is drawn from the stored files alone, and leaves them as they are.
	drawn := old.clone(t)
	must(t, os.RemoveAll(drawn.path("figures")))
	must(t, os.RemoveAll(drawn.path("report.html")))
	page := report(t, current, drawn)
	for _, name := range old.files(t) {
		content := drawn.read(t, name)
		redrawn := name == "report.html" || strings.HasPrefix(name, "figures/")
		if !redrawn && !bytes.Equal(content, old.read(t, name)) {
			t.Errorf("report has changed %s", name)
		}
	}
	if !bytes.Equal(page, report(t, current, drawn)) {
		t.Fatal("the report differs from one drawing to the next, so nothing can be told from a change in it")
	}

	// Whatever a page looks like, it has read a table to the end if it shows the loss of the last row.
	oldPage := report(t, release, drawn)
	var shown int
	for _, name := range old.files(t) {
		if filepath.Ext(name) != ".csv" || !old.hasRows(name, 1) {
			continue
		}
		table := old.read(t, name)
		must(t, os.WriteFile(drawn.path(name), withoutLastRow(table), 0o644))
		if notices(t, release, drawn, oldPage) {
			shown++
			if !notices(t, current, drawn, page) {
				t.Errorf("the report no longer shows the last row of %s", name)
			}
		}
		must(t, os.WriteFile(drawn.path(name), table, 0o644))
	}
	if shown == 0 {
		t.Error("the release's report shows no table")
	}
}

func compares(t *testing.T, release tree, old, now folder) {
	// Each metric's row starts with its name and its stored value.
	rows := func(tr tree) facts {
		var all facts
		for line := range strings.Lines(tr.airbed(t, "compare", string(old), string(old))) {
			if fields := strings.Fields(line); len(fields) > 2 && fields[len(fields)-1] == "same" {
				all = append(all, fields[0]+" "+fields[1])
			}
		}
		return all
	}
	rows(release).keptIn(t, rows(current), "comparison of the folder with itself")
	start(t, current.command(t, "airbed", "compare", string(old), string(now))).expect(exitPassed, exitFailed)
	start(t, current.command(t, "airbed", "compare", string(now), string(old))).expect(exitPassed, exitFailed)
}

func report(t *testing.T, tr tree, f folder) []byte {
	t.Helper()
	tr.airbed(t, "report", string(f))
	return f.read(t, "report.html")
}

// notices reports whether a tree refuses a folder, or draws another page than before.
func notices(t *testing.T, tr tree, f folder, before []byte) bool {
	refused := start(t, tr.command(t, "airbed", "report", string(f))).wait() != exitPassed
	return refused || !bytes.Equal(f.read(t, "report.html"), before)
}

// withoutLastRow also drops what follows that row, where a run was killed amid a line.
func withoutLastRow(table []byte) []byte {
	whole := table[:bytes.LastIndexByte(table, '\n')]
	return table[:bytes.LastIndexByte(whole, '\n')+1]
}
