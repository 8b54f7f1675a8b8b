package emulator

import (
	"context"
	"errors"
	"fmt"
	"time"

	"airbed/testbed/internal/engine/fidelity"
	"airbed/testbed/internal/network"
)

func (e *emulator) Counters() (network.Counters, error) {
	r, err := e.medium.Reading()
	return r.Counters, err
}

// Mark visits the nodes first, and gives them as long again to catch up with that.
func (e *emulator) Mark(ctx context.Context) error {
	began := time.Now()
	drops, _, err := e.visitNodes()
	if err != nil {
		return err
	}
	select {
	case <-time.After(time.Since(began)):
	case <-ctx.Done():
	}
	e.marked, err = e.medium.Reading()
	e.complete(&e.marked, drops)
	e.tasks.Go(e.watchForStarvation)
	return err
}

func (e *emulator) Fidelity() (*fidelity.Report, error) {
	now, warnings, err := e.read()
	// Lateness shows most on the link with the shortest mean delay.
	main := &e.spec.Networks[network.Main]
	least, _ := main.DelayBounds()
	report := fidelity.Judge(&e.marked, &now, min(main.Radio.Delay, least+main.Radio.Jitter))
	report.Warnings = warnings
	return report, err
}

// read takes the medium's totals, and only then the nodes'.
func (e *emulator) read() (r fidelity.Reading, warnings []string, err error) {
	r, err = e.medium.Reading()
	if f := r.Foreign; f.Frames > 0 {
		warnings = append(warnings, fmt.Sprintf(
			"%d frames were dropped for a foreign MAC address, the first from %s as %s; a station sends only as itself (%s), unless its group has bridge: true",
			f.Frames, e.nodes[e.spec.Interfaces[f.From].Node].Name, f.Source, f.From.MAC()))
	}
	if worst := e.starved.Load(); worst != nil {
		r.Starved = *worst
	}
	drops, misfit, unvisited := e.visitNodes()
	if e.complete(&r, drops); misfit != "" {
		warnings = append(warnings, misfit)
	}
	return r, warnings, errors.Join(err, unvisited)
}

func (e *emulator) complete(r *fidelity.Reading, drops uint64) {
	r.HostDrops, r.Waited, r.Turns = r.HostDrops+drops, e.waited.total, e.waited.turns
}

// A wait is how long a program has waited for a processor, and how many turns it then had.
type wait struct {
	total time.Duration
	turns uint64
}

// visitNodes counts their kernels' drops and brings e.waited up to date: the medium cannot tell if
// the nodes themselves are starved. With a thousand it keeps the host busy for a second.
func (e *emulator) visitNodes() (drops uint64, misfit string, err error) {
	for _, n := range e.nodes {
		if j := n.binary(); j != nil {
			if total, turns := j.Waited(); turns > j.waited.turns {
				e.waited.total += total - j.waited.total
				e.waited.turns += turns - j.waited.turns
				j.waited = wait{total, turns}
			}
		}
	}
	return e.network.Drops()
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
