package trace

import (
	"bytes"
	"cmp"
	"math/bits"
	"strings"
)

// How the times of a table may be written. All must be written alike.
const (
	asNumber = "a number"
	asClock  = "a clock time"
	asDate   = "a date"
)

const howToOrder = `write the year first, as in 2024-01-31, or give the order in the column's name, as in "time (dd/mm/yyyy)" or "date (mm/dd/yy)"`

// A timeReader reads the times of a table, and learns from all its dates which order they have.
type timeReader struct {
	// spelt is how the first time was written.
	spelt string
	// possible are the orders that every date so far fits.
	possible orderSet
	// versions holds the nodes as each order would have them, while dates such as 01/02/2024 leave
	// several possible. doubt is the first such date.
	versions map[*node]*[orders]node
	doubt    example
	// midnight is the first clock time that falls by over half a day from its node's latest, and
	// shuffled says that others fall by less.
	midnight example
	shuffled bool
	// firstDay is the first row's date, if that stands apart from the time of day. While every row has
	// it, it says nothing, and times count from midnight.
	firstDay example
	// dated says that times count from 1970.
	dated bool
	// joined holds a time that is spread over several cells.
	joined []byte
}

// statedOrder reads a column's unit such as dd/mm/yyyy or mdy.
func statedOrder(unit string) (order, bool) {
	var letters []byte
	for _, c := range []byte(unit) {
		if isLetter(c) && len(letters) < 3 && (len(letters) == 0 || letters[len(letters)-1] != c) {
			letters = append(letters, c)
		}
	}
	o, ok := map[string]order{"dmy": dayFirst, "mdy": monthFirst, "ymd": yearFirst}[string(letters)]
	return o, ok
}

// chooseTimeColumns settles which columns make up the time.
func (r *csvReader) chooseTimeColumns(rows [][][]byte) {
	c := &r.columns
	r.possible = anyOrder
	for _, dated := range []column{c[timeColumn], c[dateColumn]} {
		if o, ok := statedOrder(dated.unit); ok {
			r.possible = 1 << o
		}
	}
	keep := func(all bool, parts ...role) {
		for _, part := range parts {
			c[part].found = all
		}
	}
	// Nodes that stand still may have a date too, such as that of their installation.
	moves := c[timeColumn].found || !c[nodeColumn].found || repeats(rows, c[nodeColumn].index)
	seconds := strings.HasPrefix(plainName(c[timeColumn].name), "sec")
	keep(moves && c[dateColumn].found, dateColumn)
	keep(moves && c[yearColumn].found && c[monthColumn].found && c[dayColumn].found && !c[dateColumn].found, yearColumn, monthColumn, dayColumn)
	keep(moves && c[hourColumn].found && c[minuteColumn].found && (seconds || !c[timeColumn].found), hourColumn, minuteColumn)
	if !c[timeColumn].found && !c[hourColumn].found {
		c[timeColumn], c[dateColumn] = c[dateColumn], column{}
		keep(false, yearColumn, monthColumn, dayColumn)
	}
}

func (h *header) isTimed() bool { return h.columns[timeColumn].found || h.columns[hourColumn].found }

// join adds the cells of those columns that the table has to text.
func (r *csvReader) join(text []byte, separator byte, parts ...role) []byte {
	start := len(text)
	for _, part := range parts {
		if c := r.columns[part]; c.found {
			if len(text) > start {
				text = append(text, separator)
			}
			text = append(text, r.cells[c.index]...)
		}
	}
	return text
}

// readTime returns the row's time, as a dating that fits every order if it is no date.
func (r *csvReader) readTime() (d dating, err error) {
	c := &r.columns[timeColumn]
	name, text := c.name, r.cells[c.index]
	if r.columns[hourColumn].found {
		r.joined = r.join(r.joined[:0], ':', hourColumn, minuteColumn, timeColumn)
		if name, text = "the time", r.joined; !c.found {
			text = append(text, ":00"...)
		}
	}
	d, spelt, err := r.interpret(name, text)
	if err != nil {
		return d, err
	}
	if r.spelt == "" {
		r.spelt = spelt
	}
	if spelt != r.spelt {
		return d, r.errorf("%s is %s, %s, but the first was %s", name, quote(text), spelt, r.spelt)
	}
	switch {
	case spelt == asDate:
		r.dated = true
	case r.hasDay():
		if d, err = r.addDay(d); err != nil {
			return d, err
		}
	}
	return d, r.narrow(d)
}

// narrow rules out the orders that a date does not fit.
func (r *csvReader) narrow(d dating) error {
	if r.possible &= d.fits; r.possible == 0 {
		return r.errorf("%s does not have the order of day, month and year that the header or the dates above it have; %s", quote(r.text), howToOrder)
	}
	return nil
}

func (h *header) hasDay() bool { return h.columns[dateColumn].found || h.columns[yearColumn].found }

func (r *csvReader) interpret(name string, text []byte) (_ dating, spelt string, _ error) {
	c, zero := &r.columns[timeColumn], dating{fits: anyOrder}
	colons := bytes.Count(text, []byte(":"))
	if colons == 0 && isPackedClock(c.unit) {
		seconds, err := r.readPackedClock(c)
		return zero.plus(seconds), asClock, err
	}
	if colons == 0 && (r.spelt == asNumber || !isBareDate(text, c.unit)) {
		seconds, err := r.measured(c)
		return zero.plus(seconds), asNumber, err
	}
	s, ok := r.stamp(text)
	if d := s.dating(); ok && d.fits != 0 {
		return d, asDate, nil
	}
	if seconds, isClock := clock(text); isClock {
		return zero.plus(seconds), asClock, nil
	}
	// On its own, 10:30 may be minutes and seconds.
	if ok && s.count == 0 && s.month == 0 && (colons > 1 || s.hasMeridiem || r.hasDay()) {
		return zero.plus(s.clock - s.offset), asClock, nil
	}
	return zero, "", r.errorf("%s is %s, which can be read in several ways or none; write seconds, h:m:s, or a date such as 2024-01-31T12:00:00Z", name, quote(text))
}

// stamp lets dots mean that the day is first only while that order is possible.
func (r *csvReader) stamp(text []byte) (stamp, bool) {
	s, ok := readStamp(text)
	s.dotted = s.dotted && r.possible.has(dayFirst)
	return s, ok
}

// addDay joins the row's date to its time of day, from the first row whose date is another.
func (r *csvReader) addDay(clock dating) (dating, error) {
	r.joined = r.join(r.joined[:0], '-', dateColumn, yearColumn, monthColumn, dayColumn)
	if r.firstDay.line == 0 {
		r.firstDay = example{r.line, string(r.joined)}
	}
	if !r.dated && string(r.joined) == r.firstDay.text {
		return clock, nil
	}
	if r.spelt == asNumber {
		// A number may count from midnight or not. Only Unix time surely holds the date.
		for _, c := range r.columns[dateColumn : dayColumn+1] {
			if c.found && clock.seconds[0] < clockTimeFrom {
				r.leaveOut("column", c.name)
			}
		}
		return clock, nil
	}
	day, err := r.readDay(r.line, r.joined)
	if err == nil && !r.dated {
		err = r.dateEarlierRows()
	}
	return day.plus(clock.seconds[0]), err
}

func (r *csvReader) readDay(line int, text []byte) (dating, error) {
	s, ok := r.stamp(text)
	// The time of day has a column of its own, though spreadsheets write one here too.
	s.clock = 0
	d := s.dating()
	if r.columns[yearColumn].found {
		d.fits &= 1 << yearFirst
	}
	if !ok || d.fits == 0 {
		return d, r.errorAt(line, "the date is %s, which is not a day such as 2024-01-31", quote(text))
	}
	return d, nil
}

func (r *csvReader) dateEarlierRows() error {
	day, err := r.readDay(r.firstDay.line, []byte(r.firstDay.text))
	if err != nil {
		return err
	}
	if err := r.narrow(day); err != nil {
		return err
	}
	r.dated = true
	if _, sure := day.only(r.possible); !sure {
		r.doubt = r.firstDay
	}
	for _, n := range r.trace.nodes {
		earlier := *n
		*n = node{id: n.id, line: n.line}
		for at := range earlier.inFileOrder {
			if err := r.addAt(n, at, day.plus(at.t)); err != nil {
				return err
			}
		}
	}
	return nil
}

// isBareDate reports a date without a colon. Of plain numbers only yyyymmddhhmmss is one, which as
// seconds would be beyond the limit.
func isBareDate(text []byte, unit string) bool {
	if _, isNumber := plainNumber(text); isNumber {
		_, isOrder := statedOrder(unit)
		if !isOrder && (unit != "" || run(text, isDigit) != len("yyyymmddhhmmss")) {
			return false
		}
	}
	s, ok := readStamp(text)
	return ok && s.dating().fits != 0 && !groupedByBlanks.Match(text)
}

// addAt keeps a node's record at a time.
func (r *csvReader) addAt(n *node, at record, d dating) error {
	if !r.dated {
		if at.t = d.seconds[0]; r.spelt == asClock && n.count > 0 && at.t < n.last {
			r.noteFall(n.last - at.t)
		}
		return r.add(n, at)
	}
	if r.versions != nil && bits.OnesCount8(uint8(r.possible)) == 1 {
		for n, versions := range r.versions {
			*n = versions[bits.TrailingZeros8(uint8(r.possible))]
		}
		r.versions = nil
	}
	var sure bool
	if at.t, sure = d.only(r.possible); sure && r.versions == nil {
		return r.add(n, at)
	}
	if r.versions == nil {
		r.versions, r.doubt = map[*node]*[orders]node{}, cmp.Or(r.doubt, example{r.line, string(r.cells[r.dayIndex()])})
	}
	if r.versions[n] == nil {
		r.versions[n] = &[orders]node{n.clone(), n.clone(), n.clone()}
	}
	for o := range orders {
		if at.t = d.seconds[o]; r.possible.has(o) {
			if err := r.add(&r.versions[n][o], at); err != nil {
				return err
			}
		}
	}
	return nil
}

// dayIndex is that of the column that says the day.
func (r *csvReader) dayIndex() int {
	for _, part := range []role{dateColumn, yearColumn} {
		if r.columns[part].found && r.spelt != asDate {
			return r.columns[part].index
		}
	}
	return r.columns[timeColumn].index
}

func (r *csvReader) noteFall(seconds float64) {
	const halfDay = 12 * 3600
	if seconds > halfDay && seconds < 2*halfDay {
		r.midnight = cmp.Or(r.midnight, example{r.line, string(r.text)})
	} else if r.midnight.line == 0 {
		r.shuffled = true
	}
}

// checkTimes refuses times that all the rows together still leave in doubt.
func (r *csvReader) checkTimes() error {
	const pastMidnight = "in %s the clock falls by more than half a day; if it passes midnight, add a date column, or count the hours on, as in 24:00:10; if not, sort the rows by time"
	switch {
	case r.versions != nil:
		return r.errorAt(r.doubt.line, "the date in %q can be read in several ways, and no other row settles which; %s", r.doubt.text, howToOrder)
	case r.midnight.line != 0 && !r.shuffled:
		return r.errorAt(r.midnight.line, pastMidnight, quote([]byte(r.midnight.text)))
	case r.midnight.line != 0:
		r.warnAt(r.midnight.line, pastMidnight, quote([]byte(r.midnight.text)))
	}
	return nil
}
