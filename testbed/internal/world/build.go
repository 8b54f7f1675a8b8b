package world

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"strconv"
	"time"

	"airbed/mobility"
	"airbed/mobility/trace"
	"airbed/testbed/internal/scenario"
)

// Limits on a world, on any engine.
const (
	// MaxNodes fits in network.MainSubnet.
	MaxNodes = 50_000
	// MaxLinks bounds the links at time 0.
	MaxLinks = 5_000_000
)

// A builder holds what is needed only while a world is made.
type builder struct {
	*World
	s      *scenario.Scenario
	groups []*group
	// delays and rates are those that the topologies give links.
	delays []time.Duration
	rates  []float64
}

// A group is a scenario's group on its way into the world.
type group struct {
	*scenario.Group
	// path is its place in the scenario.
	path string
	// ids are a file's own, or nil.
	ids []string
	// file is the trace or the topology that places it, or nil.
	file *trace.Trace
	// tracks are nil until the group is placed.
	tracks []mobility.Track
	// first is the index of its first node.
	first int
	// model is not set for a group that follows a trace.
	model    mobility.Model
	settings mobility.Settings
}

// Build makes the scenario's world, and leaves the scenario as it is. Errors are of type
// [*scenario.Error].
func Build(given *scenario.Scenario) (*World, error) {
	s := given.Clone()
	b := &builder{s: s, World: &World{Scenario: s, index: map[string]int{}, fixed: make([]bool, len(s.Nodes))}}
	for i := range s.Nodes {
		b.groups = append(b.groups, &group{Group: &s.Nodes[i], path: "nodes." + s.Nodes[i].Name})
	}
	for _, step := range []func() error{
		b.readGroups, b.fitArea, b.nameNodes, b.joinNetworks, b.readSettings, b.readObstacles, b.placeGroups,
		b.readScript, b.findLate, b.readChurn, b.readPrograms, b.review,
	} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return b.World, nil
}

// readGroups settles each group's count and source of movement.
func (b *builder) readGroups() error {
	total := 0
	for i, g := range b.groups {
		g.first, b.firsts = total, append(b.firsts, total)
		var err error
		switch {
		case g.Topology != "":
			err = b.readTopology(i)
		case g.Contacts != "":
			err = b.readContacts(i)
		case g.Mobility != nil && g.Mobility.Trace != "":
			err = b.readTrace(g)
		default:
			err = b.readModel(g)
		}
		if err != nil {
			return err
		}
		if g.Count < 1 {
			return b.s.Errorf(g.path+".count", "a group needs a count of at least 1, a list of points, a trace, a topology or contacts")
		}
		if g.Count > MaxNodes-total {
			return b.s.Errorf(g.path+".count", "the scenario has more than the limit of %d nodes", MaxNodes)
		}
		total += g.Count
	}
	return nil
}

// setCount fills in a count that follows from something else, or checks the one that was given.
func (b *builder) setCount(g *group, count int, source string) error {
	if g.Count != 0 && g.Count != count {
		return b.s.Errorf(g.path+".count", "the count is %d, but %s has %d; leave the count out", g.Count, source, count)
	}
	g.Count = count
	return nil
}

// seed gives each use of chance a stream of its own, so that none disturbs another.
func (w *World) seed(purpose, group string) uint64 {
	sum := sha256.Sum256([]byte(strconv.FormatUint(w.Scenario.Seed, 10) + " " + purpose + " " + group))
	return binary.BigEndian.Uint64(sum[:])
}

func (w *World) stream(purpose, group string) *rand.Rand {
	return rand.New(rand.NewPCG(w.seed(purpose, group), w.seed(purpose+"'", group)))
}

func (b *builder) warn(path, format string, args ...any) {
	b.Warnings = append(b.Warnings, path+": "+fmt.Sprintf(format, args...))
}
