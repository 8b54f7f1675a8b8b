package lookup

import (
	"fmt"

	"airbed/testbed/internal/host"
	"airbed/testbed/internal/workload"
)

// The least bytes that each takes: a key here, a copy of it in a node, and a lookup until the run is scored.
const keyBytes, copyBytes, lookupBytes = 200, 400, 100

func needs(p workload.Plan, inProcess bool) []host.Need {
	s := p.World.Scenario
	if !s.Controlled() {
		return nil
	}
	w, perKey := s.Workload, float64(keyBytes)
	if inProcess {
		perKey += copyBytes
	}
	var lookups float64
	for _, step := range s.RateSteps() {
		lookups += step.Lookups()
	}
	all := []host.Need{
		{Bytes: float64(w.Keys) * perKey, What: fmt.Sprintf("%d keys", w.Keys), Less: "lower workload.keys"},
		{Bytes: lookups * lookupBytes, What: fmt.Sprintf("%.0f lookups", lookups), Less: "lower workload.rate or duration"},
	}
	if d := w.Downloads; d != nil {
		all = append(all, host.Need{
			Bytes: float64(d.Count) * float64(d.Size), What: fmt.Sprintf("%d files of %d bytes", d.Count, d.Size), Less: "lower workload.downloads.count or size",
		})
	}
	return all
}
