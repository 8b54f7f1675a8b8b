// Package peer joins a node's parts: it is the [schemes.Host] of its scheme, carries requests and
// their answers, and serves the control protocol's requests. It has no I/O.
package peer

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"airbed/internal/dedup"
	"airbed/internal/wire"
	"airbed/node/control"
	"airbed/node/internal/budget"
	"airbed/node/internal/clock"
	"airbed/node/internal/link"
	"airbed/node/internal/store"
	"airbed/node/internal/underlay"
	"airbed/schemes"
)

// Output is the node package's, which documents it.
type Output interface {
	Transmit(to schemes.NodeID, class schemes.Class, datagram []byte)
	Report(m control.Message)
	Log(now time.Duration, line string)
}

// A Peer is one node, be it a leaf or not.
type Peer struct {
	self       schemes.NodeID
	boot       uint64
	definition schemes.Definition
	replicas   int
	out        Output
	rand       *rand.Rand

	clock  clock.Clock
	link   *link.Link
	table  *underlay.Table // nil without an underlay, and at a leaf
	store  *store.Store
	scheme schemes.Scheme

	// dozer is the scheme, if it is one, and unheard is what has come while it dozed.
	dozer   schemes.Dozer
	unheard []broadcast

	admission

	// later is what must wait until the scheme's current call has returned.
	later []func()

	fix   *control.Position
	fixAt time.Duration
	ready bool
	// versions has a bit for each other version of the wire format that was heard.
	versions uint16

	serial   uint64
	calls    map[uint64]func(*wire.Packet) // what takes the replies to a request, by its ID
	seen     dedup.Cache[mark]
	latency  clock.Estimate // of this node's lookups
	waiting  int            // packets without a route
	requests int            // of the control protocol, still open
	version  uint64         // the last that this node chose

	forwarded uint64
	// counters are the scheme's own metrics.
	counters       map[string]*schemes.Counter
	peak           int
	sampleAt       time.Duration // or 0
	routes, census *clock.Timer

	farewell *clock.Timer // set once the node is leaving
	left     bool
}

// Check finds a configuration's scheme and options, or what is wrong with it.
func Check(cfg control.Config, definitions []schemes.Definition) (schemes.Definition, schemes.Options, error) {
	d, err := schemes.Find(definitions, cfg.Scheme)
	if err != nil {
		return d, nil, err
	}
	options, err := d.Resolve(cfg.Options, schemes.Network{})
	switch self, replicas := schemes.IDOf(cfg.Address), options.Int("replicas"); {
	case err != nil:
	case self == 0 || self == wire.Everyone:
		err = fmt.Errorf("address: %v is not the IPv4 address of a node", cfg.Address)
	case cfg.Leaf && !d.Leaves:
		err = fmt.Errorf("%s serves no leaves", d.Name)
	case cfg.Position != nil && !plausible(*cfg.Position):
		err = errPosition
	case replicas < 1 || replicas > 64 || options.Duration("hello") <= 0 || options.Duration("refresh") <= 0:
		// A scheme may have declared these anew, with other bounds.
		err = errors.New("replicas must be 1 to 64, and hello and refresh more than 0")
	}
	return d, options, err
}

// New starts a node at time 0.
func New(cfg control.Config, definitions []schemes.Definition, out Output) (*Peer, error) {
	definition, options, err := Check(cfg, definitions)
	if err != nil {
		return nil, err
	}
	self := schemes.IDOf(cfg.Address)
	p := &Peer{
		self: self, boot: cfg.Boot, definition: definition, replicas: options.Int("replicas"), out: out,
		rand:  rand.New(rand.NewPCG(mix(cfg.Seed^mix(uint64(self))), mix(cfg.Boot))),
		calls: map[uint64]func(*wire.Packet){},
		seen:  dedup.Cache[mark]{Size: marksKept},
	}
	if cfg.Position != nil {
		p.fix = new(*cfg.Position)
	}
	// A restarted node's IDs must not be taken for those of its last life.
	p.serial = cfg.Boot % (1 << 31) << 24
	p.routes, p.census = p.clock.Timer(p.routesChanged), p.clock.Timer(p.replaceHolders)
	p.link = link.New(link.Config{Self: self, Boot: cfg.Boot, Leaf: cfg.Leaf, Hello: options.Duration("hello"), AllLinks: definition.WeighsLinks}, &p.clock, p.rand, linkUser{p})
	p.startAdmission()
	p.store = store.New(store.Config{Self: self, Replicas: p.replicas, Refresh: options.Duration("refresh")}, &p.clock, p.rand, storeUser{p})
	if definition.Underlay && !cfg.Leaf {
		p.table = underlay.New(self, cfg.Boot, tableLink{host{p}})
	}
	p.scheme = definition.New(host{p}, schemes.Config{Options: options, Replicas: p.replicas, Leaf: cfg.Leaf, Seed: cfg.Seed, Signal: cfg.Signal})
	p.store.Owner, _ = p.scheme.(schemes.Owner)
	if cfg.Leaf {
		p.dozer, _ = p.scheme.(schemes.Dozer)
	} else {
		p.clock.After(slowStart*options.Duration("hello"), p.checkLinks)
	}
	p.drain()
	return p, nil
}

// slowStart is how many hellos a scheme may take to get ready before the links are doubted.
const slowStart = 10

// checkLinks looks for one-way links for as long as the scheme is not ready, since it may be waiting
// for a neighbour that cannot hear it.
func (p *Peer) checkLinks() {
	if p.ready {
		return
	}
	p.link.CheckNeighbor()
	p.clock.After(p.link.Hello/2, p.checkLinks)
}

// mix is the finaliser of SplitMix64, so that near seeds give unlike streams.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// Hear takes in a datagram.
func (p *Peer) Hear(now time.Duration, from schemes.NodeID, class schemes.Class, datagram []byte, rcpi uint8) {
	if version, other := wire.OtherVersion(datagram); other {
		p.sawVersion(now, from, version)
	} else if !p.left && class <= schemes.Data && !p.dozeThrough(from, class, datagram, rcpi) {
		p.wake(now)
		p.link.Hear(from, class, datagram, rcpi)
		p.drain()
	}
}

// sawVersion says, once for each, that a node speaks another version of the wire format.
func (p *Peer) sawVersion(now time.Duration, from schemes.NodeID, version int) {
	if p.versions&(1<<version) == 0 {
		p.versions |= 1 << version
		p.out.Log(now, fmt.Sprintf("%v speaks version %d of the wire format, and this node version %d: they ignore each other. Run one release on all nodes",
			from, version, wire.Version&0x0f))
	}
}

// Advance runs timers that are due.
func (p *Peer) Advance(now time.Duration) {
	const most = 1024 // so that a scheme that is always due cannot shut out the radio
	p.wake(now)
	p.drain()
	for i := 0; i < most && !p.left && p.clock.Step(); i++ {
		p.drain()
	}
}

// Next is when Advance has work.
func (p *Peer) Next() (time.Duration, bool) {
	at, ok := p.clock.Next()
	return max(at, p.clock.Now()), ok && !p.left
}

func (p *Peer) soon(f func()) { p.later = append(p.later, f) }

func (p *Peer) drain() {
	if len(p.later) == 0 {
		return
	}
	for i := 0; i < len(p.later); i++ {
		f := p.later[i]
		p.later[i] = nil
		f()
	}
	p.later = p.later[:0]
}

func (p *Peer) logf(format string, args ...any) {
	p.out.Log(p.clock.Now(), fmt.Sprintf(format, args...))
}

// sampleSizeSoon is called when the scheme's state may have grown. Asking can be dear, so the peak
// is only sampled.
func (p *Peer) sampleSizeSoon() {
	if p.sampleAt == 0 {
		p.sampleAt = p.clock.Now() + 100*time.Millisecond
	}
}

// wake begins each input. The state has stood still since the last, so a sample that fell due
// meanwhile needed no wake-up of its own.
func (p *Peer) wake(now time.Duration) {
	if p.clock.Set(now); p.sampleAt != 0 && now >= p.sampleAt {
		p.sampleAt = 0
		p.size()
	}
	p.hearUnheard()
}

func (p *Peer) size() schemes.Size {
	size := p.scheme.Size()
	if p.table != nil {
		size.Entries += p.table.Entries()
	}
	p.peak = max(p.peak, size.Entries)
	return size
}

// linkUser is the peer as its link sees it.
type linkUser struct{ *Peer }

func (p linkUser) Transmit(to schemes.NodeID, class schemes.Class, datagram []byte) {
	p.out.Transmit(to, class, datagram)
}

func (p linkUser) Locate() (schemes.Point, bool) {
	if !p.definition.Positions {
		return schemes.Point{}, false
	}
	return p.position()
}

func (p linkUser) Heard(from schemes.NodeID, digest []byte) {
	if p.table != nil {
		p.table.HeardDigest(from, digest)
	}
}

func (p linkUser) Changed(n schemes.Neighbor, change link.Change) {
	if p.table != nil && change != link.Updated {
		p.table.SetNeighbors(p.link.Neighbors())
	}
	if change != link.Rated && change != link.Updated {
		p.store.NeighborChanged(n.ID, change != link.Lost)
	}
	if change == link.Appeared && len(p.link.Neighbors()) == 1 {
		p.store.Restore() // a node that was alone cannot know which other copies are left
	}
	if change != link.Rated {
		p.sampleSizeSoon()
		p.scheme.NeighborChanged(n, change != link.Lost)
	}
}

func (p linkUser) Arrived(from schemes.NodeID, class schemes.Class, payload []byte) {
	var packet wire.Packet
	if !packet.Decode(payload) {
		return
	}
	p.noteArrival(&packet)
	p.answering = true
	switch packet.Kind {
	case wire.Routing:
		if p.table != nil {
			p.table.Receive(from, packet.Body)
		}
	case wire.Message:
		p.receive(from, schemes.Message{Kind: packet.MessageKind, Body: packet.Body, Class: class})
	case wire.Relayed:
		p.relayedArrived(new(packet), class)
	case wire.Request:
		p.requestArrived(new(packet))
	case wire.Visit, wire.Reply:
		p.answering = false // what follows an answer is new work
		p.retracedArrived(new(packet), class)
	}
	p.answering = false
}

// storeUser is the peer as its store sees it.
type storeUser struct{ *Peer }

func (p storeUser) QueueingDelay() time.Duration { return p.link.QueueingDelay() }

func (p storeUser) MayPut() bool { return p.admits(p.maintenance) }

func (p storeUser) AwaitTurn(then func()) {
	const topic = 1 << 63 // no message's
	p.maintenance.Wait(budget.Work{Start: then, Deadline: math.MaxInt64, Topic: topic})
}

func (p storeUser) Holding(key string, held bool) {
	event := control.Dropped
	if held {
		event = control.Stored
	}
	p.out.Report(control.Message{Event: event, Key: key})
}

func (p storeUser) Put(r schemes.Request, nearby bool, acked func(store.Ack)) {
	// A scheme may hold a Put for some seconds, and its late acknowledgement still counts.
	const patience = 15 * time.Second
	r.Arrival.FirstTry = r.Attempt == 0 && p.farewell == nil
	r.ID = p.paidCall(p.maintenance, &r, patience, func(reply *wire.Packet) {
		if reply == nil {
			p.link.CheckNeighbor()
		} else if reply.Answer.Outcome == schemes.Found {
			path := reply.Request.Path
			hops := len(path) - 1
			acked(store.Ack{Holder: path[hops], Version: reply.Held, Hops: hops, Travel: time.Duration(hops) * p.link.Usual()})
		}
	})
	if neighbors := p.link.Neighbors(); nearby && len(neighbors) > 0 {
		p.visit(r, []schemes.NodeID{p.self, neighbors[p.rand.IntN(len(neighbors))].ID}, false)
	} else {
		p.originate(r)
	}
}
