package sim

import (
	"time"

	"airbed/internal/eventq"
)

// alarms holds one wake-up time for each node. Of equal times the lower node's comes first.
type alarms struct {
	queue   eventq.Queue[int]
	handles []eventq.Handle
}

func newAlarms(nodes int) alarms { return alarms{handles: make([]eventq.Handle, nodes)} }

// first returns never if no alarm is set.
func (a *alarms) first() (node int, at time.Duration) {
	if a.queue.Len() == 0 {
		return 0, never
	}
	at, node = a.queue.Peek()
	return node, at
}

func (a *alarms) set(node int, at time.Duration) {
	if at == never {
		a.queue.Cancel(&a.handles[node])
	} else {
		a.queue.Set(&a.handles[node], at, node, node)
	}
}
