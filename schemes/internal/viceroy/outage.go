package viceroy

import "time"

// An outage times how long a peer has been out of reach. The zero value says that it is not.
type outage struct {
	down  bool
	since time.Duration
}

func (o *outage) update(reachable bool, now time.Duration) {
	if o.down == reachable {
		*o = outage{down: !reachable, since: now}
	}
}

func (o outage) lasted(d, now time.Duration) bool { return o.down && now-o.since >= d }
