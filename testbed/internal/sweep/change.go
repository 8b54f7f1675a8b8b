package sweep

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"

	"airbed/testbed/internal/results/sweeps"
	"airbed/testbed/internal/run"
	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/yamldiff"
)

func digest(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text))) }

func binaries(node string) (map[string]string, error) {
	airbed, err := run.HashSelf()
	digests := map[string]string{"airbed": airbed}
	if err == nil && node != "" {
		digests["node"], err = run.HashFile(node)
	}
	return digests, err
}

// essence is all that decides a run but its seed and the content of its files. Comments, layout and
// defaults that are written out make no difference to it.
func essence(s *scenario.Scenario) string {
	bare := *s
	bare.Seed, bare.Description, bare.Sweep, bare.Figures = 0, "", nil, nil
	return string(bare.YAML())
}

// changeFrom says why the runs of an old sweep cannot stand beside those of m, or nothing if they
// can. More or fewer seeds and values are no change.
func (m *Schedule) changeFrom(old *Schedule) string {
	switch {
	case m.Engine != old.Engine:
		return fmt.Sprintf("the engine has changed from %s to %s", old.Engine, m.Engine)
	case m.Binaries["node"] != old.Binaries["node"]:
		return "the node binary has changed"
	case m.Binaries["airbed"] != old.Binaries["airbed"]:
		return "the airbed binary has changed"
	case !slices.Equal(m.Paths, old.Paths):
		return fmt.Sprintf("the swept paths have changed from %v to %v", old.Paths, m.Paths)
	}
	for _, path := range slices.Sorted(maps.Keys(m.Inputs)) {
		if was, ok := old.Inputs[path]; ok && was != m.Inputs[path] {
			return "the file " + path + " has changed"
		}
	}
	before := map[string]sweeps.Point{}
	for _, p := range old.Points {
		before[old.Label(p)] = p
	}
	shared := false
	for _, p := range m.Points {
		q, ok := before[m.Label(p)]
		if ok && p.Digest != q.Digest {
			return "the scenario has changed" + m.difference(p, old, q)
		}
		shared = shared || ok
	}
	if !shared {
		return "the swept values have all changed"
	}
	return ""
}

// difference says where p's scenario differs from that of q in old, if it can.
func (m *Schedule) difference(p sweeps.Point, old *Schedule, q sweeps.Point) string {
	now, err1 := m.Scenario(p)
	then, err2 := old.Scenario(q)
	if err1 != nil || err2 != nil || essence(now) == essence(then) {
		return ""
	}
	return " (" + yamldiff.Describe([]byte(essence(then)), []byte(essence(now))) + ")"
}

// verify makes sure that the files which a run is about to use are those that were planned with.
func (m *Schedule) verify(s *scenario.Scenario) error {
	want := map[string]string{}
	for path := range inputs(s) {
		// A script that did not exist when the sweep began is one that its runs make.
		if hash, planned := m.Inputs[path]; planned {
			want[path] = hash
		}
	}
	if m.NodeBinary != "" {
		want[m.NodeBinary] = m.Binaries["node"]
	}
	for _, path := range slices.Sorted(maps.Keys(want)) {
		if got, err := hashInput(path); err != nil {
			return err
		} else if got != want[path] {
			return fmt.Errorf("%s has changed since the sweep began", path)
		}
	}
	return nil
}
