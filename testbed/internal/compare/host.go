package compare

import (
	"cmp"
	"slices"
	"strings"

	"airbed/testbed/internal/metric"
)

const (
	// controlHops are the controller's request and the node's reply, which wait for the host as frames do.
	controlHops = 2
	// waitsPerHop are the medium's, which lateness measures, and as long again for the node that it wakes.
	waitsPerHop = 2
)

// hostShare is how much of a time may be the host's: by how much it falls if each trial is spared the
// mean lateness at every wait, and one long wait besides. It is 0 in virtual time.
func (r run) hostShare(name string, s metric.Series, trials []metric.Trial) float64 {
	if !strings.HasSuffix(name, "_ms") || len(s.Terms) == 0 {
		return 0
	}
	// Release 0.1.0 stored no mean, which leaves its runs the long wait.
	usual, long := r.Metrics["lateness_mean_ms"], r.Metrics["lateness_p99_ms"]
	spared := metric.Series{Terms: slices.Clone(s.Terms), Quantile: s.Quantile}
	for i, t := range s.Terms {
		waits := waitsPerHop * (trials[t.Trial].Hops + controlHops)
		spared.Terms[i].Part = max(0, t.Part-t.Whole*(float64(waits)*usual+long))
	}
	slices.SortStableFunc(spared.Terms, func(a, b metric.Term) int { return cmp.Compare(a.Part, b.Part) })
	return s.Weighed(nil) - spared.Weighed(nil)
}
