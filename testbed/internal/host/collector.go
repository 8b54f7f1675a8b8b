package host

import (
	"os"
	"runtime/debug"
	"runtime/metrics"
)

// paceCollector has a large heap collected sooner where that is cheap, unless the user has set GOGC.
func paceCollector() {
	if os.Getenv("GOGC") != "" {
		return
	}
	samples := []metrics.Sample{{Name: "/gc/scan/heap:bytes"}, {Name: "/gc/heap/live:bytes"}}
	metrics.Read(samples)
	debug.SetGCPercent(growthPercent(samples[0].Value.Uint64(), samples[1].Value.Uint64()))
}

// growthPercent is how far a heap may grow between collections. A collection costs time only for the part
// that holds pointers, and link-state databases hold hardly any.
func growthPercent(scanned, live uint64) int {
	const least, usual = 25, 100
	if 2*scanned >= live {
		return usual
	}
	return max(int(2*usual*scanned/live), least)
}
