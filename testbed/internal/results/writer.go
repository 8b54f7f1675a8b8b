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
	w.cells = make([]string, len(w.columns))
	w.writeHeader()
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

// Reset drops all rows. The file is replaced in one step, at the next checkpoint.
func (w *Writer[Row]) Reset() {
	if w.rows > 0 {
		w.rows, w.replace = 0, true
		w.pending.Reset()
		w.writeHeader()
	}
}

// Flush writes the rows out now, for one who waits to see them.
func (w *Writer[Row]) Flush() error { return w.flush() }

func (w *Writer[Row]) writeHeader() {
	for i, c := range w.columns {
		w.cells[i] = c.name
	}
	w.writeCells()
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
	// replace says that they are the whole file.
	replace bool
	err     error
}

func (t *tableFile) flush() error {
	if t.err == nil && t.replace {
		old := t.file
		if t.replace, t.err = false, errors.Join(WriteFile(old.Name(), t.pending.Bytes()), old.Close()); t.err == nil {
			t.file, t.err = os.OpenFile(old.Name(), os.O_WRONLY|os.O_APPEND, 0)
		}
	} else if t.err == nil && t.pending.Len() > 0 {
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
