package cli

import (
	"fmt"
	"io"
	"iter"
	"math"
	"slices"
	"strconv"
	"text/tabwriter"

	"airbed/internal/units"
	"airbed/mobility"
)

// figure rounds to three decimals.
func figure(f float64) string { return strconv.FormatFloat(math.Round(f*1000)/1000+0, 'f', -1, 64) }

func (m movement) printSummary(to io.Writer, radioRange float64, samples int) error {
	w := tabwriter.NewWriter(to, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "format\t%s\nnodes\t%d\n", m.Format, len(m.IDs))
	if m.Topology {
		m.describeLinks(w)
	} else {
		fmt.Fprintf(w, "time\t%s to %s s\n", figure(m.From), figure(m.To))
	}
	if m.ContactTrace {
		m.describeContacts(w)
	} else if m.Placed < len(m.IDs) {
		fmt.Fprintf(w, "positions\t%d of %d nodes have one; geographic schemes need all\n", m.Placed, len(m.IDs))
	}
	if m.Placed > 0 {
		fmt.Fprintf(w, "extent\tx %s to %s m, y %s to %s m", figure(m.Low.X), figure(m.High.X), figure(m.Low.Y), figure(m.High.Y))
		if m.Coordinates == "lonlat" || m.Coordinates == "latlon" {
			fmt.Fprintf(w, ", projected from degrees (%s)", m.Coordinates)
		}
		fmt.Fprintln(w)
	}
	switch {
	case m.givesLinks() || m.Placed == 0:
	case math.IsInf(m.FirstMove, 1):
		fmt.Fprintln(w, "speed\tnobody moves")
	case m.MaxSpeed == 0:
		fmt.Fprintf(w, "speed\tnodes only jump\nfirst move\tat %s s\n", figure(m.FirstMove))
	default:
		fmt.Fprintf(w, "speed\tmean %s m/s while moving, at most %s m/s\nfirst move\tat %s s\n", figure(m.MeanSpeed), figure(m.MaxSpeed), figure(m.FirstMove))
	}
	if m.givesLinks() && radioRange > 0 {
		fmt.Fprintln(w, "range\tnot used: the file's links are as given")
	}
	if m.givesLinks() || m.world != nil || radioRange > 0 {
		fmt.Fprintln(w)
		m.printConnectivity(w, radioRange, samples)
	}
	return w.Flush()
}

func (m movement) printConnectivity(w io.Writer, radioRange float64, samples int) {
	if m.From == m.To {
		samples = 1
	}
	linksAt := func(at float64) iter.Seq2[int, int] { return m.linksAt(at, radioRange) }
	if m.world != nil {
		var stop func()
		linksAt, stop = m.replay()
		defer stop()
	}
	fmt.Fprintln(w, "time\tnodes\tlinks\tmean degree\tleast\tmost\tcomponents\tlargest")
	for i := range samples {
		at := m.From + (m.To-m.From)*float64(i)/float64(max(1, samples-1))
		g := newGraphCensus(len(m.IDs))
		for a, b := range linksAt(at) {
			g.link(a, b)
		}
		var degrees, components []int
		for node := range m.IDs {
			if m.Present(node, at) {
				if degrees = append(degrees, g.degree[node]); g.parent[node] == node {
					components = append(components, g.size[node])
				}
			}
		}
		if len(degrees) == 0 {
			fmt.Fprintf(w, "%s\t0\t0\t-\t-\t-\t0\t0\n", figure(at))
			continue
		}
		fmt.Fprintf(w, "%s\t%d\t%d\t%.2f\t%d\t%d\t%d\t%d\n", figure(at), len(degrees), g.links, 2*float64(g.links)/float64(len(degrees)),
			slices.Min(degrees), slices.Max(degrees), len(components), slices.Max(components))
	}
}

// linksAt yields a file's links.
func (m movement) linksAt(at, radioRange float64) iter.Seq2[int, int] {
	return func(yield func(a, b int) bool) {
		for _, l := range m.Links {
			if !l.OneWay() && !yield(l.A, l.B) {
				return
			}
		}
		for c := range m.contactsAt(at) {
			if !yield(c.A, c.B) {
				return
			}
		}
		if m.givesLinks() {
			return
		}
		snapshot := make([]mobility.Track, len(m.IDs))
		for i := range snapshot {
			if p, present := m.At(i, at); present {
				snapshot[i].Waypoints = []mobility.Waypoint{{Point: p}}
			}
		}
		for l := range mobility.Links(snapshot, radioRange, 1, 0) {
			if !yield(l.A, l.B) {
				return
			}
		}
	}
}

// replay follows a scenario's links, with its topologies and cuts. Times must not go back.
func (m movement) replay() (linksAt func(at float64) iter.Seq2[int, int], stop func()) {
	next, stop := iter.Pull(m.world.Edges())
	change, more := next()
	up := map[[2]int]bool{}
	return func(at float64) iter.Seq2[int, int] {
		for ; more && change.At <= units.Seconds(at); change, more = next() {
			if pair := [2]int{change.A, change.B}; change.Up {
				up[pair] = true
			} else {
				delete(up, pair)
			}
		}
		return func(yield func(a, b int) bool) {
			for pair := range up {
				if !yield(pair[0], pair[1]) {
					return
				}
			}
		}
	}, stop
}

// A graphCensus counts degrees and components without keeping the links. A component's root is its
// own parent, and has its size.
type graphCensus struct {
	links                int
	degree, parent, size []int
}

func newGraphCensus(nodes int) *graphCensus {
	g := &graphCensus{degree: make([]int, nodes), size: slices.Repeat([]int{1}, nodes)}
	for node := range nodes {
		g.parent = append(g.parent, node)
	}
	return g
}

func (g *graphCensus) link(a, b int) {
	g.links++
	g.degree[a]++
	g.degree[b]++
	if a, b = g.root(a), g.root(b); a != b {
		g.parent[b] = a
		g.size[a] += g.size[b]
	}
}

func (g *graphCensus) root(node int) int {
	for g.parent[node] != node {
		g.parent[node] = g.parent[g.parent[node]]
		node = g.parent[node]
	}
	return node
}
