//go:build release

package compat

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"airbed/internal/testneed"
)

func TestGoAPI(t *testing.T) {
	apidiff := testneed.Program(t, "apidiff")
	describe := func(t *testing.T, tr tree) (module, exportData string) {
		module = strings.TrimSpace(start(t, exec.Command("go", "-C", tr.source, "list", "-m")).expect(0))
		exportData = filepath.Join(t.TempDir(), "api")
		write := exec.Command(apidiff, "-m", "-w", exportData, module)
		write.Dir = tr.source
		must(t, succeed(write))
		return module, exportData
	}
	module, api := describe(t, current)
	eachRelease(t, func(t *testing.T, release tree) {
		oldModule, oldAPI := describe(t, release)
		if module != oldModule {
			t.Errorf("the module path was %s, and is %s", oldModule, module)
		}
		// It exits with 0 whatever it finds.
		changes := start(t, exec.Command(apidiff, "-m", "-incompatible", oldAPI, api)).expect(0)
		if changes != "" {
			t.Errorf("incompatible changes:\n%s", changes)
		}
	})
}

// exampleScheme builds the release's example, a module of its own, against a tree. It returns the
// module's folder and its node.
func exampleScheme(t *testing.T, release, against tree) (dir, node string) {
	dir = t.TempDir()
	node = filepath.Join(dir, "example-node")
	must(t, os.CopyFS(dir, os.DirFS(release.file("docs/example-scheme"))))
	must(t, succeed(exec.Command("go", "-C", dir, "mod", "edit", "-replace", "airbed="+against.source)))
	must(t, succeed(exec.Command("go", "-C", dir, "build", "-mod=mod", "-o", node)))
	return dir, node
}

func TestExampleScheme(t *testing.T) {
	eachRelease(t, func(t *testing.T, release tree) {
		dir, node := exampleScheme(t, release, current)
		must(t, succeed(exec.Command("go", "-C", dir, "test", "-mod=mod", "-count=1")))
		runsCleanly(t, current, filepath.Join(dir, "scenario.yaml"), node)
	})
}
