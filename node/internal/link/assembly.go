package link

import (
	"bytes"
	"slices"
	"time"

	"airbed/internal/wire"
	"airbed/schemes"
)

const (
	// windowSpan is how far a sender may run ahead of its oldest unacknowledged frame.
	windowSpan = 64

	maxPartials     = 256
	maxPartialBytes = 8 << 20
	partialLife     = 30 * time.Second
)

// A window remembers which of the latest sequence numbers have been seen.
type window struct{ highest, seen uint64 }

// admit reports whether seq is new.
func (w *window) admit(seq uint64) bool {
	// No straggler is this far behind: the highest number was garbage, and must not block the link.
	const implausible = 1 << 16
	switch behind := w.highest - seq; {
	case seq > w.highest:
		w.highest, w.seen = seq, w.seen<<(seq-w.highest)|1
	case behind > implausible:
		w.highest, w.seen = seq, 1
	case behind >= windowSpan || w.seen&(1<<behind) != 0:
		return false
	default:
		w.seen |= 1 << behind
	}
	return true
}

func parts(payload []byte) int { return max(1, (len(payload)+wire.MaxPart-1)/wire.MaxPart) }

func part(payload []byte, i int) []byte {
	return payload[i*wire.MaxPart : min(len(payload), (i+1)*wire.MaxPart)]
}

// An assembly joins parts into payloads. When it is full, the longest untouched gives way.
type assembly struct {
	partials []*partial // the last touched last
	bytes    int
}

type partial struct {
	from         schemes.NodeID
	whole        uint64
	parts        [][]byte
	count, bytes int
	touched      time.Duration
}

// add takes in a part, and returns the payload if that was the last.
func (a *assembly) add(now time.Duration, from schemes.NodeID, f *wire.Frame) []byte {
	var p *partial
	if i := slices.IndexFunc(a.partials, func(p *partial) bool { return p.from == from && p.whole == f.Whole }); i >= 0 {
		p = a.remove(i)
	}
	if p == nil || len(p.parts) != f.Parts {
		p = &partial{from: from, whole: f.Whole, parts: make([][]byte, f.Parts)}
	}
	if p.parts[f.Part] == nil {
		p.parts[f.Part] = f.Payload
		p.count++
		p.bytes += len(f.Payload)
	}
	if p.count == len(p.parts) {
		return slices.Clip(bytes.Join(p.parts, nil))
	}
	p.touched = now
	a.partials, a.bytes = append(a.partials, p), a.bytes+p.bytes
	for len(a.partials) > maxPartials || a.bytes > maxPartialBytes {
		a.remove(0)
	}
	return nil
}

func (a *assembly) remove(i int) *partial {
	p := a.partials[i]
	a.partials, a.bytes = slices.Delete(a.partials, i, i+1), a.bytes-p.bytes
	return p
}

func (a *assembly) expire(now time.Duration) {
	for len(a.partials) > 0 && now-a.partials[0].touched > partialLife {
		a.remove(0)
	}
}

func (a *assembly) forget(from schemes.NodeID) {
	for i := len(a.partials) - 1; i >= 0; i-- {
		if a.partials[i].from == from {
			a.remove(i)
		}
	}
}
