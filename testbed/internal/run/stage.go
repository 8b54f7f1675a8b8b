package run

import (
	"path/filepath"
	"slices"
	"time"

	"airbed/internal/eventq"
	"airbed/testbed/internal/network"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/workload"
	"airbed/testbed/internal/world"
)

// A stage carries out the live world's changes, and writes them down.
type stage struct {
	*fleet
	links    *results.Writer[results.Link]
	execs    *execs
	scanner  *scanner
	movement *results.Writer[results.Waypoint]
	// moved says that an event from outside has outdated that table, and unstored the folder's scenario.
	moved, unstored bool
	// holding says that only events.csv goes on.
	holding bool
	// next is the world's next change on the event queue, and reached the time of its last.
	next    eventq.Handle
	reached time.Duration
}

// listNodes writes nodes.csv, movement.csv and walls.csv, and notes who is absent.
func (s *stage) listNodes() {
	nodes := results.Nodes.Create(s.record.folder)
	s.movement, s.moved = results.Movement.Create(s.record.folder), true
	s.listMoves()
	var late []string
	for i, track := range s.live.Tracks() {
		n := s.live.Nodes[i]
		row := results.Node{Name: n.Name, Group: s.live.Group(i).Name, IP: n.Addr.String()}
		if len(track.Waypoints) > 0 {
			at := track.At(0)
			row.X, row.Y = results.Some(at.X), results.Some(at.Y)
		}
		nodes.Add(row)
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

// listMoves writes movement.csv anew, if it is out of date.
func (s *stage) listMoves() {
	if !s.moved {
		return
	}
	s.moved = false
	s.movement.Reset()
	end := s.live.Scenario.Duration.Seconds()
	for node, track := range s.live.Foreseen() {
		if n := len(track.Waypoints); n > 0 && track.Waypoints[n-1].T > end {
			track.Waypoints = slices.Clone(track.Waypoints)
			track = track.Until(end)
		}
		if track.Moves() {
			for _, w := range track.Waypoints {
				s.movement.Add(results.Waypoint{Time: w.T, Node: s.name(node), X: w.X, Y: w.Y})
			}
		}
	}
}

// storeScenario writes scenario.yaml anew, if it is out of date.
func (s *stage) storeScenario() {
	if s.unstored {
		s.unstored = false
		s.record.Abort(results.WriteFile(filepath.Join(s.record.folder.Dir, results.ScenarioFile), s.live.Scenario.YAML()))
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
		s.queue.Set(&s.next, s.zero+at, int(workload.RankLinks), func() {
			s.reached = at
			s.enact(s.live.Advance(at))
			s.follow()
		})
	}
}

func (s *stage) enact(c world.Changes) {
	for _, e := range c.Edges {
		if e.At > s.live.Scenario.Duration.Duration {
			break
		}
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
		if t.Action == world.Rate {
			s.observe(workload.Event{Kind: workload.Paced, At: s.zero + t.At, Rate: t.Rate})
		} else {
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
				s.scanner.serve(t.Nodes, s.running)
				s.execs.start(t)
			})
		}
	}
}
