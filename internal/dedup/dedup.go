// Package dedup is a duplicate cache: a bounded set of the messages that a node has seen lately.
package dedup

import "time"

// A Cache keeps two generations of keys, and forgets the older when the younger is full or has had
// its time. So it holds at most 2*Size keys.
type Cache[K comparable] struct {
	// Size is how many keys make a generation. A key outlasts at least that many newer ones.
	Size int
	// Span, unless 0, is how long a generation takes new keys. A key then goes after a span or two.
	Span time.Duration

	young, old map[K]time.Duration
	turnedAt   time.Duration
}

// Add reports whether k is new, and if not, how long ago it was first added. now never goes back.
func (c *Cache[K]) Add(k K, now time.Duration) (age time.Duration, fresh bool) {
	at, found := c.find(k, now)
	if found {
		return now - at, false
	}
	if c.young == nil || len(c.young) >= c.Size {
		c.turn(now)
	}
	c.young[k] = now
	return 0, true
}

// Has reports whether k is remembered, and does not add it.
func (c *Cache[K]) Has(k K, now time.Duration) bool {
	_, found := c.find(k, now)
	return found
}

func (c *Cache[K]) find(k K, now time.Duration) (added time.Duration, found bool) {
	since := now - c.turnedAt
	if c.Span > 0 && since >= c.Span {
		c.turn(now)
		if since >= 2*c.Span {
			c.old = nil
		}
	}
	added, found = c.young[k]
	if !found {
		added, found = c.old[k]
	}
	return added, found
}

func (c *Cache[K]) turn(now time.Duration) {
	c.young, c.old, c.turnedAt = map[K]time.Duration{}, c.young, now
}
