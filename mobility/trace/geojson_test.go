package trace

import (
	"math"
	"strings"
	"testing"

	"airbed/mobility"
)

const twoBuildings = `{"type": "FeatureCollection", "features": [
{"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [[[11, 48, 520], [11.001, 48], [11.001, 48.001], [11, 48]]]}},
{"type": "Feature", "geometry": {"type": "MultiLineString", "coordinates": [[[11, 48.002], [11.002, 48.002]]]}},
{"type": "Feature", "geometry": {"type": "Point", "coordinates": [11, 48]}}]}`

func TestOutlinesInDegreesBecomeMetres(t *testing.T) {
	o, err := parseOutlines([]byte(twoBuildings), "", nil)
	if err != nil || len(o.All) != 2 || !o.All[0].Closed || o.All[1].Closed || len(o.Warnings) != 1 || o.Coordinates != "lonlat" {
		t.Fatalf("got %+v, %v", o, err)
	}
	// At 48° north, a thousandth of a degree is 74.6 m east and 111.2 m north.
	if got := o.All[0].Points[2]; math.Abs(got.X-74.6) > 0.1 || math.Abs(got.Y-111.2) > 0.1 {
		t.Errorf("the third corner is at %v", got)
	}
	beside := &Trace{projection: newProjection(mobility.Point{X: 11.001, Y: 48.001}, true)}
	if o, _ = parseOutlines([]byte(twoBuildings), "", beside); o.All[0].Points[2].Distance(mobility.Point{}) > 1e-6 {
		t.Errorf("beside a trace it is at %v", o.All[0].Points[2])
	}
	if o, _ = parseOutlines([]byte(`{"type": "LineString", "coordinates": [[0, 0], [20, 50]]}`), "", nil); o.All[0].Points[1].Y != 50 {
		t.Errorf("metres became %v", o.All)
	}
}

func TestBrokenOutlinesAreRefused(t *testing.T) {
	for want, change := range map[string][2]string{
		"line 2: not JSON":                    {`[11, 48, 520]`, `[11 48]`},
		"line 3: not GeoJSON":                 {`"MultiLineString"`, `5`},
		"features.0: a ring of the polygon":   {`, [11, 48]]]`, `]]`},
		"features.0: position 2 is not two":   {`[11.001, 48]`, `[11.001, null]`},
		"features.1: its coordinates are not": {`MultiLineString`, `LineString`},
		`features.0: "Polygone" is no type`:   {`Polygon`, `Polygone`},
		"it has no polygon and no line":       {`"features"`, `"others"`},
	} {
		if _, err := parseOutlines([]byte(strings.Replace(twoBuildings, change[0], change[1], 1)), "", nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzOutlines(f *testing.F) {
	f.Add(twoBuildings, false)
	f.Fuzz(func(t *testing.T, text string, swapped bool) {
		o, err := parseOutlines([]byte(text), map[bool]string{true: "latlon"}[swapped], nil)
		if err == nil {
			o.each(func(p *mobility.Point) {
				if !(math.Abs(p.X)+math.Abs(p.Y) <= 2*mobility.MaxCoordinate) {
					t.Errorf("a point is at %v", p)
				}
			})
		}
	})
}
