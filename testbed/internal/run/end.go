package run

import (
	"errors"
	"slices"
	"time"

	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/network"
)

// end scores the run, ends its processes and completes the folder.
func (r *run) end() error {
	summary := r.record.summary
	summary.Binaries = r.hashes()
	r.record.Phase(nil)
	if r.playing {
		r.limited = false
		r.tally()
		r.medium.measure(summary.Metrics, slices.ContainsFunc(r.live.Networks, func(n network.Network) bool { return n.Radio.Contention }))
		for _, w := range r.workloads {
			w.Measure(summary.Metrics)
		}
		summary.Partial = !r.Going()
	}
	for _, w := range r.workloads {
		w.Close()
	}
	r.workloads, r.medium.idle = nil, true
	r.listMoves()
	r.storeScenario()
	// The user's command sees what the programs write as they end, unless they are to be held.
	holds := r.record.hooks.Hold != nil
	if holds {
		r.measureOwn()
	}
	if r.engine != nil {
		r.hold()
	}
	if r.desk != nil {
		r.desk.Close()
	}
	if r.engine != nil {
		start := time.Now()
		if err := r.engine.Close(); err != nil {
			r.record.Fail("ending the run: %v", err)
		} else if summary.Engine != Sim {
			summary.Metrics["teardown_s"] = time.Since(start).Seconds()
		}
	}
	if !holds {
		r.measureOwn()
	}
	r.judge()
	err := r.record.folder.Close(summary)
	_, unfit := errors.AsType[*engine.UnfitError](r.broken)
	if _, host := errors.AsType[*engine.HostError](r.broken); host || unfit {
		return errors.Join(r.broken, err)
	}
	return err
}

func (r *run) judge() {
	if r.engine != nil {
		r.record.summary.Metrics["node_crashes"] = float64(r.crashes)
	}
	r.record.judge(r.plan.Scenario.Expect)
}

// hold keeps the network up, and the stored verdict in step with any crash.
func (r *run) hold() {
	if r.record.hooks.Hold == nil || !r.Going() {
		return
	}
	// Virtual time stands still, or it would race, unless it has a speed.
	r.holding, r.limited, r.limit = true, r.speed == 0, r.Now()
	failures := -1
	r.heartbeat = func() {
		if summary := r.record.summary; r.stale || len(summary.Failures) != failures {
			r.stale, failures = false, len(summary.Failures)
			r.judge()
			r.record.Abort(r.record.folder.Publish(summary))
		}
	}
	r.heartbeat()
	r.record.hooks.Hold(r.record.summary)
	r.Await(forever, never)
	r.execs.end(false)
}
