// Package leaf is the lower tier of section 4: a mobile node that shares resources and asks for
// them through the nearest super peer. The leaf drives every registration and repeats it until it
// is confirmed, so all that super peers hold about it can be lost and rebuilt.
package leaf

import (
	"math"
	"time"

	"airbed/schemes"
	"airbed/schemes/internal/viceroy/transfer"
	"airbed/schemes/internal/viceroy/wire"
)

// Config is a leaf's settings.
type Config struct {
	// Home says whether leaves have a Home SP.
	Home bool
	// Hysteresis is by how much another super peer must be better for a handoff, and TimeToTrigger for how
	// long: in dB of smoothed signal if BySignal, and else in metres.
	BySignal      bool
	Hysteresis    float64
	TimeToTrigger time.Duration
	// Hello is the time between a super peer's hellos, and Up the paper's T_up.
	Hello, Up time.Duration
	// Lease is the longest time between registrations, and Patience that of a download without progress.
	Lease, Patience time.Duration
}

// A Leaf is the scheme of a leaf node.
type Leaf struct {
	host    schemes.Host
	config  Config
	station *transfer.Station
	shares

	// peer is the responsible super peer, and beacon what it said when it was chosen.
	peer   schemes.NodeID
	beacon []byte
	// attached says that peer has confirmed.
	attached       bool
	previous, home schemes.NodeID
	rival          rival
	registration

	// held has lookups that wait for a super peer.
	held []*schemes.Request
	// listenUntil is a round of hellos after the first that the leaf heard.
	heard       bool
	listenUntil time.Duration
	spokeAt     time.Duration
	// The last tick was at tickAt, in tickPlace.
	tickAt    time.Duration
	tickPlace schemes.Point
	// awake is the sum of the waits for ticks, which leaves out any time that the process was suspended.
	awake   time.Duration
	leaving bool
}

const (
	maxHeld  = 64
	joinTime = 45 * time.Second
)

// New starts a leaf, which listens for one round of hellos before it chooses.
func New(host schemes.Host, config Config) *Leaf {
	l := &Leaf{host: host, config: config, shares: newShares()}
	l.station = transfer.NewStation(host, l, config.Patience)
	l.stamp.Boot, l.cancelRetry = host.Boot(), func() {}
	l.tickPlace, _ = host.Position()
	l.tickAfter(l.upTo(min(config.Hello, config.Up)))
	return l
}

func (l *Leaf) upTo(d time.Duration) time.Duration {
	return time.Duration(l.host.Rand().Int64N(int64(d) + 1))
}

// onTick follows the leaf's own movement, which no hello tells of. It sends the OK messages too, so
// that they cost no wake-up of their own.
func (l *Leaf) onTick() {
	l.choose()
	switch {
	case l.attached && l.sent == nil && l.host.Now() >= l.renewAt:
		l.register(false)
	case l.outOfRange():
		l.host.SetReady(true) // there is nothing to wait for
		l.parkShares()
	}
	longest, okDue := l.config.Hello, l.sayOK()
	if okDue < 2*longest && l.attached {
		longest = okDue // one tick will do
	}
	l.tickAfter(min(l.pace(longest), okDue))
}

func (l *Leaf) tickAfter(wait time.Duration) {
	l.host.After(wait, func() {
		l.awake += wait
		l.onTick()
	})
}

// pace is the time until the next tick: longest, or less if the leaf would go far in that.
func (l *Leaf) pace(longest time.Duration) time.Duration {
	const stride = 10 // metres
	const shortest = 200 * time.Millisecond
	here, _ := l.host.Position()
	moved, took := math.Hypot(here.X-l.tickPlace.X, here.Y-l.tickPlace.Y), l.host.Now()-l.tickAt
	l.tickPlace, l.tickAt = here, l.host.Now()
	if moved*longest.Seconds() <= stride*took.Seconds() {
		return longest
	}
	return min(max(time.Duration(float64(took)*stride/moved), shortest), longest)
}

// outOfRange reports whether the leaf has listened for long enough to say that it hears no peer.
func (l *Leaf) outOfRange() bool {
	return l.peer == 0 && len(l.host.Neighbors()) == 0 && l.awake >= 3*l.config.Hello
}

// handOff leaves the present super peer for another, or for none.
func (l *Leaf) handOff(to schemes.Neighbor) {
	if l.peer == 0 && to.ID == 0 {
		return
	}
	if l.attached {
		l.host.Detached(l.peer)
	}
	if l.peer != 0 {
		l.previous = l.peer
	}
	if !l.config.Home {
		l.home = 0
	}
	l.peer, l.beacon, l.attached, l.tries = to.ID, to.Beacon, false, 0
	l.register(true)
	if l.peer != 0 {
		held := l.held
		l.held = nil
		for _, r := range held {
			if l.host.Pending(r) {
				l.Route(r)
			}
		}
	}
}

// NeighborChanged looks for a better super peer, or for any.
func (l *Leaf) NeighborChanged(n schemes.Neighbor, _ bool) {
	if !l.heard {
		l.heard, l.listenUntil = true, l.host.Now()+l.config.Hello
		l.host.SetReady(false)
	}
	// A leaf that has never been attached waits for its tick: all would else register at once.
	if n.ID == l.peer || l.peer != 0 || l.previous != 0 {
		l.choose()
	}
}

// Dozing lets hellos wait for the next tick, except while a leaf that has lost its super peer
// listens for another. One that goes by signal measures each as it comes.
func (l *Leaf) Dozing() bool { return !l.config.BySignal && (l.peer != 0 || l.previous == 0) }

// Route passes the leaf's own requests to its super peer.
func (l *Leaf) Route(r *schemes.Request) {
	switch {
	case len(r.Path) > 1:
	case r.Op == schemes.Reach && r.Target == l.host.Self():
		l.host.Deliver(r)
	case l.peer != 0:
		l.host.Forward(r, l.peer)
	default:
		l.held = append(l.held[max(0, len(l.held)+1-maxHeld):], r)
	}
}

// Receive handles what super peers send.
func (l *Leaf) Receive(from schemes.NodeID, m schemes.Message) {
	switch {
	case l.leaving:
	case m.Kind == wire.KindParcel:
		wire.Handle(from, m, func(_ schemes.NodeID, p transfer.Parcel) { l.station.Receive(p) })
	case from != l.peer:
	case m.Kind == wire.KindConfirm:
		wire.Handle(from, m, l.onConfirmation)
	case m.Kind == wire.KindProbe:
		l.tell(wire.KindOK, nil)
	case m.Kind == wire.KindAgain:
		wire.Handle(from, m, l.onAgain)
	}
}

func (l *Leaf) tell(kind uint8, body []byte) {
	l.spokeAt = l.host.Now()
	l.host.Send(l.peer, schemes.Message{Kind: kind, Body: body}, nil)
}

// sayOK sends the OK message once T_up has passed since the last word to the super peer, and returns
// the time until the next is due.
func (l *Leaf) sayOK() time.Duration {
	if wait := l.spokeAt + l.config.Up - l.host.Now(); wait > 0 {
		return wait
	}
	if l.peer != 0 && !l.leaving {
		l.tell(wire.KindOK, nil)
	}
	return l.config.Up
}

// Leave has the super peer park the leaf's resources.
func (l *Leaf) Leave(done func()) {
	l.leaving = true
	l.cancelRetry()
	if l.peer == 0 {
		done()
		return
	}
	l.host.Send(l.peer, schemes.Message{Kind: wire.KindGoodbye, Body: schemes.Encode(l.stamp)}, func(bool) { done() })
}

// Size counts the responsible super peer and the Home SP.
func (l *Leaf) Size() schemes.Size {
	var size schemes.Size
	if l.peer != 0 {
		size.Entries++
	}
	if l.config.Home && l.home != 0 {
		size.Entries++
	}
	return size
}

// Peer is the responsible super peer, or 0.
func (l *Leaf) Peer() schemes.NodeID { return l.peer }

// Home is the peer that answers for the leaf's resources, or 0 before one has confirmed.
func (l *Leaf) Home() schemes.NodeID { return l.home }

// Download fetches a resource's content.
func (l *Leaf) Download(key string, done func([]byte, schemes.Outcome)) {
	l.station.Download(key, done)
}
