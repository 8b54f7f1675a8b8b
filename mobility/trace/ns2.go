package trace

import (
	"bytes"
	"cmp"
	"math"
	"slices"

	"airbed/mobility"
)

// absenceComment starts the comment in which [WriteNS2] says what ns-2 cannot: when a node is away.
const absenceComment = "# absent: "

func looksLikeNS2(s *sample) bool {
	return slices.ContainsFunc(s.data, func(line []byte) bool {
		line = bytes.TrimPrefix(line, []byte(`\`))
		return hasPrefix(line, "$node") || hasPrefix(line, "$ns") || hasPrefix(line, "$god") || hasPrefix(line, "set god_")
	})
}

func hasPrefix(text []byte, prefix string) bool {
	return len(text) >= len(prefix) && string(text[:len(prefix)]) == prefix
}

// An ns2Reader reads the Tcl commands of an ns-2 movement file, and no other Tcl.
type ns2Reader struct {
	*loader
	words [][]byte
	// lastIsSpeed says that some setdest with four arguments does not end in 0.
	lastIsSpeed bool
	// fourAt is the first line that has one, and haltAt the first with a speed of 0.
	fourAt, haltAt int
	// timedAt is the first line that has a timed command.
	timedAt int
	// saysAbsence says that comments tell when nodes are away.
	saysAbsence bool
	// jumps says that some timed command sets a coordinate.
	jumps bool
}

func readNS2(l *loader) error {
	r := &ns2Reader{loader: l}
	for l.next() {
		if err := r.readLine(); err != nil {
			return err
		}
	}
	if err := l.endOfNumbers(); err != nil {
		return err
	}
	t := l.trace
	t.ZeroSpeed, t.From = cmp.Or(l.given.ZeroSpeed, "stop"), 0
	if r.fourAt > 0 && r.lastIsSpeed {
		l.warnAt(r.fourAt, "setdest has four arguments, which are read as x, y, z and speed; z is ignored")
	} else if r.fourAt > 0 {
		l.warnAt(r.fourAt, "setdest has four arguments and the last is always 0, so they are read as x, y, speed and z")
	}
	for _, n := range t.nodes {
		if err := r.findOrigin(n); err != nil {
			return err
		}
	}
	// Speeds are in m/s, so the legs depend on what the coordinates are.
	if err := l.chooseCoordinates(); err != nil {
		return err
	}
	player := ns2Player{jumps: t.ZeroSpeed == "jump", lastIsSpeed: r.lastIsSpeed, projection: t.projection}
	t.follow = player.follow
	if r.haltAt > 0 && l.given.ZeroSpeed == "" {
		r.warnOfHalts(player)
	}
	if !r.saysAbsence {
		r.choosePresence(player)
	}
	return nil
}

// readLine splits a line into commands, and those into words. Quotes and braces only wrap the
// command of an "at", so they count as blanks once they are seen to close.
func (r *ns2Reader) readLine() error {
	if absence, ok := bytes.CutPrefix(r.text, []byte(absenceComment+"$")); ok {
		return r.readAbsence(words(r.words, absence))
	}
	if hasPrefix(r.text, "# $node_(") && r.line == 1 && bytes.Contains(r.text, []byte(`) is "`)) {
		// This is how [WriteNS2] starts.
		r.trace.Coordinates = "metres"
	}
	text, start := r.text, -1
	// outer counts the words before the open quote, which each command inside it shares.
	quoted, outer := false, 0
	r.words = r.words[:0]
	for i := 0; i <= len(text); i++ {
		c := byte(';')
		if i < len(text) {
			c = text[i]
		}
		if c == '#' && start < 0 {
			text, c = text[:i], ';'
		}
		if c > ' ' && c != '"' && c != '{' && c != '}' && c != ';' && c != '\\' {
			if start < 0 {
				start = i
			}
			continue
		}
		if start >= 0 {
			r.words, start = append(r.words, text[start:i]), -1
		}
		switch c {
		case '"', '{', '}':
			if quoted = !quoted; quoted {
				outer = len(r.words)
			}
		case ';':
			if quoted && i == len(text) {
				return r.errorf("a quote is not closed in %s", quote(r.text))
			}
			if len(r.words) > outer || outer == 0 && len(r.words) > 0 {
				if err := r.readCommand(r.words); err != nil {
					return err
				}
			}
			if !quoted {
				outer = 0
			}
			r.words = r.words[:outer]
		}
	}
	return nil
}

func (r *ns2Reader) readCommand(w [][]byte) (err error) {
	at, timed := 0.0, len(w) > 3 && (string(w[0]) == "$ns_" || string(w[0]) == "$ns") && string(w[1]) == "at"
	if timed {
		if at, err = r.number("the time", w[2]); err != nil {
			return err
		}
		w, r.timedAt = w[3:], cmp.Or(r.timedAt, r.line)
	}
	switch {
	case len(w) == 5 && hasPrefix(w[0], "$god") && string(w[1]) == "set-dist", len(w) > 2 && string(w[0]) == "set" && hasPrefix(w[1], "god"):
		return nil
	case len(w) < 3 || !hasPrefix(w[0], "$node"):
		return r.unknown()
	}
	n, err := r.nodeIn(w[0])
	if err != nil {
		return err
	}
	switch verb := string(w[1]); {
	case verb == "set" && len(w) == 4:
		return r.readSet(n, at, timed, w[2], w[3])
	case verb == "setdest" && (len(w) == 5 || len(w) == 6):
		return r.readSetdest(n, at, w[2:])
	case verb == "setdest":
		return r.errorf("setdest needs x, y and a speed, but has %d arguments", len(w)-2)
	case verb == "random-motion" && len(w) == 3 && string(w[2]) == "0":
		return nil
	}
	return r.unknown()
}

func (r *ns2Reader) unknown() error {
	return r.errorf(`%s is not ns-2 movement, which has $node_(N) set X_ and $ns_ at T "$node_(N) setdest X Y SPEED"; remove the line, or start it with #`, quote(r.text))
}

// nodeIn returns the node of a word such as $node_(7).
func (r *ns2Reader) nodeIn(word []byte) (*node, error) {
	_, id, opens := bytes.Cut(word, []byte("("))
	id, closes := bytes.CutSuffix(id, []byte(")"))
	if !opens || !closes || hasPrefix(id, "$") {
		return nil, r.unknown()
	}
	return r.node(id)
}

func (r *ns2Reader) readSet(n *node, at float64, timed bool, name, text []byte) error {
	value, err := r.number("the coordinate", text)
	if err != nil {
		return err
	}
	var set record
	switch string(name) {
	case "X_":
		set = record{kind: setX, t: at, x: value}
	case "Y_":
		set = record{kind: setY, t: at, y: value}
	case "Z_":
		r.noteHeight(value)
		return nil
	default:
		return r.unknown()
	}
	switch {
	case timed:
		r.jumps = true
		return r.add(n, set)
	case set.kind == setX:
		n.origin.X, n.hasX = value, true
	default:
		n.origin.Y, n.hasY = value, true
	}
	return r.checkRecord(set)
}

func (r *ns2Reader) readSetdest(n *node, at float64, arguments [][]byte) error {
	var values [4]float64
	for i, text := range arguments {
		var err error
		if values[i], err = r.number([...]string{"x", "y", "the speed", "the speed"}[i], text); err != nil {
			return err
		}
	}
	leg := record{kind: setdest, t: at, x: values[0], y: values[1], speed: values[len(arguments)-1]}
	if len(arguments) == 4 {
		leg.kind, leg.third = setdest4, values[2]
		r.fourAt, r.lastIsSpeed = cmp.Or(r.fourAt, r.line), r.lastIsSpeed || leg.speed != 0
	}
	if leg.speed < 0 {
		return r.errorf("the speed %g is negative", leg.speed)
	}
	if leg.speed == 0 {
		r.haltAt = cmp.Or(r.haltAt, r.line)
	}
	r.bounds.include(leg.waypoint().Point)
	return r.add(n, leg)
}

func (r *ns2Reader) readAbsence(w [][]byte) error {
	if len(w) != 3 {
		return r.errorf("an absence needs a node and two times")
	}
	n, err := r.nodeIn(w[0])
	if err != nil {
		return err
	}
	gone := mobility.Span{To: math.Inf(1)}
	if gone.From, err = r.number("the time", w[1]); err == nil && string(w[2]) != "end" {
		gone.To, err = r.number("the time", w[2])
	}
	if err != nil {
		return err
	}
	if last := len(n.absences) - 1; gone.From >= gone.To || last >= 0 && gone.From <= n.absences[last].To {
		return r.errorf("a node's absences must be in order and apart")
	}
	n.absences, r.saysAbsence = append(n.absences, gone), true
	return nil
}

// findOrigin settles where a node starts.
func (r *ns2Reader) findOrigin(n *node) error {
	// Timed commands may place the node, if they come no later than its first leg.
	firstLeg := math.Inf(1)
	for c := range n.records() {
		if n.hasX && n.hasY || c.t > firstLeg {
			break
		}
		switch {
		case c.kind == setX && !n.hasX:
			n.origin.X, n.hasX = c.x, true
		case c.kind == setY && !n.hasY:
			n.origin.Y, n.hasY = c.y, true
		case c.kind == setdest || c.kind == setdest4:
			firstLeg = c.t
		}
	}
	if !n.hasX || !n.hasY {
		return r.errorAt(n.line, "node %s has no initial position: it needs both set X_ and set Y_; is the file truncated?", n.id)
	}
	r.bounds.include(n.origin)
	if r.jumps {
		r.includeJumps(n)
	}
	return nil
}

// includeJumps widens the bounds by the timed commands that set one coordinate.
func (r *ns2Reader) includeJumps(n *node) {
	for c := range n.inFileOrder {
		switch c.kind {
		case setX:
			r.bounds.include(mobility.Point{X: c.x, Y: n.origin.Y})
		case setY:
			r.bounds.include(mobility.Point{X: n.origin.X, Y: c.y})
		}
	}
}

// warnOfHalts warns of legs that CORE would read differently.
func (r *ns2Reader) warnOfHalts(player ns2Player) {
	for _, n := range r.trace.nodes {
		player.halted = func(c record) {
			r.warnAt(0, "at %g s node %s is sent elsewhere at speed 0, which stops it; if the file is for CORE, which jumps there, set zero_speed to jump", c.t, n.id)
		}
		player.follow(n, func(mobility.Waypoint) bool { return true })
	}
}

// choosePresence takes a sampled node to be there from its first timed command until its last leg
// ends, and one without such commands always.
func (r *ns2Reader) choosePresence(player ns2Player) {
	t := r.trace
	if t.Presence = r.given.Presence; t.Presence != "sampled" {
		for _, n := range t.nodes {
			if r.entersLate(n) {
				r.warnOfLateNode(n)
			}
		}
		return
	}
	var whole mobility.Span
	stays := make([]mobility.Span, len(t.nodes))
	for i, n := range t.nodes {
		stays[i] = mobility.Span{From: n.first, To: n.last}
		player.follow(n, func(w mobility.Waypoint) bool {
			stays[i].To = max(n.last, w.T)
			return true
		})
		whole = mobility.Span{From: min(whole.From, n.first), To: max(whole.To, stays[i].To)}
	}
	for i, n := range t.nodes {
		if n.count > 0 {
			n.confine(stays[i], whole)
		}
	}
}

// entersLate knows a vehicle that enters by how SUMO's traceExporter writes it: placed among the
// timed commands, and first sent to where it is.
func (r *ns2Reader) entersLate(n *node) bool {
	for c := range n.inFileOrder {
		return n.line > r.timedAt && n.first > 0 && c.kind == setdest && c.waypoint().Point == n.origin
	}
	return false
}

// A target at speed 0 within these metres is where the node is. Rounding leaves the first. A node that
// has driven may lag by the second, since SUMO's speeds leave out changes of lane.
const roundingGap, laneGap = 0.5, 5.0

// An ns2Player turns commands into waypoints.
type ns2Player struct {
	jumps, lastIsSpeed bool
	// projection is nil for a file in metres.
	projection *projection
	// halted, if set, learns of each setdest at speed 0 whose target lies elsewhere.
	halted func(record)
}

func (p ns2Player) follow(n *node, yield func(mobility.Waypoint) bool) {
	// here is the latest waypoint. The node is on its way to goal, unless that is here.
	here := mobility.Waypoint{T: min(0, n.first), Point: p.projection.unwrapped(n.origin)}
	goal, going, gap := here, yield(here), roundingGap
	reach := func(w mobility.Waypoint) {
		if going && w != here {
			here, going = w, yield(w)
		}
	}
	for c := range n.records() {
		if goal.T <= c.t {
			reach(goal)
		}
		reach(mobility.Waypoint{T: c.t, Point: here.Between(goal, c.t)})
		goal = here
		if c.kind == setdest4 && !p.lastIsSpeed {
			c.speed = c.third
		}
		target := mobility.Waypoint{T: c.t, Point: p.projection.unwrapped(c.waypoint().Point)}
		switch {
		case !going:
			return
		case c.kind == setX:
			goal.X = target.X
		case c.kind == setY:
			goal.Y = target.Y
		case c.speed > 0:
			goal, gap = target, laneGap
			if goal.T += p.projection.distance(here.Point, target.Point) / c.speed; goal.T > 2*maxTime {
				goal = mobility.Waypoint{T: 2 * maxTime, Point: here.Toward(target.Point, (2*maxTime-c.t)/(goal.T-c.t))}
			}
		case p.jumps:
			goal = target
		case p.halted != nil && p.projection.distance(here.Point, target.Point) > gap:
			p.halted(c)
		}
	}
	reach(goal)
}
