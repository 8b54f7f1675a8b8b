package trace

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"airbed/internal/textfile"
	"airbed/mobility"
)

const maxGeoJSON = 256 << 20

// Outlines are the polygons and lines of a GeoJSON file (RFC 7946), in metres.
type Outlines struct {
	All []Outline
	// Coordinates is what the file has: metres, lonlat or latlon.
	Coordinates string
	Warnings    []string
}

// An Outline is a line or, if it is Closed, a ring of a polygon. Place says where the file has it.
type Outline struct {
	Points []mobility.Point
	Closed bool
	Place  string
}

type geoObject struct {
	Type        string
	Features    []geoObject
	Geometry    *geoObject
	Geometries  []geoObject
	Coordinates json.RawMessage
}

// LoadOutlines reads a GeoJSON file. Without coordinates, its extent decides between degrees and metres.
// Degrees are projected as those of beside are, if that has any, and else so that the south-west corner is the origin.
func LoadOutlines(path, coordinates string, beside *Trace) (*Outlines, error) {
	text, err := textfile.ReadFile(path, maxGeoJSON)
	if err != nil {
		return nil, err
	}
	o, err := parseOutlines(text, coordinates, beside)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	for i, warning := range o.Warnings {
		o.Warnings[i] = path + ": " + warning
	}
	return o, nil
}

func parseOutlines(text []byte, coordinates string, beside *Trace) (*Outlines, error) {
	var root geoObject
	err := json.Unmarshal(text, &root)
	lineAt := func(offset int64) int { return 1 + bytes.Count(text[:min(int(offset), len(text))], []byte("\n")) }
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, fmt.Errorf("line %d: not JSON: %w", lineAt(syntax.Offset), err)
	} else if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return nil, fmt.Errorf("line %d: not GeoJSON: %s is a JSON %s", lineAt(wrong.Offset), strings.TrimSpace("the value "+strings.ToLower(wrong.Field)), wrong.Value)
	} else if err != nil {
		return nil, err
	}
	o, passed := &Outlines{Coordinates: coordinates}, 0
	if err := o.add(&root, "", &passed); err != nil {
		return nil, err
	}
	if len(o.All) == 0 {
		return nil, errors.New("it has no polygon and no line")
	}
	if passed > 0 {
		o.Warnings = append(o.Warnings, fmt.Sprintf("%d features are points or have no geometry, and are no obstacles", passed))
	}
	return o, o.project(beside)
}

func (o *Outlines) add(g *geoObject, place string, passed *int) (err error) {
	switch g.Type {
	case "FeatureCollection":
		for i := 0; i < len(g.Features) && err == nil; i++ {
			err = o.add(&g.Features[i], fmt.Sprintf("features.%d", i), passed)
		}
		return err
	case "GeometryCollection":
		for i := 0; i < len(g.Geometries) && err == nil; i++ {
			err = o.add(&g.Geometries[i], strings.TrimPrefix(fmt.Sprintf("%s.geometries.%d", place, i), "."), passed)
		}
		return err
	case "Feature":
		if g.Geometry != nil {
			return o.add(g.Geometry, place, passed)
		}
		fallthrough
	case "Point", "MultiPoint":
		*passed++
		return nil
	}
	if place == "" {
		place = "the geometry"
	}
	// Each kind is wrapped to the depth of a MultiPolygon.
	wraps, known := map[string]int{"LineString": 2, "MultiLineString": 1, "Polygon": 1, "MultiPolygon": 0}[g.Type]
	if !known {
		return fmt.Errorf("%s: %.40q is no type of GeoJSON", place, g.Type)
	}
	var parts [][][][]*float64
	if json.Unmarshal(slices.Concat([]byte("[[")[:wraps], g.Coordinates, []byte("]]")[:wraps]), &parts) != nil || len(g.Coordinates) == 0 {
		return fmt.Errorf("%s: its coordinates are not those of a %s", place, g.Type)
	}
	for _, positions := range slices.Concat(parts...) {
		line := Outline{Closed: strings.HasSuffix(g.Type, "Polygon"), Place: place}
		for i, p := range positions {
			if len(p) < 2 || p[0] == nil || p[1] == nil || max(math.Abs(*p[0]), math.Abs(*p[1])) > mobility.MaxCoordinate {
				return fmt.Errorf("%s: position %d is not two numbers within %g", place, i+1, mobility.MaxCoordinate)
			}
			line.Points = append(line.Points, mobility.Point{X: *p[0], Y: *p[1]})
		}
		if n := len(line.Points); line.Closed && n > 2 && line.Points[0] != line.Points[n-1] {
			return fmt.Errorf("%s: a ring of the polygon does not end where it begins", place)
		}
		o.All = append(o.All, line)
	}
	return nil
}

func (o *Outlines) each(do func(*mobility.Point)) {
	for _, line := range o.All {
		for i := range line.Points {
			do(&line.Points[i])
		}
	}
}

func (o *Outlines) project(beside *Trace) error {
	var b bounds
	o.each(func(p *mobility.Point) {
		if o.Coordinates == "latlon" {
			*p = swap(*p)
		}
		b.include(*p)
	})
	earthly := onEarth(b.low) && onEarth(b.high)
	switch {
	case o.Coordinates != "":
	// No study has buildings across a whole degree, or all within a metre.
	case earthly && b.low.Distance(b.high) < 1:
		o.Coordinates = "lonlat"
	default:
		o.Coordinates = "metres"
	}
	switch {
	case o.Coordinates == "metres":
		return nil
	case !earthly || inSpace(b.low).distance(inSpace(b.high)) > 2*farthest:
		return fmt.Errorf("longitudes run from %g to %g and latitudes from %g to %g, which is no one place on Earth; check coordinates, which is %s", b.low.X, b.high.X, b.low.Y, b.high.Y, o.Coordinates)
	}
	p := *newProjection(b.low.Toward(b.high, 0.5), false)
	if beside.InDegrees() {
		if p = *beside.projection; inSpace(b.low).distance(p.centre) > farthest {
			return fmt.Errorf("it lies more than %g km from the trace; is coordinates, which is %s, right for both?", farthest/1000, o.Coordinates)
		}
	} else {
		var plane bounds
		o.each(func(at *mobility.Point) { plane.include(p.metres(*at)) })
		p.corner = plane.low
	}
	p.swapped = false
	o.each(func(at *mobility.Point) { *at = p.metres(*at) })
	return nil
}

// InDegrees reports whether the trace's positions were projected. t may be nil.
func (t *Trace) InDegrees() bool { return t != nil && t.projection != nil }
