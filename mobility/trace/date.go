package trace

import (
	"bytes"
	"strconv"
	"strings"
	"time"
)

// An order is that of the day, the month and the year in a date of three numbers.
type order int

const (
	dayFirst order = iota
	monthFirst
	yearFirst
	orders
)

// An orderSet has a bit for each order.
type orderSet uint8

const anyOrder orderSet = 1<<orders - 1

func (s orderSet) has(o order) bool { return s&(1<<o) != 0 }

// A dating is a date's meaning in each order that it fits, in seconds since 1970. One that shows its
// own order, such as 2024-03-04 or 4 March 2024, fits all and means the same in each.
type dating struct {
	seconds [orders]float64
	fits    orderSet
}

func (d dating) plus(seconds float64) dating {
	for o := range d.seconds {
		d.seconds[o] += seconds
	}
	return d
}

// only returns the meaning, if there is just one in the given orders.
func (d dating) only(within orderSet) (seconds float64, ok bool) {
	for o := range orders {
		if !(d.fits & within).has(o) {
			continue
		}
		if ok && d.seconds[o] != seconds {
			return 0, false
		}
		seconds, ok = d.seconds[o], true
	}
	return seconds, ok
}

// date reads a date and a time of day that have one meaning, as seconds since 1970.
func date(text []byte) (seconds float64, ok bool) {
	s, ok := readStamp(text)
	if !ok || !s.hasClock {
		return 0, false
	}
	return s.dating().only(anyOrder)
}

// moment shows a time of a file as the file might have it.
func moment(seconds float64) string {
	if seconds < clockTimeFrom {
		return strconv.FormatFloat(seconds, 'g', 8, 64) + " s"
	}
	return time.Unix(int64(seconds), 0).UTC().Format(time.RFC3339)
}

// A stamp holds the parts of a written date, a time of day, or both.
type stamp struct {
	// numbers are those of the date, of which there are count, and digits are their lengths.
	numbers, digits [3]int
	count           int
	// month is set if it is named.
	month  int
	dotted bool
	// clock is the time of day, and offset the zone's lead on UTC, in seconds.
	clock, offset                    float64
	hasClock, hasMeridiem, hasOffset bool
}

// readStamp reads a date and a time of day in either order. Without a zone it is UTC.
func readStamp(text []byte) (s stamp, ok bool) {
	// A sign starts an offset only after the time of day, or a word that follows that.
	afterClock := false
	for ok = true; ok && len(text) > 0; {
		length := 1
		switch c := text[0]; {
		case isDigit(c):
			had := s.hasClock
			length, ok = s.readDigits(text)
			afterClock = s.hasClock && !had
		case isLetter(c):
			length = run(text, isLetter)
			ok = s.readWord(text[:length])
		case afterClock && (c == '+' || c == '-'):
			length, ok = s.readOffset(text)
			afterClock = false
		case c == '.':
			s.dotted = s.dotted || s.count == 1
		case c >= 0x80:
			// Locales put a no-break space before AM and PM.
			length = len(text) - len(bytes.TrimLeft(text, "\u00A0\u202F"))
			ok = length > 0
		default:
			ok = strings.IndexByte(" ,/-:_", c) >= 0
		}
		text = text[length:]
	}
	return s, ok
}

func isLetter(c byte) bool { return c|0x20 >= 'a' && c|0x20 <= 'z' }

// run counts the bytes of one class that text starts with.
func run(text []byte, is func(byte) bool) int {
	n := 0
	for n < len(text) && is(text[n]) {
		n++
	}
	return n
}

func integer(digits []byte) int {
	n := 0
	for _, c := range digits {
		n = 10*n + int(c-'0')
	}
	return n
}

func (s *stamp) readDigits(text []byte) (length int, ok bool) {
	length = run(text, isDigit)
	switch {
	case length <= 2 && length < len(text) && text[length] == ':':
		return s.readClock(text, 1)
	case length == len("hhmmss") && s.count == 3:
		return s.readClock(text, 0)
	case (length == len("yyyymmdd") || length == len("yyyymmddhhmmss")) && s.count == 0:
		s.numbers, s.digits, s.count = [3]int{integer(text[:4]), integer(text[4:6]), integer(text[6:8])}, [3]int{4, 2, 2}, 3
		return len("yyyymmdd"), true
	case s.count == 3 || length > 4 || length == 3:
		return length, false
	}
	s.numbers[s.count], s.digits[s.count] = integer(text[:length]), length
	s.count++
	return length, true
}

// readClock reads h:mm or h:mm:ss with any decimals, whose colons are of the given width: 1 or 0.
func (s *stamp) readClock(text []byte, colon int) (length int, ok bool) {
	length = min(2, run(text, isDigit))
	whole, parts := integer(text[:length]), 1
	for ; parts < 3 && length+colon < len(text) && (colon == 0 || text[length] == ':'); parts++ {
		digits := text[length+colon:]
		digits = digits[:min(2, run(digits, isDigit))]
		if len(digits) == 0 || integer(digits) > 60 || integer(digits) == 60 && parts == 1 {
			return length, false
		}
		whole, length = 60*whole+integer(digits), length+colon+len(digits)
	}
	if parts == 2 {
		whole *= 60
	}
	s.clock = float64(whole)
	if rest := text[length:]; parts == 3 && len(rest) > 1 && (rest[0] == '.' || rest[0] == ',') && isDigit(rest[1]) {
		decimals := run(rest[1:], isDigit)
		nanoseconds := []byte("000000000")
		copy(nanoseconds, rest[1:1+decimals])
		s.clock, length = s.clock+float64(integer(nanoseconds))/1e9, length+1+decimals
	}
	ok = !s.hasClock && parts > 1 && s.clock <= 24*3600 && (length == len(text) || !isDigit(text[length]) && text[length] != ':')
	s.hasClock = true
	return length, ok
}

// readOffset reads a sign and h, hh, hhmm or hh:mm.
func (s *stamp) readOffset(text []byte) (length int, ok bool) {
	digits := text[1 : 1+run(text[1:], isDigit)]
	length = 1 + len(digits)
	hours, minutes := integer(digits[:min(2, len(digits))]), 0
	switch rest := text[length:]; {
	case len(digits) == 4:
		minutes = integer(digits[2:])
	case len(digits) == 0 || len(digits) > 2:
		return length, false
	case len(rest) > 0 && rest[0] == ':' && run(rest[1:], isDigit) == 2:
		minutes, length = integer(rest[1:3]), length+3
	}
	if s.offset = float64(3600*hours + 60*minutes); text[0] == '-' {
		s.offset = -s.offset
	}
	ok, s.hasOffset = !s.hasOffset && hours <= 24 && minutes < 60, true
	return length, ok
}

// zoneHours leaves out the names that several zones share, such as CST, IST and BST.
var zoneHours = map[string]float64{
	"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9,
	"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
}

func (s *stamp) readWord(text []byte) bool {
	const noon = 12 * 3600
	if string(text) == "T" || string(text) == "Z" && s.hasClock {
		return true
	}
	word := strings.ToLower(string(text))
	if hours, isZone := zoneHours[word]; isZone {
		if !s.hasOffset {
			s.offset = 3600 * hours
		}
		return s.hasClock
	}
	switch word {
	case "t", "at", "of", "st", "nd", "rd", "th":
		return true
	case "am", "pm":
		ok := s.hasClock && !s.hasMeridiem && s.clock < noon+3600
		if s.hasMeridiem = true; s.clock >= noon {
			s.clock -= noon
		}
		if word == "pm" {
			s.clock += noon
		}
		return ok
	}
	abbreviates := func(name string) bool {
		return len(word) >= 3 && len(word) <= len(name) && strings.EqualFold(word, name[:len(word)])
	}
	for m := time.January; m <= time.December; m++ {
		if abbreviates(m.String()) && s.month == 0 {
			s.month = int(m)
			return true
		}
	}
	for d := time.Sunday; d <= time.Saturday; d++ {
		if abbreviates(d.String()) {
			return true
		}
	}
	return false
}

// dating returns what the stamp may mean. It fits no order if it is no date.
func (s *stamp) dating() (d dating) {
	n, digits := s.numbers, s.digits
	// Each reading is a year, a month and a day.
	var readings [orders][3]int
	every := func(year, month, day int) {
		readings = [orders][3]int{{year, month, day}, {year, month, day}, {year, month, day}}
	}
	switch named := s.month != 0; {
	case named && s.count == 2 && digits[0] == 4:
		every(n[0], s.month, n[1])
	case named && s.count == 2 && digits[1] > 1:
		every(n[1], s.month, n[0])
	case named || s.count != 3:
		return d
	case digits[0] == 4:
		every(n[0], n[1], n[2])
	case s.dotted && digits[2] == 4 && n[1] <= 12:
		// Wherever dates are written with dots and the year last, the day is first.
		readings[dayFirst] = [3]int{n[2], n[1], n[0]}
	default:
		if digits[2] > 1 {
			readings[dayFirst], readings[monthFirst] = [3]int{n[2], n[1], n[0]}, [3]int{n[2], n[0], n[1]}
		}
		if digits[0] == 2 && digits[2] <= 2 {
			readings[yearFirst] = n
		}
	}
	for o, reading := range readings {
		if o > 0 && reading == readings[0] && d.fits.has(0) {
			d.seconds[o], d.fits = d.seconds[0], d.fits|1<<o
		} else if midnight, ok := midnightOf(reading[0], reading[1], reading[2]); ok {
			d.seconds[o], d.fits = midnight-s.offset+s.clock, d.fits|1<<o
		}
	}
	return d
}

// midnightOf takes a year of two digits as POSIX does: from 1969 to 2068.
func midnightOf(year, month, day int) (seconds float64, ok bool) {
	if year < 100 {
		year = 1969 + (year+31)%100
	}
	t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return float64(t.Unix()), month >= 1 && month <= 12 && t.Day() == day
}
