package run

import (
	"errors"
	"fmt"
	"strings"
)

// settle waits until every running node reports ready at once.
func (f *fleet) settle() {
	if f.unready == 0 {
		return
	}
	total := len(f.live.Peers()) + len(f.live.Leaves())
	f.record.Phase(func() Progress {
		ready := total - f.unready
		return Progress{Phase: "settling", Done: float64(ready), Total: float64(total), Detail: fmt.Sprintf("%d of %d nodes ready", ready, total)}
	})
	// An engine may let the nodes in one by one, so the time counts from the last greeting.
	for from := f.Now(); !f.Await(from+f.live.Scenario.ReadyTimeout.Duration, func() bool { return f.unready == 0 }); from = f.greeted {
		if f.greeted <= from || !f.Going() {
			f.record.Abort(f.notReady(total))
			return
		}
	}
}

func (f *fleet) notReady(total int) error {
	const shown = 3
	f.record.Abort(f.engine.Flush(f.ctx))
	var text strings.Builder
	fmt.Fprintf(&text, "%d of %d nodes did not get ready within ready_timeout (%v)", f.unready, total, f.live.Scenario.ReadyTimeout)
	named := 0
	for i, n := range f.nodes {
		if !n.Running || n.ready || named == shown {
			continue
		}
		named++
		state := "is not ready"
		if !n.Connected {
			state = "never greeted on its control socket"
		}
		fmt.Fprintf(&text, "\n  %s %s%s", f.name(i), state, f.record.Tail(f.name(i)))
	}
	return errors.New(text.String())
}
