package link

import (
	"bytes"
	"time"

	"airbed/internal/wire"
	"airbed/node/internal/clock"
	"airbed/schemes"
)

const (
	// burst is how many hellos come quickly at the start.
	burst = 3
	// smallBeacon is the size up to which every hello carries the beacon. A larger one goes out
	// when it changes, and to whoever has missed it and asks.
	smallBeacon = 64
	// Changes are announced at least minGap apart, and after the first few, steadyGap apart.
	minGap    = 25 * time.Millisecond
	steadyGap = 200 * time.Millisecond
	credit    = 16 * steadyGap
)

// An announcer is the state of a node's own hellos.
type announcer struct {
	timer          *clock.Timer
	seq, edition   uint64
	beacon, digest []byte
	position       schemes.Point
	positioned     bool
	// fresh says that the next hello must carry the beacon.
	fresh bool
	// echoes is how many quick hellos are still to follow the last change.
	echoes int
	// sent is the time of the last hello, and spent is when all so far are paid for.
	sent, spent time.Duration
	// missed is when a neighbour's hello was last found lost, or 0.
	missed time.Duration
	// reported is where in the roll the next hello's reports start.
	reported int
	// linksAsked says that a neighbour wants this node's links, which hello number linksSeq last told.
	linksAsked bool
	linksSeq   uint64
}

func (l *Link) startHellos() {
	l.timer = l.clock.Timer(l.sayHello)
	if !l.Leaf {
		l.timer.Reset(l.between(0, min(l.Hello, 50*time.Millisecond)))
	}
}

// SetBeacon sets the scheme's state for neighbours to know, and announces a change.
func (l *Link) SetBeacon(beacon []byte) {
	if !bytes.Equal(beacon, l.beacon) {
		l.beacon = bytes.Clone(beacon)
		l.edition++
		l.Announce()
	}
}

// SetDigest sets the underlay's bytes for later hellos.
func (l *Link) SetDigest(digest []byte) { l.digest = append(l.digest[:0], digest...) }

// Announced is the position in the last hello.
func (l *Link) Announced() (schemes.Point, bool) { return l.position, l.positioned }

// Announce brings the next hello forward, as far as the bound on their rate allows.
func (l *Link) Announce() {
	if l.Leaf || l.fresh {
		return
	}
	l.fresh = true
	wait := max(l.sent+minGap+l.restraint(), l.spent-credit) - l.clock.Now()
	l.timer.Within(max(wait, 0) + l.between(2*time.Millisecond, 20*time.Millisecond))
}

func (l *Link) hello(withBeacon bool) *wire.Hello {
	h := wire.Hello{Seq: l.seq, Digest: l.digest, Edition: l.edition, Reports: l.reports(), MACRetries: l.witnessed}
	h.Delay, h.Price = l.own.At(l.clock.Now(), delayHalfLife), l.Price()
	h.Position, h.Positioned = l.position, l.positioned
	if withBeacon || len(l.beacon) <= smallBeacon {
		h.HasBeacon, h.Beacon = true, l.beacon
	}
	return &h
}

func (l *Link) sayHello() {
	now, wantsLinks := l.clock.Now(), l.judgeLinks()
	l.seq++
	l.position, l.positioned = l.node.Locate()
	h := l.hello(l.fresh || l.seq <= burst)
	h.WantsLinks, h.Links = wantsLinks, l.linksIfAsked()
	if payload := h.Encode(); len(payload) <= wire.MaxPart {
		l.transmit(wire.Everyone, schemes.Upkeep, &wire.Frame{Type: wire.Announce, Payload: payload})
	} else {
		l.cast(wire.Everyone, schemes.Upkeep, payload, true)
	}
	next := l.between(l.Hello*9/10, l.Hello*11/10)
	if l.fresh {
		l.echoes = l.echoesNeeded()
	}
	switch {
	case l.seq < burst, l.echoes > 0:
		l.echoes = max(l.echoes-1, 0)
		next = min(next, l.between(steadyGap/3, steadyGap*2/3)+l.restraint())
	case l.seq == burst, l.fresh:
		// Nodes that were roused together fall out of step.
		next = l.between(l.Hello/2, l.Hello)
	}
	l.fresh, l.sent, l.spent = false, now, min(max(l.spent, now)+steadyGap, now+credit+steadyGap)
	l.timer.Reset(next)
}

// restraint is how much longer hellos out of turn, and calls for them, wait on a congested channel.
func (l *Link) restraint() time.Duration { return min(16*l.Congestion(), l.Hello) }

// echoesNeeded is how many hellos follow a change closely, so that whoever missed it soon knows.
func (l *Link) echoesNeeded() int {
	switch {
	case l.missed == 0 || l.clock.Now()-l.missed > 10*l.Hello || l.reception > 0.995:
		return 0
	case l.reception > 0.95:
		return 1
	}
	return 2
}

// hear takes in a hello, which was broadcast or else asked for.
func (l *Link) hear(s *station, payload []byte, broadcast bool) {
	var h wire.Hello
	if s.leaf || !h.Decode(payload) {
		return
	}
	// Hellos that overtook each other are a few apart. Any other step back is taken as it comes.
	if behind := s.helloSeq - h.Seq; behind < 16 && (behind > 0 || broadcast) && s.helloSeq > 0 {
		if !h.HasBeacon || s.introduced && h.Edition <= s.edition {
			return
		}
	} else if broadcast {
		l.count(s, &h)
	}
	changed := h.Positioned != s.positioned || h.Position != s.position
	s.position, s.positioned = h.Position, h.Positioned
	switch {
	case s.introduced && h.Edition == s.edition:
	case l.beacons+len(h.Beacon)-len(s.beacon) > maxBeacons:
	case h.HasBeacon:
		l.beacons += len(h.Beacon) - len(s.beacon)
		changed = changed || !bytes.Equal(h.Beacon, s.beacon)
		s.introduced, s.edition, s.beacon = true, h.Edition, h.Beacon
	default:
		l.want(s)
	}
	if !s.introduced {
		return
	}
	if l.linksAsked = l.linksAsked || h.WantsLinks && s.present; h.Links != nil {
		s.links, s.linksAt = h.Links, l.clock.Now()
	}
	l.putOnTrial(s)
	if !s.present && h.Seq <= burst && l.seq >= burst {
		l.Announce() // so that a node that has just started need not wait for its neighbours
	}
	l.list(s, changed)
	l.node.Heard(s.id, h.Digest)
}

func (l *Link) want(s *station) {
	if now := l.clock.Now(); !s.leaf && now >= s.wanted {
		s.wanted = now + min(l.Hello/2, steadyGap) + 2*l.restraint()
		l.transmit(s.id, schemes.Upkeep, &wire.Frame{Type: wire.Want})
	}
}

// introduce answers a Want, one at a time.
func (l *Link) introduce(s *station) {
	out := l.sender(s)
	if l.seq == 0 || out.introducing {
		return
	}
	out.introducing = true
	l.enqueue(s, &message{payload: l.hello(true).Encode(), hello: true, done: func(bool) { out.introducing = false }})
}
