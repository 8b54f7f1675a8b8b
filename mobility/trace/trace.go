// Package trace reads other tools' movement traces and mesh topologies, and writes movement for
// other tools.
//
// [Load] recognises a file by its content. It never guesses: what has one meaning is read, with a
// warning if something was left out, and what has several is an error that names the file, the line
// and the cause. [Trace.Play] then cuts tracks from the trace for one run.
package trace

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"airbed/internal/suggest"
	"airbed/internal/textfile"
	"airbed/mobility"
)

// Limits on a file.
const (
	// MaxBytes bounds a trace, once unpacked, and MaxTopologyBytes a topology.
	MaxBytes         = 1 << 30
	MaxTopologyBytes = 64 << 20
	// MaxNodes bounds the IDs in a file.
	MaxNodes = 200_000

	longestID = 256
	// maxTime, in seconds either side of 0, lets Unix time through but not Unix milliseconds.
	maxTime = 1e10
	// clockTimeFrom, in 1973, is the least time that is taken for Unix time.
	clockTimeFrom = 1e8
)

// Options settle what a file leaves open. The zero value goes by the content.
type Options struct {
	// Format is one of [Formats].
	Format string
	// Coordinates says what x and y are: "metres", "lonlat" or "latlon".
	Coordinates string
	// ZeroSpeed says what an ns-2 setdest at speed 0 does: "stop", or "jump" to the target.
	ZeroSpeed string
	// Presence says when a node of a CSV, GPX, ns-2 or BonnMotion file is there: "always", or
	// "sampled" for from its first position to its last.
	Presence string
}

// A Trace is a file's nodes with their movement, or with their links. Its times are the file's own.
// So are its metres; degrees are projected, with the south-west corner of the extent at the origin.
type Trace struct {
	// Options are those it was read with: filled in where they apply to the format, else empty.
	Options
	// IDs are the file's own, numbers first and in order. A node is an index into them.
	IDs []string
	// From and To span the trace's time.
	From, To float64
	// Low and High are the corners of its extent, if Placed, the count of nodes with a position, is
	// above 0.
	Low, High mobility.Point
	Placed    int
	// MeanSpeed is over the time that nodes spend moving, and MaxSpeed over legs. Jumps do not count.
	MeanSpeed, MaxSpeed float64
	// FirstMove is when a node first moves, or +Inf.
	FirstMove float64
	// Topology says that the file gives Links, and no movement.
	Topology bool
	Links    []Link
	// ContactTrace says that the file gives Contacts, by rising From, and no positions.
	ContactTrace bool
	Contacts     []Contact
	// Warnings name the file and the line.
	Warnings []string

	nodes []*node
	// follow turns a node's records into waypoints.
	follow func(n *node, yield func(mobility.Waypoint) bool)
	// projection is nil for a file in metres.
	projection *projection
	// fastest is the leg that has MaxSpeed.
	fastest struct {
		node int
		at   float64
	}
}

// A format is one kind of file.
type format struct {
	name    string
	aliases []string
	// recognises is asked in the order of formats, and may be nil.
	recognises func(*sample) bool
	read       func(*loader) error
}

func formats() []format {
	return append(graphFormats(), []format{
		{"gpx", nil, looksLikeGPX, readGPX},
		{"sumo", []string{"sumo-fcd", "fcd"}, looksLikeXML, readSUMO},
		{"ns2", []string{"ns-2"}, looksLikeNS2, readNS2},
		{"one", []string{"the-one"}, looksLikeONE, readONE},
		{"csv", []string{"tsv"}, looksLikeCSV, readCSV},
		{"bonnmotion", nil, looksLikeBonnMotion, readBonnMotion},
		{"bonnmotion2d", []string{"bonnmotion-2d"}, nil, readBonnMotion},
		{"bonnmotion3d", []string{"bonnmotion-3d"}, nil, readBonnMotion},
	}...)
}

// Formats lists the names of the formats.
func Formats() []string {
	var names []string
	for _, f := range formats() {
		names = append(names, f.name)
	}
	return names
}

// Load reads a trace or a topology, gzipped or not, in UTF-8, UTF-16 or UTF-32. For BonnMotion it
// also reads the .params file beside the movements, and path may name either.
func Load(path string, o Options) (*Trace, error) { return load(path, o, setting{}) }

// LoadMovement is [Load] for a file that is said to hold movement. Bare numbers that may be either
// BonnMotion's or contacts are then BonnMotion's. What is plainly no movement is read as by Load.
func LoadMovement(path string, o Options) (*Trace, error) {
	return load(path, o, setting{wantsMovement: true})
}

// A setting is what is known of a file apart from its content.
type setting struct {
	wantsMovement bool
	// isBonnMotion says that its name, or a .params file beside it, marks it as BonnMotion's.
	isBonnMotion bool
	params       map[string]string
}

func load(path string, o Options, s setting) (*Trace, error) {
	path, params, err := findBonnMotionFiles(path)
	if err != nil {
		return nil, err
	}
	s.params, s.isBonnMotion = params, namedAsBonnMotion(path)
	file, err := textfile.Open(path, MaxBytes)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return read(path, file, o, s)
}

// Read is [Load] for a stream. Errors and warnings start with name.
func Read(name string, src io.Reader, o Options) (*Trace, error) {
	return read(name, src, o, setting{})
}

func read(name string, src io.Reader, o Options, s setting) (*Trace, error) {
	if err := o.check(); err != nil {
		return nil, err
	}
	l, err := newLoader(name, src, o)
	if err != nil {
		return nil, err
	}
	l.setting = s
	f, err := l.choose()
	if err != nil {
		return nil, err
	}
	l.trace.Format = f.name
	if err := f.read(l); err != nil {
		return nil, err
	}
	if err := l.finish(); err != nil {
		return nil, err
	}
	return l.trace, nil
}

func (o *Options) check() error {
	for _, f := range formats() {
		if given := strings.ToLower(o.Format); given == f.name || slices.Contains(f.aliases, given) {
			o.Format = f.name
		}
	}
	for _, option := range []struct {
		name, value string
		choices     []string
	}{
		{"format", o.Format, Formats()},
		{"coordinates", o.Coordinates, []string{"metres", "lonlat", "latlon"}},
		{"zero_speed", o.ZeroSpeed, []string{"stop", "jump"}},
		{"presence", o.Presence, []string{"always", "sampled"}},
	} {
		if option.value != "" && !slices.Contains(option.choices, option.value) {
			return fmt.Errorf("%s cannot be %q; %s", option.name, option.value, suggest.Hint(option.value, option.choices))
		}
	}
	return nil
}

// ClockTime reports whether the trace has dates or Unix time. Its times are then seconds since 1970.
func (t *Trace) ClockTime() bool { return t.From >= clockTimeFrom }

// measure finds the extent and the speeds.
func (t *Trace) measure() {
	inf := math.Inf(1)
	t.Low, t.High = mobility.Point{X: inf, Y: inf}, mobility.Point{X: -inf, Y: -inf}
	t.FirstMove = inf
	var metres, seconds float64
	for i := range t.nodes {
		var last mobility.Waypoint
		started := false
		for w := range t.Waypoints(i) {
			t.Low = mobility.Point{X: min(t.Low.X, w.X), Y: min(t.Low.Y, w.Y)}
			t.High = mobility.Point{X: max(t.High.X, w.X), Y: max(t.High.Y, w.Y)}
			t.From, t.To = min(t.From, w.T), max(t.To, w.T)
			if d := last.Distance(w.Point); started && d > 0 {
				t.FirstMove = min(t.FirstMove, last.T)
				// A leg of less than a microsecond is what rounding left of a longer one.
				if took := w.T - last.T; took > 1e-6 {
					metres, seconds = metres+d, seconds+took
					if d/took > t.MaxSpeed {
						t.MaxSpeed, t.fastest.node, t.fastest.at = d/took, i, last.T
					}
				}
			}
			last, started = w, true
		}
		if started {
			t.Placed++
		}
	}
	if seconds > 0 {
		t.MeanSpeed = metres / seconds
	}
	if t.Placed == 0 {
		t.Low, t.High = mobility.Point{}, mobility.Point{}
	}
	if t.Placed == 0 && !t.ContactTrace {
		t.From, t.To = 0, max(0, t.To)
	}
	if t.projection != nil {
		t.projection.corner = t.Low
		t.Low, t.High = mobility.Point{}, mobility.Point{X: t.High.X - t.Low.X, Y: t.High.Y - t.Low.Y}
	}
}
