package results

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// underWay is a run with one row stored, and far more than any buffer's worth still to be.
func underWay(t *testing.T) (*Folder, *Writer[sample], *Summary) {
	f, err := Create(t.TempDir(), nil)
	must(t, err)
	w, s := samples.Create(f), &Summary{Format: Format, Partial: true}
	w.Add(sample{})
	must(t, f.Checkpoint(s))
	for range 100_000 {
		w.Add(sample{})
	}
	return f, w, s
}

func rowsOnDisk(t *testing.T, f *Folder) int {
	return strings.Count(read(t, f.Dir, samples.File), "\n") - 1
}

func TestRowsReachTheDiskOnlyWithTheirSummary(t *testing.T) {
	f, _, s := underWay(t)
	if n := rowsOnDisk(t, f); n != 1 {
		t.Errorf("%d rows are stored between checkpoints", n)
	}
	must(t, f.Checkpoint(s))
	stored, err := ReadSummary(f.Dir)
	must(t, err)
	if n := rowsOnDisk(t, f); n != 100_001 || stored.Rows[samples.File] != n {
		t.Errorf("%d rows are stored, and the summary has %v", n, stored.Rows)
	}
}

func TestAReaderKeepsToTheSummaryOfARunKilledAmidACheckpoint(t *testing.T) {
	f, w, _ := underWay(t)
	must(t, w.flush())
	stored, err := ReadSummary(f.Dir)
	must(t, err)
	if rows, err := samples.Read(f.Dir, stored); err != nil || len(rows) != 1 {
		t.Errorf("read %d rows, %v", len(rows), err)
	}
}

func TestNoRowIsAppendedBeforeTheSummaryIsReady(t *testing.T) {
	f, _, s := underWay(t)
	moved := filepath.Join(t.TempDir(), "moved")
	must(t, os.Rename(f.Dir, moved))
	err := f.Checkpoint(s)
	must(t, os.Rename(moved, f.Dir))
	if n := rowsOnDisk(t, f); err == nil || n != 1 {
		t.Errorf("%d rows are stored, with the error %v", n, err)
	}
}

func TestATableThatCannotBeWrittenLeavesTheRunPartial(t *testing.T) {
	f, w, _ := underWay(t)
	must(t, w.file.Close())
	err := f.Close(&Summary{Format: Format, Passed: true})
	stored, unread := ReadSummary(f.Dir)
	must(t, unread)
	if err == nil || stored.Passed || !stored.Partial || !strings.Contains(read(t, f.Dir, JUnitFile), samples.File) {
		t.Errorf("the summary is %+v, with the error %v", stored, err)
	}
}
