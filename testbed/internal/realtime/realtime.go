// Package realtime runs scenarios in namespaces for tests. A run that fails always fails its test,
// however busy the host was.
package realtime

import (
	"cmp"
	"errors"
	"testing"

	"airbed/internal/testneed"
	"airbed/testbed"
)

// Once runs a scenario, by default on air, for a test whose assertions hold on an overloaded host too.
func Once(t testing.TB, scenario string, o testbed.Options) *testbed.Result {
	t.Helper()
	o.Engine, o.Out = cmp.Or(o.Engine, "air"), t.TempDir()
	r, err := testbed.Run(t.Context(), scenario, o)
	switch {
	case errors.Is(err, testbed.ErrHost):
		testneed.Unmet(t, "%v", err)
	case err != nil:
		t.Fatal(err)
	case !r.Passed():
		t.Fatal(r.Failures, r.Warnings)
	}
	return r
}

// Run is [Once] for a test that needs latencies that the host has not tainted. It sets aside a run
// that passed but is marked overloaded, before the test has seen it.
func Run(t testing.TB, scenario string, o testbed.Options) *testbed.Result {
	t.Helper()
	const tries = 4
	for range tries {
		r := Once(t, scenario, o)
		if r.Metrics["overloaded"] == 0 {
			return r
		}
		t.Log(r.Warnings)
	}
	testneed.Unmet(t, "the host was overloaded in %d runs in a row", tries)
	return nil
}
