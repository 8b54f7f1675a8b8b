package underlay

import (
	"encoding/binary"
	"time"

	"airbed/schemes"
)

const (
	// A peer sends a summary at most once in pullInterval, and to the same neighbour once in
	// repullInterval, so that others get their turn.
	pullInterval   = time.Second
	repullInterval = 2500 * time.Millisecond
	// On a congested channel summaries are pullRestraint times its queueing delay apart, up to longestPullPause.
	pullRestraint, longestPullPause = 200, 15 * time.Second
	// maxAnswer is the most batches in answer to one summary. The next summary fetches the rest.
	maxAnswer = 32
)

// HeardDigest takes the digest from a neighbour's hello, and asks for its records if they differ.
func (t *Table) HeardDigest(from schemes.NodeID, digest []byte) {
	i, ok := locate(t.neighbors, from)
	if !ok || len(digest) != 8 {
		return
	}
	c, now := &t.contacts[i], t.link.Now()
	c.digest = binary.BigEndian.Uint64(digest)
	// One hello out of step is most likely a flood under way.
	differed := c.differed
	if c.differed = c.digest != t.digest; !differed {
		c.agreedAt = now
	}
	if !c.differed || !differed || now < t.nextPull || now < c.nextPull || t.pullCanWait(c) {
		return
	}
	t.nextPull, c.nextPull = now+pullInterval, now+repullInterval
	t.pulledAt = now
	summary := buffers.Get().(*buffer)
	summary.bytes = t.appendSummary(summary.bytes[:0])
	t.link.Send(from, summary.bytes)
	buffers.Put(summary)
}

// pullCanWait spares a congested channel the summaries that would most likely fetch nothing.
func (t *Table) pullCanWait(from *contact) bool {
	now := t.link.Now()
	pause := min(pullRestraint*t.link.Congestion(), longestPullPause)
	if pause == 0 || now >= max(t.pulledAt, from.agreedAt)+longestPullPause {
		return false
	}
	ours, theirs := 0, 0
	for _, c := range t.contacts {
		switch c.digest {
		case t.digest:
			ours++
		case from.digest:
			theirs++
		}
	}
	if ours > theirs {
		pause *= 4 // it is the neighbour that is behind
	}
	// While records still come, the digests cannot be expected to agree.
	return now < t.pulledAt+pause || now < t.newsAt+pause/2
}

func (d *database) appendSummary(b []byte) []byte {
	b = append(b, kindSummary)
	var last schemes.NodeID
	for origin, e := range d.entries() {
		b, last = appendVersion(b, last, d.version(origin, e)), origin
	}
	return b
}

// answer sends a neighbour the records that its summary lacks.
func (t *Table) answer(to schemes.NodeID, summary []byte) {
	i, ok := locate(t.neighbors, to)
	if !ok || t.link.Now() < t.contacts[i].nextAnswer {
		return
	}
	t.contacts[i].nextAnswer = t.link.Now() + pullInterval
	if !validSummary(summary) {
		return
	}
	sent := 0
	out := newBatcher(kindAnswer, func(batch []byte) {
		if sent++; sent <= maxAnswer {
			t.link.Send(to, batch)
		}
	})
	theirs, summary, more := cutVersion(summary, 0)
	for origin, e := range t.entries() {
		for more && theirs.origin < origin {
			theirs, summary, more = cutVersion(summary, theirs.origin)
		}
		known := more && theirs.origin == origin
		if known && theirs.covers(t.version(origin, e)) {
			continue
		}
		// An unreachable peer's record is not spread, but it does replace an older one: if it is
		// false, its origin must see it to outbid it.
		if _, reachable := t.route(origin); reachable || known {
			out.add(t.record(origin, e))
		}
	}
	out.close()
}

// covers reports whether whoever holds v has no use for other.
func (v version) covers(other version) bool {
	return v.sequence > other.sequence || v == other
}
