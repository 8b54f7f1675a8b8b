//go:build release

package compat

import (
	"strings"
	"testing"

	"airbed/internal/testneed"
)

// runsCleanly has a tree's controller drive a node. The scenario's expectations must hold, and only
// the host may give cause for a warning.
func runsCleanly(t *testing.T, controller tree, scenario, node string) {
	t.Helper()
	out := newFolder(t)
	out.fill(t, controller, "run", scenario, "--engine", "air", "--node-binary", node).expect(exitPassed)
	s := out.summary(t)
	for _, warning := range s.Warnings {
		if !strings.Contains(warning, "the host was overloaded") {
			t.Error("warning:", warning)
		}
	}
	for _, failure := range s.Failures {
		t.Error("failure:", failure)
	}
}

func TestControlProtocol(t *testing.T) {
	testneed.Program(t, "python3")
	eachRelease(t, func(t *testing.T, release tree) {
		tiny := release.file("node/cmd/airbed-node/testdata/tiny")
		for name, c := range map[string]struct {
			controller     tree
			scenario, node string
		}{
			"its peers":                   {current, "testdata/peers.yaml", release.node()},
			"its leaves":                  {current, "testdata/leaves.yaml", release.node()},
			"its Python node":             {current, tiny + ".yaml", tiny + "node.py"},
			"its controller, with peers":  {release, "testdata/peers.yaml", current.node()},
			"its controller, with leaves": {release, "testdata/leaves.yaml", current.node()},
		} {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				runsCleanly(t, c.controller, c.scenario, c.node)
			})
		}
	})
}

// The first release has no clock in its protocol.
func TestAReleasedNodeIsRefusedOnLockstep(t *testing.T) {
	eachRelease(t, func(t *testing.T, release tree) {
		said := newFolder(t).fill(t, current, "run", "testdata/peers.yaml", "--engine", "lockstep", "--node-binary", release.node()).expect(exitUsage)
		if !strings.Contains(said, "cannot follow the clock") {
			t.Error(said)
		}
	})
}
