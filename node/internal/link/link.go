// Package link is a node's dealings with those in radio range: hellos and the neighbour table,
// hop-by-hop ARQ, the measure of congestion, and the fragmentation and reassembly of payloads larger than a frame. It has no
// I/O, and all its state is bounded.
package link

import (
	"math/rand/v2"
	"slices"
	"time"

	"airbed/internal/wire"
	"airbed/node/internal/clock"
	"airbed/schemes"
)

// Node is what a link serves. Only Transmit is called from within Send, Broadcast and the setters.
type Node interface {
	Transmit(to schemes.NodeID, class schemes.Class, datagram []byte)
	// Locate returns the position for hellos to carry, if any.
	Locate() (schemes.Point, bool)
	// Arrived passes on a whole payload, once.
	Arrived(from schemes.NodeID, class schemes.Class, payload []byte)
	// Changed tells of a neighbour's coming, going, beacon or position.
	Changed(n schemes.Neighbor, change Change)
	// Heard is called with the digest of each hello of a neighbour.
	Heard(from schemes.NodeID, digest []byte)
}

// Change is what happened to a neighbour.
type Change uint8

// The changes. Rated is a marked change of Quality alone.
const (
	Appeared Change = iota
	Updated
	Rated
	Lost
)

// Config describes the node.
type Config struct {
	Self schemes.NodeID
	Boot uint64
	// Leaf makes the link listen to hellos and send none.
	Leaf  bool
	Hello time.Duration
	// AllLinks lists poor links too, where there is a way round them.
	AllLinks bool
}

const (
	maxStations = 2048
	// maxBeacons bounds the bytes of all stations' beacons.
	maxBeacons = 16 << 20
	// floodJitter is the longest that a broadcast waits on a contended channel.
	floodJitter = 12 * time.Millisecond
	// memory is how long a silent station's sequence numbers and quality are kept.
	memory = time.Minute
)

// A Link is one node's end of all its radio links.
type Link struct {
	Config
	node  Node
	clock *clock.Clock
	rand  *rand.Rand

	// The stations by rising ID. Each frame searches ids, which misses the cache less than a map.
	ids         []schemes.NodeID
	roll        []*station
	neighbors   []schemes.Neighbor
	neighborIDs []schemes.NodeID // of neighbors, to search likewise
	watch       *clock.Timer
	beacons     int // bytes

	announcer
	// withholding counts the links that are withheld. Until suspectUntil, new stations start on probation.
	withholding  int
	suspectUntil time.Duration
	// checkAt is when a neighbour may next be checked.
	checkAt time.Duration
	// reception is the share of all hellos that arrive, and rtt and slowest are over all stations.
	// They stand in where too little is known of one link.
	reception float64
	rtt       clock.Estimate
	slowest   clock.Fading
	fastest   time.Duration
	gauge
	pricer
	backlog

	// retransmissions is how often a frame is sent again, on average.
	retransmissions float64
	// burst is the airtime of the latest frames, as of burstAt.
	burst, burstAt time.Duration

	unicasts, broadcasts, wholes uint64
	queued                       int // bytes not yet acknowledged
	reassembly                   reassembly
}

// A station is a node that was heard or sent to. It is a neighbour while present.
type station struct {
	id               schemes.NodeID
	heard            time.Duration
	boot, formerBoot uint64
	known, present   bool // known says that boot is
	leaf, gone       bool
	// lost says that it has not been heard since it was given up.
	lost bool

	signal signal

	helloSeq, edition uint64
	introduced        bool // beacon and position are known
	positioned        bool
	position          schemes.Point
	beacon            []byte
	wanted            time.Duration // when its beacon may be asked for again
	quality
	detour
	probation

	unicasts, broadcasts window
	out                  *sender
}

// New starts a link.
func New(cfg Config, c *clock.Clock, r *rand.Rand, node Node) *Link {
	l := &Link{Config: cfg, node: node, clock: c, rand: r, reception: 0.7}
	l.watch = c.Timer(l.sweep)
	l.startHellos()
	return l
}

// Hear takes in a datagram.
func (l *Link) Hear(from schemes.NodeID, class schemes.Class, datagram []byte, rcpi uint8) {
	var f wire.Frame
	if from == l.Self || from == 0 || from == wire.Everyone || !f.Decode(datagram) || datagram[0] != wire.Version {
		return
	}
	s := l.station(from)
	if s == nil || !l.identify(s, &f) {
		return
	}
	if rcpi != 0 {
		l.measure(s, rcpi)
	}
	switch f.Type {
	case wire.Announce:
		l.hear(s, f.Payload, true)
	case wire.Ack:
		l.acknowledged(s, &f)
		if f.Shuns {
			l.shunned(s)
		}
	case wire.Want:
		l.introduce(s)
	case wire.Bye:
		s.gone = true
		l.lose(s)
	case wire.Unicast:
		if f.Acks {
			l.acknowledged(s, &f)
		}
		l.acknowledge(s, class, &f)
		l.unblock()
		if s.unicasts.admit(f.Seq) {
			l.take(s, class, &f)
		}
	case wire.Broadcast:
		if f.Acks {
			l.acknowledged(s, &f)
		}
		// No window holds their sender back, so one that is far behind was overtaken, not repeated.
		if s.broadcasts.admit(f.Seq) || s.broadcasts.highest-f.Seq >= windowSpan {
			l.take(s, class, &f)
		}
	}
}

// identify notes a sign of life and any restart. It refuses the stragglers of an ended life.
func (l *Link) identify(s *station, f *wire.Frame) bool {
	now := l.clock.Now()
	if s.known && f.Boot != s.boot {
		if f.Boot == s.formerBoot && f.Boot < s.boot && now-s.heard < 2*l.Hello {
			return false
		}
		l.lose(s)
		l.reassembly.forget(s.id)
		l.beacons -= len(s.beacon)
		*s = station{id: s.id, formerBoot: s.boot, out: s.out}
	}
	if s.gone {
		return false
	}
	s.known, s.boot, s.leaf, s.heard, s.lost = true, f.Boot, f.Leaf, now, false
	return true
}

func (l *Link) take(s *station, class schemes.Class, f *wire.Frame) {
	payload := f.Payload
	if f.Parts > 1 {
		if payload = l.reassembly.add(l.clock.Now(), s.id, f); payload == nil {
			return
		}
	}
	if f.Hello {
		l.hear(s, payload, f.Type == wire.Broadcast)
		return
	}
	if !s.introduced {
		l.want(s)
	}
	if !f.Bundle {
		l.node.Arrived(s.id, class, payload)
		return
	}
	for inner := range wire.Unbundle(payload) {
		l.node.Arrived(s.id, class, inner)
	}
}

func (l *Link) lookUp(id schemes.NodeID) *station {
	if i, found := slices.BinarySearch(l.ids, id); found {
		return l.roll[i]
	}
	return nil
}

// station finds or makes a station. It returns nil if the table is full of neighbours.
func (l *Link) station(id schemes.NodeID) *station {
	if s := l.lookUp(id); s != nil {
		return s
	}
	if len(l.roll) >= maxStations {
		if l.forget(l.Hello); len(l.roll) >= maxStations {
			return nil
		}
	}
	s := &station{id: id, heard: l.clock.Now()}
	s.onProbation = l.clock.Now() < l.suspectUntil
	i, _ := slices.BinarySearch(l.ids, id)
	l.ids, l.roll = slices.Insert(l.ids, i, id), slices.Insert(l.roll, i, s)
	l.watch.Within(memory)
	return s
}

// InRange reports whether a node, be it neighbour or leaf, has been heard in the last seconds.
func (l *Link) InRange(id schemes.NodeID) bool {
	s := l.lookUp(id)
	return s != nil && s.known && !s.lost && l.clock.Now()-s.heard < 3*l.Hello
}

// IsLeaf reports whether a node was a leaf when it was last heard.
func (l *Link) IsLeaf(id schemes.NodeID) bool {
	s := l.lookUp(id)
	return s != nil && s.leaf
}

// GivenUp reports whether a node has failed to answer, and not been heard since.
func (l *Link) GivenUp(id schemes.NodeID) bool {
	s := l.lookUp(id)
	return s != nil && s.lost
}

// Broadcast sends a payload once to whoever hears it.
func (l *Link) Broadcast(class schemes.Class, payload []byte) {
	if !l.Contended() {
		l.SendOnce(wire.Everyone, class, payload)
		return
	}
	// All that heard one frame of a flood would pass it on at once, and collide (RFC 5148).
	l.clock.After(l.between(0, floodJitter), func() { l.SendOnce(wire.Everyone, class, payload) })
}

// SendOnce sends a payload to a node in range, and asks for no acknowledgement.
func (l *Link) SendOnce(to schemes.NodeID, class schemes.Class, payload []byte) {
	l.cast(to, class, payload, false)
}

func (l *Link) cast(to schemes.NodeID, class schemes.Class, payload []byte, hello bool) {
	f := wire.Frame{Type: wire.Broadcast, Hello: hello, Parts: parts(payload)}
	if f.Parts > wire.MaxParts {
		return
	}
	l.wholes++
	for f.Whole = l.wholes; f.Part < f.Parts; f.Part++ {
		l.broadcasts++
		f.Seq, f.Payload = l.broadcasts, part(payload, f.Part)
		l.transmit(to, class, &f)
	}
}

// Usual is the time over one link and back while the channel is not congested, losses included.
func (l *Link) Usual() time.Duration {
	return min(l.rtt.Mean, 2*l.fastest+congestionMargin) + time.Duration(l.retransmissions*float64(minRTO)*3/2)
}

// Transit is the least that a frame is likely to have taken to get here.
func (l *Link) Transit() time.Duration { return l.fastest/2 + l.delay()/4 }

// Idle reports whether all that was sent has been acknowledged or given up.
func (l *Link) Idle() bool { return l.queued == 0 }

// Bye tells the neighbours to drop this node at once. Nothing may be sent after it.
func (l *Link) Bye() {
	for range 3 {
		l.transmit(wire.Everyone, schemes.Upkeep, &wire.Frame{Type: wire.Bye})
	}
}

func (l *Link) transmit(to schemes.NodeID, class schemes.Class, f *wire.Frame) {
	f.Boot, f.Leaf = l.Boot, l.Leaf
	l.burst, l.burstAt = l.burstDelay()+airtime, l.clock.Now()
	l.node.Transmit(to, class, f.Encode())
}

// between draws a time from lo up to hi.
func (l *Link) between(lo, hi time.Duration) time.Duration {
	return lo + time.Duration(l.rand.Int64N(int64(hi-lo)+1))
}
