package audit

import (
	"bytes"
	"fmt"

	"airbed/internal/wire"
	"airbed/testbed/internal/network"
)

// tagDigits hexadecimal digits, after a hyphen, end each value that the workload publishes.
const tagDigits = 16

// Value writes a version of a key in the form that the audit can find in a frame.
func Value(version, tag uint64) string { return fmt.Sprintf("v%d-%0*x", version, tagDigits, tag) }

// values keeps which nodes native control traffic has brought which value to. A scheme can answer
// from what it was sent without the core's store, and so without a stored event.
type values struct {
	brought map[delivery]struct{}
	parts   reassembly
}

type delivery struct {
	tag  uint64
	node int
}

func newValues() values { return values{brought: map[delivery]struct{}{}, parts: reassembly{}} }

func (v *values) scan(f *network.Frame) {
	var frame wire.Frame
	if !frame.Decode(f.Payload) || !carries(&frame) {
		return
	}
	payload := v.parts.whole(f.From, f.Receiver, &frame)
	if len(payload) == 0 || !frame.Bundle && wire.KindOf(payload) == wire.Routing {
		return
	}
	for hyphen := bytes.IndexByte(payload, '-'); hyphen >= 0; hyphen = bytes.IndexByte(payload, '-') {
		payload = payload[hyphen+1:]
		if tag, ok := readTag(payload); ok {
			v.brought[delivery{tag, f.Receiver}] = struct{}{}
		}
	}
}

func readTag(text []byte) (tag uint64, ok bool) {
	if len(text) < tagDigits {
		return 0, false
	}
	for _, c := range text[:tagDigits] {
		switch {
		case c >= '0' && c <= '9':
			tag = tag<<4 | uint64(c-'0')
		case c >= 'a' && c <= 'f':
			tag = tag<<4 | uint64(c-'a'+10)
		default:
			return 0, false
		}
	}
	return tag, true
}

// Brought reports whether native control traffic has brought a node the value with a tag.
func (a *Audit) Brought(node int, tag uint64) bool {
	_, ok := a.brought[delivery{tag, node}]
	return ok || a.unseen > 0
}

// A reassembly joins the parts of payloads.
type reassembly map[whole][][]byte

type whole struct {
	from, to     int
	boot, number uint64
}

// maxUnfinished bounds the payloads that wait for a part, most of which will never come.
const maxUnfinished = 1 << 14

// whole returns a frame's payload or, if that has several parts, all of them once they are there.
func (r reassembly) whole(from, to int, f *wire.Frame) []byte {
	if f.Parts < 2 {
		return f.Payload
	}
	key := whole{from, to, f.Boot, f.Whole}
	parts := r[key]
	if len(parts) != f.Parts {
		if len(r) >= maxUnfinished {
			clear(r)
		}
		parts = make([][]byte, f.Parts)
		r[key] = parts
	}
	parts[f.Part] = f.Payload
	for _, part := range parts {
		if part == nil {
			return nil
		}
	}
	delete(r, key)
	return bytes.Join(parts, nil)
}
