package cli

import (
	"cmp"
	"os"
	"path/filepath"

	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/results"
)

// An ownership is the topmost folder that a command is about to make for its results, or empty if
// they go into one that exists.
type ownership string

// claim is called with --out before anything is made.
func claim(out string) ownership {
	var top string
	for dir := filepath.Clean(cmp.Or(out, results.DefaultParent)); dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Lstat(dir); err == nil {
			break
		}
		top = dir
	}
	return ownership(top)
}

// giveBack makes the results in dir, and the folders made above it, the property of who called sudo.
func (top ownership) giveBack(dir string) error { return sandbox.GiveBack(cmp.Or(string(top), dir)) }
