package results

import (
	"errors"
	"strconv"
	"strings"

	"airbed/internal/units"
)

// formulaStarts are the first characters that make a spreadsheet evaluate a cell, and the
// apostrophe that guards them.
const formulaStarts = "=+-@\t\r'"

// Guard returns text as a CSV cell that a spreadsheet shows and does not evaluate: behind an
// apostrophe, if it would start a formula and is not a number.
func Guard(text string) string {
	if text == "" || !strings.Contains(formulaStarts, text[:1]) {
		return text
	}
	if _, err := units.Number(text); err == nil {
		return text
	}
	return "'" + text
}

// Unguard undoes [Guard].
func Unguard(cell string) string { return strings.TrimPrefix(cell, "'") }

// A Column ties a CSV column to a field of a row, both ways.
type Column struct {
	name   string
	format func() string
	parse  func(string) error
	// added says that a stored table may lack it.
	added bool
}

// Added marks a column that an earlier release did not write. Its cells then read as empty.
func Added(c Column) Column {
	c.added = true
	return c
}

// Text is guarded against spreadsheets.
func Text(name string, field *string) Column {
	return Column{name: name, format: func() string { return Guard(*field) }, parse: func(cell string) error {
		*field = Unguard(cell)
		return nil
	}}
}

// Words is a list of names, separated by spaces.
func Words(name string, field *[]string) Column {
	return Column{name: name, format: func() string { return Guard(strings.Join(*field, " ")) }, parse: func(cell string) error {
		*field = strings.Fields(Unguard(cell))
		return nil
	}}
}

func formatNumber(f float64) string { return strconv.FormatFloat(f, 'f', -1, 64) }

// Number is written in full, without an exponent.
func Number(name string, field *float64) Column {
	return Column{name: name, format: func() string { return formatNumber(*field) }, parse: func(cell string) (err error) {
		*field, err = units.Number(cell)
		return err
	}}
}

// Count is a whole number from 0.
func Count(name string, field *int) Column {
	return Column{name: name, format: func() string { return strconv.Itoa(*field) }, parse: func(cell string) (err error) {
		if *field, err = strconv.Atoi(cell); err != nil || *field < 0 {
			return errors.New(strconv.Quote(cell) + " is not a count")
		}
		return nil
	}}
}

// A Maybe is a cell that is empty where there is nothing to measure.
type Maybe[T int | float64] struct {
	Value T
	Known bool
}

// Some returns a known value.
func Some[T int | float64](v T) Maybe[T] { return Maybe[T]{v, true} }

// Optional is a Number or a Count whose cell may be empty.
func Optional[T int | float64](kind func(string, *T) Column, name string, field *Maybe[T]) Column {
	known := kind(name, &field.Value)
	return Column{name: name, format: func() string {
		if !field.Known {
			return ""
		}
		return known.format()
	}, parse: func(cell string) error {
		if *field = (Maybe[T]{Known: cell != ""}); !field.Known {
			return nil
		}
		return known.parse(cell)
	}}
}
