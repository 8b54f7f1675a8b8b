package trace

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"strings"
)

// messageEvents are the other kinds that The ONE's StandardEventsReader knows.
var messageEvents = []string{"C", "S", "DE", "A", "DR", "R"}

// looksLikeONEEvents wants a connection event, or else only those of messages. In a file of The ONE's
// movement a node may be named like either, but its rows have four words.
func looksLikeONEEvents(s *sample) bool {
	messages := 0
	for _, line := range s.data {
		row := words(nil, line)
		if len(row) < 4 || !isDigit(row[0][0]) {
			continue
		}
		if len(row) >= 5 && bytes.EqualFold(row[1], []byte("CONN")) && !isDigit(row[4][0]) {
			return true
		}
		if slices.Contains(messageEvents, string(row[1])) {
			messages++
		}
	}
	return messages > 0 && messages >= len(s.data)-1 && numbersIn(s.data[0]) == 0 && isDigit(s.data[0][0])
}

// A connection is what an event switches: two hosts, and one of their interfaces if it is named.
type connection struct {
	ends   [2]*node
	device string
}

type connectionEvent struct {
	connection
	time float64
	line int
	up   bool
}

// readONEEvents reads lines of "time CONN a b up|down [interface]".
func readONEEvents(l *loader) error {
	log := &contactLog{loader: l}
	var events []connectionEvent
	var row [][]byte
	for l.next() {
		switch row = words(row, l.text); {
		case len(row) == 0:
		case len(row) >= 4 && slices.Contains(messageEvents, string(row[1])):
			l.warn("%s is an event of a message, and is ignored: only CONN events are read, and traffic comes from the scenario", quote(l.text))
		case len(events) == 2*MaxContacts:
			return l.errorf("the file has more than the limit of %d contacts", MaxContacts)
		default:
			e, distinct, err := log.readEvent(row)
			if err != nil {
				return err
			}
			if distinct {
				events = append(events, e)
			}
		}
	}
	if err := l.readError(); err != nil {
		return err
	}
	log.pairEvents(events)
	if len(log.rows) == 0 {
		return l.errorAt(0, "the file has The ONE's events, but no contacts: no line is like \"10 CONN 1 2 up\"")
	}
	return log.keep()
}

func (c *contactLog) readEvent(row [][]byte) (e connectionEvent, distinct bool, err error) {
	if len(row) != 5 && len(row) != 6 || !bytes.EqualFold(row[1], []byte("CONN")) {
		return e, false, c.errorf("%s is not an event of The ONE, such as \"10 CONN 1 2 up\"", quote(c.text))
	}
	state := strings.ToLower(string(row[4]))
	if state != "up" && state != "down" {
		return e, false, c.errorf("a connection goes up or down, but not %s", quote(row[4]))
	}
	if e = (connectionEvent{line: c.line, up: state == "up"}); len(row) == 6 {
		e.device = string(row[5])
	}
	if e.time, err = c.number("the time", row[0]); err != nil {
		return e, false, err
	}
	if err := c.include(e.time); err != nil {
		return e, false, err
	}
	e.ends, distinct, err = c.pair(row[2], row[3])
	return e, distinct, err
}

// pairEvents does as The ONE does: an event that would change nothing is ignored, and a connection
// lasts until it is taken down.
func (c *contactLog) pairEvents(events []connectionEvent) {
	slices.SortStableFunc(events, func(x, y connectionEvent) int { return cmp.Compare(x.time, y.time) })
	open := map[connection]int{}
	for _, e := range events {
		switch i, isOpen := open[e.connection]; {
		case e.up && isOpen:
			c.warnAt(e.line, "%q and %q are connected already, so this event is ignored", e.ends[0].id, e.ends[1].id)
		case e.up:
			open[e.connection] = len(c.rows)
			c.rows = append(c.rows, contactRow{e.ends, e.time, math.Inf(1), e.line})
		case isOpen:
			c.rows[i].until = e.time
			delete(open, e.connection)
		default:
			c.warnAt(e.line, "%q and %q are not connected, so this event is ignored", e.ends[0].id, e.ends[1].id)
		}
	}
	for _, row := range c.rows {
		if math.IsInf(row.until, 1) {
			c.warnAt(row.line, "the connection of %q and %q never goes down, so it lasts for ever", row.ends[0].id, row.ends[1].id)
		}
	}
}
