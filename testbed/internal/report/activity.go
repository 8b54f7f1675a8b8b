package report

import (
	"cmp"
	"errors"
	"slices"

	"airbed/testbed/internal/workload/lookup"
	"airbed/testbed/internal/workload/traffic"
	"airbed/testbed/internal/workload/usage"
)

// A viewHandoff's Time is when its gap began. One that never ended goes To none.
type viewHandoff struct {
	Time float64 `json:"time"`
	Leaf int     `json:"leaf"`
	From int     `json:"from"`
	To   int     `json:"to"`
	Gap  float64 `json:"gap"`
}

func (r *replay) readHandoffs() error {
	err := each(r, lookup.Handoffs, func(h lookup.Handoff, node func(string) int) {
		r.Handoffs = append(r.Handoffs, viewHandoff{round(max(0, h.Time-h.GapMS/1e3), 1e4), node(h.Leaf), node(h.From), node(h.To), round(h.GapMS, 10)})
	})
	if r.summary.Has(lookup.Unfinished.File) {
		err = errors.Join(err, each(r, lookup.Unfinished, func(s lookup.Stranded, node func(string) int) {
			r.Handoffs = append(r.Handoffs, viewHandoff{round(s.Time, 1e4), node(s.Leaf), node(s.From), none, round(s.GapMS, 10)})
		}))
	}
	slices.SortStableFunc(r.Handoffs, func(a, b viewHandoff) int { return cmp.Compare(a.Time, b.Time) })
	return err
}

// A viewFlow has the goodput, in Mbit/s, of the spans that begin at each Time.
type viewFlow struct {
	Name string    `json:"name"`
	Span float64   `json:"span"`
	Time []float64 `json:"time"`
	Mbit []float64 `json:"mbit"`

	bytes   int
	seconds float64
}

func (r *replay) readFlows() error {
	const tenth, most = 0.1, 600
	rows, err := optional(r, traffic.Flows)
	flows, span := map[string]*viewFlow{}, roundStep(max(tenth, r.summary.Duration/most))
	for _, row := range rows {
		f := flows[row.Flow]
		if f == nil {
			f = &viewFlow{Name: row.Flow, Span: span}
			flows[row.Flow], r.Flows = f, append(r.Flows, f)
		}
		if begins := round(float64(int(row.Time/span+1e-9))*span, 10); f.Time == nil || begins > f.Time[len(f.Time)-1] {
			f.Time, f.Mbit, f.bytes, f.seconds = append(f.Time, begins), append(f.Mbit, 0), 0, 0
		}
		if f.bytes, f.seconds = f.bytes+row.Bytes, f.seconds+row.Seconds; f.seconds > 0 {
			f.Mbit[len(f.Mbit)-1] = round(8e-6*float64(f.bytes)/f.seconds, 1e4)
		}
	}
	return err
}

func (r *replay) readBytes() error {
	if !r.summary.Has(usage.Traffic.File) {
		return nil
	}
	return each(r, usage.Traffic, func(s usage.Sent, node func(string) int) {
		n, class := &r.Nodes[node(s.Node)], place(&r.Classes, s.Class)
		n.Sent = append(n.Sent, make([]int, max(0, class+1-len(n.Sent)))...)
		n.Sent[class] += s.Bytes
	})
}
