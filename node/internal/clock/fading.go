package clock

import "time"

// A Fading is a time that halves in each half-life, so that what was measured long ago counts for nothing.
type Fading struct{ value, at time.Duration }

// Set gives it a value as of now.
func (f *Fading) Set(now, value time.Duration) { f.value, f.at = value, now }

// At is its value now. Between two halvings it falls in a straight line.
func (f *Fading) At(now, halfLife time.Duration) time.Duration {
	if f.value == 0 {
		return 0
	}
	age := now - f.at
	value := f.value >> (age / halfLife)
	return value - value*(age%halfLife/time.Millisecond)/(2*halfLife/time.Millisecond)
}
