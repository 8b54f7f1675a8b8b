package metric

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Format writes a metric's value for people to read, with the unit that its name implies.
func Format(name string, v float64) string {
	switch {
	case IsShare(name) && math.Abs(v) <= 1:
		// Rounding must not show a rate with failures as 100%, nor one with some as 0%.
		percent := math.Round(v*1e4) / 100
		if v > 0 && v < 1 {
			percent = max(0.01, min(99.99, percent))
		}
		return strconv.FormatFloat(percent, 'f', -1, 64) + "%"
	case strings.HasSuffix(name, "_bytes") && v >= 1e6:
		return brief(v/1e6) + " MB"
	case strings.HasSuffix(name, "_bytes") && v >= 1e3:
		return brief(v/1e3) + " kB"
	case strings.HasSuffix(name, "_bytes"):
		return brief(v) + " B"
	case strings.HasSuffix(name, "_mb"):
		return brief(v) + " MB"
	case strings.HasSuffix(name, "_mbit"):
		return brief(v) + " Mbit/s"
	case strings.HasSuffix(name, "_ms"):
		return brief(v) + " ms"
	case strings.HasSuffix(name, "_s") || strings.HasSuffix(name, "_s_mean"):
		return brief(v) + " s"
	}
	return brief(v)
}

// brief keeps three significant digits, or all of a whole number.
func brief(v float64) string {
	switch size := math.Abs(v); {
	case v == math.Trunc(v) || size >= 100:
		return fmt.Sprintf("%.0f", v)
	case size >= 10:
		return fmt.Sprintf("%.1f", v)
	case size >= 0.1:
		return fmt.Sprintf("%.2f", v)
	}
	return fmt.Sprintf("%.2g", v)
}
