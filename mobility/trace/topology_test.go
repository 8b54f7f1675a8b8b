package trace

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

// linksOf lists each direction of each link: its loss in per cent, and its delay and rate if it has them.
func linksOf(t *Trace) string {
	var parts []string
	way := func(from, to int, loss float64, d Direction) {
		text := fmt.Sprintf("%s>%s %.3g", t.IDs[from], t.IDs[to], 100*loss)
		if d.HasDelay {
			text += " " + d.Delay.String()
		}
		if d.Rate > 0 {
			text += fmt.Sprintf(" %gM", d.Rate/1e6)
		}
		if !d.Absent {
			parts = append(parts, text)
		}
	}
	for _, l := range t.Links {
		way(l.A, l.B, l.LossAB, l.AB)
		way(l.B, l.A, l.LossBA, l.BA)
	}
	return strings.Join(parts, ", ")
}

// wantWarnings takes a part of each warning, with | between them.
func wantWarnings(t *testing.T, trace *Trace, parts string) {
	t.Helper()
	want := strings.FieldsFunc(parts, func(r rune) bool { return r == '|' })
	if len(want) != len(trace.Warnings) {
		t.Fatalf("got the warnings %q, want %q", trace.Warnings, want)
	}
	for i, warning := range trace.Warnings {
		if !strings.Contains(warning, want[i]) {
			t.Errorf("got the warning %q, want %q", warning, want[i])
		}
	}
}

func etxGraph(protocol string, ab, bc float64) string {
	return fmt.Sprintf(`{"type": "NetworkGraph", "protocol": %q, "metric": "ETX",
		"links": [{"source": "a", "target": "b", "cost": %g}, {"source": "b", "target": "c", "cost": %g}]}`, protocol, ab, bc)
}

func graphML(keys, graph string) string {
	return `<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">` + keys + "\n" + graph + "</graph></graphml>"
}

const (
	undirectedGraph = `<graph edgedefault="undirected"><node id="a"/><node id="b"/>`
	directedGraph   = `<graph edgedefault="directed"><node id="a"/><node id="b"/><node id="c"/>`
	qualityKey      = `<key id="q" for="edge" attr.name="quality" attr.type="double"/>`
)

var graphs = []struct {
	name, text, coordinates string
	links, places, warnings string
}{
	{name: "ETX times 1024", text: etxGraph("OLSR", 1024, 4096), links: "a>b 0, b>a 0, b>c 50, c>b 50", warnings: "f:2: no ETX is below 1024"},
	{name: "Babel's ETX", text: etxGraph("babel", 96, 1024), links: "a>b 0, b>a 0, b>c 50, c>b 50", warnings: "where 256 is a perfect link"},
	{name: "one dead link", text: etxGraph("OLSR", 1, 4096), links: "a>b 0, b>a 0, b>c 98.4, c>b 98.4"},
	{name: "ETX on an unknown scale", text: etxGraph("rpl", 100, 400), links: "a>b 90, b>a 90, b>c 95, c>b 95", warnings: "the best link has an ETX of 100"},
	{name: "meshnet-lab's shapes", links: "a>b 2 5ms 1.5M, b>a 2 0s 1.5M",
		text: `{"links": [{"source": "a", "target": "b", "bandwidth_mbit": "1.5", "latency_ms": 5, "target_latency_ms": 0, "loss_pc": 2}]}`},
	{name: "units in values", links: "a>b 10 250µs 0.5M, b>a 10 250µs 0.5M",
		text: `{"links": [{"source": "a", "target": "b", "properties": {"bw": "500 kbit/s", "delay": "250us", "loss": "10%"}}]}`},
	{name: "no units", text: `{"links": [{"source": "a", "target": "b", "bandwidth": 10, "latency": 5, "loss": 300}]}`, links: "a>b 0, b>a 0",
		warnings: `"bandwidth" is not used; write its unit|"latency" is not used; write its unit|"loss" is not used; write a share`},
	{name: "listed both ways", links: "a>b 0 5ms 2M, b>a 0 20ms 2M",
		text: `{"links": [{"source": "a", "target": "b", "latency_ms": 5, "bandwidth_mbit": 2}, {"source": "b", "target": "a", "latency_ms": 20}]}`},
	{name: "an unknown bandwidth", text: `{"links": [{"source": "a", "target": "b", "bandwidth_mbit": 0}]}`, links: "a>b 0, b>a 0", warnings: "has no limit"},
	{name: "missing ends", links: "a>b 0, b>a 0", warnings: "f:1: a node has no id|f:2: a link has no target, and is left out (and 1 more",
		text: `{"nodes": [{"id": "a"}, {"id": "b"}, {"label": "c"}], "links": [{"source": "a", "target": "b"},
			{"source": "z", "target": null}, {"source": "", "target": "a"}]}`},
	{name: "local addresses", links: "a>b 0, b>a 0, b>c 0, c>b 0",
		text: `{"nodes": [{"id": "a"}, {"id": "b", "local_addresses": ["b", "b2"]}, {"id": "c"}], "links": [{"source": "a", "target": "b"}, {"source": "b2", "target": "c"}]}`},
	{name: "disputed addresses", links: "a>x 0, x>a 0", warnings: `"a" is a node, and also|several nodes have the local address "x"|a link ends at "x"`,
		text: `{"nodes": [{"id": "a", "local_addresses": ["x"]}, {"id": "b", "local_addresses": ["x", "a"]}], "links": [{"source": "a", "target": "x"}]}`},
	{name: "each unused field once", links: "a>b 0, b>a 0",
		text: `{"nodes": [{"id": "a", "label": "A", "power": 3, "z": 1}, {"id": "b", "properties": {"power": 4, "hostname": "b", "z": 2}}],
			"links": [{"source": "a", "target": "b", "type": "wifi", "cost": 1, "100%": true, "properties": {"snr": 9, "cost": 2}}]}`,
		warnings: `f:1: the node field "power" is not used (and 1 more|heights differ|f:2: the link field "100%" is not used|"properties.cost"|"snr"`},
	{name: "a floor plan", text: floorPlan, warnings: "set coordinates to metres"},
	{name: "a floor plan in metres", text: floorPlan, coordinates: "metres", places: "a=300,-95"},

	{name: "networkx", links: "a>b 25 4ms 10M, b>a 25 4ms 10M", places: "a=1,2", warnings: `f:4: the link field "weight" is not used`,
		text: graphML(qualityKey+`<key id="x" for="node" attr.name="X"/><key id="d1" for="node" attr.name="y"/><key id="w" for="edge" attr.name="weight"/>`+
			`<key id="l" for="edge" attr.name="latency_ms"><default>4</default></key><key id="r" for="edge" attr.name="bandwidth_mbit"/>`,
			`<graph edgedefault="undirected"><edge source="b" target="a"><data key="q">0.75</data><data key="r"> 10 </data>
			<data key="w">3</data></edge><node id="a"><data key="x">1</data><data key="d1">2.0</data></node><node id="b"><data key="x">NaN</data></node>`)},
	{name: "directed", links: "a>b 50, b>a 0, c>b 10", warnings: `from "c" to "b" has no opposite`,
		text: graphML(qualityKey, directedGraph+`<edge source="a" target="b"><data key="q">0.5</data></edge><edge source="b" target="a"/>
			<edge source="c" target="b"><data key="q">0.9</data></edge>`)},
	{name: "one directed edge among others", links: "a>b 0, b>a 0, b>c 0", warnings: "one-way",
		text: graphML("", undirectedGraph+`<node id="c"/><edge source="a" target="b"/><edge source="b" target="c" directed="true"/>`)},
	{name: "yEd", links: "g::a>n1 0, n1>g::a 0", places: "g::a=25,40", warnings: "each is read as a link both ways",
		text: graphML(`<key id="d6" for="node" yfiles.type="nodegraphics"/><key id="d9" for="edge" yfiles.type="edgegraphics"/>`,
			`<graph edgedefault="directed"><node id="g" yfiles.foldertype="group"><graph edgedefault="directed">
			<node id="g::a"><data key="d6"><y:ShapeNode><y:Geometry x="10" y="20" width="30" height="40"/><y:NodeLabel>A</y:NodeLabel></y:ShapeNode></data></node>
			</graph></node><node id="n1"/><edge id="e0" source="g::a" target="n1"><data key="d9"><y:PolyLineEdge/></data></edge>`)},
	{name: "degrees beside a drawing", places: "a=0,0", warnings: `"b" has x and y where others`,
		text: graphML("", `<graph><node id="a" lat="50" lon="10"/><node id="b" x="51" y="11"/>`)},
	{name: "Gephi", links: "a>b 0, b>a 0",
		text: graphML(`<key id="weight" for="edge" attr.name="weight"/><key id="edgelabel" for="edge" attr.name="Edge Label"/><key id="r" for="node" attr.name="r"/>`,
			undirectedGraph+`<edge source="a" target="b"><data key="weight">1.0</data><data key="edgelabel">e</data></edge>`)},
	{name: "the Zoo's parallel links", links: "a>b 0 10000M, b>a 0 10000M", warnings: `linked again|not used: the element "hyperedge"`,
		text: graphML(`<key id="s" for="edge" attr.name="LinkSpeed"/><key id="r" for="edge" attr.name="LinkSpeedRaw"/>`,
			undirectedGraph+`<edge source="a" target="b"><data key="s">10</data><data key="r">1.0E10</data></edge>
			<edge source="b" target="a"><data key="r">155000000.0</data></edge><hyperedge/>`)},
}

const floorPlan = `{"links": [], "nodes": [{"id": "a", "location": {"lat": -95, "lng": 300}}]}`

func TestGraphs(t *testing.T) {
	for _, c := range graphs {
		t.Run(c.name, func(t *testing.T) {
			trace := parse(t, c.text, Options{Coordinates: c.coordinates})
			if got := linksOf(trace); got != c.links || !trace.Topology {
				t.Errorf("got the links %s, want %s", got, c.links)
			}
			if got := describe(trace, 0); got != c.places {
				t.Errorf("got the positions %s, want %s", got, c.places)
			}
			wantWarnings(t, trace, c.warnings)
		})
	}
}

func TestAWideAreaNetworkKeepsItsPositions(t *testing.T) {
	city := func(id string, lat, lon float64) string {
		return fmt.Sprintf(`<node id=%q><data key="id">7</data><data key="n">%g</data><data key="e">%g</data></node>`, id, lat, lon)
	}
	trace := parse(t, graphML(`<key id="n" for="node" attr.name="Latitude"/><key id="e" for="node" attr.name="Longitude"/>`,
		"<graph>"+city("denver", 39.74, -104.98)+city("newyork", 40.71, -74.01)+city("seattle", 47.61, -122.33)), Options{})
	wantWarnings(t, trace, "only roughly")
	newYork, _ := trace.At(1, 0)
	seattle, _ := trace.At(2, 0)
	// The great circle is 3,866 km.
	if km := newYork.Distance(seattle) / 1000; math.Abs(km-3866) > 40 || seattle.X > newYork.X || trace.Placed != 3 || trace.Low.X != 0 {
		t.Errorf("New York is %.0f km from Seattle: %s", km, describe(trace, 0))
	}
}

func TestUnusedFieldsAreBounded(t *testing.T) {
	var fields strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&fields, `, "f%d": 1`, i)
	}
	w := parse(t, `{"links": [], "nodes": [{"id": "a"`+fields.String()+`}]}`, Options{}).Warnings
	if len(w) != 51 || !strings.Contains(w[50], "(and 949 more") {
		t.Errorf("got %d warnings, the last %q", len(w), w[len(w)-1])
	}
}

var badGraphs = map[string]string{
	`{"type": "FeatureCollection", "features": []}`:                                             "f:1: this is GeoJSON",
	`{"links": [{"from": 1, "to": 2}]}`:                                                         "no link has both a source and a target",
	`{"links": [{"source": 1, "target": 2, "latency_ms": 60001}]}`:                              `latency_ms is "60001", but must be from 0 to 60 s`,
	`{"links": [{"source": 1, "target": 2, "delay": "-1ms"}]}`:                                  "must be from 0 to 60 s",
	`{"links": [{"source": 1, "target": 2, "bandwidth_mbit": -1}]}`:                             "must be a positive rate",
	`{"links": [{"source": 1, "target": 2, "bandwidth_mbit": "fast"}]}`:                         `bandwidth_mbit is "fast"`,
	`{"links": [{"source": 1, "target": 2, "source_loss_pc": 101}]}`:                            "must be from 0 to 100%",
	strings.TrimSuffix(graphML("", undirectedGraph), "</graphml>"):                              "f:3: the XML ends early",
	graphML("", undirectedGraph+"\n</node>"):                                                    "f:4: bad XML",
	graphML("", undirectedGraph+"</graph>\n<graph>"):                                            "f:4: the file has a second graph",
	graphML("", `<graph edgedefault="both">`):                                                   `f:3: edgedefault is "both"`,
	graphML("", "<graph>"+strings.Repeat("<a>", 200)):                                           "nested more than",
	graphML("", "<graph><node id='a'>\n<data key='x'>1</data>\n<data key='y'>up</data></node>"): `f:5: a coordinate is "up"`,
}

func TestBadGraphs(t *testing.T) { wantRefusals(t, badGraphs) }

func wantRefusals(t *testing.T, refusals map[string]string) {
	t.Helper()
	for text, want := range refusals {
		if _, err := Read("f", strings.NewReader(text), Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.200q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzGraphML(f *testing.F)    { fuzzGraph(f, "graphml") }
func FuzzJSONFields(f *testing.F) { fuzzGraph(f, "netjson") }

// fuzzGraph checks that what is accepted keeps the promises of a Link.
func fuzzGraph(f *testing.F, format string) {
	for _, c := range graphs {
		f.Add(c.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		trace := readOrRefuse(t, text, format)
		within := func(loss float64, d Direction) bool {
			return loss >= 0 && loss <= 1 && d.Delay >= 0 && d.Delay <= longestLinkDelay && (d.Rate == 0 || d.Rate >= leastLinkRate && d.Rate <= mostLinkRate)
		}
		for _, l := range trace.Links {
			if l.A >= l.B || l.B >= len(trace.IDs) || !within(l.LossAB, l.AB) || !within(l.LossBA, l.BA) || l.AB.Absent && l.BA.Absent {
				t.Fatalf("the link %v", l)
			}
		}
		if math.IsNaN(trace.High.Distance(trace.Low)) {
			t.Fatalf("the extent is %v to %v", trace.Low, trace.High)
		}
	})
}

// readOrRefuse returns an empty trace for a text that is refused.
func readOrRefuse(t *testing.T, text, format string) *Trace {
	trace, err := Read("f", strings.NewReader(text), Options{Format: format})
	if err == nil {
		return trace
	}
	if !strings.HasPrefix(err.Error(), "f:") {
		t.Fatalf("the error does not name the file: %v", err)
	}
	return &Trace{}
}

func TestAFieldHasOneScaleInAFile(t *testing.T) {
	for _, c := range []struct{ field, ab, bc, losses, warnings string }{
		{"loss", "1", "5", "1 5", `"loss" reaches 5, so it is read as per cent`},
		{"packet_loss", "0.5", "20%", "50 20", ""},
		{"loss", "1", "0", "1 0", "only ever 0 or 1"},
		{"loss", "1", "0.25", "100 25", "loses every frame"},
		{"loss", "100%", "0", "100 0", ""},
		{"loss", "1", "120", "0 0", `"loss" is not used`},
		{"source_loss", "0.5", "2", "0.5 2", "per cent"},
		{"pdr", "1", "90", "99 10", "per cent"},
		{"pdr", "1", "0", "0 100", ""},
		{"tq", "0", "255", "0 0", `"tq" is not used`},
		{"quality", "0.5", "70", "0 0", `"quality" is not used`},
	} {
		for _, text := range []string{
			fmt.Sprintf(`{"links": [{"source": "a", "target": "b", %[1]q: %[2]q}, {"source": "b", "target": "c", %[1]q: %[3]q}]}`, c.field, c.ab, c.bc),
			graphML(`<key id="k" for="edge" attr.name="`+c.field+`"/>`, undirectedGraph+`<node id="c"/><edge source="a" target="b"><data key="k">`+c.ab+
				`</data></edge><edge source="b" target="c"><data key="k">`+c.bc+`</data></edge>`),
		} {
			trace := parse(t, text, Options{})
			if got := fmt.Sprintf("%.3g %.3g", 100*trace.Links[0].LossAB, 100*trace.Links[1].LossAB); got != c.losses {
				t.Errorf("%s: got the losses %s, want %s", text, got, c.losses)
			}
			wantWarnings(t, trace, c.warnings)
		}
	}
}
