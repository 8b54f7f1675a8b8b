package leaf

import (
	"time"

	"airbed/schemes"
	"airbed/schemes/internal/viceroy/wire"
)

// A registration is repeated after firstRetry, and then ever more slowly.
const firstRetry, lastRetry = 600 * time.Millisecond, 8 * time.Second

// registration is the leaf's side of the exchange with its super peer.
type registration struct {
	stamp wire.Stamp
	// sent is the registration that awaits confirmation.
	sent        *attempt
	tries       int
	cancelRetry func()
	renewAt     time.Duration
}

// An attempt keeps its stamp when it is repeated, so that a slow confirmation still counts.
type attempt struct {
	body    []byte
	whole   bool
	changes []*change
}

func (l *Leaf) registerChanges() {
	if l.attached && l.sent == nil && len(l.changes) > 0 {
		l.register(false)
	}
}

// register sends the unconfirmed changes, and with whole the rest of the list too.
func (l *Leaf) register(whole bool) {
	l.cancelRetry()
	l.sent = nil
	if l.peer == 0 || l.leaving {
		return
	}
	l.stamp = l.stamp.Next()
	l.sent = &attempt{whole: whole, changes: l.unconfirmed()}
	resources := make([]wire.Resource, len(l.sent.changes))
	for i, c := range l.sent.changes {
		resources[i] = c.resource
	}
	r := wire.Registration{Stamp: l.stamp, Home: l.home, Update: l.list.Update(resources, whole)}
	if !l.attached {
		r.Previous = l.previous
	}
	l.sent.body = schemes.Encode(r)
	l.repeat()
}

func (l *Leaf) repeat() {
	l.tell(wire.KindRegister, l.sent.body)
	wait := min(firstRetry<<min(l.tries, 8), lastRetry)
	if l.home == 0 && l.config.Home {
		wait *= 3 // the Home SP has to be looked up first
	}
	l.tries++
	l.cancelRetry = l.host.After(wait+l.upTo(wait/4), l.repeat)
}

// onAgain answers a super peer that has parked or forgotten this leaf, or lost its Home SP. The
// stamp is the last that it knows of.
func (l *Leaf) onAgain(_ schemes.NodeID, known wire.Stamp) {
	if l.sent == nil || !l.sent.whole || !known.Before(l.stamp) {
		l.register(true)
	}
}

func (l *Leaf) onConfirmation(_ schemes.NodeID, c wire.Confirmation) {
	if l.sent == nil || c.Stamp != l.stamp || len(c.ChangeHops) != len(l.sent.changes) {
		return
	}
	changes := l.sent.changes
	l.cancelRetry()
	l.sent, l.tries, l.home = nil, 0, c.Home
	l.renewAt = l.host.Now() + l.config.Lease - l.upTo(l.config.Lease/2)
	for i, change := range changes {
		if key := change.resource.Key; l.changes[key] == change {
			delete(l.changes, key)
			change.report(schemes.Receipt{Outcome: schemes.Found, Hops: c.HomeHops + c.ChangeHops[i]})
		}
	}
	if !l.attached {
		l.attached = true
		l.host.Attached(l.peer, c.HomeHops+c.CatalogHops)
		l.host.SetReady(true)
		l.station.Attached()
	}
	l.registerChanges()
}
