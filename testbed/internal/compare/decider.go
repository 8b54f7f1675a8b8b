package compare

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"airbed/testbed/internal/results"
	"airbed/testbed/internal/results/sweeps"
	"airbed/testbed/internal/shellword"
)

// The programs in a summary's binaries.
const (
	airbedProgram = "airbed"
	nodeProgram   = "airbed-node"
)

// decider writes the command that sweeps both stored scenarios over more seeds, each with the build
// that made it, and compares them.
func decider(oldDir, newDir string, groups []pairing, tolerances Tolerances) string {
	const fewestSeeds = 10
	var some pair
	seeds := fewestSeeds
	for _, g := range groups {
		if len(g.pairs) > 0 {
			some, seeds = g.pairs[0], max(seeds, 2*len(g.pairs))
		}
	}
	var steps []string
	compare := []string{airbedProgram, "compare"}
	for _, side := range []struct {
		name, dir   string
		this, other run
	}{{"OLD", oldDir, some.old, some.new}, {"NEW", newDir, some.new, some.old}} {
		dir := plainPath(side.dir)
		out := shellword.Quote(unused(fmt.Sprintf("%s-%d-seeds", dir, seeds)))
		// A run's scenario may still have a sweep, of which the run was no part.
		sets := []string{"--set", shellword.Quote(fmt.Sprintf("sweep={seed: 1..%d}", seeds)), "--set", "figures=null"}
		if sweeps.Is(dir) {
			sets = []string{"--set", fmt.Sprintf("sweep.seed=1..%d", seeds)}
		}
		steps = append(steps, strings.Join(slices.Concat(
			[]string{side.this.airbed(side.name, side.other), "sweep", shellword.Quote(filepath.Join(dir, results.ScenarioFile)), "--engine", shellword.Quote(side.this.Engine)},
			side.this.nodeFlag(side.name, side.other), sets, []string{"--out", out},
		), " "))
		compare = append(compare, out)
	}
	for _, name := range slices.Sorted(maps.Keys(tolerances)) {
		compare = append(compare, "--tolerance", shellword.Quote(tolerances[name].setting))
	}
	// A sweep with a failed run exits with 1, and is to be compared all the same.
	return strings.Join(append(steps, strings.Join(compare, " ")), "; ")
}

// airbed names the program that makes this run again. If the runs differ in it, another build would
// decide another question, so the shell is made to ask for one that is not at hand.
func (r run) airbed(side string, other run) string {
	hash := r.Binaries[airbedProgram]
	if hash == other.Binaries[airbedProgram] || hasHash("/proc/self/exe", hash) {
		return airbedProgram
	}
	return askFor(side, "AIRBED", airbedProgram)
}

func (r run) nodeFlag(side string, other run) []string {
	hash := r.Binaries[nodeProgram]
	switch {
	case hash == "":
		return nil
	case hasHash(r.NodeBinary, hash):
		return []string{"--node-binary", shellword.Quote(r.NodeBinary)}
	case r.NodeBinary == "" && hash == other.Binaries[nodeProgram]:
		return nil
	}
	return []string{"--node-binary", askFor(side, "NODE", "node")}
}

func askFor(side, variable, program string) string {
	return fmt.Sprintf(`"${%s_%s:?the %s that made %[1]s}"`, side, variable, program)
}

func hasHash(path, want string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return err == nil && hex.EncodeToString(hash.Sum(nil)) == want
}

// unused keeps the command from comparing what an earlier one left.
func unused(base string) string {
	for dir, n := base, 2; ; dir, n = fmt.Sprintf("%s-%d", base, n), n+1 {
		if _, err := os.Lstat(dir); err != nil {
			return dir
		}
	}
}

// plainPath ends in the folder's own name, and cannot be taken for a flag.
func plainPath(dir string) string {
	dir = filepath.Clean(dir)
	if strings.HasSuffix(dir, ".") || strings.HasPrefix(dir, "-") {
		if abs, err := filepath.Abs(dir); err == nil {
			return abs
		}
	}
	return dir
}
