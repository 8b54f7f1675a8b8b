package compare_test

import (
	"path/filepath"
	"slices"
	"testing"

	"airbed/internal/testneed"
	"airbed/testbed"
	"airbed/testbed/internal/compare"
	"airbed/testbed/internal/realtime"
)

func TestRealBinariesInNamespaces(t *testing.T) {
	bin := t.TempDir()
	if err := testneed.Build(bin, "airbed/node/cmd/airbed-node", "./testdata/dropper", "./testdata/detour"); err != nil {
		t.Fatal(err)
	}
	const guard = "testdata/guard.yaml"
	run := func(binary string) string {
		return realtime.Once(t, guard, testbed.Options{NodeBinary: filepath.Join(bin, binary)}).Dir
	}
	// Five runs make ten pairs, and each is compared both ways. Not even an overloaded host may raise an alarm.
	var sound []string
	for range 5 {
		sound = append(sound, run("airbed-node"))
	}
	for i, old := range sound {
		for j, now := range sound {
			r := mustCompare(t, old, now)
			for _, name := range worseIn(r) {
				t.Errorf("the same binary is worse in run %d than in run %d: %+v, with the warnings %q", j, i, changeOf(t, r, name), r.Warnings)
			}
		}
	}
	// The drops are random, and among 300 lookups they can come near the 5% that the percentile ignores.
	// An overloaded host could account for as long a wait.
	timed := func(binary string) string {
		return realtime.Run(t, guard, testbed.Options{NodeBinary: filepath.Join(bin, binary), Set: []string{"duration=7s"}}).Dir
	}
	if r := mustCompare(t, timed("airbed-node"), timed("dropper")); !slices.Contains(worseIn(r), "latency_p95_ms") {
		t.Errorf("dropper is not worse in latency_p95_ms: %+v", r.Groups)
	}
	// Each run builds another tree, so paths that are a third longer can take more than one to decide.
	r := mustCompare(t, compare.SweepOf(t, len(sound), func(i int) string { return sound[i] }), compare.SweepOf(t, len(sound), func(int) string { return run("detour") }))
	if c := changeOf(t, r, "search_overhead"); c.Verdict != compare.Worse {
		t.Errorf("detour is not worse in search_overhead: %+v", c)
	}
}
