package host

import "time"

// Usage is what some processes have taken of the host. PeakRSS is in bytes, and 0 if it is not known.
type Usage struct {
	CPU     time.Duration
	PeakRSS int64
}
