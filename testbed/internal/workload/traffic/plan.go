package traffic

import (
	"cmp"
	"fmt"
	"slices"

	"airbed/internal/suggest"
	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/world"
)

const (
	usualPairs = 50
	// The run's one goroutine sends the probes, and keeps each in memory.
	maxProbeRate, maxProbes = 20_000, 20_000_000
)

// A pair's probes go from one end to the other.
type pair struct{ from, to *end }

type plannedFlow struct {
	*scenario.Flow
	pair
}

// A planned is the scenario's traffic, in the terms of its world. The same world gives the same.
type planned struct {
	world    *world.World
	pairs    []pair
	flows    []plannedFlow
	ends     []*end
	byKey    map[endKey]*end
	warnings []string
}

func plan(w *world.World) (*planned, error) {
	p, t := &planned{world: w, byKey: map[endKey]*end{}}, w.Scenario.Traffic
	if t == nil {
		return p, nil
	}
	var among []int
	if t.Probes != nil {
		var err error
		if among, err = p.drawPairs(t.Probes); err != nil {
			return p, err
		}
	}
	for i := range t.Flows {
		f, path := &t.Flows[i], "traffic.flows."+t.Flows[i].Name
		from, unknownFrom := w.NodeNamed(path+".from", f.From)
		to, unknownTo := w.NodeNamed(path+".to", f.To)
		if err := cmp.Or(unknownFrom, unknownTo); err != nil {
			return p, err
		}
		how := f.Addressing
		if how == (scenario.Addressing{}) && slices.Contains(among, from) && slices.Contains(among, to) {
			how = t.Probes.Addressing
		}
		p.flows = append(p.flows, plannedFlow{f, pair{p.end(from, how, path), p.end(to, how, path)}})
	}
	return p, p.checkInterfaces()
}

// drawPairs also returns the nodes that they are drawn from.
func (p *planned) drawPairs(given *scenario.Probes) (among []int, err error) {
	const path = "traffic.probes"
	w, s := p.world, p.world.Scenario
	if among, err = w.NodesNamed(path+".among", given.Among); err != nil {
		return nil, err
	}
	for node := 0; given.Among == nil && node < len(w.Nodes); node++ {
		among = append(among, node)
	}
	candidates, count := farApart(w, among, given.MinHops), int(cmp.Or(given.Pairs, usualPairs))
	switch {
	case len(among) < 2:
		return nil, s.Errorf(path+".among", "probes need at least two nodes")
	case len(candidates) == 0:
		return nil, s.Errorf(path+".min_hops", "no two of the %d nodes are %d or more hops apart at time 0", len(among), given.MinHops)
	case int(given.Pairs) > len(candidates):
		p.warnings = append(p.warnings, fmt.Sprintf("%s.pairs: there are only %d pairs that are %d or more hops apart, and all are taken", path, len(candidates), given.MinHops))
	}
	if given.Pairs == scenario.AllPairs || count > len(candidates) {
		count = len(candidates)
	}
	rate := float64(count) / given.Interval.Seconds()
	if rate > maxProbeRate || rate*s.Duration.Seconds() > maxProbes {
		return nil, s.Errorf(path, "%d pairs every %v are %.0f probes a second, and %.0f in all; the limits are %d and %d",
			count, given.Interval, rate, rate*s.Duration.Seconds(), maxProbeRate, maxProbes)
	}
	// The order is drawn too, so that one node's probes do not follow each other.
	random := s.Random("probes")
	for i := range count {
		j := i + random.IntN(len(candidates)-i)
		candidates[i], candidates[j] = candidates[j], candidates[i]
		p.pairs = append(p.pairs, pair{p.end(int(candidates[i][0]), given.Addressing, path), p.end(int(candidates[i][1]), given.Addressing, path)})
	}
	return among, nil
}

// farApart lists the ordered pairs that no path of fewer hops would join at time 0, if all nodes ran.
func farApart(w *world.World, among []int, hops int) (pairs [][2]int32) {
	live, _ := w.Play()
	defer live.Close()
	for node := range w.Nodes {
		live.SetRunning(node, true)
	}
	paths := live.Whole.Paths()
	for _, from := range among {
		for _, to := range among {
			if d := paths.Hops(from, to); from != to && (d == world.Unreachable || d >= hops) {
				pairs = append(pairs, [2]int32{int32(from), int32(to)})
			}
		}
	}
	return pairs
}

func (p *planned) end(node int, how scenario.Addressing, path string) *end {
	w := p.world
	g := w.Group(node)
	if how.Interface == "" && g.Interface != "" {
		how.Interface, path = g.Interface, g.ProgramPath()
	}
	how.Interface = cmp.Or(how.Interface, w.NetworkOf(w.InterfacesOf(node)[0]).Name)
	key := endKey{node, how}
	if p.byKey[key] == nil {
		p.byKey[key] = &end{endKey: key, path: path + ".interface"}
		p.ends = append(p.ends, p.byKey[key])
	}
	return p.byKey[key]
}

// checkInterfaces refuses one that a node lacks, and that nothing there could make.
func (p *planned) checkInterfaces() error {
	w := p.world
	executes := map[int]bool{}
	for _, e := range w.Scenario.Events {
		if c, err := w.Command("", e); err == nil && c.Action == world.Exec {
			for _, node := range c.Nodes {
				executes[node] = true
			}
		}
	}
	for _, e := range p.ends {
		var names []string
		for _, id := range w.InterfacesOf(e.node) {
			names = append(names, w.NetworkOf(id).Name)
		}
		if !slices.Contains(names, e.Interface) && len(w.Group(e.node).Commands()) == 0 && !executes[e.node] {
			return w.Scenario.Errorf(e.path, "%s has no interface %q with an address, and runs no command that could make one; %s",
				w.Nodes[e.node].Name, e.Interface, suggest.Hint(e.Interface, names))
		}
	}
	return nil
}
