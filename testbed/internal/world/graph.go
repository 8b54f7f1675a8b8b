package world

import (
	"slices"
	"time"
)

// An Edge of the true graph comes up or goes down. A is less than B.
type Edge struct {
	At      time.Duration
	A, B    int
	Up      bool
	Network int
}

// A Graph is a true graph: two nodes are neighbours while each is in range of the other. Every running
// node but a leaf relays, whether it runs the node binary or a daemon.
type Graph struct {
	neighbors [][]int32
	relay     []bool
	// version counts the changes.
	version uint64
}

func newGraph(nodes int) *Graph {
	return &Graph{neighbors: make([][]int32, nodes), relay: make([]bool, nodes)}
}

// set reports whether it changed the graph.
func (g *Graph) set(e Edge) bool {
	if g.Linked(e.A, e.B) == e.Up {
		return false
	}
	g.version++
	for _, end := range [][2]int{{e.A, e.B}, {e.B, e.A}} {
		list, other := &g.neighbors[end[0]], int32(end[1])
		if i, _ := slices.BinarySearch(*list, other); e.Up {
			*list = slices.Insert(*list, i, other)
		} else {
			*list = slices.Delete(*list, i, i+1)
		}
	}
	return true
}

// Linked reports whether two nodes are neighbours.
func (g *Graph) Linked(a, b int) bool {
	_, found := slices.BinarySearch(g.neighbors[a], int32(b))
	return found
}

// Neighbors lists a node's.
func (g *Graph) Neighbors(node int) []int {
	list := make([]int, len(g.neighbors[node]))
	for i, other := range g.neighbors[node] {
		list[i] = int(other)
	}
	return list
}

// SetRunning notes that a node has started or ended.
func (l *Live) SetRunning(node int, running bool) {
	for _, g := range []*Graph{l.Graph, l.Whole} {
		g.relay[node] = running && !l.Group(node).Leaf()
		g.version++
	}
}

// Unreachable is the distance to a node that no path leads to.
const Unreachable = -1

// Paths finds the lengths of shortest paths in a graph as it stands.
type Paths struct {
	graph *Graph
	// barred marks relays that do not carry the traffic in question.
	barred []bool
	// known caches distances for one version of the graph.
	known   map[int][]int16
	version uint64
	queue   []int32
}

// maxKnown bounds the cache, whose rows are as long as the network is large.
const maxKnown = 512

// Paths returns those through every relay.
func (g *Graph) Paths() *Paths {
	return &Paths{graph: g, barred: make([]bool, len(g.relay)), known: map[int][]int16{}}
}

// Hops returns the length of the shortest path between two nodes, of which the second may be a leaf.
func (p *Paths) Hops(from, to int) int {
	distances := p.From(from)
	hops := int(distances[to])
	if p.graph.relay[to] {
		return hops
	}
	for _, last := range p.graph.neighbors[to] {
		if d := int(distances[last]); d != Unreachable && (hops == Unreachable || d+1 < hops) {
			hops = d + 1
		}
	}
	return hops
}

// Bar keeps the paths out of a node, or lets them in again.
func (p *Paths) Bar(node int, barred bool) {
	if p.barred[node] != barred {
		p.barred[node] = barred
		clear(p.known)
	}
}

// From returns the hops from origin to each relay. The slice is never changed.
func (p *Paths) From(origin int) []int16 {
	g := p.graph
	if p.version != g.version || len(p.known) == maxKnown {
		p.version = g.version
		clear(p.known)
	}
	if hops, ok := p.known[origin]; ok {
		return hops
	}
	hops := slices.Repeat([]int16{Unreachable}, len(g.relay))
	hops[origin] = 0
	p.queue = append(p.queue[:0], int32(origin))
	for i := 0; i < len(p.queue); i++ {
		node := p.queue[i]
		for _, next := range g.neighbors[node] {
			if hops[next] == Unreachable && g.relay[next] && !p.barred[next] {
				hops[next] = hops[node] + 1
				p.queue = append(p.queue, next)
			}
		}
	}
	p.known[origin] = hops
	return hops
}
