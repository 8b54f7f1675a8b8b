package cli

import (
	"encoding/csv"
	"fmt"
	"io"
	"iter"
	"slices"

	"airbed/mobility/trace"
	"airbed/testbed/internal/results"
)

// givesLinks reports whether the file says who hears whom, so that distance does not.
func (m movement) givesLinks() bool { return m.Topology || m.ContactTrace }

func (m movement) describeLinks(w io.Writer) {
	var lossy, oneWay int
	var sum float64
	var delays, rates []float64
	for _, l := range m.Links {
		loss := (l.LossAB + l.LossBA) / 2
		if l.OneWay() {
			oneWay, loss = oneWay+1, min(l.LossAB, l.LossBA)
		}
		if sum += loss; loss > 0 {
			lossy++
		}
		for _, d := range []trace.Direction{l.AB, l.BA} {
			if d.HasDelay {
				delays = append(delays, d.Delay.Seconds()*1e3)
			}
			if d.Rate > 0 {
				rates = append(rates, d.Rate/1e6)
			}
		}
	}
	fmt.Fprintf(w, "links\t%d, of which %d lose frames; mean loss %.1f%%\n", len(m.Links), lossy, 100*sum/float64(max(1, len(m.Links))))
	if oneWay > 0 {
		fmt.Fprintf(w, "one-way\t%d of them, which the table below leaves out\n", oneWay)
	}
	span := func(name, unit string, values []float64) {
		if len(values) > 0 {
			fmt.Fprintf(w, "%s\t%.6g to %.6g %s, in %d of %d directions\n", name, slices.Min(values), slices.Max(values), unit, len(values), 2*len(m.Links)-oneWay)
		}
	}
	span("latency", "ms", delays)
	span("bandwidth", "Mbit/s", rates)
}

func (m movement) describeContacts(w io.Writer) {
	var lengths []float64
	pairs := map[[2]int]bool{}
	for _, c := range m.Contacts {
		pairs[[2]int{c.A, c.B}] = true
		if c.Until > c.From {
			lengths = append(lengths, min(c.Until, m.To)-c.From)
		}
	}
	fmt.Fprintf(w, "contacts\t%d, among %d pairs\n", len(m.Contacts), len(pairs))
	if slices.Sort(lengths); len(lengths) > 0 {
		at, open := m.Busiest(len(m.IDs))
		fmt.Fprintf(w, "length\tmedian %s s, at most %s s\n", figure(lengths[len(lengths)/2]), figure(slices.Max(lengths)))
		if m.ClockTime() {
			at -= m.From
		}
		fmt.Fprintf(w, "busiest\t%d open, with start: %ss\n", open, figure(at))
	}
	if sightings := len(m.Contacts) - len(lengths); sightings > 0 {
		fmt.Fprintf(w, "sightings\t%d contacts have no length, and carry nothing unless min_contact gives them one\n", sightings)
	}
	fmt.Fprintln(w, "positions\tnone; geographic schemes need them")
}

func (m movement) contactsAt(at float64) iter.Seq[trace.Contact] {
	return func(yield func(trace.Contact) bool) {
		for _, c := range m.Contacts {
			if c.From > at || at < c.Until && !yield(c) {
				return
			}
		}
	}
}

func (m movement) printContacts(to io.Writer, at float64) error {
	rows := [][]string{{"a", "b", "start", "end"}}
	for c := range m.contactsAt(at) {
		end := ""
		if c.Until <= m.To {
			end = figure(c.Until)
		}
		rows = append(rows, []string{results.Guard(m.IDs[c.A]), results.Guard(m.IDs[c.B]), figure(c.From), end})
	}
	return csv.NewWriter(to).WriteAll(rows)
}
