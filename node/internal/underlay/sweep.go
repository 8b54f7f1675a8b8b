package underlay

import (
	"time"

	"airbed/schemes"
)

// sweepInterval is the least time that an unreachable peer's record is kept. It may only have
// overtaken the records that lead to it.
const sweepInterval = 20 * time.Second

// sweepLater drops the records of unreachable peers: in due time, or now if room is short.
func (t *Table) sweepLater() {
	if t.full() {
		t.sweep(true)
	}
	if t.sweeping || t.count == len(t.peers) {
		return
	}
	t.sweeping = true
	t.link.After(sweepInterval, func() {
		t.sweeping = false
		t.sweep(false)
		t.sweepLater()
	})
}

func (t *Table) sweep(all bool) {
	t.search()
	t.deleteFunc(func(origin schemes.NodeID, e *entry) bool {
		if _, reachable := locate(t.peers, origin); reachable {
			return false
		}
		drop := all || e.stranded
		e.stranded = true
		return drop
	})
}
