package trace

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"airbed/internal/textfile"
)

// findBonnMotionFiles returns the movements and, if there are any, the parameters that go with
// path. For a file of another format it returns path alone.
func findBonnMotionFiles(path string) (movements string, params map[string]string, err error) {
	base, isMovements := strings.CutSuffix(strings.TrimSuffix(path, ".gz"), ".movements")
	if !isMovements {
		var isParams bool
		if base, isParams = strings.CutSuffix(path, ".params"); !isParams {
			return path, nil, nil
		}
		if path = base + ".movements"; !exists(path) {
			path += ".gz"
		}
	}
	text, err := textfile.ReadFile(base+".params", 1<<20)
	if isMovements && errors.Is(err, fs.ErrNotExist) {
		return path, nil, nil
	} else if err != nil {
		return "", nil, err
	}
	params = map[string]string{}
	for line := range strings.Lines(string(text)) {
		key, value, _ := strings.Cut(line, "=")
		params[strings.TrimSpace(key)] = strings.TrimSpace(value)
	}
	return path, params, nil
}

func namedAsBonnMotion(path string) bool {
	path = strings.TrimSuffix(path, ".gz")
	extension := filepath.Ext(path)
	return extension == ".movements" || exists(strings.TrimSuffix(path, extension)+".params")
}

// takesRowsForMovement reports bare numbers that are not to be tried as contacts.
func (l *loader) takesRowsForMovement() bool {
	return looksLikeBonnMotion(&l.sample) && (l.isBonnMotion || l.wantsMovement && !plainlyContacts(&l.sample))
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// numbersIn counts the words of a line if the first few are numbers, and else returns 0.
func numbersIn(line []byte) int {
	all := words(nil, line)
	for _, word := range all[:min(len(all), 2)] {
		if _, ok := plainNumber(bytes.Replace(word, []byte(","), []byte("."), 1)); !ok {
			return 0
		}
	}
	return len(all)
}

func looksLikeBonnMotion(s *sample) bool { return len(s.data) > 0 && numbersIn(s.data[0]) >= 3 }

// A reading takes a BonnMotion file's numbers in groups of one width: t x y, or t x y z.
type reading struct {
	width int
	nodes []*node
	// group holds the filled numbers of the group that is being read.
	group  [4]float64
	filled int
	// err says why this reading is wrong, as was seen after failedAt numbers.
	err      error
	failedAt int
	// climbsAt is the first line whose height differs from the first.
	height   float64
	climbsAt int
}

// readBonnMotion tries both widths side by side unless it is told which, since a file need not say.
func readBonnMotion(l *loader) error {
	readings, told := chooseReadings(l)
	var line [][]byte
	count, inLine, comment := 0, false, false
	for l.next() {
		if line = line[:0]; !comment {
			line = words(line, l.text)
		}
		comment = l.partial && (comment || bytes.IndexByte(l.text, '#') >= 0)
		for _, word := range line {
			f, err := l.number("a time or a coordinate", word)
			if err != nil {
				return err
			}
			for _, r := range readings {
				if r.err == nil {
					r.err, r.failedAt = r.take(l, f, !inLine), count
				}
			}
			count, inLine = count+1, true
		}
		for _, r := range readings {
			if r.err == nil && !l.partial && r.filled != 0 {
				r.err, r.failedAt = l.errorf("the line ends within a group of %d numbers (%s)", r.width, "t x y z"[:2*r.width-1]), count
			}
		}
		inLine = inLine && l.partial
		if !slices.ContainsFunc(readings, func(r *reading) bool { return r.err == nil }) {
			return slices.MaxFunc(readings, func(a, b *reading) int { return a.failedAt - b.failedAt }).err
		}
	}
	if err := l.endOfNumbers(); err != nil {
		return err
	}
	readings = slices.DeleteFunc(readings, func(r *reading) bool { return r.err != nil })
	if len(readings) > 1 && count > 0 {
		return l.errorAt(readings[0].nodes[0].line, "the numbers fit both t x y and t x y z; put the .params file beside it, or set format to bonnmotion2d or bonnmotion3d")
	}
	return readings[0].keep(l, told)
}

func chooseReadings(l *loader) (readings []*reading, told bool) {
	flat, solid := &reading{width: 3}, &reading{width: 4}
	_, hasZ := l.params["z"]
	switch {
	case l.given.Format == "bonnmotion2d":
		return []*reading{flat}, true
	case l.given.Format == "bonnmotion3d", hasZ, len(l.sample.lines) > 0 && string(l.sample.lines[0]) == "#3D":
		return []*reading{solid}, true
	case l.params != nil:
		return []*reading{flat}, true
	}
	return []*reading{flat, solid}, l.given.Format != ""
}

func (r *reading) take(l *loader, f float64, startsLine bool) error {
	if startsLine {
		if len(r.nodes) == MaxNodes {
			return l.errorf("the file has more than the limit of %d nodes", MaxNodes)
		}
		r.nodes = append(r.nodes, &node{id: strconv.Itoa(len(r.nodes)), line: l.line})
	}
	r.group[r.filled] = f
	if r.filled = (r.filled + 1) % r.width; r.filled != 0 {
		return nil
	}
	n, point := r.nodes[len(r.nodes)-1], record{t: r.group[0], x: r.group[1], y: r.group[2]}
	if n.count > 0 && point.t < n.last {
		return l.errorf("time runs backwards, from %g to %g, in groups of %d numbers", n.last, point.t, r.width)
	}
	if len(r.nodes) == 1 && n.count == 0 {
		r.height = r.group[3]
	} else if r.group[3] != r.height && r.climbsAt == 0 {
		r.climbsAt = l.line
	}
	n.add(point)
	return l.checkRecord(point)
}

// keep makes the reading the trace's.
func (r *reading) keep(l *loader, told bool) error {
	t := l.trace
	t.nodes, t.From, t.Format = r.nodes, 0, fmt.Sprintf("bonnmotion%dd", r.width-1)
	if r.width == 3 && l.given.Format != "bonnmotion2d" {
		t.Format = "bonnmotion"
	}
	// A table that has lost its header would pass for nodes that stand still.
	table := len(r.nodes) > 0 && !slices.ContainsFunc(r.nodes, func(n *node) bool { return n.count > 1 })
	if table && !told && (r.width == 4 || slices.ContainsFunc(r.nodes, func(n *node) bool { return n.first != 0 })) {
		return l.errorAt(r.nodes[0].line, "every line has %d numbers, like a table without its header; add one, such as node time x y, or set format to bonnmotion", r.width)
	}
	if want, err := strconv.Atoi(l.params["nn"]); err == nil && want != len(r.nodes) {
		return l.errorAt(l.line, "the file has %d nodes, but its .params file says nn=%d; is it truncated?", len(r.nodes), want)
	}
	if r.climbsAt > 0 {
		l.warnAt(r.climbsAt, heightsDiffer)
	}
	for _, n := range r.nodes {
		for point := range n.records() {
			l.bounds.include(point.waypoint().Point)
		}
	}
	l.choosePresence()
	return nil
}
