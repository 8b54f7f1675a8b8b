package trace

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// describe lists who is where at a time, to the millimetre.
func describe(t *Trace, at float64) string {
	var parts []string
	for i, id := range t.IDs {
		if p, ok := t.At(i, at); ok {
			parts = append(parts, fmt.Sprintf("%s=%g,%g", id, math.Round(p.X*1e3)/1e3, math.Round(p.Y*1e3)/1e3))
		}
	}
	return strings.Join(parts, " ")
}

func parse(t testing.TB, text string, o Options) *Trace {
	t.Helper()
	trace, err := Read("f", strings.NewReader(text), o)
	if err != nil {
		t.Fatal(err)
	}
	return trace
}

const (
	origin = "$node_(1) set X_ 0\n$node_(1) set Y_ 0\n"
	fcd    = `<?xml version="1.0"?>
<fcd-export>
<timestep time="0.00"><vehicle id="car" x="0" y="0" speed="99"/></timestep>
<timestep time="00:00:01"><vehicle id="car" x="10" y="0"/><person id="ann" x="5" y="5"/></timestep>
<timestep time="2"/>
<timestep time="3"><vehicle id="car" x="100" y="0"/></timestep>
</fcd-export>
`
)

type positions map[float64]string

var readable = []struct {
	name, text string
	options    Options
	format     string
	want       positions
	// warning is part of the only one, or empty if there is none.
	warning string
}{
	{name: "a leg ends on arrival", format: "ns2", text: origin + `$ns_ at 2 "$node_(1) setdest 30 40 5"`,
		want: positions{-5: "1=0,0", 2: "1=0,0", 7: "1=15,20", 99: "1=30,40"}},
	{name: "any order, and the later line wins", format: "ns2", text: `# comment
$ns_ at 5 "\$node_(7) setdest 5e1 1.0E2 10" ;# turns
$ns_ at 0 "$node_(7) setdest -100 0 10"
$ns_ at 0 {$node_(7) setdest 100 0 10};
$ns_ at 1 "$god_ set-dist 7 8 16777215"
set god_ [God instance]
$node_(7) set Z_ 0
$node_(7) set Y_ 0; $node_(7) set X_ 0
`, want: positions{5: "7=50,0", 6: "7=50,10"}},
	{name: "negative times", format: "ns2", text: origin + `$ns_ at -3 "$node_(1) setdest -100 0 1"`, want: positions{0: "1=-3,0"}},
	{name: "a jump ends a leg", format: "ns2",
		text: origin + "$ns_ at 0 \"$node_(1) setdest 100 0 1\"\n$ns_ at 5 \"$node_(1) set Y_ 9\"\n$ns_ at 8 \"$node_(1) set X_ 1; $node_(1) set Y_ 2\"\n",
		want: positions{4: "1=4,0", 5: "1=5,9", 7: "1=5,9", 8: "1=1,2"}},
	{name: "placed by timed commands", format: "ns2", text: "$ns_ at 1 \"$node_(1) set X_ 3\"\n$ns_ at 1 \"$node_(1) set Y_ 4\"\n", want: positions{0: "1=3,4"}},
	{name: "speed 0 stops", format: "ns2", text: origin + "$ns_ at 0 \"$node_(1) setdest 9 0 1\"\n$ns_ at 2 \"$node_(1) setdest 50 50 0\"\n",
		want: positions{5: "1=2,0"}, warning: "set zero_speed to jump"},
	{name: "speed 0 jumps", format: "ns2", options: Options{ZeroSpeed: "jump"}, text: origin + `$ns_ at 2 "$node_(1) setdest 50 50 0"`,
		want: positions{1.9: "1=0,0", 2: "1=50,50"}},
	{name: "x y z speed", format: "ns2", text: origin + `$ns_ at 0 "$node_(1) setdest 100 0 0 10"`, want: positions{1: "1=10,0"}, warning: "f:3: setdest has four"},
	{name: "x y speed z", format: "ns2", text: origin + `$ns_ at 0 "$node_(1) setdest 100 0 10 0"`, want: positions{1: "1=10,0"}, warning: "x, y, speed and z"},

	{name: "arrival times", format: "bonnmotion", text: "5 1 1 15 11 1\n\n0 7 7\n", want: positions{0: "0=1,1 1=7,7", 10: "0=6,1 1=7,7", 99: "0=11,1 1=7,7"}},
	{name: "only 3D fits", format: "bonnmotion3d", text: "0 0 0 1 10 50 0 2 20 50 9 1\n", want: positions{5: "0=25,0"}, warning: "heights differ"},
	{name: "marked as 3D", format: "bonnmotion3d", text: "#3D\n0 0 0 0 10 50 20 0 20 60 20 0\n", want: positions{5: "0=25,10"}},
	{name: "told 2D", format: "bonnmotion2d", options: Options{Format: "bonnmotion2d"}, text: "0 0 0 1 10 50 20 0 20 60 20 0\n", want: positions{1: "0=10,50"}},
	{name: "a line of megabytes", format: "bonnmotion", text: strings.Repeat("0 1.25 2.5 ", 300_001) + "10 11.25 2.5\n0 3 3\n", want: positions{5: "0=6.25,2.5 1=3,3"}},

	{name: "entering, leaving and returning", format: "sumo", text: fcd,
		want: positions{-1: "car=0,0", 0.5: "car=5,0", 1: "ann=5,5 car=10,0", 1.5: "ann=5,5 car=10,0", 2: "", 2.9: "", 3: "car=100,0"}},
	{name: "a declared code page", format: "sumo", want: positions{0: "café=1,2"},
		text: "<?xml version='1.0' encoding='ISO-8859-1'?><fcd-export><timestep time='0'><vehicle id='caf\xe9' x='1' y='2'/></timestep></fcd-export>"},
	{name: "one ID twice", format: "sumo", want: positions{0: "1=1,2 person.1=3,4"}, warning: "renamed",
		text: `<fcd-export><timestep time="0"><vehicle id="1" x="1" y="2"/><person id="1" x="3" y="4"/></timestep></fcd-export>`},

	{name: "a missing row is no move", format: "one", text: "0 3 0 100 0 100\n0 a 0 0\n0 b 1 1\n1 b 2 2\n2 b 3 3\n3 a 10 0\n",
		want: positions{2: "a=0,0 b=3,3", 2.5: "a=5,0 b=3,3"}},
	{name: "z bounds, and missing timesteps", format: "one", text: "0 9 0 100 0 100 0 0\n0 p1 0 0\n1 p1 1 0\n9 p1 3 0\n", want: positions{8: "p1=1,0", 8.5: "p1=2,0"}},

	{name: "no time", format: "csv", text: "node,group,x,y\nn10,a,1,2\nn9,a,3,4\n", want: positions{0: "n9=3,4 n10=1,2"}},
	{name: "a late node waits", format: "csv", text: "id,t,x,y\na,0,0,0\na,9,9,0\nb,3,1,1\nb,4,2,2\n", want: positions{0: "a=0,0 b=1,1", 9: "a=9,0 b=2,2"}, warning: "set presence to sampled"},
	{name: "a late node enters", format: "csv", options: Options{Presence: "sampled"}, text: "id,t,x,y\na,0,0,0\na,9,9,0\nb,3,1,1\nb,4,2,2\n",
		want: positions{0: "a=0,0", 4: "a=4,0 b=2,2", 5: "a=5,0"}},
	{name: "dates", format: "csv", text: "id,time,x,y\na,2024-01-31T12:00:00Z,0,0\na,2024-01-31 13:00:10+01:00,10,0\n", want: positions{1706702404: "a=4,0"}},
	{name: "accents", format: "csv", text: "id,t,x,y\n\u00e9,0,0,0\ne\u0301,2,2,0\n", want: positions{1: "é=1,0"}},
	{name: "nearly one ID", format: "csv", text: "id,t,x,y\nbus,0,0,0\nBus,0,2,0\n", want: positions{1: "Bus=2,0 bus=0,0"}, warning: `f:3: "Bus" is a node of its own`},
	{name: "no last line end", format: "csv", text: "id,t,x,y\na,0,1,2", want: positions{0: "a=1,2"}, warning: "f:2: the last line has no line end"},
}

func TestReadableFiles(t *testing.T) {
	for _, c := range readable {
		t.Run(c.format+"/"+c.name, func(t *testing.T) {
			trace := parse(t, c.text, c.options)
			if trace.Format != c.format {
				t.Errorf("read as %s", trace.Format)
			}
			for at, want := range c.want {
				if got := describe(trace, at); got != want {
					t.Errorf("at %g s: got %q, want %q", at, got, want)
				}
			}
			if w := trace.Warnings; len(w) != min(1, len(c.warning)) || !strings.Contains(strings.Join(w, ""), c.warning) {
				t.Errorf("got the warnings %q, want %q", w, c.warning)
			}
		})
	}
}

func TestTablesAsPeopleSaveThem(t *testing.T) {
	for _, text := range []string{
		"node,time,x,y\na,0,1000.5,2\na,10,1010.5,2\n",
		"\uFEFFY , X,Time,Speed,Node ID\r\n2,1010.5,10,,a\r\n\r\n,,,,\r\n2,1000.5,0,1, a \r\n",
		"Caf\xe9 walk, May 2024\n\nnode;time;x;y\na;0;1000,5;2\na;10;1.010,5;2\n",
		"sep=;\nnode;time;x;y;\na;0;1\u00A0000,5;2;\na;10;1010,5;2;\n",
		"\tnode\ttime\tx\ty\tnote\n\ta\t0\t1000,5\t2\t\n1\ta\t10\t1010,5\t2\tcaf\xe9\n",
		"# node time x y\na   0  1000.5 2\n# a remark\na  10\t1010.5 2\n",
		`"node","time","x","y","note"` + "\n" + `"a","0","1,000.5","2","two ""short""` + "\nlines\"\na,10,1.0105e3,+2,\n",
		"id,name,time_ms,x (km),y [m]\na,Ann,0,1.0005,2\na,Ann,10000,1.0105,2\n",
		"node|time|x|y\na|0:00:00|1000.5|2\nnode|time|x|y\na|0:00:10|1010.5|2\n\x1a",
	} {
		trace, err := Read("f", strings.NewReader(text), Options{})
		if err != nil {
			t.Errorf("%q: %v", text, err)
		} else if got := describe(trace, 5); got != "a=1005.5,2" {
			t.Errorf("%q: got %s", text, got)
		}
	}
}

var unreadable = map[string]string{
	"":                   "f: the file is empty",
	"# nothing\n":        "only comments",
	"\nhello, world\n":   `f:2: "hello, world" starts no known format`,
	origin + "puts hi\n": `f:3: "puts hi" is not ns-2 movement`,
	origin + `$ns_ at 1 "$node_(1) setdest 1 2 3`:      "f:3: a quote is not closed",
	origin + `$ns_ at 1 "$node_(1) setdest 1 2"`:       "f:3: setdest needs x, y and a speed",
	origin + `$ns_ at 1 "$node_(1) setdest NaN 2 3"`:   `f:3: x is "NaN"`,
	origin + `$ns_ at 1 "$node_(1) setdest 1 2 -3"`:    "f:3: the speed -3 is negative",
	origin + `$ns_ at 1e999 "$node_(1) setdest 1 2 3"`: `f:3: the time is "1e999"`,
	origin + "$node_(2) set X_ 1\n":                    "f:3: node 2 has no initial position",
	origin + "$node_(2) set X_ 1e9\n":                  "f:3: the coordinate 1e+09 is beyond the limit",
	origin + strings.Repeat("#", 3<<20):                "f:3: a line is longer than the limit",

	"0 0 0 1 10 50 20 0 20 60 20 0\n":  "f:1: the numbers fit both",
	"0 1 1 5 2 2\n0 1 1 5 2":           "f:2: the line ends within a group of 3 numbers",
	"0 1 1 5 2 2\n0 1 1 5 2 2 3 1 1\n": "f:2: time runs backwards",
	"0 1 1 5 inf 2\n":                  `f:1: a time or a coordinate is "inf"`,
	"0 1 10 10\n1 1 20 10\n":           "f:1: every line has 4 numbers",

	fcd[:150]: "f:4: the XML ends early",
	strings.TrimSuffix(fcd, "</fcd-export>\n"):                   "the XML ends early",
	strings.Replace(fcd, `"100"`, `"nan"`, 1):                    `f:6: x is "nan"`,
	strings.Replace(fcd, ` y="5"`, ``, 1):                        "f:4: y is missing",
	strings.Replace(fcd, `"3"`, `"1"`, 1):                        "f:6: the timestep at 1 s does not come after",
	"<routes/>":                                                  "starts with <fcd-export>",
	`<!DOCTYPE a [<!ENTITY b "c">]><fcd-export>&b;</fcd-export>`: "bad XML",

	"0 9 0 9 0 9\n0 a 1 1\n0 b 1 1\n1 a 2": "f:4: a row of The ONE is time id x y",

	"node,time,x,y\na,0,1\n":                                            "f:2: the header has 4 columns",
	"node,time,x,y\na,0,1,5,2,5\n":                                      "put semicolons between the columns",
	"node,time,x,y\na,0,,1\n":                                           "f:2: x is missing",
	"node,time,x,y\n,0,1,1\n":                                           "f:2: the node's ID is empty",
	"node,time,x,y\na,0,0x10,1\n":                                       `f:2: x is "0x10"`,
	"node,time,x,y\n\"a,0,1,1\nb,0,1,1\n":                               "f:2: a quote is not closed",
	"node,time,x,y\ncaf\xe9,0,1,1\n":                                    "f:2: in the ID",
	"node,time,x,y\na,01/02/2024 10:00,1,1\n":                           "can be read in several ways",
	"node,time,x,y\na,0,1,1\na,0:00:01,1,1\n":                           "f:3: time is \"0:00:01\", a clock time",
	"node,time,x,y\na,1706702404000,1,1\n":                              "name it time_ms",
	"node,time,x,y\na,0,\"1,234\",1\n":                                  `f:2: the comma in "1,234"`,
	"node;time;x;y\na;0;1.234;950\n":                                    `f:2: between semicolons, the point in "1.234"`,
	"node;time;x;y\na;0;1,5;1\na;1;1.234;1\n":                           `f:3: "1.234" and "1,5" in line 2`,
	"node,when,x,y\na,0,1,1\na,1,2,2\n":                                 "f:3: node \"a\" has a second row",
	"node,time,x,X,y\n":                                                 `f:1: the columns "x" and "X"`,
	"node,time,x (furlongs),y\n":                                        "f:1: the unit of the column",
	"x,y\n1,1\n":                                                        "no column for the node",
	"id,t,x,y\na,0,1,1\nTotal,0,1,1\n":                                  `f:3: "Total" looks like a summary`,
	"id,t,x,y\na,45355.416667,1,1\na,45355.416782,9,9\n":                "a spreadsheet's days",
	"id,t,x,y\n" + strings.Repeat("a,0,1.25,20.25\n", 9) + "a,1,1.25,2": "f:11: the file looks truncated",
	strings.Repeat("\n", 100_000) + origin:                              "the first 64 KiB are blank",
	"node,time,x,y\n":                                                   "f: the file has no nodes",
	"1,0,1,1\nnode,time,x,y\n1,1,1,1\n":                                 "f:1: \"1,0,1,1\" looks like data",
	"id,t,x,y\na,0,51.3401,12.37\na,1,51.3402,12.37\n":                  "they look like degrees",
	"id,t,lat,lon\na,0,51.34,12.37\na,1,0,0\n":                          "stray fix",
	"id,t,lat,lon\na,0,151.34,12.37\n":                                  "f:2: longitude 12.37 and latitude 151.34",

	`{"links": [{"source": 1,`:                                    "the JSON ends early",
	"{\"links\": [\n{\"source\": NaN}]}":                          `f:2: bad JSON at "NaN}]}"`,
	"{\"links\": [\n\n{\"source\": 1}]}":                          "f:3: a link's target is missing",
	`{"links": [{"source": 1, "target": 2, "source_tq": 255}]}`:   "from 0 to 1",
	`{"links": [{"source": 1, "target": 2, "target": 3}]}`:        `the key "target" twice`,
	`{"links": [{"source": 1, "target": 2, "source_tq": "NaN"}]}`: "not a finite number",
	`{"nodes": []}`:              `no "links"`,
	strings.Repeat("[", 100_000): "bad JSON",
}

func TestUnreadableFiles(t *testing.T) {
	for text, want := range unreadable {
		if _, err := Read("f", strings.NewReader(text), Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80q: got %v, want %q", text, err, want)
		}
	}
}

func TestTooManyNodes(t *testing.T) {
	var text strings.Builder
	text.WriteString("node,x,y\n")
	for i := range MaxNodes + 1 {
		fmt.Fprintln(&text, i, ",0,0")
	}
	if _, err := Read("f", strings.NewReader(text.String()), Options{}); err == nil || !strings.Contains(err.Error(), "f:200002: the file has more than the limit") {
		t.Errorf("got %v", err)
	}
}

func TestBonnMotionParameters(t *testing.T) {
	base := filepath.Join(t.TempDir(), "walk")
	for params, want := range map[string]string{"x=100\ndim=3\nnn=1\n": "0=10,50", "z=10\n": "0=5,2", "nn=2\n": "says nn=2"} {
		for ending, text := range map[string]string{".params": params, ".movements": "0 0 0 1 10 50 20 0 20 60 20 0\n"} {
			if err := os.WriteFile(base+ending, []byte(text), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		for _, ending := range []string{".params", ".movements"} {
			trace, err := Load(base+ending, Options{})
			got := fmt.Sprint(err)
			if err == nil {
				got = describe(trace, 1)
			}
			if !strings.Contains(got, want) {
				t.Errorf("%q: got %s, want %s", params, got, want)
			}
		}
	}
}

func TestDegreesBecomeMetres(t *testing.T) {
	// On WGS 84 at 60° north, a degree is 111,412 m of latitude and 55,800 m of longitude.
	const vehicles = `<fcd-export><timestep time="0"><vehicle id="a" x="10.0001" y="60"/><vehicle id="b" x="10.0101" y="60"/>
		<vehicle id="c" x="10.0001" y="60.01"/></timestep></fcd-export>`
	for text, o := range map[string]Options{
		"id,lat,lon\na,60,10\nb,60,10.01\nc,60.01,10\n":              {},
		"id,lat,lon\na,60,179.995\nb,60,-179.995\nc,60.01,179.995\n": {},
		"id,x,y\na,60,10\nb,60,10.01\nc,60.01,10\n":                  {Coordinates: "latlon"},
		`<!-- <fcd-output.geo value="true"/> -->` + vehicles:         {},
		vehicles: {},
		`{"links": [], "nodes": [{"id": "a", "x": 60, "y": 10.0001}, {"id": "b", "x": 60, "y": 10.0101},
			{"id": "c", "x": 60.01, "y": 10.0001}, {"id": "d", "x": 0, "y": 0}]}`: {},
		`{"type": "NetworkGraph", "links": [], "nodes": [{"id": "a", "location": {"lat": 60, "lng": 10}},
			{"id": "b", "properties": {"location": {"lat": 60, "lng": 10.01}}}, {"id": "c", "properties": {"lat": "60.01", "lon": "10"}}]}`: {},
	} {
		trace := parse(t, text, o)
		a, _ := trace.At(0, 0)
		b, _ := trace.At(1, 0)
		c, _ := trace.At(2, 0)
		if math.Abs(b.X-a.X-558) > 0.1 || math.Abs(c.Y-a.Y-1114.1) > 0.1 || math.Hypot(a.X, a.Y) > 0.2 || trace.Placed != 3 {
			t.Errorf("%.60q: got %s", text, describe(trace, 0))
		}
	}
}

var topologies = []struct{ text, want, warnings string }{
	{`{"nodes": [{"id": 10, "x": 3, "y": 4}, {"id": "9"}, {"id": "10"}], "links": [
		{"source": "10", "target": 9.0, "source_tq": 0.75, "target_tq": 0.5},
		{"source": 9, "target": "ghost", "type": "vpn"},
		{"source": 9, "target": 9},
		{"source": 10, "target": 9, "source_tq": 0.25, "target_tq": 0.875}]}`,
		"meshnet-lab [9 10 ghost] 9>10 12.5, 10>9 25, 9>ghost 0, ghost>9 0 10=3,4", "declared again|f:4: a link from|f:5: \"10\" and \"9\" are linked again|f:3: a link ends at \"ghost\""},
	{`{"type": "NetworkGraph", "metric": "etx", "links": [{"source": "a", "target": "b", "cost": 4},
		{"source": "b", "target": "c", "cost": 16}, {"source": "c", "target": "b", "cost": 1},
		{"source": "c", "target": "d", "cost": 8, "properties": {"link_quality": 0.25, "neighbor_link_quality": 0.5}}]}`,
		"netjson [a b c d] a>b 50, b>a 50, b>c 75, c>b 0, c>d 50, d>c 75 ", ""},
	{`{"type": "NetworkCollection", "collection": [{"type": "NetworkGraph", "metric": "rtt", "links": [{"source": "a", "target": "b", "cost": 4}]}]}`,
		"netjson [a b] a>b 0, b>a 0 ", "not ETX"},
}

func TestTopologies(t *testing.T) {
	for _, c := range topologies {
		trace := parse(t, c.text, Options{})
		if got := fmt.Sprint(trace.Format, " ", trace.IDs, " ", linksOf(trace), " ", describe(trace, 0)); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
		want := strings.FieldsFunc(c.warnings, func(r rune) bool { return r == '|' })
		for i, warning := range trace.Warnings {
			if len(want) != len(trace.Warnings) || !strings.Contains(warning, want[i]) {
				t.Errorf("got the warning %q, want %q", warning, want)
			}
		}
		if len(trace.Warnings) < len(want) {
			t.Errorf("got the warnings %q, want %q", trace.Warnings, want)
		}
	}
}
