package compare_test

import (
	"path/filepath"
	"slices"
	"testing"

	"airbed/internal/testneed"
	"airbed/testbed"
	"airbed/testbed/internal/realtime"
)

func TestRealBinariesInNamespaces(t *testing.T) {
	bin := t.TempDir()
	if err := testneed.Build(bin, "airbed/node/cmd/airbed-node", "./testdata/dropper", "./testdata/detour"); err != nil {
		t.Fatal(err)
	}
	run := func(binary string) string {
		return realtime.Run(t, "testdata/guard.yaml", testbed.Options{NodeBinary: filepath.Join(bin, binary)}).Dir
	}
	// Five runs make ten pairs, and each is compared both ways.
	var sound []string
	for range 5 {
		sound = append(sound, run("airbed-node"))
	}
	for i, old := range sound {
		for j, now := range sound {
			if worse := worseIn(mustCompare(t, old, now)); len(worse) > 0 {
				t.Errorf("the same binary is worse in run %d than in run %d: %v", j, i, worse)
			}
		}
	}
	for binary, metric := range map[string]string{"dropper": "latency_p95_ms", "detour": "search_overhead"} {
		if r := mustCompare(t, sound[0], run(binary)); !slices.Contains(worseIn(r), metric) {
			t.Errorf("%s is not worse in %s: %+v", binary, metric, r.Groups)
		}
	}
}
