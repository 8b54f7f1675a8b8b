package rigs

import (
	"bytes"
	"time"

	"airbed/schemes"
)

const (
	// gathering is how long a node collects news before it acts, so that a burst costs one beacon.
	gathering = 4 * time.Millisecond
	// handOverDelay lets a change of owners reach the other nodes before any key sets out.
	handOverDelay = 100 * time.Millisecond
	// guestWait is how long a guest hopes for an interval before it calls itself ready without.
	guestWait = 3 * time.Second
	// leaveWait bounds a leaving node's wait for its interval to be taken over.
	leaveWait = 600 * time.Millisecond
)

// A node is one peer's part in RIGS or Beeline.
type node struct {
	host     schemes.Host
	self     schemes.NodeID
	started  time.Duration
	hello    time.Duration
	tidy     time.Duration
	replicas int
	// depthFirst and basic are the options tree: dfs and routing: basic.
	depthFirst, basic bool
	shares            string
	weight            uint32

	// peers is by rising ID. Searches are of peerIDs, which misses the cache less.
	peers   []*peer
	peerIDs []schemes.NodeID
	// prefetched is written by prefetchPeers, and never read.
	prefetched uint32
	tree       tree
	census     census
	// current is the numbering in use, or nil. draft is the last one offered to replace it.
	current, draft *numbering
	// drafted lists the latest drafts in which this node took an interval.
	drafted [4]uint64
	reign   reign
	// tokens counts the depth-first tokens that this node has issued.
	tokens uint32
	// beeline is nil under RIGS.
	beeline *beeline

	announced []byte
	edition   uint16
	alarm     time.Duration
	unsetWake func()
	ready     bool
	// waiting counts the requests that are being held back.
	waiting int
	leaving bool
	leaveBy time.Duration
	left    func()
}

func start(host schemes.Host, cfg schemes.Config, b *beeline) *node {
	o := cfg.Options
	n := &node{
		host: host, self: host.Self(), started: host.Now(), beeline: b,
		hello: o.Duration("hello"), tidy: o.Duration("tidy"), replicas: max(cfg.Replicas, 1),
		depthFirst: o["tree"] == "dfs", basic: o["routing"] == "basic",
		shares: o["shares"], weight: uint32(max(o.Int("weight"), 1)),
	}
	if n.shares == "random" {
		n.weight *= 1 + uint32((schemes.Hash(n.self.String()) * schemes.Ring(2*cfg.Seed+1)).Scale(4))
	}
	n.tree.Root, n.edition = n.self, uint16(host.Rand().Uint32())
	n.step()
	host.After(n.hello, n.reviewLinks)
	return n
}

// The kinds of message.
const (
	// descend hands the depth-first token to a neighbour.
	descend uint8 = iota
	// ascend hands it back, unchanged if the neighbour has refused it.
	ascend
	// pushed is a beacon, for a neighbour that misses most hellos.
	pushed
)

// Receive implements [schemes.Scheme].
func (n *node) Receive(from schemes.NodeID, m schemes.Message) {
	switch {
	case m.Kind == pushed:
		if neighbor, ok := n.host.Neighbor(from); ok {
			neighbor.Beacon = m.Body
			n.NeighborChanged(neighbor, true)
		}
	case n.depthFirst:
		n.tokenArrived(from, m)
	}
}

// share is the number of slots that the node asks for: the paper's L.
func (n *node) share() uint32 {
	switch {
	case n.leaving:
		return 0
	case n.shares == "degree":
		return n.weight * uint32(min(max(len(n.peers), 1), 64))
	}
	return n.weight
}

// step works out the node's whole state again from its neighbours' beacons, and announces it.
func (n *node) step() {
	n.prefetchPeers()
	n.chooseParent()
	n.followNumbering()
	n.count()
	if n.govern() {
		n.count()
	}
	if n.beeline != nil && n.current != nil {
		n.survey()
	}
	n.announce()
	n.reportReady()
	n.finishLeaving()
}

// wake makes sure that step runs at the given time, or before it.
func (n *node) wake(at time.Duration) {
	if n.unsetWake != nil {
		if n.alarm <= at {
			return
		}
		n.unsetWake()
	}
	n.alarm = at
	n.unsetWake = n.host.After(at-n.host.Now(), func() {
		n.unsetWake = nil
		n.step()
	})
}

func (n *node) stepSoon() { n.wake(n.host.Now() + gathering) }

// reached reports whether a time has come and, if not, has step run again when it does.
func (n *node) reached(at time.Duration) bool {
	if n.host.Now() >= at {
		return true
	}
	n.wake(at)
	return false
}

func (n *node) announce() {
	b := beacon{Edition: n.edition, Place: n.tree.place, Census: n.census}
	if n.current != nil {
		b.Current = &n.current.view
		if n.beeline != nil {
			b.Survey = &n.beeline.progress
		}
	}
	if n.draft != nil && n.draft.offered {
		b.Draft = &n.draft.view
	}
	if !bytes.Equal(schemes.Encode(b), n.announced) {
		b.Edition++
		n.edition, n.announced = b.Edition, schemes.Encode(b)
		n.host.SetBeacon(n.announced)
	}
	for _, p := range n.peers {
		n.push(p)
	}
}

// reportReady makes the node ready once it can route. It stays so, as it never lacks a numbering again.
func (n *node) reportReady() {
	c := n.current
	if n.ready || c == nil || n.beeline != nil && !n.beeline.Done {
		return
	}
	if len(c.Own) > 0 || c.Sound && n.reached(c.since+guestWait) {
		n.ready = true
		n.host.SetReady(true)
	}
}

// Owns implements [schemes.Owner]. A node without a numbering knows of no better place for a key.
func (n *node) Owns(key string, replica int) bool {
	return !n.leaving && (n.current == nil || n.current.Own.has(n.slotOf(schemes.Hash(key), replica)))
}

// ownersChanged has the store looked over, and if owners may have died, its replicas too.
func (n *node) ownersChanged(deaths bool) {
	n.current.changed = n.host.Now()
	if deaths {
		n.host.Restore()
	}
	n.host.After(handOverDelay, n.host.Rebalance)
}

// Leave implements [schemes.Leaver]. The node goes on relaying until it stops.
func (n *node) Leave(done func()) {
	n.leaving, n.left, n.leaveBy = true, done, n.host.Now()+leaveWait
	n.stepSoon()
}

func (n *node) finishLeaving() {
	if n.left == nil {
		return
	}
	c := n.current
	relieved := c == nil || len(c.given.minus(c.Vacant)) == 0
	if relieved || len(n.peers) == 0 || n.reached(n.leaveBy) {
		n.host.After(handOverDelay, n.left)
		n.left = nil
	}
}

// Size implements [schemes.Scheme]. It counts the intervals that routing reads, and those of a
// numbering or a survey that is being built.
func (n *node) Size() schemes.Size {
	var entries int
	for _, m := range []*numbering{n.current, n.draft} {
		if m == nil || m == n.draft && !m.offered {
			continue
		}
		entries += m.entries(m.parent == 0) + m.Vacant.intervals() + len(m.Grants)
		for _, p := range n.peers {
			switch v := p.view(m.Epoch); {
			case v == nil || n.basic:
			case n.beeline != nil:
				entries += v.Own.intervals()
			default:
				entries += v.entries(p.Place.Root == p.id)
			}
		}
	}
	if n.beeline != nil {
		entries += n.beeline.entries(n.peers)
	}
	return schemes.Size{Entries: entries}
}

// entries counts the intervals of an i-table.
func (v *view) entries(root bool) int {
	entries := v.Own.intervals()
	for _, b := range v.Branches {
		entries += b.intervals()
	}
	if !root {
		entries++
	}
	return entries
}
