package chord

import (
	"math"
	"time"

	"airbed/schemes"
)

const (
	// quietTime is how long a peer's place in the ring must stand before it is believed.
	quietTime = time.Second
	// startLimit is how long after joining a peer waits for quiet, which never comes while nodes move.
	startLimit = 10 * time.Second
)

// A peer is one node of the ring.
type peer struct {
	host   schemes.Host
	routes schemes.Routes
	space  space
	self   schemes.NodeID
	place  schemes.Ring

	replicas, listLength int
	iterative            bool
	restInterval         time.Duration
	// horizon is how many hops away PNS looks for fingers: none for plain Chord, any for perfect
	// information. All peers within neighborhood hops are links too.
	horizon, neighborhood int

	ring
	membership
	fingers
	// population is how many peers the underlay last reached, and grewAt when that last rose.
	population int
	grewAt     time.Duration
	// timeouts counts the latest Calls that got no answer.
	timeouts int
	// held are requests that came before this peer had joined.
	held []*schemes.Request
}

// A link is a peer and how far clockwise it is from here. The zero link is none.
type link struct {
	id       schemes.NodeID
	distance schemes.Ring
}

func newPeer(host schemes.Host, config schemes.Config) schemes.Scheme {
	o := config.Options
	p := &peer{
		host: host, routes: host.Routes(), self: host.Self(), space: newSpace(o.Int("bits"), config.Seed),
		replicas: config.Replicas, listLength: o.Int("successors"), iterative: o["routing"] == "iterative",
		restInterval: o.Duration("stabilize"), neighborhood: o.Int("neighborhood"),
	}
	switch o["sampling"] {
	case "perfect":
		p.horizon = math.MaxInt
	case "hybrid":
		p.horizon = o.Int("horizon")
	}
	p.place = p.space.address(p.self)
	p.first = make([]link, p.space.m)
	p.departed = map[schemes.NodeID]time.Duration{}
	p.stabilizeSoon()
	p.joinAfter(2 * o.Duration("hello"))
	host.After(quietTime, p.checkReady)
	return p
}

func (p *peer) linkTo(id schemes.NodeID) link { return link{id, p.space.address(id) - p.place} }

// alive reports whether id is another peer that can be reached and has not said goodbye.
func (p *peer) alive(id schemes.NodeID) bool {
	_, reachable := p.routes.Distance(id)
	return reachable && id != p.self && p.departed[id] <= p.host.Now()
}

func (p *peer) jitter(d time.Duration) time.Duration {
	return time.Duration(p.host.Rand().Int64N(int64(d) + 1))
}

// deference is how long maintenance stands back for congestion. A message crosses many hops, each
// of which queues about as long as this node's.
func (p *peer) deference() time.Duration { return 16 * p.host.Crowding() }

// checkReady runs until the peer has joined, its place has stood for a while, and a whole round of
// finger lookups has changed nothing.
func (p *peer) checkReady() {
	now := p.host.Now()
	quiet := p.joined && now >= max(p.changedAt, p.joinsEnd)+quietTime && (p.confirmed || len(p.successors) == 0)
	switch {
	case quiet && p.foundStraggler():
	case p.joined && now >= p.joinedAt+startLimit && !p.fixing, quiet && p.verified && p.routes.Settled():
		p.host.SetReady(true)
		return
	case quiet && !p.verified:
		p.fixAllFingers()
	}
	p.host.After(quietTime/4, p.checkReady)
}

// foundStraggler takes as successor any reachable peer that the present one passes over. Joins that
// overtake each other can leave two interleaved chains, each content with itself, which stabilisation
// is slow to notice.
func (p *peer) foundStraggler() bool {
	before := p.successor()
	for _, id := range p.routes.Peers() {
		if p.linkTo(id).distance < p.successor().distance {
			p.learn(id)
		}
	}
	return p.successor() != before
}

func (p *peer) RoutesChanged() {
	population := len(p.routes.Peers())
	if population < p.population {
		p.host.Restore()
	} else if population > p.population {
		p.grewAt = p.host.Now()
	}
	p.current, p.population = false, population
	p.prune()
	p.watchLandmark()
}

func (*peer) NeighborChanged(schemes.Neighbor, bool) {}

// Size counts the distinct peers among the links, the successor list and the predecessor.
func (p *peer) Size() schemes.Size {
	if !p.joined {
		return schemes.Size{}
	}
	entries := len(p.overlayLinks())
	count := func(l link) {
		if l.id != 0 && closestPreceding(p.links, l.distance) != l {
			entries++
		}
	}
	for _, s := range p.successors {
		if s != p.predecessor {
			count(s)
		}
	}
	count(p.predecessor)
	return schemes.Size{Entries: entries}
}
