package world

import (
	"slices"
	"time"

	"airbed/testbed/internal/network"
	"airbed/testbed/internal/scenario"
)

// announce tells the engine and the true graph of a reach that was another.
func (k *links) announce(at time.Duration, was, r reach) {
	l := k.live
	for i, w := range r.ways {
		if w.grade != absent || was.ways[i].grade != absent {
			l.changes.Links = appendDoubling(l.changes.Links, k.link(&r, i))
		}
	}
	edge := Edge{At: at, A: int(r.a), B: int(r.b), Up: r.heard() == [2]bool{true, true}, Network: k.index}
	if !edge.Up && was.heard() != [2]bool{true, true} || !k.graph.set(edge) {
		return
	}
	if l.changes.Edges = append(l.changes.Edges, edge); l.Whole != l.Graph {
		edge.Up = slices.ContainsFunc(l.links, func(other *links) bool { return other.graph.Linked(edge.A, edge.B) })
		l.Whole.set(edge)
	}
}

// link is one way of a reach, with the settings that hold for it now: its network's, its file's, and its own.
func (k *links) link(r *reach, i int) network.Link {
	from, to := r.ends(i)
	w := &r.ways[i]
	l := network.Link{From: k.members[from], To: k.members[to], Up: w.grade != absent}
	if !l.Up {
		return l
	}
	l.Signal, l.Faint, l.Loss = w.signal, w.grade == faint, float64(k.radio.Loss)
	if edge := k.radio.EdgeLoss; edge != nil {
		l.Loss += (float64(*edge) - l.Loss) * w.far
	}
	if r.file > 0 {
		// The radio's loss comes on top of the file's.
		own := k.live.filed[r.file-1][i]
		l.Loss, l.Shape = own.loss+l.Loss*(1-own.loss), own.shape
	}
	if !l.Shape.HasDelay && k.radio.Delay != k.live.media[k.index].Delay {
		l.Shape.Delay, l.Shape.HasDelay = k.radio.Delay.Duration, true
	}
	for _, s := range k.settings {
		if !s.covers(from, to) {
			continue
		}
		if s.Loss != nil {
			l.Loss = float64(*s.Loss)
		}
		if s.Delay != nil {
			l.Shape.Delay, l.Shape.HasDelay = s.Delay.Duration, true
		}
		if s.Rate > 0 {
			l.Shape.Rate = float64(s.Rate)
		}
	}
	return l
}

// blocked lets the latest cut or heal that covers a pair decide.
func (k *links) blocked(r *reach) bool {
	for _, c := range slices.Backward(k.cuts) {
		if c.covers(int(r.a), int(r.b)) {
			return c.blocks
		}
	}
	return false
}

func (k *links) cut(at time.Duration, c cut) {
	for r := range k.all {
		switch gone := (reach{a: r.a, b: r.b}); {
		case !c.covers(int(r.a), int(r.b)) || k.blocked(r) == c.blocks:
		case c.blocks:
			k.announce(at, *r, gone)
		default:
			k.announce(at, gone, *r)
		}
	}
	k.cuts = append(k.cuts, c)
}

// adjust gives some links settings of their own, which they keep while they are down.
func (k *links) adjust(at time.Duration, s setting) {
	k.settings = append(k.settings, s)
	for r := range k.all {
		if (s.covers(r.ends(0)) || s.covers(r.ends(1))) && !k.blocked(r) {
			k.announce(at, *r, *r)
		}
	}
}

// retune changes the network's settings.
func (k *links) retune(at time.Duration, t *scenario.Retuning) {
	was := k.radio
	if t.Loss != nil {
		k.radio.Loss = *t.Loss
	}
	if t.Delay != nil {
		k.radio.Delay = *t.Delay
	}
	if t.EdgeLoss != nil {
		k.radio.EdgeLoss = t.EdgeLoss
	}
	if t.Range > 0 {
		k.radio.Range = t.Range
	}
	if t.TxPower != nil {
		k.radio.TxPower = t.TxPower
	}
	if k.pull != nil && (t.Transmitter != scenario.Transmitter{} || was.EdgeLoss != nil || t.EdgeLoss != nil) {
		k.followAnew(at, true)
	}
	for r := range k.all {
		if !k.blocked(r) {
			k.announce(at, *r, *r)
		}
	}
}

// A Heard is a sender whose frames reach a node.
type Heard struct {
	Node int
	// Signal is the mean in dBm, with propagation.
	Signal float32
}

// Hearing lists, for each node, the senders that are within range of it on the radio, running or not.
func (l *Live) Hearing() [][]Heard {
	k, heard := l.links[network.Main], make([][]Heard, len(l.Nodes))
	for r := range k.all {
		for i, w := range r.ways {
			if from, to := r.ends(i); w.grade == inRange && !k.blocked(r) {
				heard[to] = append(heard[to], Heard{from, w.signal})
			}
		}
	}
	return heard
}
