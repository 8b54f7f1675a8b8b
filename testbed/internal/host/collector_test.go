package host

import "testing"

func TestOnlyAHeapWithFewPointersIsCollectedSooner(t *testing.T) {
	for _, c := range []struct {
		scanned, live uint64
		want          int
	}{{0, 0, 100}, {300, 280, 100}, {140, 280, 100}, {70, 280, 50}, {1, 280, 25}} {
		if got := growthPercent(c.scanned, c.live); got != c.want {
			t.Errorf("%d of %d bytes scanned: the heap may grow by %d%%, want %d%%", c.scanned, c.live, got, c.want)
		}
	}
}
