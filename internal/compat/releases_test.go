//go:build release

package compat

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// released has every release, and never loses one.
var released = []struct{ version, commit string }{
	{"0.1.0", "dc7225ccc9b311b8b137c676e572423bc8e5899e"},
}

var (
	current  tree
	releases []tree
)

func TestMain(m *testing.M) {
	scratch, err := os.MkdirTemp("", "airbed-releases")
	if err == nil {
		err = buildTrees(scratch)
	}
	code := 1
	if err == nil {
		code = m.Run()
	} else {
		fmt.Fprintln(os.Stderr, err)
	}
	os.RemoveAll(scratch)
	os.Exit(code)
}

func buildTrees(scratch string) error {
	root, err := filepath.Abs("../..")
	if err != nil {
		return err
	}
	current = tree{name: "this tree", source: root, bin: filepath.Join(scratch, "bin")}
	for _, r := range released {
		source := filepath.Join(scratch, r.version)
		if err := export(root, r.commit, source); err != nil {
			return fmt.Errorf("release %s must be in git history; in a shallow clone, run git fetch --unshallow: %w", r.version, err)
		}
		release := tree{name: r.version, source: source, bin: filepath.Join(source, "bin")}
		if err := release.build(); err != nil {
			return err
		}
		releases = append(releases, release)
	}
	return current.build()
}

// export writes a commit's files to a new folder, and leaves the repository as it is.
func export(repository, commit, dir string) error {
	if err := os.Mkdir(dir, 0o755); err != nil {
		return err
	}
	archive := dir + ".tar"
	if err := succeed(exec.Command("git", "-C", repository, "archive", "--output", archive, commit)); err != nil {
		return err
	}
	return succeed(exec.Command("tar", "-xf", archive, "-C", dir))
}

func eachRelease(t *testing.T, test func(t *testing.T, release tree)) {
	for _, release := range releases {
		t.Run(release.name, func(t *testing.T) { test(t, release) })
	}
}
