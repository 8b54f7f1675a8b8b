package world

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"airbed/mobility"
	"airbed/testbed/internal/network"
	"airbed/testbed/internal/scenario"
)

// placeGroups gives every node its track. Leaves come last, since they may be placed by the peers.
func (b *builder) placeGroups() error {
	for _, leaves := range []bool{false, true} {
		for i, g := range b.groups {
			if g.Leaf() != leaves {
				continue
			}
			if g.tracks == nil {
				if err := b.move(i); err != nil {
					return err
				}
			}
			for n, track := range g.tracks {
				b.Nodes[g.first+n].Track = track
			}
		}
	}
	return nil
}

func (b *builder) move(index int) error {
	g := b.groups[index]
	start, err := b.place(index)
	if err != nil {
		return err
	}
	g.tracks, err = g.model.Tracks(mobility.Plan{
		Settings: g.settings, Width: b.s.Area.Width, Height: b.s.Area.Height,
		Count: g.Count, Start: start, Until: b.duration().Seconds(), Seed: b.seed("mobility", g.Name),
	})
	if err != nil {
		return b.s.Errorf(g.path+".mobility", "%w", err)
	}
	return nil
}

// place returns a group's positions at time 0, or nil if it has no placement.
func (b *builder) place(index int) ([]mobility.Point, error) {
	g := b.groups[index]
	if g.Placement == nil {
		return nil, nil
	}
	points, random := make([]mobility.Point, g.Count), b.stream("placement", g.Name)
	switch kind := g.Placement.Kind; {
	case len(g.Placement.Points) > 0:
		for i, p := range g.Placement.Points {
			points[i] = mobility.Point(p)
			if err := b.checkPoint(g.path+".placement", p); err != nil {
				return nil, err
			}
		}
	case kind == "uniform":
		scatter(points, b.s.Area, random)
	case kind == "grid":
		arrange(points, b.s.Area)
	case kind == "connected" && g.Leaf():
		return points, b.attach(g, points, random)
	case kind == "connected":
		return b.connect(g, b.peersAtStart(b.groups[:index], g), random)
	default:
		return nil, b.s.Errorf(g.path+".placement", "write uniform, connected, grid or a list of [x, y]")
	}
	return points, nil
}

func (w *World) checkPoint(path string, p scenario.Point) error {
	if max(math.Abs(p.X), math.Abs(p.Y)) > mobility.MaxCoordinate {
		return w.Scenario.Errorf(path, "[%g, %g] is beyond the limit of %g m from the origin", p.X, p.Y, mobility.MaxCoordinate)
	}
	return nil
}

func scatter(points []mobility.Point, area scenario.Area, random *rand.Rand) {
	for i := range points {
		points[i] = mobility.Point{X: random.Float64() * area.Width, Y: random.Float64() * area.Height}
	}
}

// arrange fills, row by row, the centres of cells that are as square as the area allows.
func arrange(points []mobility.Point, area scenario.Area) {
	n := float64(len(points))
	columns := max(1, min(n, math.Ceil(math.Sqrt(n*area.Width/area.Height)-1e-9)))
	rows := math.Ceil(n / columns)
	columns = math.Ceil(n / rows)
	for i := range points {
		column, row := float64(i%int(columns)), float64(i/int(columns))
		points[i] = mobility.Point{X: (column + 0.5) * area.Width / columns, Y: (row + 0.5) * area.Height / rows}
	}
}

// peersAtStart returns the positions of those peers of the given groups that can relay for g.
func (b *builder) peersAtStart(groups []*group, g *group) []mobility.Point {
	var points []mobility.Point
	for _, other := range groups {
		if other.Leaf() || b.media[network.Main].members[other.first] == none || other.Controlled() != g.Controlled() || other.LinkFile() != "" && !g.Leaf() {
			continue
		}
		for _, track := range other.tracks {
			if len(track.Waypoints) > 0 && track.Present(0) {
				points = append(points, track.At(0))
			}
		}
	}
	return points
}

// connect redraws a group until it forms one network with the earlier peers. The bound is on work
// and not on time, so that a seed succeeds or fails alike on every host.
func (b *builder) connect(g *group, earlier []mobility.Point, random *rand.Rand) ([]mobility.Point, error) {
	const mostPoints = 3_000_000
	all := append(slices.Clone(earlier), make([]mobility.Point, g.Count)...)
	own, draws := all[len(earlier):], mostPoints/max(len(all), 30)
	search := cells{radioRange: b.s.Radio.Reach()}
	for range draws {
		if scatter(own, b.s.Area, random); search.connected(all) {
			return own, nil
		}
	}
	// Nodes are nearly always connected when each expects ln n + 4 neighbours; the border takes
	// about a third of them.
	n, area := float64(len(all)), b.s.Area
	enough := math.Sqrt(1.5 * (math.Log(n) + 4) * area.Width * area.Height / (math.Pi * n))
	enough = max(enough, max(area.Width, area.Height)*(math.Log(n)+1)/n, 1.25*b.s.Radio.Reach())
	advice := "shrink the area, add nodes, or use placement: uniform"
	if len(earlier) > 0 {
		advice = "shrink the area, or write this group first: it must also join all the peers of the groups before it"
	}
	return nil, b.s.Errorf(g.path+".placement", "%d nodes in %g x %g m with a range of %g m were not connected in %d draws; raise radio.range to about %.0f, %s",
		len(all), area.Width, area.Height, b.s.Radio.Reach(), draws, math.Ceil(enough), advice)
}

// attach redraws each leaf until it is in range of a peer.
func (b *builder) attach(g *group, leaves []mobility.Point, random *rand.Rand) error {
	peers := cells{radioRange: b.s.Radio.Reach()}
	peers.fill(b.peersAtStart(b.groups, g))
	draws := 1_000_000 + 100*len(leaves)
	for i := range leaves {
		for placed := false; !placed; draws-- {
			if draws == 0 || len(peers.points) == 0 {
				return b.s.Errorf(g.path+".placement", "too little of the area is in range of a peer to connect these leaves; add peers with positions, raise radio.range, or use placement: uniform")
			}
			scatter(leaves[i:i+1], b.s.Area, random)
			peers.near(leaves[i], func(int) (remove bool) { placed = true; return false })
		}
	}
	return nil
}

// cells hashes points by squares as wide as the range. Chains hold indexes plus one.
type cells struct {
	radioRange   float64
	points       []mobility.Point
	chains, next []int32
	reached      []int
}

func (c *cells) chain(p mobility.Point, dx, dy int64) *int32 {
	side := c.radioRange + 1e-6
	x, y := int64(math.Floor(p.X/side))+dx, int64(math.Floor(p.Y/side))+dy
	hash := (uint64(x)*0x9E3779B97F4A7C15 + uint64(y)*0xC2B2AE3D27D4EB4F) >> 32
	return &c.chains[hash&uint64(len(c.chains)-1)]
}

func (c *cells) fill(points []mobility.Point) {
	c.points, c.next = points, c.next[:0]
	c.chains = append(c.chains[:0], make([]int32, 2<<bits.Len(uint(len(points))))...)
	for i, p := range points {
		chain := c.chain(p, 0, 0)
		c.next = append(c.next, *chain)
		*chain = int32(i + 1)
	}
}

// near visits the points in range of p, and removes those for which visit says so.
func (c *cells) near(p mobility.Point, visit func(i int) (remove bool)) {
	for cell := range int64(9) {
		for link := c.chain(p, cell%3-1, cell/3-1); *link != 0; {
			if i := int(*link - 1); mobility.InRange(p, c.points[i], c.radioRange) && visit(i) {
				*link = c.next[i]
			} else {
				link = &c.next[i]
			}
		}
	}
}

// connected searches from the last point and removes what it reaches, so dense networks cost no more.
func (c *cells) connected(points []mobility.Point) bool {
	c.fill(points)
	c.reached = c.reached[:0]
	reach := func(i int) bool { c.reached = append(c.reached, i); return true }
	c.near(points[len(points)-1], reach)
	for i := 0; i < len(c.reached); i++ {
		c.near(points[c.reached[i]], reach)
	}
	return len(c.reached) == len(points)
}
