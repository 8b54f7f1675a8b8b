package peer

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"time"

	"airbed/internal/wire"
	"airbed/node/control"
	"airbed/node/internal/store"
	"airbed/schemes"
)

const (
	defaultTimeout = 2 * time.Second
	maxTimeout     = 24 * time.Hour
	maxRequests    = 1 << 16
	maxRoundTrips  = 1 << 16
)

var errPosition = fmt.Errorf("position: each number must be within %g of 0", wire.MaxCoordinate)

// Handle serves a request of the control protocol.
func (p *Peer) Handle(now time.Duration, r control.Request) {
	if p.left {
		return
	}
	p.wake(now)
	replied := false
	p.requests++
	reply := func(m control.Message) {
		if replied {
			return
		}
		replied = true
		p.requests--
		if m.ID = r.ID; m.ID != 0 {
			p.out.Report(m)
		}
	}
	if err := p.serve(r, reply); err != nil {
		reply(control.Message{Error: err.Error()})
	}
	p.drain()
}

// serve starts on a request. Only the first call of reply counts.
func (p *Peer) serve(r control.Request, reply func(control.Message)) error {
	switch r.Op {
	case control.Watch:
		reply(control.Message{})
		p.reportReadiness()
		for _, key := range p.store.Keys() {
			p.out.Report(control.Message{Event: control.Stored, Key: key})
		}
		return nil
	case control.Inspect:
		reply(control.Message{Status: p.status()})
		return nil
	case control.Move:
		if err := p.move(r.Position); err != nil {
			return err
		}
		reply(control.Message{})
		return nil
	case control.Put, control.Delete, control.Get, control.Reach, control.Download:
	default:
		return fmt.Errorf("unknown op %.40q; valid: watch, put, delete, get, reach, download, move, status", r.Op)
	}
	if err := p.check(r); err != nil {
		return err
	}
	timeout := defaultTimeout
	if r.TimeoutMS > 0 {
		timeout = time.Duration(r.TimeoutMS * float64(time.Millisecond))
	}
	switch r.Op {
	case control.Get:
		p.lookUp(r, schemes.Request{Op: schemes.Get, Key: r.Key}, timeout, reply)
	case control.Reach:
		p.lookUp(r, schemes.Request{Op: schemes.Reach, Target: schemes.IDOf(r.Target)}, timeout, reply)
	case control.Download:
		return p.download(r.Key, timeout, reply)
	default:
		p.publish(r, p.within(timeout, reply))
	}
	return nil
}

func (p *Peer) check(r control.Request) error {
	switch {
	case p.farewell != nil:
		return errors.New("the node is leaving")
	case p.requests > maxRequests:
		return fmt.Errorf("the node is busy with %d requests", maxRequests)
	case !(r.TimeoutMS >= 0 && r.TimeoutMS <= float64(maxTimeout.Milliseconds())):
		return fmt.Errorf("timeout_ms: %v is not from 0 to %d", r.TimeoutMS, maxTimeout.Milliseconds())
	case r.RoundTrips < 0 || r.RoundTrips > maxRoundTrips:
		return fmt.Errorf("round_trips: %d is not from 0 to %d", r.RoundTrips, maxRoundTrips)
	case r.Op == control.Reach && !p.definition.Reach:
		return fmt.Errorf("%s does not route to nodes", p.definition.Name)
	case r.Op == control.Reach && schemes.IDOf(r.Target) == 0:
		return errors.New("target: give the IPv4 address of a node")
	case r.Op != control.Reach && (r.Key == "" || len(r.Key) > schemes.MaxKey):
		return fmt.Errorf("key: %d bytes is not from 1 to %d", len(r.Key), schemes.MaxKey)
	case len(r.Value) > schemes.MaxMessage:
		return fmt.Errorf("value: %d bytes is over the limit of %d", len(r.Value), schemes.MaxMessage)
	case len(r.Content) > control.MaxContent:
		return fmt.Errorf("content: %d bytes is over the limit of %d", len(r.Content), control.MaxContent)
	}
	return nil
}

// within replies Timeout unless the function that it returns is called first.
func (p *Peer) within(timeout time.Duration, reply func(control.Message)) func(control.Message) {
	timer := p.clock.After(timeout, func() { reply(control.Message{Outcome: control.Timeout}) })
	return func(m control.Message) {
		timer.Stop()
		reply(m)
	}
}

func (p *Peer) publish(r control.Request, reply func(control.Message)) {
	item := schemes.Item{Key: r.Key, Version: r.Version, Deleted: r.Op == control.Delete}
	if !item.Deleted {
		item.Value = []byte(r.Value)
	}
	if item.Version == 0 {
		// A core has no wall clock. This orders at least the puts of one node.
		p.version = max(p.version+1, p.boot<<44+uint64(p.clock.Now().Microseconds()))
		item.Version = p.version
	}
	done := func(receipt schemes.Receipt) {
		m := control.Message{Outcome: outcomeOf(receipt.Outcome), Hops: receipt.Hops, Version: receipt.SupersededBy}
		if m.Version != 0 {
			m.Outcome = control.Superseded
		}
		reply(m)
	}
	if sharer, ok := p.scheme.(schemes.Sharer); ok {
		sharer.Share(item, r.Content, done)
	} else if !p.store.Publish(item, done) {
		reply(control.Message{Error: fmt.Sprintf("the node publishes its limit of %d keys or %d MiB", store.MaxKeys, store.MaxBytes>>20)})
	}
}

func (p *Peer) download(key string, timeout time.Duration, reply func(control.Message)) error {
	sharer, ok := p.scheme.(schemes.Sharer)
	if !ok {
		return fmt.Errorf("%s has no downloads", p.definition.Name)
	}
	reply = p.within(timeout, reply)
	sharer.Download(key, func(content []byte, outcome schemes.Outcome) {
		m := control.Message{Outcome: outcomeOf(outcome)}
		if outcome == schemes.Found {
			sum := sha256.Sum256(content)
			m.SHA256 = hex.EncodeToString(sum[:])
		}
		reply(m)
	})
	return nil
}

func (p *Peer) status() *control.Status {
	size := p.size()
	status := &control.Status{
		Ready: p.ready, Neighbors: len(p.link.Neighbors()), Keys: p.store.Len(),
		Entries: size.Entries, PeakEntries: p.peak, Forwarded: p.forwarded,
	}
	if p.definition.Catalog {
		status.Catalog = &size.Catalog
	}
	if p.counters != nil {
		status.Own = &control.Own{Metrics: map[string]float64{}, Better: map[string]string{}}
	}
	for name, c := range p.counters {
		// JSON has no other numbers.
		if !math.IsNaN(c.Value) && !math.IsInf(c.Value, 0) {
			status.Metrics[name] = c.Value
		}
		if c.Better != schemes.Neither {
			status.Better[name] = string(c.Better)
		}
	}
	return status
}

func (p *Peer) reportReadiness() {
	event := control.Unready
	if p.ready {
		event = control.Ready
	}
	p.out.Report(control.Message{Event: event})
}

func plausible(fix control.Position) bool {
	return max(math.Abs(fix.X), math.Abs(fix.Y), math.Abs(fix.VX), math.Abs(fix.VY)) <= wire.MaxCoordinate
}

func (p *Peer) move(fix *control.Position) error {
	switch {
	case fix == nil:
		return errors.New("position: a move needs one")
	case !plausible(*fix):
		return errPosition
	}
	// A leg that goes on from the last one can wait for the next hello. A jump cannot.
	const jump = 10
	was, known := p.position()
	p.fix, p.fixAt = new(*fix), p.clock.Now()
	if p.definition.Positions && (!known || math.Hypot(fix.X-was.X, fix.Y-was.Y) > jump) {
		p.link.Announce()
	}
	return nil
}

func (p *Peer) position() (schemes.Point, bool) {
	if p.fix == nil {
		return schemes.Point{}, false
	}
	t := (p.clock.Now() - p.fixAt).Seconds()
	// The conversion rounds the product, which some processors would else fuse with the sum.
	at := func(x, v float64) float64 { return min(max(x+float64(v*t), -wire.MaxCoordinate), wire.MaxCoordinate) }
	return schemes.Point{X: at(p.fix.X, p.fix.VX), Y: at(p.fix.Y, p.fix.VY)}, true
}

func outcomeOf(o schemes.Outcome) control.Outcome {
	switch o {
	case schemes.Found:
		return control.Found
	case schemes.Missing:
		return control.Missing
	case schemes.Parked:
		return control.Parked
	}
	return control.Timeout
}

func address(id schemes.NodeID) netip.Addr {
	if id == 0 {
		return netip.Addr{}
	}
	return id.Addr()
}
