package trace

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"airbed/mobility"
)

// mostTitleLines bounds the lines above a header, not counting comments and blank ones.
const mostTitleLines = 20

func looksLikeCSV(s *sample) bool {
	titles := 0
	for _, line := range s.lines {
		if _, ok := headerIn(line); ok {
			return true
		}
		if line[0] != '#' {
			titles++
		}
		if titles > mostTitleLines {
			break
		}
	}
	return false
}

// headerIn is stricter with a comment, or words between blanks, than with a delimited line: prose
// such as "# t x y for each node" is no header.
func headerIn(line []byte) (header, bool) {
	h, ok := parseHeader(line)
	if ok && (line[0] == '#' || h.delimiter == ' ') {
		named := 0
		for _, c := range h.columns {
			if c.found {
				named++
			}
		}
		// A comment such as "# t x y" describes BonnMotion's numbers.
		lone := h.columns[timeColumn].found && (line[0] != '#' || h.columns[latColumn].found)
		ok = (h.columns[nodeColumn].found || lone) && (h.delimiter != ' ' || 2*named > h.width)
	}
	return h, ok
}

// A csvReader reads a table with a row for each position of a node.
type csvReader struct {
	*loader
	header
	headerText string
	timeReader
	movers               []mover
	namesakes            namesakes
	eastWest, northSouth hemisphere
	// rowNumber is an id column that was found to number the rows, starting at firstNumber.
	rowNumber   column
	firstNumber string
	// unnamed are the indices of the columns without a name that have been empty so far.
	unnamed []int
	// labelled says that a column of labels has several values.
	labelled bool
	cells    [][]byte
	buffer   []byte
}

func readCSV(l *loader) error {
	r := &csvReader{loader: l}
	if err := r.readHeader(); err != nil {
		return err
	}
	for l.next() {
		if err := r.readRow(); err != nil {
			return err
		}
	}
	if err := l.endOfNumbers(); err != nil {
		return err
	}
	for _, check := range []func() error{r.checkTimes, r.checkSpreadsheet, r.checkNodes} {
		if err := check(); err != nil {
			return err
		}
	}
	r.questionPackedClock()
	if r.columns[presentColumn].found {
		for _, n := range l.trace.nodes {
			findAbsences(n)
		}
		return nil
	}
	l.choosePresence()
	for _, n := range l.trace.nodes {
		l.warnOfJumps(n)
	}
	return nil
}

func (r *csvReader) readHeader() error {
	for titles := 0; titles <= mostTitleLines && r.next(); {
		if len(bytes.Trim(r.text, ",;|\t \"")) == 0 {
			continue
		}
		var found bool
		if r.header, found = headerIn(r.text); found {
			r.headerText = string(r.text)
			// A row may start with an empty cell, so its tabs are kept, and the header's must be.
			r.header, _ = headerIn(r.row())
			return r.checkHeader()
		}
		if r.text[0] == '#' || hasPrefix(bytes.ToLower(bytes.Trim(r.text, `"`)), "sep=") {
			continue
		}
		if looksLikeRow(r.text) {
			return r.errorf("%s looks like data, but no header such as node,time,x,y has come yet", quote(r.text))
		}
		titles++
		r.warn("%s stands above the header, and is taken for a title", quote(r.text))
	}
	if err := r.readError(); err != nil {
		return err
	}
	return r.errorAt(1, "there is no header that names the columns, such as node,time,x,y or node,time,lat,lon")
}

// looksLikeRow reports a line of mostly numbers.
func looksLikeRow(line []byte) bool {
	cells, count := bytes.FieldsFunc(line, func(r rune) bool { return strings.ContainsRune(",;|\t \"", r) }), 0
	for _, cell := range cells {
		if _, ok := plainNumber(cell); ok {
			count++
		}
	}
	return count >= 2 && 2*count >= len(cells)
}

func (r *csvReader) checkHeader() error {
	c, rows := &r.columns, r.firstRows()
	x, y := c[xColumn], c[yColumn]
	if !x.found || !y.found {
		// Indoor maps keep metres under these names.
		x, y, r.trace.Coordinates = c[lonColumn], c[latColumn], cmp.Or(r.given.Coordinates, "lonlat")
		if r.trace.Coordinates == "latlon" {
			return r.errorf("the columns are named longitude and latitude, so coordinates can be lonlat or metres, but not latlon")
		}
		r.eastWest, r.northSouth = r.findHemisphere(eastWest, rows), r.findHemisphere(northSouth, rows)
	} else if x.unit != "" && y.unit != "" {
		r.trace.Coordinates = "metres"
	}
	if r.movers = r.sumoMovers(); r.movers == nil {
		if err := r.chooseNodeColumn(rows); err != nil {
			return err
		}
		r.movers = []mover{{id: c[nodeColumn], x: x, y: y, z: c[zColumn]}}
	}
	r.chooseTimeColumns(rows)
	r.timeScale = c[timeColumn].scale
	if !c[nodeColumn].found && !r.isTimed() {
		return r.errorf("the header %s has no column for the node or the time; name one node or id, or for the log of one device name one time", quote(r.text))
	}
	r.leaveOutColumns(rows)
	for _, used := range []column{c[nodeColumn], c[timeColumn], c[dateColumn], x, y, c[presentColumn]} {
		if used.found && used.rival != "" {
			return r.errorf("the columns %q and %q mean the same; rename one", used.name, used.rival)
		}
	}
	for _, measured := range []column{c[timeColumn], x, y} {
		if measured.found && measured.scale == 0 {
			return r.errorf("the unit of the column %q is not known; use s, ms, us, ns, min, h or days for time, and m, km, cm, mm or ft for x and y", measured.name)
		}
	}
	if r.delimiter == ';' {
		r.spelling.expected = ','
	}
	return nil
}

// row is the current line with the tabs that delimit cells.
func (r *csvReader) row() []byte {
	if r.delimiter == '\t' {
		return bytes.TrimPrefix(r.scanner.Bytes(), []byte("\uFEFF"))
	}
	return r.text
}

// split sets cells, and reads on where a quoted cell holds a line break.
func (r *csvReader) split() error {
	const mostLines = 100
	first, row := r.line, r.row()
	for {
		var closed bool
		r.buffer = append(r.buffer[:0], row...)
		if r.cells, closed = splitRow(r.cells, r.buffer, r.delimiter); closed {
			return nil
		}
		row = append(slices.Clip(row), '\n')
		if r.line-first == mostLines || len(row) > longestLine || !r.next() {
			return r.errorAt(first, "a quote is not closed; is the file truncated?")
		}
		row = append(row, r.row()...)
	}
}

func (r *csvReader) readRow() error {
	switch {
	case len(r.text) == 0:
		return nil
	case string(r.text) == r.headerText:
		r.warn("the header is repeated")
		return nil
	case r.text[0] == '#':
		if looksLikeRow(r.text[1:]) || r.delimiter != ' ' && bytes.Count(r.text, []byte{r.delimiter}) == r.width-1 && bytes.ContainsAny(r.text, "0123456789") {
			r.warn("%s starts with #, so it is a comment and not a row", quote(r.text))
		}
		return nil
	}
	if err := r.split(); err != nil {
		return err
	}
	filled := len(r.cells)
	for filled > 0 && len(r.cells[filled-1]) == 0 {
		filled--
	}
	if filled == 0 {
		return nil
	}
	if len(r.cells) < r.width || filled > r.width {
		advice := ""
		if filled > r.width && r.delimiter == ',' {
			advice = "; with decimal commas, put semicolons between the columns"
		}
		return r.errorf("the header has %d columns, but %s has %d%s", r.width, quote(r.text), len(r.cells), advice)
	}
	if len(r.trace.nodes) == 0 && !bytes.ContainsAny(r.buffer, "0123456789") {
		return r.errorf("%s has no number; if it gives the units, put them in the header, as in x (km), and remove it", quote(r.text))
	}
	r.unnamed = slices.DeleteFunc(r.unnamed, func(index int) bool {
		if len(r.cells[index]) > 0 {
			r.leaveOut("column", fmt.Sprintf("number %d, which has no name", index+1))
		}
		return len(r.cells[index]) > 0
	})
	for i := range r.movers {
		m := &r.movers[i]
		// SUMO leaves the cells of the other elements empty, and all of them in an empty timestep.
		if m.element != "" && len(r.cells[m.id.index])+len(r.cells[m.x.index])+len(r.cells[m.y.index]) == 0 {
			continue
		}
		if err := r.readMover(m); err != nil {
			return err
		}
	}
	return nil
}

func (r *csvReader) readMover(m *mover) error {
	n, err := r.nodeOf(m)
	if err != nil {
		return err
	}
	var when dating
	if r.isTimed() {
		when, err = r.readTime()
	} else if n.count > 0 {
		err = r.errorf("node %q has a second row, but the header has no column named time", n.id)
	}
	if err != nil {
		return err
	}
	at, err := r.readRecord(m)
	if err != nil {
		return err
	}
	return r.addAt(n, at, when)
}

func (r *csvReader) readRecord(m *mover) (at record, err error) {
	if at.x, err = r.coordinate(&m.x, &r.eastWest); err != nil {
		return at, err
	}
	if at.y, err = r.coordinate(&m.y, &r.northSouth); err != nil {
		return at, err
	}
	if r.trace.Coordinates == "lonlat" {
		if err := r.checkOnEarth(at); err != nil {
			return at, err
		}
	}
	if m.z.found {
		r.readHeight("column", m.z.name, r.cells[m.z.index])
	}
	if c := &r.columns[presentColumn]; c.found {
		switch cell := r.cells[c.index]; strings.ToLower(string(cell)) {
		case "0", "false", "no":
			at.kind = sampledAbsent
		case "1", "true", "yes":
		default:
			return at, r.errorf("%s is %s, but must be 1 or 0", c.name, quote(cell))
		}
	}
	return at, nil
}

func (r *csvReader) measured(c *column) (float64, error) { return r.scaled(c, r.cells[c.index]) }

func (r *csvReader) scaled(c *column, text []byte) (float64, error) {
	f, err := r.number(c.name, text)
	if c.scale < 1 {
		// Dividing by 1000 is exact where multiplying by 0.001 is not.
		return f / (1 / c.scale), err
	}
	return f * c.scale, err
}

// checkSpreadsheet refuses what spreadsheets add that would pass for data: a row of totals, and
// dates saved as days since 1900.
func (r *csvReader) checkSpreadsheet() error {
	from, to := math.Inf(1), math.Inf(-1)
	for _, n := range r.trace.nodes {
		if n.count == 1 && slices.Contains([]string{"total", "totals", "grand total", "sum", "average", "mean"}, strings.ToLower(n.id)) {
			return r.errorAt(n.line, "%q looks like a summary and not a node; remove the row, or rename the node", n.id)
		}
		from, to = min(from, n.first), max(to, n.last)
	}
	const year1970, year2100, month = 25569, 73051, 31
	fractions := from != math.Round(from*1000)/1000 || to != math.Round(to*1000)/1000
	if c := r.columns[timeColumn]; c.unit == "" && r.spelt == asNumber && fractions && from > year1970 && to < year2100 && to-from < month {
		return r.errorAt(r.trace.nodes[0].line, "%s runs from %g to %g, which may be seconds or a spreadsheet's days; name the column time_s or time_days", c.name, from, to)
	}
	return nil
}

// findAbsences turns a node's rows that say present or not into absences.
func findAbsences(n *node) {
	var last record
	first := true
	for at := range n.records() {
		switch gone := len(n.absences) - 1; {
		case at.kind == sampledAbsent && first:
			n.absences = append(n.absences, mobility.Span{From: math.Inf(-1), To: math.Inf(1)})
		case at.kind == last.kind:
		case at.kind == sampled && n.absences[gone].From == at.t:
			n.absences = n.absences[:gone]
		case at.kind == sampled:
			n.absences[gone].To = at.t
		case gone >= 0 && n.absences[gone].To == at.t:
			n.absences[gone].To = math.Inf(1)
		default:
			n.absences = append(n.absences, mobility.Span{From: at.t, To: math.Inf(1)})
		}
		last, first = at, false
	}
}
