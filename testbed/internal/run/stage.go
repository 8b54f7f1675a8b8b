package run

import (
	"slices"

	"airbed/testbed/internal/network"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/workload"
	"airbed/testbed/internal/world"
)

// A stage carries out the live world's changes, and writes them down.
type stage struct {
	*fleet
	links *results.Writer[results.Link]
	execs *execs
}

// listNodes writes nodes.csv, movement.csv and walls.csv, and notes who is absent.
func (s *stage) listNodes() {
	nodes, movement := results.Nodes.Create(s.record.folder), results.Movement.Create(s.record.folder)
	var late []string
	for i, track := range s.live.Tracks() {
		n := s.live.Nodes[i]
		row := results.Node{Name: n.Name, Group: s.live.Group(i).Name, IP: n.Addr.String()}
		if len(track.Waypoints) > 0 {
			at := track.At(0)
			row.X, row.Y = results.Some(at.X), results.Some(at.Y)
		}
		nodes.Add(row)
		if track.Moves() {
			for _, w := range track.Waypoints {
				movement.Add(results.Waypoint{Time: w.T, Node: n.Name, X: w.X, Y: w.Y})
			}
		}
		if n.Late {
			late = append(late, n.Name)
		}
	}
	if s.live.Walls != nil {
		walls := results.Walls.Create(s.record.folder)
		for _, w := range s.live.Walls {
			walls.Add(results.Wall{X1: w.A.X, Y1: w.A.Y, X2: w.B.X, Y2: w.B.Y, Loss: w.Loss})
		}
	}
	if late != nil {
		s.record.events.Add(results.Event{Action: "absent", Nodes: late})
	}
}

// play sets the world going, at time 0.
func (s *stage) play() {
	s.follow()
	for _, node := range slices.Concat(s.live.Peers(), s.live.Leaves()) {
		if s.live.Track(node).Moves() {
			s.guide(node)
		}
	}
}

// follow keeps the world's next change on the event queue.
func (s *stage) follow() {
	if at, more := s.live.Next(); more {
		s.At(s.zero+at, workload.RankLinks, func() {
			s.enact(s.live.Advance(at))
			s.follow()
		})
	}
}

func (s *stage) enact(c world.Changes) {
	for _, e := range c.Edges {
		row := results.Link{Time: e.At.Seconds(), A: s.name(e.A), B: s.name(e.B), State: results.Down, Network: s.live.Networks[e.Network].Name}
		if e.Up {
			row.State = results.Up
		}
		if s.links.Add(row); e.Network == network.Main {
			s.observe(workload.Event{Kind: workload.Relinked, At: s.zero + e.At, Edge: e})
		}
	}
	s.record.Abort(s.engine.SetLinks(c.Links))
	for _, change := range c.Switches {
		s.At(s.zero+change.At, workload.RankNodes, func() { s.flip(change) })
	}
	for _, t := range c.Commands {
		row := results.Event{Time: t.At.Seconds(), Action: string(t.Action), Nodes: t.Names}
		if t.Action != world.Rate {
			s.observe(workload.Event{Kind: workload.Commanded, At: s.zero + t.At})
		}
		switch t.Action {
		case world.Cut, world.Heal, world.Move, world.Link, world.Radio, world.Rate:
			s.record.events.Add(row)
			if t.Action == world.Move && s.playing {
				s.guide(t.Node)
			}
		case world.Exec:
			s.At(s.zero+t.At, workload.RankRequests, func() {
				s.record.events.Add(row)
				s.execs.start(t)
			})
		}
	}
}
