package emulator

import (
	"math"
	"time"

	"airbed/testbed/internal/engine"
)

// niceness is how far below the controller the node binaries run. At its priority, a thousand busy
// ones would leave it a thousandth of the host, too little to start the rest or to end them. A few
// are left alone, since any niceness also puts them behind the host's other programs.
func niceness(nodes int) int {
	if nodes <= engine.Crowd {
		return 0
	}
	return min(19, int(10*math.Log2(float64(nodes)/engine.Crowd)))
}

// A wait is how long a program has waited for a processor, and how many turns it then had.
type wait struct {
	total time.Duration
	turns uint64
}

// readWaits brings e.waited up to date. The medium cannot tell if the nodes themselves are starved.
func (e *emulator) readWaits() {
	for _, n := range e.nodes {
		if j := n.binary(); j != nil {
			if total, turns := j.Waited(); turns > j.waited.turns {
				e.waited.total += total - j.waited.total
				e.waited.turns += turns - j.waited.turns
				j.waited = wait{total, turns}
			}
		}
	}
}

// binary returns the node's running node binary, or nil.
func (n *node) binary() *job {
	if !n.Controlled || n.life == nil {
		return nil
	}
	if j := n.life.job.Load(); j != nil && j.exited.Err() == nil {
		return j
	}
	return nil
}
