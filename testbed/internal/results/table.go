package results

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
)

// A Table is one of a run's CSV files.
type Table[Row any] struct {
	File string
	// Columns ties each to a field of the row.
	Columns func(*Row) []Column
}

// Read returns the table's rows from the run in dir. Columns that it does not know are ignored.
// A run that its summary calls partial may be writing still or have been killed: a missing file then
// has no rows, and a last line without its end is left out, as are rows newer than the summary.
func (t Table[Row]) Read(dir string, s *Summary) ([]Row, error) {
	path, partial := filepath.Join(dir, t.File), s.Partial
	content, err := os.ReadFile(path)
	if partial && errors.Is(err, os.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	whole := content[:bytes.LastIndexByte(content, '\n')+1]
	switch {
	case partial && len(whole) == 0:
		return nil, nil
	case !partial && len(whole) < len(content):
		return nil, fmt.Errorf("%s: line %d: the file is cut short", path, 1+bytes.Count(whole, []byte("\n")))
	}
	rows, err := t.parse(whole)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if partial && s.Rows != nil {
		rows = rows[:min(len(rows), max(0, s.Rows[t.File]))]
	}
	return rows, nil
}

func (t Table[Row]) parse(content []byte) ([]Row, error) {
	reader := csv.NewReader(bytes.NewReader(bytes.TrimPrefix(content, []byte("\ufeff"))))
	reader.ReuseRecord = true
	header, err := reader.Read()
	if errors.Is(err, io.EOF) {
		return nil, errors.New("the file is empty")
	} else if err != nil {
		return nil, err
	}
	var row Row
	columns := t.Columns(&row)
	at := make([]int, len(columns))
	for i, c := range columns {
		if at[i] = slices.Index(header, c.name); at[i] < 0 && !c.added {
			return nil, fmt.Errorf("line 1: the column %q is missing", c.name)
		}
	}
	var rows []Row
	for {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return rows, nil
		} else if err != nil {
			return nil, err
		}
		for i, c := range columns {
			if at[i] < 0 {
				continue
			}
			if err := c.parse(cells[at[i]]); err != nil {
				line, _ := reader.FieldPos(at[i])
				return nil, fmt.Errorf("line %d: %s: %w", line, c.name, err)
			}
		}
		rows = append(rows, row)
	}
}
