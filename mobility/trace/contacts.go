package trace

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
)

// MaxContacts bounds the contacts in a file, and those that one run plays.
const MaxContacts = 5_000_000

// A Contact is a time during which two nodes are linked. A is less than B. Until is From for a single
// sighting, and +Inf for a contact that never ends. Those of one pair neither overlap nor touch.
type Contact struct {
	A, B        int
	From, Until float64
}

// A contactLog gathers contacts as a file has them.
type contactLog struct {
	*loader
	rows []contactRow
}

type contactRow struct {
	ends        [2]*node
	from, until float64
	line        int
}

// pair returns the nodes of a contact in the order of their IDs, unless they are one.
func (c *contactLog) pair(a, b []byte) (ends [2]*node, distinct bool, err error) {
	for i, id := range [][]byte{a, b} {
		if ends[i], err = c.node(id); err != nil {
			return ends, false, err
		}
	}
	if ends[0] == ends[1] {
		c.warn("a contact of %q with itself is ignored", ends[0].id)
	}
	if ends[0].id > ends[1].id {
		ends[0], ends[1] = ends[1], ends[0]
	}
	return ends, ends[0] != ends[1], nil
}

// include makes the trace span a time.
func (c *contactLog) include(time float64) error {
	c.trace.From, c.trace.To = min(c.trace.From, time), max(c.trace.To, time)
	return c.checkRecord(record{t: time})
}

// keep puts the contacts into the trace.
func (c *contactLog) keep() error {
	t := c.trace
	switch {
	case len(c.rows) == 0:
		return c.errorAt(0, "the file has no contacts")
	case c.given.Coordinates != "":
		return c.errorAt(0, "a contact trace has no positions, so coordinates does not apply")
	}
	index := c.indexes()
	slices.SortStableFunc(c.rows, func(x, y contactRow) int { return cmp.Compare(x.from, y.from) })
	latest := map[[2]*node]int{}
	for _, row := range c.rows {
		if i, met := latest[row.ends]; met && row.from <= t.Contacts[i].Until {
			if row.from < t.Contacts[i].Until {
				c.warnAt(row.line, "%q and %q are in contact already at %s s, as when both log one meeting; contacts that overlap count as one",
					row.ends[0].id, row.ends[1].id, plainDecimal(row.from))
			}
			t.Contacts[i].Until = max(t.Contacts[i].Until, row.until)
			continue
		}
		a, b := index[row.ends[0]], index[row.ends[1]]
		latest[row.ends] = len(t.Contacts)
		t.Contacts = append(t.Contacts, Contact{min(a, b), max(a, b), row.from, row.until})
	}
	slices.SortFunc(t.Contacts, byStart)
	t.ContactTrace = true
	return nil
}

func plainDecimal(f float64) string { return strconv.FormatFloat(f, 'f', -1, 64) }

func byStart(x, y Contact) int { return cmp.Or(cmp.Compare(x.From, y.From), x.A-y.A, x.B-y.B) }

// PlayContacts returns the contacts among the first so many nodes during a run, in its time and by
// rising From. It makes each last at least shortest seconds of the file, and leaves out those that then have
// no length. One that is open at time 0 starts then; one that is open at the end may outlast it.
func (t *Trace) PlayContacts(p Playback, nodes int, shortest float64) ([]Contact, error) {
	p.Scale = cmp.Or(p.Scale, 1)
	period, length := t.To-t.From, p.Until*p.Scale
	if !(p.Scale > 0 && p.Until >= 0) || math.IsInf(length, 0) || math.IsNaN(p.Start) || math.IsInf(p.Start, 0) {
		return nil, errors.New("the start must be finite, and the time scale and the length positive")
	}
	laps, end := 1.0, math.Inf(1)
	if p.Loop && period > 0 {
		if p.Start > t.To {
			p.Start = t.From + math.Mod(p.Start-t.From, period)
		}
		laps, end = max(1, math.Floor((p.Start+length-t.From)/period)+1), t.To
	}
	var lap []Contact
	for _, c := range t.Contacts {
		if c.Until = min(end, max(c.Until, c.From+shortest)); c.B < nodes && c.From < c.Until {
			lap = append(lap, c)
		}
	}
	// The first lap and the last may be played only in part.
	if (laps-2)*float64(len(lap)) > MaxContacts {
		return nil, fmt.Errorf("the run needs more than the limit of %d contacts of the trace; shorten it", MaxContacts)
	}
	var played []Contact
	latest := map[[2]int]int{}
	for n := 0.0; n < laps && len(lap) > 0; n++ {
		inRun := func(time float64) float64 { return max(0, (time-p.Start+n*period)/p.Scale) }
		for _, c := range lap {
			// Rounding may leave a hair between the end of one lap and the start of the next.
			const hair = 1e-9
			c.From, c.Until = inRun(c.From), inRun(c.Until)
			switch i, met := latest[[2]int{c.A, c.B}]; {
			case c.From >= c.Until || c.From > p.Until:
			case met && c.From <= played[i].Until+hair:
				played[i].Until = max(played[i].Until, c.Until)
			default:
				latest[[2]int{c.A, c.B}] = len(played)
				played = append(played, c)
			}
		}
	}
	slices.SortFunc(played, byStart)
	return played, nil
}

// Busiest returns the first time at which the most contacts among the first so many nodes are open,
// and how many those are.
func (t *Trace) Busiest(nodes int) (at float64, open int) {
	var starts, ends []float64
	for _, c := range t.Contacts {
		if c.B < nodes && c.From < c.Until {
			starts, ends = append(starts, c.From), append(ends, c.Until)
		}
	}
	slices.Sort(ends)
	ended := 0
	for i, start := range starts {
		for ends[ended] <= start {
			ended++
		}
		if i+1-ended > open {
			at, open = start, i+1-ended
		}
	}
	return at, open
}
