package report

import (
	"maps"
	"path/filepath"
	"slices"

	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/results/sweeps"
	"airbed/testbed/internal/workload/catalog"
)

// addCourses draws metrics over time: each run's value in each span, and their mean over the seeds.
func (c *chart) addCourses(s *sweeps.Sweep, combinations []sweeps.Combination, names []string) error {
	label := labeller(s, combinations, -1)
	for _, combination := range combinations {
		var runs []map[string]metric.Timeline
		for _, r := range combination.Runs {
			if !r.Finished() {
				continue
			}
			timelines, err := catalog.Timelines(filepath.Join(s.Dir, r.Folder), names)
			if err != nil {
				return err
			}
			runs = append(runs, timelines)
		}
		for _, name := range names {
			if c.span == 0 {
				c.span = spanOf(runs, name)
			}
			spans := map[int]sweeps.Combination{}
			for _, timelines := range runs {
				for i, value := range timelines[name].Binned(c.span) {
					spans[i] = sweeps.Combination{Runs: append(spans[i].Runs, sweeps.Run{Metrics: map[string]float64{name: value}})}
				}
			}
			for _, i := range slices.Sorted(maps.Keys(spans)) {
				c.addEstimate(label(combination), name, len(names) > 1, (float64(i)+0.5)*c.span, spans[i])
			}
		}
	}
	return nil
}

// spanOf chooses whole seconds, so that a run has about 40 spans at most. It is 0 if no run has a term.
func spanOf(runs []map[string]metric.Timeline, name string) (span float64) {
	for _, timelines := range runs {
		for _, term := range timelines[name].Terms {
			span = max(span, 1, timelines[name].Trials[term.Trial].Time/40)
		}
	}
	if span <= 1 {
		return span
	}
	return roundStep(span)
}
