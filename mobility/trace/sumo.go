package trace

import (
	"encoding/xml"
	"math"
	"regexp"
	"slices"

	"airbed/mobility"
)

// sumoElements are those that have a position.
var sumoElements = []string{"vehicle", "person", "container"}

// SUMO writes its configuration into a comment at the top.
var geoOption = regexp.MustCompile(`<fcd-output\.geo\s+value=["'](?i:true|1|yes|on|x|t)["']`)

// A sumoReader reads floating car data: timesteps that list who is present.
type sumoReader struct {
	*loader
	// path holds the names of the open elements.
	path []string
	// now is the time of the latest timestep, and steps their count.
	now   float64
	steps int
	// present are the nodes of the timestep before, and listed those of this one.
	present, listed []*node
	visits          map[*node]*visit
	namesakes       namesakes
}

// A visit is where and in which timestep a node was last listed.
type visit struct {
	step int
	at   mobility.Point
}

func readSUMO(l *loader) error {
	r := &sumoReader{loader: l, visits: map[*node]*visit{}}
	if err := l.walkXML(&r.path, r.readToken); err != nil {
		return err
	}
	if t := l.trace; t.Coordinates == "" && l.given.Coordinates == "" && l.likenessToDegrees() == likeDegrees {
		t.Coordinates = "lonlat"
		l.warnAt(0, "x and y look like degrees, and are read as longitude and latitude; if they are not, set coordinates to metres")
	}
	return nil
}

func (r *sumoReader) readToken(token xml.Token) error {
	switch token := token.(type) {
	case xml.StartElement:
		return r.open(token)
	case xml.EndElement:
		if len(r.path) == 2 && token.Name.Local == "timestep" {
			r.closeStep()
		}
	case xml.Comment:
		if geoOption.Match(token) {
			r.trace.Coordinates = "lonlat"
		}
	case xml.CharData:
		return r.refuseText(token)
	}
	return nil
}

func (r *sumoReader) open(e xml.StartElement) error {
	name, depth := e.Name.Local, len(r.path)
	moves := slices.Contains(sumoElements, name)
	switch {
	case depth == 1 && name != "fcd-export":
		return r.errorf("the XML starts with <%s>, but SUMO's floating car data (--fcd-output) starts with <fcd-export>, and GPX with <gpx>", name)
	case depth == 1:
		r.leaveOutAttributes(e)
	case depth == 2 && name == "timestep":
		r.leaveOutAttributes(e, "time")
		return r.openStep(attribute(e, "time"))
	case moves && r.path[1] == "timestep":
		r.leaveOutAttributes(e, "id", "x", "y", "z")
		return r.readPosition(e)
	case moves || name == "timestep":
		return r.errorf("<%s> is out of place: a <timestep> lists who is present", name)
	case r.path[1] != "metadata":
		r.leaveOut("element", name)
	}
	return nil
}

func (r *sumoReader) openStep(text []byte) (err error) {
	now, ok := clock(text)
	if !ok {
		if now, err = r.number("the timestep's time", text); err != nil {
			return err
		}
	}
	if r.steps > 0 && now <= r.now {
		return r.errorf("the timestep at %g s does not come after the one at %g s", now, r.now)
	}
	r.now, r.steps = now, r.steps+1
	r.trace.From, r.trace.To = min(r.trace.From, now), now
	return r.checkRecord(record{t: now})
}

// closeStep makes those absent who were not listed again.
func (r *sumoReader) closeStep() {
	for _, n := range r.present {
		if r.visits[n].step != r.steps {
			n.absences = append(n.absences, mobility.Span{From: r.now, To: math.Inf(1)})
		}
	}
	r.present, r.listed = r.listed, r.present[:0]
}

func (r *sumoReader) readPosition(e xml.StartElement) error {
	n, err := r.namesakes.node(r.loader, e.Name.Local, attribute(e, "id"))
	if err != nil {
		return err
	}
	v := r.visits[n]
	if v == nil {
		v = &visit{}
		r.visits[n] = v
	}
	at := record{t: r.now}
	if at.x, err = r.number("x", attribute(e, "x")); err != nil {
		return err
	}
	if at.y, err = r.number("y", attribute(e, "y")); err != nil {
		return err
	}
	r.readHeight("attribute", "z", attribute(e, "z"))
	switch point := at.waypoint().Point; {
	case v.step == r.steps && v.at == point:
		return nil
	case v.step == r.steps:
		return r.errorf("%q is in two places in one timestep", n.id)
	case v.step == 0 && r.steps > 1:
		n.absences = append(n.absences, mobility.Span{From: math.Inf(-1), To: r.now})
	case v.step > 0 && v.step < r.steps-1:
		// It waited where it left, and jumps to where it returns.
		n.absences[len(n.absences)-1].To = r.now
		n.add(record{t: r.now, x: v.at.X, y: v.at.Y})
	}
	v.step, v.at, r.listed = r.steps, at.waypoint().Point, append(r.listed, n)
	return r.add(n, at)
}

// namesakes keeps a vehicle and a person with one ID apart, as SUMO does.
type namesakes struct {
	elements map[*node]string
	// aliases holds the later of the two, by its element and ID.
	aliases map[[2]string]*node
}

func (s *namesakes) node(l *loader, element string, id []byte) (*node, error) {
	n, err := l.node(id)
	if err != nil {
		return nil, err
	}
	if s.elements == nil {
		s.elements, s.aliases = map[*node]string{}, map[[2]string]*node{}
	}
	first, known := s.elements[n]
	if !known {
		s.elements[n] = element
	}
	if !known || first == element {
		return n, nil
	}
	key := [2]string{element, n.id}
	if s.aliases[key] == nil {
		alias := element + "." + n.id
		for l.byID[alias] != nil {
			alias += "_"
		}
		l.warn("a %s and a %s are both called %q, so the %[2]s is renamed %[4]q", first, element, n.id, alias)
		if s.aliases[key], err = l.node([]byte(alias)); err != nil {
			return nil, err
		}
		s.elements[s.aliases[key]] = "renamed " + element
	}
	return s.aliases[key], nil
}
