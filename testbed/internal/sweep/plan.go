// Package sweep runs every combination of a scenario's swept values, here or on a Slurm cluster. It
// keeps no state but the sweep's folder, which is why it can be killed at any moment and resumed.
package sweep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"airbed/internal/suggest"
	"airbed/testbed/internal/results/sweeps"
	"airbed/testbed/internal/scenario"
)

// A Setup is what a sweep runs on.
type Setup struct {
	Engine string
	// OwnNode says that the user chose the node binary.
	OwnNode bool
	// Check refuses a scenario that cannot run, or returns the absolute path of its node binary, if
	// it runs one. It is called for each combination.
	Check func(*scenario.Scenario) (nodeBinary string, err error)
}

// A Schedule is a manifest that is being carried out.
type Schedule struct {
	sweeps.Manifest
	// axes are the scenario's as --set has narrowed them. Only a schedule fresh from [Plan] has them.
	axes []scenario.Axis
}

func readSchedule(path string) (*Schedule, error) {
	m, err := sweeps.ReadManifest(path)
	if err != nil {
		return nil, err
	}
	return &Schedule{Manifest: *m}, nil
}

// Plan spells out a scenario's sweep and checks each combination. It writes nothing.
func Plan(ctx context.Context, s *scenario.Scenario, setup Setup) (*Schedule, error) {
	if len(s.Sweep) == 0 {
		return nil, s.Errorf("sweep", "there is nothing to sweep; add paths and values, as sweep: {seed: 1..20}, or pass --set sweep.seed=1..20")
	}
	m := &Schedule{Manifest: sweeps.Manifest{
		Format: sweeps.Format, Name: s.Name(), Description: s.Description, Figures: s.Figures,
		Engine: setup.Engine, OwnNode: setup.OwnNode, Inputs: map[string]string{}, Seeds: []uint64{s.Seed},
	}}
	file, text, sets := s.Source()
	m.Source = sweeps.Source{File: file, Text: string(text), Sets: sets}
	// Without its sweep the scenario is quick to read again, however long the ranges are.
	base, err := s.With("sweep=null", "figures=null")
	if err != nil {
		return nil, err
	}
	axes, again, err := narrow(base, s.Sweep, sets)
	if err != nil {
		return nil, err
	}
	if err := checkAxes(s, axes); err != nil {
		return nil, err
	}
	m.axes = axes
	var varied []scenario.Axis
	for _, axis := range axes {
		m.Columns = append(m.Columns, axis.Paths()...)
		if axis.Path != sweeps.SeedPath {
			m.Paths, varied = append(m.Paths, axis.Paths()...), append(varied, axis)
		} else if m.Seeds, err = seeds(s, axis); err != nil {
			return nil, err
		}
	}
	seen := map[string]sweeps.Point{}
	for _, p := range combine(varied, again) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if p.Digest, err = m.check(base, p, setup); err != nil {
			return nil, m.blame(s, p, varied, err)
		}
		if twin, ok := seen[p.Digest]; ok {
			return nil, s.Errorf("sweep", "two combinations are the same scenario: %s, and %s", m.Label(twin), m.Label(p))
		}
		seen[p.Digest], m.Points = p, append(m.Points, p)
	}
	m.Binaries, err = binaries(m.NodeBinary)
	return m, err
}

// blame places the fault of a combination: at the swept value, if that is where it lies.
func (m *Schedule) blame(s *scenario.Scenario, p sweeps.Point, axes []scenario.Axis, err error) error {
	fault, ok := errors.AsType[*scenario.Error](err)
	if !ok || len(axes) == 0 {
		return err
	}
	if set, ok := strings.CutPrefix(fault.Place, "--set "); ok {
		for _, axis := range axes {
			if slices.Contains(axis.Paths(), pathOf(set)) {
				return s.Errorf("sweep."+axis.Path, "with %s: %w", m.Label(p), fault.Err)
			}
		}
	}
	return s.Errorf("sweep", "with %s: %w", m.Label(p), err)
}

// checkGroups refuses a path into a group that does not exist, which would quietly make one.
func checkGroups(s *scenario.Scenario, swept map[string]bool) error {
	var groups []string
	for _, g := range s.Nodes {
		groups = append(groups, g.Name)
	}
	for _, path := range slices.Sorted(maps.Keys(swept)) {
		steps := strings.Split(path, ".")
		if len(steps) > 2 && steps[0] == "nodes" && !swept["nodes"] && !swept["nodes."+steps[1]] && !slices.Contains(groups, steps[1]) {
			return s.Errorf("sweep."+path, "there is no group %q; %s", steps[1], suggest.Hint(steps[1], groups))
		}
	}
	return nil
}

func checkAxes(s *scenario.Scenario, axes []scenario.Axis) error {
	runs := 1.0
	swept := map[string]bool{}
	for _, axis := range axes {
		runs *= float64(len(axis.Values))
		for _, path := range axis.Paths() {
			switch {
			case swept[path]:
				return s.Errorf("sweep."+axis.Path, "%s is swept twice", path)
			case path == sweeps.SeedPath && axis.Path != sweeps.SeedPath:
				return s.Errorf("sweep."+axis.Path, "the seed cannot vary together with another path, since means are taken over it")
			case within(path, "sweep") || within(path, "figures") || path == "description":
				return s.Errorf("sweep."+axis.Path, "%s does not change a run, so it cannot be swept", path)
			}
			swept[path] = true
		}
	}
	if runs > sweeps.MaxRuns {
		return s.Errorf("sweep", "these combinations make %.0f runs; the limit is %d", runs, sweeps.MaxRuns)
	}
	return checkGroups(s, swept)
}

func seeds(s *scenario.Scenario, axis scenario.Axis) ([]uint64, error) {
	var all []uint64
	seen := map[uint64]bool{}
	for _, value := range axis.Values {
		seed, err := strconv.ParseUint(value, 10, 64)
		if err != nil {
			return nil, s.Errorf("sweep.seed", "%s is not a seed: write whole numbers from 0", value)
		}
		if seen[seed] {
			return nil, s.Errorf("sweep.seed", "the seed %d is there twice, which would make the intervals too narrow", seed)
		}
		seen[seed], all = true, append(all, seed)
	}
	return all, nil
}

// combine returns every combination, the last axis varying fastest.
func combine(axes []scenario.Axis, again []string) []sweeps.Point {
	points := []sweeps.Point{{Values: []string{}}}
	for _, axis := range axes {
		var longer []sweeps.Point
		for _, p := range points {
			for i := range axis.Values {
				q := sweeps.Point{Values: slices.Clone(p.Values), Sets: slices.Concat(p.Sets, axis.Sets(i))}
				for _, set := range q.Sets[len(p.Sets):] {
					_, value, _ := strings.Cut(set, "=")
					q.Values = append(q.Values, value)
				}
				longer = append(longer, q)
			}
		}
		points = longer
	}
	// Outer paths go first, so that scheme never wipes out scheme.replicas.
	for i := range points {
		points[i].Sets = slices.Concat(points[i].Sets, again)
		slices.SortStableFunc(points[i].Sets, func(a, b string) int {
			return cmp.Compare(strings.Count(pathOf(a), "."), strings.Count(pathOf(b), "."))
		})
	}
	return points
}

// check validates a combination with the first seed, notes the files it names, and returns its digest.
func (m *Schedule) check(base *scenario.Scenario, p sweeps.Point, setup Setup) (string, error) {
	s, err := base.With(append(slices.Clone(p.Sets), fmt.Sprint("seed=", m.Seeds[0]))...)
	if err != nil {
		return "", err
	}
	text := essence(s)
	node, err := setup.Check(s)
	if err != nil {
		return "", err
	}
	m.NodeBinary = cmp.Or(node, m.NodeBinary)
	for _, path := range slices.Sorted(maps.Keys(inputs(s))) {
		if m.Inputs[path] == "" {
			if m.Inputs[path], err = hashInput(path); err != nil {
				return "", err
			}
		}
		text += m.Inputs[path]
	}
	return digest(text), nil
}
