package run

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode"

	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/scenario"
)

// maxRemarks bounds the failures and the warnings of one run, so that a thousand nodes with one
// fault do not bury the first.
const maxRemarks = 20

// A record is the run's [workload.Log]: what it tells the user, and what it keeps in the summary.
type record struct {
	hooks    Hooks
	loop     *loop
	folder   *results.Folder
	summary  *results.Summary
	events   *results.Writer[results.Event]
	progress func() Progress
}

// Phase shows the end of the last phase and the start of the next.
func (r *record) Phase(progress func() Progress) {
	r.showProgress()
	r.progress = progress
	r.showProgress()
}

func (r *record) showProgress() {
	if r.hooks.Progress != nil && r.progress != nil {
		r.hooks.Progress(r.progress())
	}
}

func (r *record) note(format string, args ...any) {
	if r.hooks.Note != nil {
		r.hooks.Note(fmt.Sprintf(format, args...))
	}
}

func (r *record) Warn(format string, args ...any) {
	r.remark(&r.summary.Warnings, "warning", fmt.Sprintf(format, args...))
}

func (r *record) Fail(format string, args ...any) {
	r.remark(&r.summary.Failures, "failure", fmt.Sprintf(format, args...))
}

func (r *record) Define(m metric.Metric) { r.summary.Define(m) }

func (r *record) remark(list *[]string, kind, text string) {
	if len(*list) > maxRemarks {
		return
	}
	if len(*list) == maxRemarks {
		text = fmt.Sprintf("further %ss are not listed", kind)
	}
	*list = append(*list, text)
	r.note("%s: %s", kind, text)
}

func (r *record) Abort(err error) {
	if err != nil && r.loop.Going() {
		r.loop.broken = err
		r.Fail("%v", err)
	}
}

// judge gives the verdict on the metrics as they stand.
func (r *record) judge(expectations []scenario.Expectation) {
	s := r.summary
	s.Passed, s.Expectations = !s.Partial && len(s.Failures) == 0, nil
	for _, e := range expectations {
		verdict := results.Verdict{Metric: e.Metric, Expect: e.Bound()}
		if measured, ok := s.Metrics[e.Metric]; ok {
			verdict.Value, verdict.Passed = &measured, e.Holds(measured)
		}
		s.Passed = s.Passed && verdict.Passed
		s.Expectations = append(s.Expectations, verdict)
	}
}

// Tail makes the lines safe for a terminal.
func (r *record) Tail(name string) string {
	const lines, window = 10, 2048
	f, err := os.Open(r.folder.Log(name))
	if err != nil {
		return ""
	}
	defer f.Close()
	_, _ = f.Seek(-window, io.SeekEnd) // A shorter log is read from its start.
	tail, _ := io.ReadAll(io.LimitReader(f, window))
	if tail = bytes.TrimSpace(tail); len(tail) == 0 {
		return ""
	}
	all := strings.Split(strings.Map(func(c rune) rune {
		if unicode.IsControl(c) && c != '\n' && c != '\t' {
			return -1
		}
		return c
	}, string(tail)), "\n")
	return fmt.Sprintf("; %s/%s.log ends:\n    | %s", results.LogsDir, name, strings.Join(all[max(0, len(all)-lines):], "\n    | "))
}
