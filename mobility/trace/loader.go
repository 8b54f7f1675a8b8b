package trace

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"unicode"

	"airbed/internal/textfile"
	"airbed/mobility"
)

// longestLine bounds a line in every format but BonnMotion's, which is read in pieces.
const longestLine = 1 << 20

// A loader is what the formats share while a file is read: its lines, nodes, errors and warnings.
type loader struct {
	name  string
	given Options
	setting
	trace *Trace

	src     *bufio.Reader
	sample  sample
	scanner *bufio.Scanner
	// line is the number of the current line, and text is the line without blanks at its ends.
	line int
	text []byte
	// partial says that the line goes on in the next piece, and unended that the file stops in it.
	partial, unended bool

	byID     map[string]*node
	spelling spelling
	endings  endings
	bounds   bounds
	// height is the first z, if hasHeight.
	height    float64
	hasHeight bool
	omitted   omissions
	// timeName and timeScale are those of a table's column of times, if they are not time and 1.
	timeName  string
	timeScale float64
	// settled says that chooseCoordinates has run.
	settled bool
	notes   []*note
}

const sampleSize = 64 << 10

// A sample is the start of a file, to recognise it by.
type sample struct {
	text []byte
	// lines are those that are not blank, trimmed, and data those of them that are not comments.
	lines, data [][]byte
}

func newLoader(name string, src io.Reader, o Options) (*loader, error) {
	raw := bufio.NewReader(src)
	// A failure to read comes again below.
	magic, _ := raw.Peek(magicSize)
	if err := refuseBinary(magic); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	text, err := textfile.NewReader(raw, MaxBytes)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	l := &loader{name: name, given: o, src: bufio.NewReaderSize(text, sampleSize), byID: map[string]*node{}}
	l.trace = &Trace{From: math.Inf(1), To: math.Inf(-1), follow: followSamples}
	head, err := l.src.Peek(sampleSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, l.errorAt(1+bytes.Count(head, []byte("\n")), "%w", err)
	}
	l.sample.text = bytes.TrimSpace(bytes.Clone(head))
	for line := range bytes.Lines(l.sample.text) {
		if line = trim(line); len(line) > 0 {
			l.sample.lines = append(l.sample.lines, line)
			if line[0] != '#' {
				l.sample.data = append(l.sample.data, line)
			}
		}
	}
	return l, nil
}

func (l *loader) choose() (format, error) {
	if len(l.sample.data) == 0 && l.src.Buffered() == sampleSize && l.given.Format == "" {
		return format{}, l.errorAt(0, "the first %d KiB are blank or comments, so the format cannot be recognised; set format", sampleSize>>10)
	}
	if len(l.sample.text) == 0 && l.src.Buffered() < sampleSize {
		return format{}, l.errorAt(0, "the file is empty")
	}
	if err := l.sample.refuseForeign(); err != nil && l.given.Format == "" {
		return format{}, l.errorAt(0, "%w", err)
	}
	if l.sample.isSocioPatterns() && (l.given.Format == "contacts" || l.given.Format == "" && !l.isBonnMotion) {
		return format{}, l.errorAt(0, "%w", errSocioPatterns)
	}
	for _, f := range formats() {
		if f.name == "contacts" && l.given.Format == "" && l.takesRowsForMovement() {
			continue
		}
		if f.name == l.given.Format || l.given.Format == "" && f.recognises != nil && f.recognises(&l.sample) {
			return f, nil
		}
	}
	for l.next() && (len(l.text) == 0 || l.text[0] == '#') {
	}
	if len(l.text) == 0 || l.text[0] == '#' {
		return format{}, l.errorf("the file has only comments")
	}
	return format{}, l.errorf("%s starts no known format: ns-2, BonnMotion, SUMO FCD, GPX, The ONE, NetJSON, meshnet-lab, GraphML, contacts, or CSV with a header such as node,time,x,y", quote(l.text))
}

// next reads a line, or a piece of a long one. When it returns false, ask readError.
func (l *loader) next() bool {
	if l.scanner == nil {
		l.scanner = bufio.NewScanner(l.src)
		l.scanner.Buffer(make([]byte, 64<<10), 2*longestLine)
		l.scanner.Split(l.split)
	}
	continues := l.partial
	if !l.scanner.Scan() {
		return false
	}
	if !continues {
		l.line++
	}
	l.text = trim(l.scanner.Bytes())
	if decimals, isNumber := lastDecimals(l.text); isNumber && !l.unended {
		l.endings.include(decimals)
	}
	return true
}

func (l *loader) split(data []byte, atEOF bool) (int, []byte, error) {
	if end := bytes.IndexByte(data, '\n'); end >= 0 {
		l.partial = false
		return end + 1, data[:end], nil
	}
	switch {
	case len(data) >= longestLine:
		end := bytes.LastIndexAny(data, " \t")
		if end < 0 || !strings.HasPrefix(l.trace.Format, "bonnmotion") {
			return 0, nil, fmt.Errorf("a line is longer than the limit of %d MiB", longestLine>>20)
		}
		l.partial = true
		return end + 1, data[:end], nil
	case atEOF && (len(data) > 0 || l.partial):
		l.partial, l.unended = false, true
		return len(data), data[:len(data):len(data)], nil
	}
	return 0, nil, nil
}

// trim also drops what joining files leaves: a byte-order mark, and the end-of-file mark of DOS.
func trim(text []byte) []byte {
	if n := len(text); n > 0 && text[0] > ' ' && text[0] < 0x80 && text[n-1] > ' ' && text[n-1] < 0x80 {
		return text
	}
	return bytes.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == '\uFEFF' || r == '\u200B' || r == 0x1A })
}

// words splits text at blanks, up to a comment, into the given slice.
func words(into [][]byte, text []byte) [][]byte {
	into = into[:0]
	for word := range bytes.FieldsSeq(text) {
		if word[0] == '#' {
			break
		}
		into = append(into, word)
	}
	return into
}

func (l *loader) readError() error {
	if l.scanner == nil || l.scanner.Err() == nil {
		return nil
	}
	line := l.line
	if !l.unended && !l.partial {
		line++
	}
	return l.errorAt(line, "%w", l.scanner.Err())
}

// endOfNumbers ends a format whose lines end in a number, where a cut leaves a valid line.
func (l *loader) endOfNumbers() error {
	decimals, isNumber := lastDecimals(l.text)
	if err := l.readError(); err != nil || !l.unended || !isNumber {
		return err
	}
	if l.endings.shortens(decimals) {
		return l.errorAt(l.line, "the file looks truncated: its last number is shorter than those above, and no line end follows; if it is whole, add one")
	}
	l.warn("the last line has no line end; if the file was truncated, its last number may be wrong")
	return nil
}

// errorf places an error at the current line. A failure to read comes first, as the likely cause.
func (l *loader) errorf(format string, args ...any) error {
	if err := l.readError(); err != nil && l.unended {
		return err
	}
	if l.unended {
		format += " (the file ends in this line: is it truncated?)"
	}
	return l.errorAt(l.line, format, args...)
}

func (l *loader) errorAt(line int, format string, args ...any) error {
	return fmt.Errorf("%s: %w", l.place(line), fmt.Errorf(format, args...))
}

func (l *loader) place(line int) string {
	if line == 0 {
		return l.name
	}
	return fmt.Sprintf("%s:%d", l.name, line)
}

// quote shows a user's text, or its start.
func quote(text []byte) string {
	const longest = 60
	if len(text) > longest {
		return fmt.Sprintf("%q...", text[:longest])
	}
	return fmt.Sprintf("%q", text)
}

// A note is the first warning of its kind, with a count of the rest.
type note struct {
	format, text string
	more         int
}

func (l *loader) warn(format string, args ...any) { l.warnAt(l.line, format, args...) }

func (l *loader) warnAt(line int, format string, args ...any) {
	for _, n := range l.notes {
		if n.format == format {
			n.more++
			return
		}
	}
	l.notes = append(l.notes, &note{format: format, text: l.place(line) + ": " + fmt.Sprintf(format, args...)})
}

// add keeps a record whose numbers are within the limits.
func (l *loader) add(n *node, r record) error {
	if err := l.checkRecord(r); err != nil {
		return err
	}
	if r.kind == sampled || r.kind == sampledAbsent {
		l.bounds.include(mobility.Point{X: r.x, Y: r.y})
	}
	n.add(r)
	return nil
}

func (l *loader) checkRecord(r record) error {
	if !(math.Abs(r.t) <= maxTime) {
		return l.errorf("the time %g is beyond the limit of %g s; %s", r.t, maxTime, l.timeUnitAdvice(r.t))
	}
	if far := max(math.Abs(r.x), math.Abs(r.y)); !(far <= mobility.MaxCoordinate) {
		return l.errorf("the coordinate %g is beyond the limit of %g m", far, mobility.MaxCoordinate)
	}
	return nil
}

// timeUnitAdvice names the largest unit in which a time would be within the limit.
func (l *loader) timeUnitAdvice(seconds float64) string {
	written := math.Abs(seconds) / cmp.Or(l.timeScale, 1)
	for _, unit := range [][2]string{{"seconds", "s"}, {"milliseconds", "ms"}, {"microseconds", "us"}, {"nanoseconds", "ns"}} {
		if written*timeUnits[unit[1]] <= maxTime {
			return fmt.Sprintf("if a CSV column is in %s, name it %s_%s", unit[0], cmp.Or(l.timeName, "time"), unit[1])
		}
	}
	return "write seconds, or a date such as 2024-01-31T12:00:00Z"
}

func (l *loader) finish() error {
	t := l.trace
	if len(t.nodes) == 0 {
		return l.errorAt(0, "the file has no nodes")
	}
	if err := l.checkSpelling(); err != nil {
		return err
	}
	if err := l.chooseCoordinates(); err != nil {
		return err
	}
	if l.given.ZeroSpeed != "" && t.ZeroSpeed == "" {
		return l.errorAt(0, "zero_speed is for ns-2 files, and this is %s", t.Format)
	}
	if l.given.Presence != "" && t.Presence == "" {
		return l.errorAt(0, "presence is for CSV, GPX, ns-2 and BonnMotion files that do not say themselves when a node is there")
	}
	l.listIDs()
	t.measure()
	l.warnOfOmissions()
	if !t.Topology && !t.ContactTrace {
		l.question()
	}
	for _, n := range l.notes {
		if n.more > 0 {
			n.text += fmt.Sprintf(" (and %d more like it)", n.more)
		}
		t.Warnings = append(t.Warnings, n.text)
	}
	return nil
}

// choosePresence is for formats that do not say when a node is there. It is called once all
// records are in.
func (l *loader) choosePresence() {
	t := l.trace
	t.Presence = cmp.Or(l.given.Presence, "always")
	from, to := math.Inf(1), math.Inf(-1)
	for _, n := range t.nodes {
		from, to = min(from, n.first), max(to, n.last)
	}
	for _, n := range t.nodes {
		if t.Presence == "sampled" {
			n.confine(mobility.Span{From: n.first, To: n.last}, mobility.Span{From: from, To: to})
		} else if (t.Format == "csv" || t.Format == "gpx") && n.first > from {
			l.warnOfLateNode(n)
		}
	}
}

// confine makes a node absent for the part of the whole trace that lies outside its stay.
func (n *node) confine(stay, whole mobility.Span) {
	if stay.From > whole.From {
		n.absences = append(n.absences, mobility.Span{From: math.Inf(-1), To: stay.From})
	}
	if stay.To < whole.To {
		n.absences = append(n.absences, mobility.Span{From: math.Nextafter(stay.To, whole.To), To: math.Inf(1)})
	}
}

func (l *loader) warnOfLateNode(n *node) {
	if l.given.Presence == "" {
		l.warnAt(n.line, "node %q first appears at %s, and waits there until then; for nodes that enter and leave, set presence to sampled", n.id, moment(n.first))
	}
}

// warnOfJumps is for formats in which two positions at one time are more likely a slip than a jump.
func (l *loader) warnOfJumps(n *node) {
	last := record{t: math.Inf(-1)}
	for at := range n.records() {
		if at.t == last.t && at != last {
			l.warnAt(0, "node %q has two positions at %s, and jumps to the later in the file", n.id, moment(at.t))
		}
		last = at
	}
}
