package report

import (
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/workload/lookup"
	"airbed/testbed/internal/workload/traffic"
)

const (
	// maxPathSteps bounds the paths in a page, which are most of its size. Beyond it, paths are kept
	// for evenly spaced trips.
	maxPathSteps = 2_500_000
	// maxProbes bounds the probes in a page. Beyond it, one in every so many is kept.
	maxProbes = 200_000
)

// trips are the lookups or the probes, in columns. Target is a key or a node, and outcome 0 is success.
type trips struct {
	Time     []float64 `json:"time"`
	Origin   []int     `json:"origin"`
	Target   []int     `json:"target"`
	Outcome  []int     `json:"outcome"`
	Latency  []float64 `json:"latency"`
	Hops     []int     `json:"hops"`
	Shortest []int     `json:"shortest"`
	Path     [][]int   `json:"path"`
	// Last is where one that failed was last seen.
	Last []int `json:"last"`

	Outcomes []outcome `json:"outcomes"`
	// Every is 1 unless some were left out.
	Every int `json:"every"`
}

// An outcome's Count covers the trips that were left out too.
type outcome struct {
	Name    string `json:"name"`
	Reason  string `json:"reason"`
	Meaning string `json:"meaning"`
	Count   int    `json:"count"`
}

var meanings = map[string]string{
	"no_copy": "no running node had a copy", "partitioned": "no path led there when it began",
	"detached": "a leaf had no super peer", "origin_down": "the origin ended while it was open",
	"misrouted": "it ended at a node without the key", "link_failed": "its last hop never arrived",
	"dropped": "a node had it and did not pass it on", "hop_limit": "its path was full",
	"reply_lost": "a holder answered, and the answer was lost", "late": "a holder answered, but too late",
	"stale": "the value was outdated", "bad_value": "the value was never stored",
	"false_path": "the frames contradict the reply", "refused": "the node replied with an error",
	"unknown": "the node's frames cannot be read", "lost": "there was a path, and it did not arrive in time",
}

func orNone[T int | float64](m results.Maybe[T]) T {
	if !m.Known {
		return none
	}
	return m.Value
}

// tally counts a trip, and returns its outcome's index.
func (t *trips) tally(name, reason string) int {
	for i := range t.Outcomes {
		if o := &t.Outcomes[i]; o.Name == name && o.Reason == reason {
			o.Count++
			return i
		}
	}
	t.Outcomes = append(t.Outcomes, outcome{name, reason, meanings[reason], 1})
	return len(t.Outcomes) - 1
}

func (t *trips) addPath(names []string, node func(string) int) {
	path := make([]int, len(names))
	for i, name := range names {
		path[i] = node(name)
	}
	t.Path = append(t.Path, path)
}

func (t *trips) thinPaths() {
	steps := 0
	for _, path := range t.Path {
		steps += len(path)
	}
	for i, every := 0, 1+steps/maxPathSteps; i < len(t.Path); i++ {
		if i%every != 0 {
			t.Path[i] = []int{}
		}
	}
}

func (r *replay) readLookups() error {
	t, keys := &r.Lookups, map[string]int{}
	t.Outcomes, t.Every = []outcome{{Name: lookup.Found}}, 1
	defer t.thinPaths()
	return each(r, lookup.Lookups, func(l lookup.Lookup, node func(string) int) {
		if _, ok := keys[l.Key]; !ok {
			keys[l.Key], r.Keys = len(r.Keys), append(r.Keys, l.Key)
		}
		last := none
		if l.LastNode != "" {
			last = node(l.LastNode)
		}
		t.Time, t.Origin, t.Target = append(t.Time, round(l.Time, 1e4)), append(t.Origin, node(l.Origin)), append(t.Target, keys[l.Key])
		t.Outcome, t.Latency = append(t.Outcome, t.tally(l.Outcome, l.Reason)), append(t.Latency, round(orNone(l.LatencyMS), 100))
		t.Hops, t.Shortest, t.Last = append(t.Hops, orNone(l.Hops)), append(t.Shortest, orNone(l.ShortestHops)), append(t.Last, last)
		t.addPath(l.Path, node)
	})
}

func (r *replay) readProbes() error {
	t := &r.Probes
	t.Outcomes, t.Every = []outcome{{Name: traffic.Delivered}}, 1+r.summary.Rows[traffic.Probes.File]/(maxProbes+1)
	if !r.summary.Has(traffic.Probes.File) {
		return nil
	}
	defer t.thinPaths()
	// The pairs take turns, so a fixed stride could keep just a few of them. The golden ratio's does not.
	turn := 0.0
	return each(r, traffic.Probes, func(p traffic.Probe, node func(string) int) {
		reason, last := "", none
		if p.Outcome != traffic.Delivered {
			if reason, last = p.Outcome, node(p.From); len(p.Path) > 0 {
				last = node(p.Path[len(p.Path)-1])
			}
		}
		outcome := t.tally(p.Outcome, reason)
		if turn += 0.6180339887498949; turn >= 1 {
			turn--
		}
		if turn*float64(t.Every) >= 1 {
			return
		}
		t.Time, t.Origin, t.Target = append(t.Time, round(p.Time, 1e4)), append(t.Origin, node(p.From)), append(t.Target, node(p.To))
		t.Outcome, t.Latency = append(t.Outcome, outcome), append(t.Latency, round(orNone(p.DelayMS), 100))
		t.Hops, t.Shortest, t.Last = append(t.Hops, orNone(p.Hops)), append(t.Shortest, orNone(p.ShortestHops)), append(t.Last, last)
		t.addPath(p.Path, node)
	})
}
