package peer

import (
	"time"

	"airbed/node/control"
)

// Inherit gives a new node the keys and the position of the one that it replaces, which has run for
// the given time and is not used again.
func (p *Peer) Inherit(old *Peer, age time.Duration) {
	old.clock.Set(age)
	if at, known := old.position(); known {
		p.fix = &control.Position{X: at.X, Y: at.Y, VX: old.fix.VX, VY: old.fix.VY}
	}
	p.store.Inherit(old.store)
	p.drain()
}
