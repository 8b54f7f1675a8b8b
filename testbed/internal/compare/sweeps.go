package compare

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"airbed/testbed/internal/results/audit"
	"airbed/testbed/internal/results/sweeps"
)

// identity names a combination whatever the order of its paths.
func identity(s *sweeps.Sweep, c sweeps.Combination) string {
	settings := make([]string, len(s.Paths))
	for i, path := range s.Paths {
		settings[i] = path + "=" + c.Values[i]
	}
	slices.Sort(settings)
	return strings.Join(settings, "\n")
}

func (r *Result) pairSweeps(oldDir, newDir string) ([]pairing, error) {
	before, err := sweeps.Read(oldDir)
	if err != nil {
		return nil, err
	}
	after, err := sweeps.Read(newDir)
	if err != nil {
		return nil, err
	}
	earlier := map[string]sweeps.Combination{}
	for _, c := range before.Combinations {
		earlier[identity(before, c)] = c
	}
	if len(before.Combinations) == 1 && len(after.Combinations) == 1 {
		earlier[identity(after, after.Combinations[0])] = before.Combinations[0]
	}
	seeds := r.pairSeeds(before.Seeds, after.Seeds)
	var groups []pairing
	// The tables of paired runs are audited as they are compared.
	paired := map[string]bool{}
	for _, c := range after.Combinations {
		old, ok := earlier[identity(after, c)]
		if !ok {
			continue
		}
		g := pairing{label: after.Label(c.Point)}
		for _, at := range seeds {
			switch was, is := old.Runs[at[0]], c.Runs[at[1]]; {
			case was.Finished() && is.Finished():
				p, err := r.pairRuns(filepath.Join(oldDir, was.Folder), filepath.Join(newDir, is.Folder))
				if err != nil {
					return nil, err
				}
				r.judgeOutcome(&g, &p, after.RunLabel(c.Point, is))
				g.pairs, paired[p.old.dir], paired[p.new.dir] = append(g.pairs, p), true, true
			case was.Finished():
				r.fail(&g, "%s did not reach its end: %s", after.RunLabel(c.Point, is), cmp.Or(is.Problem, "it is still pending"))
			default:
				r.warn("some runs are unfinished, and are left out")
			}
		}
		groups = append(groups, g)
	}
	if len(groups) == 0 {
		return nil, fmt.Errorf("the sweeps have no combination in common: %s begins with %q, and %s with %q",
			oldDir, before.Label(before.Points[0]), newDir, after.Label(after.Points[0]))
	}
	if alone := len(before.Combinations) + len(after.Combinations) - 2*len(groups); alone > 0 {
		r.warn("%s: %d combinations are in one sweep only, and are left out", scenariosDiffer, alone)
	}
	return groups, cmp.Or(audit.Sweep(before, paired), audit.Sweep(after, paired))
}

// pairSeeds returns the indexes of the seeds that go together.
func (r *Result) pairSeeds(before, after []uint64) [][2]int {
	index := map[uint64]int{}
	for i, seed := range before {
		index[seed] = i
	}
	var pairs [][2]int
	for j, seed := range after {
		if i, ok := index[seed]; ok {
			pairs = append(pairs, [2]int{i, j})
		}
	}
	if len(pairs) == 0 {
		r.warn("the sweeps have no seed in common, so their runs are paired in order and the intervals are wider")
		for i := range min(len(before), len(after)) {
			pairs = append(pairs, [2]int{i, i})
		}
	} else if alone := len(before) + len(after) - 2*len(pairs); alone > 0 {
		r.warn("%d seeds are in one sweep only, and are left out", alone)
	}
	return pairs
}
