package testbed_test

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"airbed/schemes/builtin"
	"airbed/testbed/internal/workload/catalog"
)

func TestNoSchemeIsNamedInTheTestbed(t *testing.T) {
	var names []string
	for _, d := range builtin.Definitions() {
		// These two are also plain words, and count only as strings.
		if d.Name == "optimal" || d.Name == "flood" {
			names = append(names, `"`+d.Name+`"`)
		} else {
			names = append(names, `\b`+d.Name+`\b`)
		}
	}
	named, sources := regexp.MustCompile("(?i)"+strings.Join(names, "|")), 0
	err := filepath.WalkDir(".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || strings.HasSuffix(path, "_test.go") || strings.Contains(path, "testdata") {
			return err
		}
		text, err := os.ReadFile(path)
		if sources++; named.Match(text) {
			t.Errorf("%s names the scheme %s", path, named.Find(text))
		}
		return err
	})
	if err != nil || sources < 100 {
		t.Errorf("read %d files: %v", sources, err)
	}
}

func TestReadingResultsAndScoringNeedNoEngine(t *testing.T) {
	for _, reader := range []string{"results/...", "report", "compare", "workload/...", "world"} {
		listed, err := exec.Command("go", "list", "-deps", "./internal/"+reader).Output()
		packages := strings.Fields(string(listed))
		if err != nil || !slices.Contains(packages, "airbed/testbed/internal/metric") {
			t.Fatalf("listing what %s imports: %v", reader, err)
		}
		for _, name := range packages {
			if strings.HasPrefix(name, "airbed/testbed/internal/engine") || name == "airbed/testbed/internal/run" {
				t.Errorf("%s depends on %s", reader, name)
			}
		}
	}
}

func TestEveryMetricIsDefinedOnceAndDocumented(t *testing.T) {
	page, err := os.ReadFile("../docs/results.md")
	if err != nil {
		t.Fatal(err)
	}
	names := catalog.Metrics().Names()
	for i, name := range names {
		if slices.Contains(names[:i], name) || !strings.Contains(string(page), "`"+name+"`") {
			t.Errorf("%s is listed twice, or docs/results.md does not mention it", name)
		}
	}
}

func TestTheArchitectureNamesEveryPackage(t *testing.T) {
	page, err := os.ReadFile("../docs/architecture.md")
	listed, unlisted := exec.Command("go", "list", "./internal/...", "../internal/...", "../node/...").Output()
	if err != nil || unlisted != nil {
		t.Fatal(err, unlisted)
	}
	for _, name := range strings.Fields(string(listed)) {
		if !regexp.MustCompile(`\b` + filepath.Base(name) + `/`).Match(page) {
			t.Errorf("docs/architecture.md does not place %s", name)
		}
	}
}
