package fidelity

import (
	"math"
	"time"
)

// perOctave buckets for each doubling keep a quantile within 9% of the truth.
const perOctave = 8

// A Histogram counts durations from a microsecond to a minute in fixed space.
type Histogram [26 * perOctave]uint64

// Add counts one duration.
func (h *Histogram) Add(d time.Duration) {
	bucket := 0
	if d > time.Microsecond {
		bucket = min(len(h)-1, int(math.Ceil(perOctave*math.Log2(float64(d)/1e3))))
	}
	h[bucket]++
}

// Since returns what was counted after an earlier copy was taken.
func (h *Histogram) Since(earlier *Histogram) Histogram {
	var diff Histogram
	for i := range h {
		diff[i] = h[i] - earlier[i]
	}
	return diff
}

// Quantile returns the upper edge of the bucket that holds quantile q, or false if it is empty.
func (h *Histogram) Quantile(q float64) (time.Duration, bool) {
	var total, seen uint64
	for _, n := range h {
		total += n
	}
	for i, n := range h {
		if seen += n; n > 0 && float64(seen) >= q*float64(total) {
			return upperEdge(i), true
		}
	}
	return 0, false
}

// Mean takes each duration at the upper edge of its bucket. It is 0 for none.
func (h *Histogram) Mean() time.Duration {
	var count, sum float64
	for i, n := range h {
		count, sum = count+float64(n), sum+float64(n)*float64(upperEdge(i))
	}
	return time.Duration(sum / max(1, count))
}

// above counts the durations in the buckets that reach beyond d.
func (h *Histogram) above(d time.Duration) (count uint64) {
	for i, n := range h {
		if upperEdge(i) > d {
			count += n
		}
	}
	return count
}

func upperEdge(bucket int) time.Duration {
	return time.Duration(1e3 * math.Exp2(float64(bucket)/perOctave))
}
