package run

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"airbed/testbed/internal/engine"
)

// quietFor is how long no key may change hands before time 0 comes.
const quietFor = 250 * time.Millisecond

// leavesFollow says that the leaves wait for the peers to get ready. To carry each of the peers' first
// broadcasts to a crowd would make the host late, and peers that take that for loss broadcast more.
func (p *Plan) leavesFollow() bool { return len(p.leaves) > engine.Crowd && p.options.Engine != Sim }

func (r *run) admitLeaves() {
	// Peers that are not ready by then may be waiting for leaves.
	const patience = 20 * time.Second
	if !r.leavesFollow() {
		return
	}
	r.phase(r.settling)
	r.await(r.engine.Now()+min(patience, r.Scenario.ReadyTimeout.Duration), func() bool {
		return !slices.ContainsFunc(r.peers, func(peer int) bool { return !r.nodes[peer].ready && r.nodes[peer].running })
	})
	r.engine.Admit()
}

func (r *run) settling() Progress {
	total := float64(len(r.peers) + len(r.leaves))
	ready := total - float64(r.unready)
	return Progress{"settling", ready, total, fmt.Sprintf("%.0f of %.0f nodes ready", ready, total)}
}

// settle waits until every running node reports ready at once.
func (r *run) settle() {
	if r.unready == 0 {
		return
	}
	r.phase(r.settling)
	if !r.await(r.engine.Now()+r.Scenario.ReadyTimeout.Duration, func() bool { return r.unready == 0 }) {
		r.abort(r.notReady())
	}
}

func (r *run) notReady() error {
	const shown = 3
	r.abort(r.engine.Flush(r.ctx))
	var text strings.Builder
	fmt.Fprintf(&text, "%d of %d nodes did not get ready within ready_timeout (%v)", r.unready, len(r.peers)+len(r.leaves), r.Scenario.ReadyTimeout)
	named := 0
	for i, n := range r.nodes {
		if !n.running || n.ready || named == shown {
			continue
		}
		named++
		state := "is not ready"
		if !n.connected {
			state = "never greeted on its control socket"
		}
		fmt.Fprintf(&text, "\n  %s %s%s", r.name(i), state, r.logTail(r.name(i)))
	}
	return errors.New(text.String())
}

// publish stores the keys, and waits out the warm-up and the last handovers.
func (r *run) publish() {
	s := r.Scenario
	deadline := r.engine.Now() + s.ReadyTimeout.Duration
	if r.keys.publishAll(deadline); !r.going() {
		return
	}
	if r.now() < s.Warmup.Duration {
		r.phase(func() Progress {
			return Progress{"warming up", min(r.now().Seconds(), s.Warmup.Seconds()), s.Warmup.Seconds(), s.Warmup.String()}
		})
		r.await(r.zero+s.Warmup.Duration, never)
	}
	for len(r.keys.all) > 0 && r.going() && r.engine.Now() < min(deadline, r.keys.lastChange+quietFor) {
		r.await(r.keys.lastChange+quietFor, never)
	}
}
