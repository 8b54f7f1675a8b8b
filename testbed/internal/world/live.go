package world

import (
	"iter"
	"math"
	"slices"
	"time"

	"airbed/mobility"
	"airbed/testbed/internal/network"
)

const never = time.Duration(math.MaxInt64)

// A Live is a world during one run. Times are from time 0, and never go back.
type Live struct {
	*World
	// Graph follows the links of the main network, and Whole those of all. Whoever runs the nodes
	// tells them which relay.
	Graph, Whole *Graph

	tracks []mobility.Track
	due    []Timed
	power  *power
	// links has those of each network.
	links []*links
	// changes collects what the call under way brings about.
	changes Changes
}

// Changes are what the run has to carry out, each list in order of time.
type Changes struct {
	// Commands have been applied. What an Exec does is left to the run, and a Rate to the workload.
	Commands []Timed
	// Links are for the engine, and Edges say what they did to the true graph.
	Links []network.Link
	Edges []Edge
	// Switches come from commands, churn, and nodes that enter and leave a trace.
	Switches []Switch
}

// Play starts a run, and returns the links of time 0, with the script's cuts and moves of that time.
// The caller must Close it.
func (w *World) Play() (*Live, Changes) {
	l := &Live{World: w, power: newPower(w)}
	for index := range w.media {
		l.links = append(l.links, newLinks(l, index))
	}
	if l.Graph, l.Whole = l.links[network.Main].graph, l.links[network.Main].graph; len(l.links) > 1 {
		l.Whole = newGraph(len(w.Nodes))
	}
	for _, n := range w.Nodes {
		l.tracks = append(l.tracks, n.Track)
	}
	for _, t := range w.script {
		if t.At == 0 && !t.Action.switches() && t.Action != Exec {
			l.apply(t)
		} else {
			l.due = append(l.due, t)
		}
	}
	for _, k := range l.links {
		k.begin()
	}
	return l, l.take()
}

// Close frees what works out the links.
func (l *Live) Close() {
	for _, k := range l.links {
		k.stop()
	}
}

// Track is a node's movement as it stands.
func (l *Live) Track(node int) mobility.Track { return l.tracks[node] }

// Next returns when the world next changes of itself, if it does.
func (l *Live) Next() (time.Duration, bool) {
	at := min(l.scripted(), l.nextLink(), l.power.next())
	return at, at != never
}

func (l *Live) nextLink() time.Duration {
	at := never
	for _, k := range l.links {
		at = min(at, k.next())
	}
	return at
}

func (l *Live) advanceLinks(to time.Duration) {
	for at := l.nextLink(); at <= to; at = l.nextLink() {
		for _, k := range l.links {
			k.advance(at)
		}
	}
}

func (l *Live) scripted() time.Duration {
	if len(l.due) == 0 {
		return never
	}
	return l.due[0].At
}

// Advance lets time pass, up to and including to.
func (l *Live) Advance(to time.Duration) Changes {
	l.advance(to)
	return l.take()
}

// Apply carries a command out, after all else that is due by then. The script's go the same way.
func (l *Live) Apply(t Timed) Changes {
	l.advance(t.At)
	l.apply(t)
	l.advanceLinks(t.At)
	return l.take()
}

func (l *Live) advance(to time.Duration) {
	for ; l.scripted() <= to; l.due = l.due[1:] {
		l.apply(l.due[0])
	}
	l.advanceLinks(to)
	l.power.advance(to, &l.changes.Switches)
}

func (l *Live) apply(t Timed) {
	l.advanceLinks(t.At - 1)
	l.changes.Commands = append(l.changes.Commands, t)
	switch t.Action {
	case Start, Stop, Kill:
		l.power.command(t, &l.changes.Switches)
	case Cut, Heal:
		for index, k := range l.links {
			if t.network == everyNetwork || t.network == index {
				k.cut(t.At, t.cut)
			}
		}
	case Link:
		l.links[t.network].adjust(t.At, t.setting)
	case Radio:
		l.links[t.network].retune(t.At, t.retuning)
	case Move:
		l.tracks[t.Node] = l.divert(l.tracks[t.Node], t)
		for _, k := range l.links {
			k.divert(t.At, t.Node)
		}
	}
}

func (l *Live) take() Changes {
	changes := l.changes
	l.changes = Changes{}
	return changes
}

// divert returns a track whose rest is a move.
func (w *World) divert(track mobility.Track, t Timed) mobility.Track {
	at := t.At.Seconds()
	from := mobility.Waypoint{T: at, Point: track.At(at)}
	to := mobility.Waypoint{T: at, Point: mobility.Point(t.move.To)}
	if t.move.Speed > 0 {
		to.T += from.Distance(to.Point) / t.move.Speed
	}
	track.Waypoints = slices.Clone(track.Waypoints)
	track = track.Until(at)
	if track.Waypoints[len(track.Waypoints)-1] != from {
		track.Waypoints = append(track.Waypoints, from)
	}
	track.Waypoints = append(track.Waypoints, to)
	return track.Until(w.duration().Seconds())
}

// Tracks returns each node's movement in a run that has no commands but the script's.
func (w *World) Tracks() []mobility.Track {
	tracks := make([]mobility.Track, len(w.Nodes))
	for i, n := range w.Nodes {
		tracks[i] = n.Track
	}
	for _, t := range w.script {
		if t.Action == Move {
			tracks[t.Node] = w.divert(tracks[t.Node], t)
		}
	}
	return tracks
}

// Rehearse yields the changes of such a run: first those of [World.Play], then those of each instant.
func (w *World) Rehearse() iter.Seq[Changes] {
	return func(yield func(Changes) bool) {
		l, changes := w.Play()
		defer l.Close()
		for yield(changes) {
			at, more := l.Next()
			if !more {
				return
			}
			changes = l.Advance(at)
		}
	}
}

// Edges yields those of a rehearsal, on the main network.
func (w *World) Edges() iter.Seq[Edge] {
	return func(yield func(Edge) bool) {
		for changes := range w.Rehearse() {
			for _, edge := range changes.Edges {
				if edge.Network == network.Main && !yield(edge) {
					return
				}
			}
		}
	}
}
