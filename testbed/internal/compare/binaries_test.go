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
	run := func(binary string, sets ...string) string {
		return realtime.Run(t, "testdata/guard.yaml", testbed.Options{NodeBinary: filepath.Join(bin, binary), Set: sets}).Dir
	}
	// Five runs make ten pairs, and each is compared both ways.
	var sound []string
	for range 5 {
		sound = append(sound, run("airbed-node"))
	}
	for i, old := range sound {
		for j, now := range sound {
			r := mustCompare(t, old, now)
			for _, name := range worseIn(r) {
				t.Errorf("the same binary is worse in run %d than in run %d: %+v", j, i, changeOf(t, r, name))
			}
		}
	}
	// The drops are random, and among 300 lookups they can come near the 5% that the percentile ignores.
	const longer = "duration=7s"
	if r := mustCompare(t, run("airbed-node", longer), run("dropper", longer)); !slices.Contains(worseIn(r), "latency_p95_ms") {
		t.Errorf("dropper is not worse in latency_p95_ms: %+v", r.Groups)
	}
	// Each run builds another tree, so paths that are a third longer can take more than one to decide.
	r := mustCompare(t, compare.SweepOf(t, len(sound), func(i int) string { return sound[i] }), compare.SweepOf(t, len(sound), func(int) string { return run("detour") }))
	if c := changeOf(t, r, "search_overhead"); c.Verdict != compare.Worse {
		t.Errorf("detour is not worse in search_overhead: %+v", c)
	}
}
