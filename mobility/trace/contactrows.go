package trace

import (
	"bytes"
	"math"
	"slices"
)

// A contactVerdict is what rows of bare numbers are taken for.
type contactVerdict int

const (
	notContacts contactVerdict = iota
	maybeContacts
	surelyContacts
)

// bareCells splits a row of a table without a header.
func bareCells(line []byte) [][]byte {
	cells, _ := splitRow(nil, bytes.Clone(line), bareDelimiter(line))
	for len(cells) > 0 && len(cells[len(cells)-1]) == 0 {
		cells = cells[:len(cells)-1]
	}
	return cells
}

func bareDelimiter(line []byte) byte {
	for _, delimiter := range []byte(";|,") {
		if bytes.Count(line, []byte{delimiter}) >= 3 && (delimiter != ',' || len(words(nil, bytes.ReplaceAll(line, []byte(", "), []byte(",")))) == 1) {
			return delimiter
		}
	}
	return ' '
}

// contactIn returns a row's numbers if they can be "a b from until", or that with "count gap".
func contactIn(line []byte) (row []float64, ok bool) {
	const longest = 200
	if len(line) > longest {
		return nil, false
	}
	for _, cell := range bareCells(line) {
		f, ok := plainNumber(bytes.Replace(cell, []byte(","), []byte("."), 1))
		if !ok {
			return nil, false
		}
		row = append(row, f)
	}
	natural := func(f float64) bool { return f >= 0 && f == math.Trunc(f) }
	return row, (len(row) == 4 || len(row) == 6 && natural(row[4])) && natural(row[0]) && natural(row[1]) && row[2] <= row[3]
}

// bareRows returns the rows of a sample that can be contacts, and are as wide as the first such.
func bareRows(s *sample) (rows [][]float64) {
	for _, line := range s.data {
		if row, ok := contactIn(line); ok && (len(rows) == 0 || len(row) == len(rows[0])) {
			rows = append(rows, row)
		}
	}
	return rows
}

// judgeBareRows tells contacts from BonnMotion's nodes, of which a line of six numbers is two waypoints
// and one of four a place in 3D. Those lines nearly always start with time 0. So may a sample of contacts with
// device 0, but their count and gap give them away, or a pair that meets again.
func judgeBareRows(s *sample) contactVerdict {
	rows, numeric := bareRows(s), 0
	for _, line := range s.data {
		if isDigit(line[0]) || line[0] == '-' || line[0] == '"' {
			numeric++
		}
	}
	// A faulty row must not turn the file into another format, so most rows are enough.
	if len(rows) == 0 || 4*len(rows) < 3*(numeric-1) || 2*len(rows) <= numeric || string(s.lines[0]) == "#3D" {
		return notContacts
	}
	later := slices.DeleteFunc(slices.Clone(rows), func(row []float64) bool { return row[0] == 0 })
	switch fromZero := len(later) == 0; {
	case len(rows[0]) == 6 && 2*countedRows(rows) > len(rows):
		return surelyContacts
	case len(rows[0]) == 6 && (2*len(later) <= len(rows) || len(rows) == 1), fromZero && hasPrefix(s.data[0], "0.") && !meetAgain(rows):
		return notContacts
	case len(rows[0]) == 6 || fromZero && !meetAgain(rows) || timesFirst(rows) || len(rows) < numeric-1:
		return maybeContacts
	}
	return surelyContacts
}

// plainlyContacts reports rows that are no movement even in a file that is said to be: four numbers
// in every one, or six with Haggle's count and gap among devices that come up again.
func plainlyContacts(s *sample) bool {
	rows := bareRows(s)
	if len(rows) == 0 {
		return false
	}
	if len(rows[0]) == 4 {
		return !slices.ContainsFunc(s.data, func(line []byte) bool { return numbersIn(line) > 4 })
	}
	devices, later := map[float64]bool{}, 0
	for _, row := range rows {
		devices[row[0]], devices[row[1]] = true, true
		if row[0] != 0 {
			later++
		}
	}
	return 2*countedRows(rows) > len(rows) && (meetAgain(rows) || 2*later > len(rows) && len(devices) <= len(rows)+1 && len(rows) > 1)
}

// countedRows counts those that are a pair's first contact, or follow on another of the pair.
func countedRows(rows [][]float64) (counted int) {
	met := map[[3]float64]bool{}
	key := func(row []float64, count float64) [3]float64 {
		return [3]float64{min(row[0], row[1]), max(row[0], row[1]), count}
	}
	for _, row := range rows {
		met[key(row, row[4])] = true
	}
	for _, row := range rows {
		if row[4] == 1 && row[5] == 0 || met[key(row, row[4]-1)] {
			counted++
		}
	}
	return counted
}

// meetAgain reports whether a pair has two contacts, one after the other.
func meetAgain(rows [][]float64) bool {
	ended := map[[2]float64]float64{}
	for _, row := range rows {
		if until, met := ended[[2]float64(row)]; met && until < row[2] {
			return true
		}
		ended[[2]float64(row)] = row[3]
	}
	return false
}

// timesFirst reports rows that are as likely "from until a b".
func timesFirst(rows [][]float64) bool {
	var largest [2]float64
	for _, row := range rows {
		if row[0] > row[1] || row[3] != math.Trunc(row[3]) {
			return false
		}
		largest = [2]float64{max(largest[0], row[1]), max(largest[1], row[3])}
	}
	return largest[0] > largest[1]
}
