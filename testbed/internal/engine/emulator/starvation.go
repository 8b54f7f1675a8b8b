package emulator

import (
	"time"

	"airbed/testbed/internal/engine/fidelity"
)

// A few programs are sampled at a time, in turn, so the cost does not grow with the network.
const (
	samplePeriod    = 250 * time.Millisecond
	samplesAtATime  = 25
	periodsInWindow = 4
)

// A sample is what a program had waited by a time.
type sample struct {
	job    *job
	at     time.Time
	waited time.Duration
}

// watchForStarvation keeps the worst second from now on in e.starved.
func (e *emulator) watchForStarvation() {
	began, ticker := time.Now(), time.NewTicker(samplePeriod)
	defer ticker.Stop()
	last, turn := make([]sample, len(e.nodes)), 0
	var worst, window fidelity.Starvation
	for period := 1; ; period++ {
		select {
		case <-e.closing.Done():
			return
		case <-ticker.C:
		}
		for range min(samplesAtATime, len(e.nodes)) {
			// A prime stride spreads a window's samples over all groups, and is prime to any number of nodes.
			turn = (turn + 7919) % len(e.nodes)
			j := e.nodes[turn].job.Load()
			if j == nil || j.exited.Err() != nil {
				continue
			}
			before, now := last[turn], sample{job: j, at: time.Now()}
			now.waited, _ = j.Waited()
			last[turn] = now
			window.Samples++
			if j.Stopped() || before.job == j && fidelity.Starved(now.waited-before.waited, now.at.Sub(before.at)) {
				window.Starved++
			}
		}
		if period%periodsInWindow != 0 {
			continue
		}
		if window.Share() > worst.Share() {
			worst = window
			e.starved.Store(new(worst))
		}
		window = fidelity.Starvation{At: time.Since(began)}
	}
}
