package walk

import (
	"encoding/binary"
	"slices"
	"time"

	"airbed/schemes"
)

// An echo ends the census of new keys as soon as every node has been asked, by Chang's echo algorithm.
// Each repeat of the question names the sender's parent. A node that holds none of the keys answers
// its parent once every other neighbour has either named another parent or answered. A holder stays
// silent, as does a node whose frames queue, and the census then takes its full time.
type echo struct {
	host schemes.Host
	wait time.Duration
	open map[uint64]*subtree
}

// A subtree is what a node awaits in one round.
type subtree struct {
	// unheard are the neighbours that have yet to repeat the question, and children those that named this node.
	unheard, children []schemes.NodeID
	done              func()
}

// graceShare is the part of a census's time for which a neighbour on a lossy link is awaited. Its
// repeat may have been lost, and most neighbours are another node's children.
const graceShare = 5

// await calls done once the subtree below this node has answered, if that is within the census's time.
func (e *echo) await(round uint64, parent schemes.NodeID, done func()) {
	if e.host.Crowding() > 0 || len(e.open) >= maxHeard {
		return
	}
	s := &subtree{done: done}
	for _, n := range e.host.Neighbors() {
		if n.ID != parent {
			s.unheard = append(s.unheard, n.ID)
		}
	}
	e.open[round] = s
	e.host.After(e.wait/graceShare, func() {
		if e.open[round] != s {
			return
		}
		e.host.After(e.wait-e.wait/graceShare, func() { delete(e.open, round) })
		if e.host.Crowding() == 0 && e.lossy() {
			s.unheard = nil
			e.check(round)
		}
	})
	e.check(round)
}

func (e *echo) lossy() bool {
	return slices.ContainsFunc(e.host.Neighbors(), func(n schemes.Neighbor) bool { return n.Quality < 1 })
}

// repeated notes a neighbour's repeat of the question.
func (e *echo) repeated(round uint64, from, itsParent schemes.NodeID) {
	s := e.open[round]
	if s == nil {
		return
	}
	if i := slices.Index(s.unheard, from); i >= 0 {
		s.unheard = slices.Delete(s.unheard, i, i+1)
		if itsParent == e.host.Self() {
			s.children = append(s.children, from)
		}
		e.check(round)
	}
}

func (e *echo) answer(round uint64, parent schemes.NodeID) {
	e.host.Send(parent, schemes.Message{Kind: kindEcho, Body: binary.BigEndian.AppendUint64(nil, round)}, nil)
}

func (e *echo) receiveAnswer(from schemes.NodeID, body []byte) {
	if len(body) != roundBytes {
		return
	}
	round := binary.BigEndian.Uint64(body)
	if s := e.open[round]; s != nil {
		sender := func(id schemes.NodeID) bool { return id == from }
		s.unheard, s.children = slices.DeleteFunc(s.unheard, sender), slices.DeleteFunc(s.children, sender)
		e.check(round)
	}
}

func (e *echo) check(round uint64) {
	if s := e.open[round]; len(s.unheard)+len(s.children) == 0 {
		delete(e.open, round)
		s.done()
	}
}
