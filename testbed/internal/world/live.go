package world

import (
	"iter"
	"math"
	"slices"
	"sort"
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
	// end is how far movement goes: to the scenario's end, unless a command comes after that.
	end   time.Duration
	power *power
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
	l := &Live{World: w, power: newPower(w), end: w.duration()}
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
		if t.At == 0 && !t.Switches() && t.Action != Exec {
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

// Schedule adds a command to the script, after all that are due by its time, which must lie ahead.
func (l *Live) Schedule(t Timed) {
	l.due = slices.Insert(l.due, sort.Search(len(l.due), func(i int) bool { return l.due[i].At > t.At }), t)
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
	if t.At > l.duration() {
		l.end = t.At + 24*time.Hour
	}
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
		l.tracks[t.Node] = divert(l.tracks[t.Node], t, l.end)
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

// divert returns a track whose rest, up to an end, is a move.
func divert(track mobility.Track, t Timed, end time.Duration) mobility.Track {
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
	return track.Until(end.Seconds())
}

// Tracks returns each node's movement in a run that has no commands but the script's.
func (w *World) Tracks() []mobility.Track {
	tracks := make([]mobility.Track, len(w.Nodes))
	for i, n := range w.Nodes {
		tracks[i] = n.Track
	}
	return w.foresee(tracks, w.script)
}

// Foreseen returns each node's movement within the scenario's time, if no more commands come from outside.
func (l *Live) Foreseen() []mobility.Track { return l.foresee(slices.Clone(l.tracks), l.due) }

func (w *World) foresee(tracks []mobility.Track, due []Timed) []mobility.Track {
	for _, t := range due {
		if t.Action == Move && t.At <= w.duration() {
			tracks[t.Node] = divert(tracks[t.Node], t, w.duration())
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
