//go:build release

package compat

import (
	"slices"
	"strings"
	"testing"
)

// Facts are what a tree offers, one a string. A later tree may have more.
type facts []string

// keptIn fails the test for each fact that is gone. Without any, the release was not understood.
func (old facts) keptIn(t *testing.T, now facts, what string) {
	t.Helper()
	if len(old) == 0 {
		t.Fatalf("found nothing in the release's %s", what)
	}
	gone := slices.DeleteFunc(slices.Clone(old), func(fact string) bool { return slices.Contains(now, fact) })
	if slices.Sort(gone); len(gone) > 0 {
		t.Errorf("gone from the %s:\n\t%s", what, strings.Join(slices.Compact(gone), "\n\t"))
	}
}

// firstWords are those of the indented lines, where airbed puts the names in its tables.
func firstWords(table string) facts {
	var words facts
	for line := range strings.Lines(table) {
		if fields := strings.Fields(line); len(fields) > 0 && line[0] == ' ' {
			words = append(words, strings.TrimSuffix(fields[0], ","))
		}
	}
	return words
}
