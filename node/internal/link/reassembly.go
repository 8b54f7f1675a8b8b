package link

import (
	"bytes"
	"slices"
	"time"

	"airbed/internal/wire"
	"airbed/schemes"
)

const (
	maxPartials     = 256
	maxPartialBytes = 8 << 20
	partialLife     = 30 * time.Second
)

func parts(payload []byte) int { return max(1, (len(payload)+wire.MaxPart-1)/wire.MaxPart) }

func part(payload []byte, i int) []byte {
	return payload[i*wire.MaxPart : min(len(payload), (i+1)*wire.MaxPart)]
}

// A reassembly joins parts into payloads. When it is full, the longest untouched gives way.
type reassembly struct {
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
func (a *reassembly) add(now time.Duration, from schemes.NodeID, f *wire.Frame) []byte {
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

func (a *reassembly) remove(i int) *partial {
	p := a.partials[i]
	a.partials, a.bytes = slices.Delete(a.partials, i, i+1), a.bytes-p.bytes
	return p
}

func (a *reassembly) expire(now time.Duration) {
	for len(a.partials) > 0 && now-a.partials[0].touched > partialLife {
		a.remove(0)
	}
}

func (a *reassembly) forget(from schemes.NodeID) {
	for i := len(a.partials) - 1; i >= 0; i-- {
		if a.partials[i].from == from {
			a.remove(i)
		}
	}
}
