package run

import (
	"errors"
	"fmt"
	"strings"
)

// settle waits until every running node reports ready at once.
func (r *run) settle() {
	if r.unready == 0 {
		return
	}
	total := len(r.live.Peers()) + len(r.live.Leaves())
	r.record.Phase(func() Progress {
		ready := 0
		for _, n := range r.nodes {
			if n.Running && n.ready {
				ready++
			}
		}
		return Progress{Phase: "settling", Done: float64(ready), Total: float64(total), Detail: fmt.Sprintf("%d of %d nodes ready", ready, total)}
	})
	// An engine may let the nodes in one by one, so the time counts from the last greeting.
	for from := r.Now(); !r.Await(from+r.live.Scenario.ReadyTimeout.Duration, func() bool { return r.unready == 0 }); from = r.greeted {
		if r.greeted <= from || !r.Going() {
			r.record.Abort(r.notReady(total))
			return
		}
	}
}

func (r *run) notReady(total int) error {
	const shown = 3
	r.record.Abort(r.engine.Flush(r.ctx))
	var text strings.Builder
	fmt.Fprintf(&text, "%d of %d nodes did not get ready within ready_timeout (%v): time 0 waits until all say so at once", r.unready, total, r.live.Scenario.ReadyTimeout)
	named := 0
	certain := ""
	for i, n := range r.nodes {
		if !n.Running || n.ready || named == shown {
			continue
		}
		named++
		state := "is not ready"
		if !n.Connected {
			state = "never greeted on its control socket"
			certain = "the node binary does not speak the control protocol: it must listen on the socket that --control names, and say hello first"
		}
		fmt.Fprintf(&text, "\n  %s %s%s", r.name(i), state, r.record.Tail(r.name(i)))
	}
	return errors.New(text.String() + r.medium.Diagnose(certain, ""))
}
