package lookup

import (
	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/results"
)

func samples(dir string, s *results.Summary) ([]metric.Sample, error) {
	lookups, err := Lookups.Read(dir, s)
	if err != nil {
		return nil, err
	}
	gaps, err := readGaps(dir, s)
	if err != nil {
		return nil, err
	}
	rows, asked, moved := make([]trial, len(lookups)), make([]metric.Trial, len(lookups)), make([]metric.Trial, len(gaps))
	for i, l := range lookups {
		rows[i], asked[i] = trialOf(&l), metric.Trial{Time: l.Time, Subject: l.Origin, Object: l.Key, Hops: 2 * l.Hops.Value}
	}
	for i, g := range gaps {
		moved[i] = g.Trial
	}
	return []metric.Sample{ofLookups.Sample(Lookups.File, rows, asked), ofGaps.Sample(Handoffs.File, gaps, moved)}, nil
}

func readGaps(dir string, s *results.Summary) (gaps []gap, err error) {
	handoffs, err := Handoffs.Read(dir, s)
	for _, h := range handoffs {
		gaps = append(gaps, h.gap())
	}
	// A run without leaves has no such table, and neither has one of an earlier release.
	if _, written := s.Metrics["handoffs_unfinished"]; err != nil || !written {
		return gaps, err
	}
	unfinished, err := Unfinished.Read(dir, s)
	for _, u := range unfinished {
		gaps = append(gaps, u.gap())
	}
	return gaps, err
}

// Distribution reads a column of the lookups, or the handoffs' gaps, from the stored run in dir.
func Distribution(dir string, s *results.Summary, column string) (values []float64, err error) {
	if column == "gap_ms" {
		gaps, err := readGaps(dir, s)
		for _, g := range gaps {
			values = append(values, g.ms)
		}
		return values, err
	}
	lookups, err := Lookups.Read(dir, s)
	for i := range lookups {
		if value, ok := lookups[i].value(column); ok {
			values = append(values, value)
		}
	}
	return values, err
}

func (l *Lookup) value(column string) (float64, bool) {
	var hops results.Maybe[int]
	switch column {
	case "total_hops":
		return float64(l.TotalHops.Value), l.TotalHops.Known
	case "stretch":
		hops, shortest, remote := l.Search()
		return float64(hops) / float64(max(1, shortest)), remote
	case "latency_ms":
		return l.LatencyMS.Value, l.Outcome == Found
	case "hops":
		hops = l.Hops
	case "overlay_hops":
		hops = l.OverlayHops
	case "shortest_hops":
		hops = l.ShortestHops
	case "optimal_hops":
		hops = l.OptimalHops
	}
	return float64(hops.Value), hops.Known && l.Outcome == Found
}
