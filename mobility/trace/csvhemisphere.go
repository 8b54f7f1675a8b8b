package trace

import (
	"bytes"
	"math"
	"regexp"
	"slices"
)

// A compass is how the sign of a latitude or a longitude may be written.
type compass struct {
	// positive and negative are the hemispheres. Their initials serve too.
	positive, negative string
	// columns matches the plain names of those that hold the hemisphere.
	columns *regexp.Regexp
}

var (
	northSouth = &compass{"north", "south", regexp.MustCompile(`^(?:ns|nors|northsouth|hemisphere)|^(?:gps)?lat(?:itude)?(?:ns|dir|hem|ref)`)}
	eastWest   = &compass{"east", "west", regexp.MustCompile(`^(?:ew|we$|eorw|eastwest|hemisphere)|^(?:gps)?(?:lon|lng|long|longitude)(?:ew|dir|hem|ref)`)}
)

// sign is 1 or -1 for a hemisphere, and else 0.
func (c *compass) sign(text []byte) float64 {
	names := func(hemisphere string) bool {
		return len(text) == 1 && text[0]|0x20 == hemisphere[0] || bytes.EqualFold(text, []byte(hemisphere))
	}
	switch {
	case names(c.positive):
		return 1
	case names(c.negative):
		return -1
	}
	return 0
}

// A hemisphere says where a coordinate has its sign: in its own cell, or in a column. It is zero for x and y.
type hemisphere struct {
	*compass
	column column
}

// findHemisphere goes by the rows as well as the name, since a column ns may hold nanoseconds.
func (r *csvReader) findHemisphere(c *compass, rows [][][]byte) hemisphere {
	for i, name := range r.names[:r.width] {
		if c.columns.MatchString(plainName(name)) && slices.ContainsFunc(rows, func(row [][]byte) bool { return c.sign(row[i]) != 0 }) {
			return hemisphere{c, column{found: true, index: i, name: name}}
		}
	}
	return hemisphere{compass: c}
}

// coordinate reads a number, with any hemisphere that stands before it, after it, or in a column.
func (r *csvReader) coordinate(c *column, h *hemisphere) (float64, error) {
	cell := r.cells[c.index]
	if h.compass == nil || len(cell) == 0 || !h.column.found && cell[0] <= '9' && cell[len(cell)-1] <= '9' {
		return r.measured(c)
	}
	const around = " °"
	number := bytes.TrimFunc(cell, func(r rune) bool { return r < 0x80 && isLetter(byte(r)) })
	at := bytes.Index(cell, number)
	marks := [3][]byte{cell[:at], cell[at+len(number):]}
	if h.column.found {
		marks[2] = r.cells[h.column.index]
	}
	if number = bytes.Trim(number, around); len(number) == 0 {
		return r.measured(c)
	}
	f, err := r.scaled(c, number)
	if err != nil {
		return 0, err
	}
	signed := f < 0
	for _, mark := range marks {
		switch sign := h.sign(mark); {
		case len(mark) == 0:
		case sign == 0:
			return 0, r.errorf("%s is %s, and its hemisphere %s is neither %s nor %s", c.name, quote(cell), quote(mark), h.positive, h.negative)
		case signed && sign*f < 0:
			return 0, r.errorf("%s is %s, which its hemisphere %s contradicts", c.name, quote(cell), quote(mark))
		default:
			f, signed = sign*math.Abs(f), true
		}
	}
	return f, nil
}
