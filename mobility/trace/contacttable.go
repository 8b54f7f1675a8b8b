package trace

import (
	"bytes"
	"math"
	"slices"
	"strings"

	"airbed/mobility"
)

func looksLikeContactTable(s *sample) bool {
	return !looksLikeONE(s) && !looksLikeCSV(s) && (hasContactHeader(s) || judgeBareRows(s) != notContacts)
}

// A contactTable reads a row for each contact.
type contactTable struct {
	contactLog
	contactHeader
	headerText string
	// title is the last line above the table.
	title string
	// numbered says that the table has no header, and numbers for IDs.
	numbered bool
	cells    [][]byte
	buffer   []byte
	// spelt is how the first time was written.
	spelt string
}

func readContactTable(l *loader) error {
	r := &contactTable{contactLog: contactLog{loader: l}}
	for l.next() {
		var err error
		switch {
		case len(bytes.Trim(l.text, contactDelimiters+`"`)) == 0:
		case r.width == 0:
			err = r.begin()
		case string(l.text) == r.headerText:
			l.warn("the header is repeated")
		case l.text[0] != '#':
			err = r.readRow()
		default:
			r.reviewComment()
		}
		if err != nil {
			return err
		}
	}
	if err := l.endOfNumbers(); err != nil {
		return err
	}
	if point := l.spelling.point; point.decimal.line == 0 && point.unsure.line != 0 && r.delimiter != ',' && r.delimiter != ';' {
		l.warnAt(point.unsure.line, "the point in %q is read as a decimal mark; if it groups thousands, take it out", point.unsure.text)
	}
	const year1970, year2100, month = 25569, 73051, 31
	t, start := l.trace, r.columns[contactFrom]
	if r.spelt == asNumber && !start.hasUnit && isFine(mobility.Point{X: t.From, Y: t.To}) && t.From > year1970 && t.To < year2100 && t.To-t.From < month {
		return l.errorAt(0, "times run from %g to %g, which may be seconds or a spreadsheet's days; name the columns start_s and end_s, or start_days and end_days", t.From, t.To)
	}
	return r.keep()
}

// begin reads a line before which there has been neither a header nor a row.
func (r *contactTable) begin() error {
	if h, ok := parseContactHeader(r.row('\t')); ok {
		r.contactHeader, r.headerText = h, string(r.text)
		return r.checkHeader()
	}
	switch {
	case r.text[0] == '#' || hasPrefix(bytes.ToLower(bytes.Trim(r.text, `"`)), "sep="):
		r.reviewComment()
		return nil
	case !looksLikeRow(r.text):
		r.title = string(r.text)
		r.warn("%s stands above the table, and is taken for a title", quote(r.text))
		return nil
	case hasContactHeader(&r.sample):
		return r.errorf("%s looks like data, but stands above the header", quote(r.text))
	case r.given.Format == "" && judgeBareRows(&r.sample) == maybeContacts:
		return r.errorf("rows such as %s may be contacts (a b from until), but may be in another order, or BonnMotion's movement; "+
			"add a header that names the columns, or set format to contacts or bonnmotion", quote(r.text))
	}
	r.delimiter, r.width = bareDelimiter(r.text), len(bareCells(r.text))
	if r.width < 4 || r.width > 6 {
		return r.errorf("%s is no contact: without a header, a row is a b from until, and may go on with count and gap", quote(r.text))
	}
	if len(bareCells([]byte(r.title))) == r.width && r.given.Format == "" {
		return r.errorf("the header %s names neither contacts, as a,b,start,end does, nor movement, as node,time,x,y does", quote([]byte(r.title)))
	}
	if timesFirst(bareRows(&r.sample)) {
		r.warn("the columns are read as a b from until, though they look like from until a b; a header settles that")
	}
	verdict := judgeBareRows(&r.sample)
	r.numbered = verdict != notContacts
	if r.width > 4 && verdict != surelyContacts {
		r.warn("the columns after the fourth are not used")
	}
	for i, name := range []string{"the first node", "the second node", "the start", "the end"} {
		r.columns[i] = contactColumn{name: name, index: i, scale: 1}
	}
	return r.readRow()
}

func (r *contactTable) reviewComment() {
	if looksLikeRow(r.text[1:]) {
		r.warn("%s starts with #, so it is a comment and not a row", quote(r.text))
	}
}

func (r *contactTable) checkHeader() error {
	if length := &r.columns[contactLength]; r.columns[contactUntil].name != "" {
		// It follows from the start and the end.
		*length = contactColumn{}
	}
	for _, c := range r.columns[contactFrom:] {
		if c.name != "" && c.scale == 0 {
			return r.errorf("the unit of the column %q is not known; use s, ms, us, ns, min, h or days", c.name)
		}
	}
	for _, name := range r.unused {
		if i := slices.IndexFunc(r.columns[:], func(c contactColumn) bool { return strings.EqualFold(c.name, name) }); i >= 0 {
			return r.errorf("the columns %q and %q mean the same; rename one", r.columns[i].name, name)
		}
	}
	r.timeName, r.timeScale = "start", r.columns[contactFrom].scale
	if len(r.unused) > 0 {
		r.warn("these columns are not used: %q", r.unused)
	}
	if r.delimiter == ';' {
		r.spelling.expected = ','
	}
	return nil
}

// row is the current line, with the tabs at its ends if they delimit cells.
func (r *contactTable) row(delimiter byte) []byte {
	if delimiter == '\t' {
		return bytes.TrimPrefix(r.scanner.Bytes(), []byte("\uFEFF"))
	}
	return r.text
}

func (r *contactTable) readRow() error {
	var closed bool
	r.buffer = append(r.buffer[:0], r.row(r.delimiter)...)
	if r.cells, closed = splitRow(r.cells, r.buffer, r.delimiter); !closed {
		return r.errorf("a quote is not closed in its line")
	}
	filled := len(r.cells)
	for filled > 0 && len(r.cells[filled-1]) == 0 {
		filled--
	}
	if len(r.cells) < r.width || filled > r.width {
		return r.errorf("the table has %d columns, but %s has %d", r.width, quote(r.text), len(r.cells))
	}
	if len(r.rows) == MaxContacts {
		return r.errorf("the file has more than the limit of %d contacts", MaxContacts)
	}
	from, until, err := r.readSpan()
	if err != nil {
		return err
	}
	var ids [2][]byte
	for i := range ids {
		if ids[i], err = r.readID(r.columns[contactA+i]); err != nil {
			return err
		}
	}
	ends, distinct, err := r.pair(ids[0], ids[1])
	if distinct {
		r.rows = append(r.rows, contactRow{ends, from, until, r.line})
	}
	return err
}

// readID takes 7, 7.0 and 7e0 for one device in a table of bare numbers.
func (r *contactTable) readID(c contactColumn) ([]byte, error) {
	id := r.cells[c.index]
	if !r.numbered || len(id) > 0 && run(id, isDigit) == len(id) {
		return id, nil
	}
	f, err := r.number(c.name, id)
	return []byte(plainDecimal(f)), err
}

func (r *contactTable) readSpan() (from, until float64, err error) {
	if from, err = r.readTime(r.columns[contactFrom]); err != nil {
		return 0, 0, err
	}
	if err := r.include(from); err != nil {
		return 0, 0, err
	}
	switch end, length := r.columns[contactUntil], r.columns[contactLength]; {
	case end.name != "" && len(r.cells[end.index]) == 0:
		r.warn("a contact has no end, so it lasts for ever")
		return from, math.Inf(1), nil
	case end.name != "":
		until, err = r.readTime(end)
	default:
		until, err = r.seconds(length)
		until += from
	}
	if err != nil {
		return 0, 0, err
	}
	if until < from {
		return 0, 0, r.errorf("the contact ends at %s s, before it starts at %s s", plainDecimal(until), plainDecimal(from))
	}
	return from, until, r.include(until)
}

func (r *contactTable) seconds(c contactColumn) (float64, error) {
	f, err := r.number(c.name, r.cells[c.index])
	if c.scale < 1 {
		// Dividing by 1000 is exact where multiplying by 0.001 is not.
		return f / (1 / c.scale), err
	}
	return f * c.scale, err
}

func (r *contactTable) readTime(c contactColumn) (seconds float64, err error) {
	text, spelt := r.cells[c.index], asNumber
	var ok bool
	if bytes.IndexByte(text, ':') < 0 {
		seconds, err = r.seconds(c)
	} else if seconds, ok = date(text); ok {
		spelt = asDate
	} else if seconds, ok = clock(text); ok {
		spelt = asClock
	} else {
		err = r.errorf("%s is %s; write seconds, h:m:s, or a date such as 2024-01-31T12:00:00Z", c.name, quote(text))
	}
	if r.spelt == "" {
		r.spelt = spelt
	}
	if err == nil && spelt != r.spelt {
		err = r.errorf("%s is %s, %s, but the first time was %s", c.name, quote(text), spelt, r.spelt)
	}
	return seconds, err
}
