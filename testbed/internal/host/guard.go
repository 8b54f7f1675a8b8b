package host

import (
	"context"
	"fmt"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	guardPeriod = 20 * time.Millisecond
	// modest is a size at which this process is not what has used the memory up. It looks at the limits
	// only beyond that, and again with each step that it grows.
	modest, step = 192 << 20, 32 << 20
	// largestMargin is room for the largest single allocation, which no watching can see coming.
	largestMargin = 1 << 30
)

// Guard watches this process's memory until ctx ends. Near a limit it has garbage collected sooner.
// If that does not help it calls full, which must end the process: Go cannot recover from a failed
// allocation, and the kernel's out-of-memory killer says nothing.
func Guard(ctx context.Context, full func(cause, advice string)) {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	usersLimit := debug.SetMemoryLimit(-1)
	var looked int64
	for pause := 5 * guardPeriod; ctx.Err() == nil; time.Sleep(pause) {
		metrics.Read(samples)
		mapped := int64(samples[0].Value.Uint64())
		used := mapped - int64(samples[1].Value.Uint64())
		if looked = min(looked, used); used < max(modest, looked+step) {
			continue
		}
		looked, pause = used, guardPeriod
		paceCollector()
		room := Memory()
		budget := room.Bytes + used
		if room.mapped {
			budget = room.Bytes + mapped
		}
		margin := min(budget/5, largestMargin)
		debug.SetMemoryLimit(min(usersLimit, budget-margin*3/2))
		if used > budget-margin {
			full(fmt.Sprintf("out of memory: %d MB are in use, and the limit (%s) allows about %d", used>>20, room.Source, budget>>20),
				"use fewer nodes, links, keys or lookups, or "+room.Raise)
		}
	}
}
