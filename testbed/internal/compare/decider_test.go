package compare

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"airbed/testbed/internal/results"
)

func TestTheDeciderSweepsEachSideWithItsOwnBuild(t *testing.T) {
	node := filepath.Join(t.TempDir(), "my node")
	must(t, os.WriteFile(node, []byte("new"), 0o755))
	write := func(build string, bytes float64) string {
		hash := fmt.Sprintf("%x", sha256.Sum256([]byte(build)))
		s := results.Summary{Engine: "air", NodeBinary: node, Binaries: map[string]string{"airbed": "one", "airbed-node": hash}, Metrics: metrics{"control_bytes": bytes}}
		return writeRun(t, t.TempDir(), s, 0, 0)
	}
	// The old node has been overwritten by the new one.
	steps := strings.Split(mustCompare(t, write("old", 1), write("new", 2), "5%").Decider, "; ")
	for i, want := range []string{`--engine air --node-binary "${OLD_NODE:?`, "--node-binary '" + node + "'", "-10-seeds --tolerance 5%"} {
		if !strings.HasPrefix(steps[i], "airbed ") || !strings.Contains(steps[i], want) {
			t.Errorf("%s lacks %s", steps[i], want)
		}
	}
}
