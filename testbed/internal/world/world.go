// Package world is the truth that a run plays and scores against: who exists, where they are, which
// links they have, and when they are switched on and off. One seed gives one world on every engine.
//
// [Build] makes a [World], which only gains the events that come from outside. [World.Play] makes the [Live] world of one run, which
// changes with time and with each [Command].
package world

import (
	"net/netip"
	"time"

	"airbed/mobility"
	"airbed/testbed/internal/network"
	"airbed/testbed/internal/propagation"
	"airbed/testbed/internal/scenario"
)

// A World is a scenario's nodes and networks, and what is to happen to them.
type World struct {
	// Scenario is a copy of the one given, with every default filled in. Printed and loaded again, it
	// gives the same world.
	Scenario *scenario.Scenario
	// Nodes are in the order of their groups.
	Nodes []Node
	network.Layout
	Walls []propagation.Wall
	// Warnings are for the user.
	Warnings []string

	index        map[string]int
	interfacesOf [][]network.InterfaceID
	// templates are by group.
	templates [][]Template
	// firsts has the index of each group's first node.
	firsts []int
	// fixed marks the groups whose links among themselves come from a file: those in topology, and those
	// in contacts, which is in order of time.
	fixed    []bool
	topology []reach
	contacts []contactChange
	// filed is what links of a topology have of their own, from a to b and back, and settings what the scenario gives some.
	filed    [][2]filedWay
	settings []setting
	// media go with the layout's networks.
	media        []medium
	walls        *propagation.Walls
	linksAtStart int
	// script holds the scenario's events, in order of time.
	script []Timed
	// off marks the nodes that wait for an event to start them, and churned lists churn's pool.
	off     []bool
	churned []int
}

// A Node is one host of the network.
type Node struct {
	// Name is unique and safe as a file name.
	Name string
	// Group indexes the scenario's Nodes.
	Group int
	// Addr is that of its first interface.
	Addr netip.Addr
	// Track is its movement from time 0 to the end, unless a command moves it. It has no waypoints
	// for a node without a position.
	Track mobility.Track
	// Late says that the node is not running at time 0.
	Late bool
}

// Index returns the place in Nodes of the node with the given name.
func (w *World) Index(name string) (int, bool) {
	i, ok := w.index[name]
	return i, ok
}

// InterfacesOf lists a node's. The first has the address that it is known by.
func (w *World) InterfacesOf(node int) []network.InterfaceID { return w.interfacesOf[node] }

// Group returns a node's.
func (w *World) Group(node int) *scenario.Group { return &w.Scenario.Nodes[w.Nodes[node].Group] }

// Peers and Leaves list the nodes that run the node binary, by their role.
func (w *World) Peers() []int  { return w.withRole(false) }
func (w *World) Leaves() []int { return w.withRole(true) }

func (w *World) withRole(leaf bool) (nodes []int) {
	for i := range w.Nodes {
		if g := w.Group(i); g.Controlled() && g.Leaf() == leaf {
			nodes = append(nodes, i)
		}
	}
	return nodes
}

func (w *World) duration() time.Duration { return w.Scenario.Duration.Duration }
