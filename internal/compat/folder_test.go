//go:build release

package compat

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// A folder holds the results of a run or a sweep. It is read as docs/results.md tells a user to.
type folder string

func newFolder(t *testing.T) folder { return folder(filepath.Join(t.TempDir(), "out")) }

// fill starts a run or a sweep with the folder as its output.
func (f folder) fill(t *testing.T, tr tree, args ...string) *process {
	t.Helper()
	return start(t, tr.command(t, "airbed", append([]string{args[0], "--out", string(f)}, args[1:]...)...))
}

func (f folder) path(name string) string { return filepath.Join(string(f), name) }

func (f folder) read(t *testing.T, name string) []byte {
	t.Helper()
	content, err := os.ReadFile(f.path(name))
	must(t, err)
	return content
}

// hasRows reports whether a table that is being written has that many rows yet.
func (f folder) hasRows(table string, rows int) bool {
	content, _ := os.ReadFile(f.path(table))
	return bytes.Count(content, []byte("\n")) > rows
}

// files lists all but the nodes' working folders, which are their own.
func (f folder) files(t *testing.T) []string {
	var names []string
	must(t, fs.WalkDir(os.DirFS(string(f)), ".", func(name string, entry fs.DirEntry, err error) error {
		if name == "nodes" {
			return fs.SkipDir
		}
		if err == nil && entry.Type().IsRegular() {
			names = append(names, name)
		}
		return err
	}))
	return names
}

func (f folder) clone(t *testing.T) folder {
	clone := newFolder(t)
	for _, name := range f.files(t) {
		must(t, os.MkdirAll(filepath.Dir(clone.path(name)), 0o755))
		must(t, os.WriteFile(clone.path(name), f.read(t, name), 0o644))
	}
	return clone
}

type summary struct {
	Partial            bool
	Failures, Warnings []string
	Metrics            map[string]float64
}

func (f folder) summary(t *testing.T) summary {
	var s summary
	must(t, json.Unmarshal(f.read(t, "summary.json"), &s))
	return s
}

// facts are the files, the columns of the tables, and the fields and metrics of the summaries.
// Logs are not among them: on sim, only a node that has something to say has one.
func (f folder) facts(t *testing.T) facts {
	var all facts
	add := func(file, part string) { all = append(all, file+": "+part) }
	for _, name := range f.files(t) {
		if strings.HasSuffix(name, ".log") {
			continue
		}
		all = append(all, name)
		switch {
		case strings.HasSuffix(name, ".csv"):
			columns, err := csv.NewReader(bytes.NewReader(f.read(t, name))).Read()
			must(t, err)
			for _, column := range columns {
				add(name, column)
			}
		case filepath.Base(name) == "summary.json":
			var fields map[string]json.RawMessage
			must(t, json.Unmarshal(f.read(t, name), &fields))
			for field := range fields {
				add(name, field)
			}
			s := folder(f.path(filepath.Dir(name))).summary(t)
			for metric := range s.Metrics {
				add(name, "metrics."+metric)
			}
			// 0.1.0 gave a time for a recovery that never came. The metric is kept if the run says so.
			if slices.ContainsFunc(s.Warnings, func(w string) bool { return strings.HasPrefix(w, "recovery_s is left out: ") }) {
				add(name, "metrics.recovery_s")
			}
		}
	}
	return all
}
