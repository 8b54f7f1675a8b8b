package trace

import (
	"bytes"
	"math"
	"regexp"
	"strconv"
	"strings"
)

func isDigit(c byte) bool { return c >= '0' && c <= '9' }

// plainNumber reads a finite decimal number with a point, as programs write it.
func plainNumber(text []byte) (float64, bool) {
	for _, c := range text {
		if !isDigit(c) && c != '.' && c != '-' && c != '+' && c != 'e' && c != 'E' {
			return 0, false
		}
	}
	f, err := strconv.ParseFloat(string(text), 64)
	return f, err == nil
}

// A mark is a point or a comma, as a file's numbers use it.
type mark struct {
	// decimal is the first number in which it can only be the decimal mark, and unsure the first,
	// such as 1,234, in which it could also group thousands.
	decimal, unsure example
}

type example struct {
	line int
	text string
}

// spelling gathers how a file writes numbers, to be judged once all are seen.
type spelling struct {
	point, comma mark
	// expected is the decimal mark that the file's delimiter implies, or 0.
	expected byte
}

// see notes a number that has the mark once, at the given index.
func (m *mark) see(line int, text []byte, at int) {
	if m.decimal.line != 0 {
		return
	}
	whole := bytes.TrimLeft(text[:at], "+-")
	groups := len(text)-at == 4 && len(whole) >= 1 && len(whole) <= 3 && whole[0] != '0' && !bytes.ContainsAny(text, "eE")
	if !groups {
		m.decimal = example{line, string(text)}
	} else if m.unsure.line == 0 {
		m.unsure = example{line, string(text)}
	}
}

func (m *mark) first() example {
	if m.decimal.line != 0 {
		return m.decimal
	}
	return m.unsure
}

var (
	groupedByCommas = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(?:(?:,\d{3})+\.\d+|(?:,\d{3}){2,})$`)
	groupedByPoints = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(?:(?:\.\d{3})+,\d+|(?:\.\d{3}){2,})$`)
	groupedByBlanks = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(?:[ '’\x{A0}\x{202F}\x{2009}]\d{3})+(?:[.,]\d+)?$`)
	blankGroups     = strings.NewReplacer(" ", "", "'", "", "’", "", "\u00A0", "", "\u202F", "", "\u2009", "")
)

// number reads a number as programs, spreadsheets or people write it. what names it in an error.
func (l *loader) number(what string, text []byte) (float64, error) {
	if f, ok := l.ungrouped(text); ok {
		return f, nil
	}
	respelt := strings.Replace(string(text), "\u2212", "-", 1)
	switch {
	case groupedByCommas.MatchString(respelt):
		respelt = strings.ReplaceAll(respelt, ",", "")
	case groupedByPoints.MatchString(respelt):
		respelt = strings.ReplaceAll(respelt, ".", "")
	case groupedByBlanks.MatchString(respelt):
		respelt = blankGroups.Replace(respelt)
	}
	if f, ok := l.ungrouped([]byte(respelt)); ok {
		return f, nil
	}
	if len(text) == 0 {
		return 0, l.errorf("%s is missing", what)
	}
	return 0, l.errorf("%s is %s, which is not a finite number", what, quote(text))
}

func (l *loader) ungrouped(text []byte) (float64, bool) {
	if f, ok := plainNumber(text); ok {
		if l.spelling.point.decimal.line == 0 {
			if at := bytes.IndexByte(text, '.'); at >= 0 {
				l.spelling.point.see(l.line, text, at)
			}
		}
		return f, true
	}
	at := bytes.IndexByte(text, ',')
	if at < 1 || at == len(text)-1 {
		return 0, false
	}
	var buffer [32]byte
	pointed := append(buffer[:0], text...)
	pointed[at] = '.'
	f, ok := plainNumber(pointed)
	if ok {
		l.spelling.comma.see(l.line, text, at)
	}
	return f, ok
}

// checkSpelling refuses a file in which a mark that was read as decimal may have grouped thousands.
func (l *loader) checkSpelling() error {
	point, comma := &l.spelling.point, &l.spelling.comma
	const advice = "write every number with the same decimal mark and no thousands separator"
	switch p, c := point.first(), comma.first(); {
	case p.line != 0 && c.line != 0:
		if p.line > c.line {
			p, c = c, p
		}
		return l.errorAt(c.line, "%q and %q in line %d use different marks, so one may group thousands; %s", c.text, p.text, p.line, advice)
	case c.line != 0 && comma.decimal.line == 0 && l.spelling.expected != ',':
		return l.errorAt(c.line, "the comma in %q may be a decimal mark or group thousands; write numbers with a decimal point and no thousands separator", c.text)
	case p.line != 0 && point.decimal.line == 0 && l.spelling.expected == ',':
		return l.errorAt(p.line, "between semicolons, the point in %q may be a decimal mark or group thousands; use decimal commas and no thousands separator, or commas between the columns", p.text)
	}
	return nil
}

// lastDecimals counts the decimals of the number that a line of data ends in, if it ends in one.
func lastDecimals(line []byte) (decimals int, isNumber bool) {
	start := len(line)
	for start > 0 && isDigit(line[start-1]) {
		start--
	}
	if start == 0 || line[0] == '#' {
		return 0, false
	}
	if line[start-1] == '.' {
		return len(line) - start, true
	}
	return 0, start < len(line)
}

// endings spans the decimals of the numbers that lines end in.
type endings struct{ lines, fewest, most int }

func (e *endings) include(decimals int) {
	if e.lines == 0 {
		e.fewest = decimals
	}
	*e = endings{e.lines + 1, min(e.fewest, decimals), max(e.most, decimals)}
}

// shortens reports a count that the lines so far make implausible: below their fixed count, or well
// below their varying one.
func (e *endings) shortens(decimals int) bool {
	const enoughLines, chance = 5, 2
	return e.lines >= enoughLines && (decimals < e.fewest-chance || decimals < e.fewest && e.fewest == e.most && e.fewest <= 12)
}

// clock reads h:m:s, or d:h:m:s as SUMO writes it.
func clock(text []byte) (seconds float64, ok bool) {
	unsigned, negative := bytes.CutPrefix(text, []byte("-"))
	parts := bytes.Split(bytes.Replace(unsigned, []byte(","), []byte("."), 1), []byte(":"))
	if len(parts) != 3 && len(parts) != 4 {
		return 0, false
	}
	for i, part := range parts {
		f, ok := plainNumber(part)
		if !ok || !isDigit(part[0]) || i > 0 && f >= 60 || i < len(parts)-1 && f != math.Trunc(f) {
			return 0, false
		}
		seconds += f * [...]float64{86400, 3600, 60, 1}[4-len(parts)+i]
	}
	if negative {
		seconds = -seconds
	}
	return seconds, true
}
