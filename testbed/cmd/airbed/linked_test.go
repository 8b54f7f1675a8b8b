package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

func TestLinkedSchemes(t *testing.T) { runScripts(t, "linked") }

func TestLinkedSchemesInNamespaces(t *testing.T) {
	needNamespaces(t)
	runScripts(t, "linked-namespaces")
}

func TestTheExampleIsSweptAsItsPageSays(t *testing.T) {
	t.Parallel()
	const example = "../../../docs/example-scheme"
	dir := t.TempDir()
	for _, name := range []string{"scenario.yaml", "study.yaml"} {
		text, err := os.ReadFile(filepath.Join(example, name))
		if err == nil {
			err = os.WriteFile(filepath.Join(dir, name), text, 0o644)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	output, err := exec.Command("go", "-C", example, "build", "-o", filepath.Join(dir, "rendezvous")).CombinedOutput()
	if err != nil {
		t.Fatalf("go build: %v\n%s", err, output)
	}
	page, err := os.ReadFile("../../../docs/writing-a-scheme.md")
	lines := regexp.MustCompile(`(?m)^\./rendezvous .*--engine sim.*$`).FindAllString(string(page), -1)
	if err != nil || len(lines) != 3 {
		t.Fatalf("the page has the commands %q: %v", lines, err)
	}
	// follow runs a line of the page, and returns when each run of the sweep so far was written.
	follow := func(line, want string) map[string]time.Time {
		cmd := exec.CommandContext(t.Context(), "sh", "-c", line)
		cmd.Dir = dir
		output, err := cmd.CombinedOutput()
		if err != nil || !strings.Contains(string(output), want) {
			t.Fatalf("%s: %v, want %q in\n%s", line, err, want, output)
		}
		written := map[string]time.Time{}
		err = filepath.Walk(dir, func(path string, info os.FileInfo, err error) error {
			if err == nil && info.Name() == "summary.json" && strings.Contains(path, "/study/runs/") {
				written[path] = info.ModTime()
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
		return written
	}
	follow(lines[0], "PASSED")
	first := follow(lines[1], "PASSED, 12 runs")
	for file, words := range map[string][]string{"hops.svg": {"rendezvous", "chord"}, "hops.pdf": {"%PDF"}} {
		figure, err := os.ReadFile(filepath.Join(dir, "study", "figures", file))
		for _, word := range words {
			if !strings.Contains(string(figure), word) {
				t.Errorf("%s lacks %s: %v", file, word, err)
			}
		}
	}
	resumed := follow(lines[2], "PASSED, 16 runs")
	if len(first) != 12 || len(resumed) != 16 {
		t.Errorf("there were %d runs and then %d", len(first), len(resumed))
	}
	for path, at := range first {
		if !resumed[path].Equal(at) {
			t.Errorf("%s was done again", path)
		}
	}
}
