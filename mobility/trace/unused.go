package trace

import (
	"fmt"
	"math"
	"strings"
)

// Whatever a movement file holds is used, or passed to leaveOut, which alone decides whether it is
// harmless or is named in a warning.

// labelNames are harmless beside an ID, but may stand in for one that is missing.
const labelNames = "label type class category group groupid role mode color colour displaycolor sym src number"

// harmlessNames say nothing of who is where, or when, that the positions do not. They are written as
// plainName returns them.
var harmlessNames = wordSet(
	// What follows from the positions.
	"speed spd velocity vel v vx vy vz velx vely velz speedx speedy speedz speedlat acceleration accelerationlat accel ax ay az",
	"angle heading bearing course direction yaw pitch roll slope distance dist odometer",
	// SUMO's roads and traffic.
	"pos poslat lane laneid edge edgeid road roadid signals leaderid leaderspeed leadergap vehicle",
	// The quality of a fix.
	"accuracy horizontalaccuracy verticalaccuracy hdop vdop pdop sat sats satellites fix magvar geoidheight ageofdgpsdata dgpsid",
	// Labels and counters.
	labelNames, "name note notes comment cmt desc description link url urlname row index unnamed0 seq frame frameid tracksegid tracksegpointid",
	// Sensors.
	"battery hr heartrate cad cadence power temp atemp wtemp temperature",
	// What a file says of itself.
	"version creator metadata author email keywords bounds schemalocation nonamespaceschemalocation",
)

func wordSet(lines ...string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(strings.Join(lines, " ")) {
		set[word] = true
	}
	return set
}

// plainName returns a name in lower case, without punctuation.
func plainName(name string) string {
	return punctuation.ReplaceAllString(strings.ToLower(name), "")
}

// isHarmless also knows a name that is followed by its unit.
func isHarmless(name string) bool {
	if at := strings.IndexAny(name, "(["); at > 0 {
		name = name[:at]
	}
	if at := strings.LastIndexAny(name, "_ "); at > 0 && harmlessUnits[plainName(name[at:])] {
		name = name[:at]
	}
	return harmlessNames[plainName(name)]
}

var harmlessUnits = wordSet("m km ms mps kmh kph mph knots deg rad")

// An omission is a column, an attribute or an element that is not used.
type omission struct{ kind, name string }

// omissions gathers them for one warning.
type omissions struct {
	seen map[omission]bool
	// named are those that are not harmless, and line is where the first stands.
	named []omission
	line  int
}

// leaveOut is told of everything that a reader does not use.
func (l *loader) leaveOut(kind, name string) {
	const mostRemembered = 1000
	o, left := &l.omitted, omission{kind, name}
	if o.seen[left] || len(o.named) == mostRemembered {
		return
	}
	if o.seen == nil {
		o.seen = map[omission]bool{}
	}
	harmless := isHarmless(name)
	if len(name) > longestID {
		left.name = name[:longestID]
	}
	if !harmless && !o.seen[left] {
		if len(o.named) == 0 {
			o.line = l.line
		}
		o.named = append(o.named, left)
	}
	if !harmless || len(o.seen) < mostRemembered {
		o.seen[left] = true
	}
}

func (l *loader) warnOfOmissions() {
	const mostNamed = 100
	all := l.omitted.named
	if len(all) == 0 {
		return
	}
	var names []string
	for i, o := range all[:min(len(all), mostNamed)] {
		name := quote([]byte(o.name))
		if i == 0 || o.kind != all[i-1].kind {
			name = fmt.Sprintf("the %s %s", o.kind, name)
		}
		names = append(names, name)
	}
	if len(all) > mostNamed {
		names = append(names, "and more")
	}
	l.warnAt(l.omitted.line, "not used: %s", strings.Join(names, ", "))
}

const heightsDiffer = "heights differ, but are ignored: distances are in the plane"

// noteHeight warns once that heights differ.
func (l *loader) noteHeight(z float64) {
	if !l.hasHeight {
		l.height, l.hasHeight = z, true
	} else if z != l.height && !math.IsNaN(l.height) {
		l.height = math.NaN()
		l.warn(heightsDiffer)
	}
}

// readHeight is for a height that may be missing. One that is no number is left out by name.
func (l *loader) readHeight(kind, name string, text []byte) {
	if len(text) == 0 || math.IsNaN(l.height) {
		return
	}
	z, ok := plainNumber(text)
	if !ok {
		z, ok = plainNumber([]byte(strings.Replace(string(text), ",", ".", 1)))
	}
	if ok {
		l.noteHeight(z)
	} else {
		l.leaveOut(kind, name)
	}
}
