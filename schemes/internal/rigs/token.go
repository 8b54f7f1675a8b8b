package rigs

import (
	"cmp"
	"slices"
	"time"

	"airbed/schemes"
)

// The depth-first tree is built and numbered in one by the token of the paper's §3.4. The
// breadth-first tree still elects the root and counts. The token's tree is not mended: when one of
// its links breaks, the root sends a new token.

// tokenTime is a generous time for the token to pass a node.
const tokenTime = 100 * time.Millisecond

type token struct {
	_     struct{} `cbor:",toarray"`
	Issue issue
	Epoch uint64
	// Next is the first slot not given out.
	Next uint32
}

// An issue orders a root's tokens. Epochs cannot: they fall when the root restarts, or yields to
// another numbering.
type issue struct {
	_      struct{} `cbor:",toarray"`
	Root   schemes.NodeID
	Boot   uint64
	Serial uint32
}

func (i issue) supersedes(other issue) bool {
	return i.Root == other.Root && cmp.Or(cmp.Compare(i.Boot, other.Boot), cmp.Compare(i.Serial, other.Serial)) > 0
}

// A visit is the token's stay in a node's subtree.
type visit struct {
	issue issue
	next  uint32
	// asked lists the neighbours that were sent the token; holder has it now.
	asked    []schemes.NodeID
	holder   schemes.NodeID
	finished bool
}

func (n *node) tokenArrived(from schemes.NodeID, message schemes.Message) {
	t, err := schemes.Decode[token](message.Body)
	if err != nil || t.Next > maxSlots-n.share() {
		return
	}
	m := n.draft
	known := m != nil && m.Epoch == t.Epoch
	// Two tokens that wiped out each other's traces would go round for ever.
	outdone := t.Issue.Root != n.tree.Root || m != nil && m.visit.issue.supersedes(t.Issue)
	switch {
	case message.Kind == descend && (known || outdone || t.Issue.Root == n.self || n.current != nil && n.current.Epoch == t.Epoch):
		n.host.Send(from, schemes.Message{Kind: ascend, Body: message.Body}, nil)
	case message.Kind == descend:
		n.draft = &numbering{view: view{Epoch: t.Epoch}, offered: true}
		n.receiveToken(from, t.Issue, t.Next)
	case message.Kind == ascend && known && m.visit.holder == from && t.Next >= m.visit.next:
		if t.Next > m.visit.next {
			m.children = append(m.children, branch{from, interval(m.visit.next, t.Next)})
			m.visit.next = t.Next
		}
		n.passToken(m)
	}
}

// issueToken starts the root's token for its draft.
func (n *node) issueToken() {
	n.tokens++
	n.receiveToken(0, issue{Root: n.self, Boot: n.host.Boot(), Serial: n.tokens}, 0)
}

// receiveToken takes this node's interval in the draft.
func (n *node) receiveToken(parent schemes.NodeID, i issue, next uint32) {
	m := n.draft
	m.Total = maxSlots // The ring's length is not known until the token is home.
	m.parent, m.given = parent, interval(next, next+n.share())
	m.visit = &visit{issue: i, next: next + n.share()}
	n.passToken(m)
}

// passToken sends the token to a neighbour that has not had it, by a good link if there is one, or
// else back to the parent.
func (n *node) passToken(m *numbering) {
	n.tabulate(m)
	n.stepSoon()
	v := m.visit
	var to *peer
	for _, p := range n.peers {
		if p.id != m.parent && p.view(m.Epoch) == nil && !slices.Contains(v.asked, p.id) && (to == nil || p.cost < to.cost) {
			to = p
		}
	}
	body := schemes.Encode(token{Issue: v.issue, Epoch: m.Epoch, Next: v.next})
	if to == nil {
		v.holder, v.finished = 0, true
		if m.parent != 0 {
			n.host.Send(m.parent, schemes.Message{Kind: ascend, Body: body}, nil)
		}
		return
	}
	v.holder, v.asked = to.id, append(v.asked, to.id)
	n.host.Send(to.id, schemes.Message{Kind: descend, Body: body}, func(acknowledged bool) {
		if !acknowledged && n.draft == m && v.holder == to.id {
			n.passToken(m)
		}
	})
}

// intact reports whether this node's links in the depth-first tree still stand, each end knowing
// the other for what it is.
func (n *node) intact(m *numbering) bool {
	if len(m.Released) > 0 {
		return false
	}
	// A neighbour's draft may be from before the token left it.
	covers := func(id schemes.NodeID, set slots) bool {
		p := n.peer(id)
		return p != nil && p.view(m.Epoch) != nil && (p.view(m.Epoch) == p.Draft || len(set.minus(p.Current.cover)) == 0)
	}
	return (m.parent == 0 || covers(m.parent, m.cover)) &&
		!slices.ContainsFunc(m.children, func(b branch) bool { return !covers(b.child, b.cover) })
}
