package results

import (
	"bytes"
	"encoding/csv"
	"errors"
	"os"
	"path/filepath"
)

// A Writer appends rows to a table. They reach the file at the folder's next checkpoint, and no
// sooner, so that the file holds what the summary covers. The checkpoint returns any error.
type Writer[Row any] struct {
	*tableFile
	csv     *csv.Writer
	row     Row
	columns []Column
	cells   []string
}

// Create starts the table in a run's folder, which flushes and closes it.
func (t Table[Row]) Create(f *Folder) *Writer[Row] {
	w := &Writer[Row]{tableFile: &tableFile{name: t.File}}
	w.file, w.err = os.Create(filepath.Join(f.Dir, t.File))
	w.csv, w.columns = csv.NewWriter(&w.pending), t.Columns(&w.row)
	for _, c := range w.columns {
		w.cells = append(w.cells, c.name)
	}
	w.writeCells()
	_ = w.flush() // The error sticks.
	f.tables = append(f.tables, w.tableFile)
	return w
}

// Add appends a row.
func (w *Writer[Row]) Add(row Row) {
	w.row = row
	for i, c := range w.columns {
		w.cells[i] = c.format()
	}
	w.writeCells()
	w.rows++
}

func (w *Writer[Row]) writeCells() {
	_ = w.csv.Write(w.cells) // A buffer takes everything.
	w.csv.Flush()
}

// A tableFile is the part of a Writer that its folder drives. The first error sticks.
type tableFile struct {
	name    string
	file    *os.File
	pending bytes.Buffer
	// rows counts those pending too.
	rows int
	err  error
}

func (t *tableFile) flush() error {
	if t.err == nil && t.pending.Len() > 0 {
		_, t.err = t.file.Write(t.pending.Bytes())
	}
	t.pending.Reset()
	return t.err
}

func (t *tableFile) close() error {
	if t.file == nil {
		return t.err
	}
	return errors.Join(t.flush(), t.file.Close())
}
