package trace

import (
	"fmt"
	"strings"
	"testing"
)

func contactsOf(t *Trace, contacts []Contact) string {
	var parts []string
	for _, c := range contacts {
		parts = append(parts, fmt.Sprintf("%s-%s %s..%s", t.IDs[c.A], t.IDs[c.B], plainDecimal(c.From), plainDecimal(c.Until)))
	}
	return strings.Join(parts, ", ")
}

const meetings = "1-2 10..20, 2-10 15..40, 1-2 50..55"

var contactFiles = []struct{ name, text, want, warnings string }{
	{"Haggle", "1\t2\t10\t20\t1\t0\n1\t2\t50\t55\t2\t30\n10\t2\t15\t40\t1\t0\n", meetings, ""},
	{"four columns", "# Tuesday\n1 2 10 20\n2 10 15 40\n1 2 50 55\n", meetings, ""},
	{"commas and no header", "1, 2, 10, 20\n2, 10, 15, 40\n1, 2, 50, 55\n", meetings, ""},
	{"numbers as floats", "1.0 2.0 10.0 20.0 1.0 0.0\n1.0 2.0 50.0 55.0 2.0 30.0\n2.0 10.0 15.0 40.0 1.0 0.0\n", meetings, ""},
	{"Haggle's header", "a,b,from,until,count,gap\n1,2,10,20,1,0\n1,2,50,55,2,30\n2,10,15,40,1,0\n", meetings, ""},
	{"from and to as nodes", "Start;End;From;To;RSSI\n10;20,0;1;2;-70\n15;40;10;2;\n50;55;2;1;-60\n", meetings, `f:1: these columns are not used: ["RSSI"]`},
	{"durations", "# node1 node2 time_ms duration\n1 2 10000 10\n2 10 15000 25\n1 2 50000 5\n", meetings, ""},
	{"dates", "source,target,start,end\nann,bo,2024-01-31T12:00:00Z,2024-01-31T12:01:00Z\n", "ann-bo 1706702400..1706702460", ""},
	{"one device's log", "0 1 10 20 1 0\n0 2 30 40 1 0\n0 1 50 60 2 30\n", "0-1 10..20, 0-2 30..40, 0-1 50..60", ""},
	{"overlapping, repeated, two-sided and touching", "1 2 10 20\n1 2 10 20\n2 1 12 30\n1 2 14 14\n1 2 30 35\n", "1-2 10..35", `f:2: "1" and "2" are in contact already at 10 s`},
	{"a sighting, and oneself", "1 2 10 10\n3 3 10 20\n", "1-2 10..10", `f:2: a contact of "3" with itself`},
	{"a row struck out", "1 2 10 20\n#2 3 10 20\n1e0 2 30 40\n", "1-2 10..20, 1-2 30..40", "f:2: \"#2 3 10 20\" starts with #"},
	{"points that may group thousands", "1 2 1.300 1.420\n", "1-2 1.3..1.42", "if it groups thousands"},
	{"no end", "a,b,start,end\n1,2,10,\n", "1-2 10..+Inf", "f:2: a contact has no end"},

	{"The ONE", "10 CONN 1 2 up\n15.00 CONN 10 2 up\n20 CONN 2 1 DOWN\n50 CONN 1 2 up\n55 CONN 1 2 down\n40 CONN 2 10 down\n", meetings, ""},
	{"messages", "1 C M1 p1 p2 100\n2 CONN p1 p2 up\n3 DE M1 p1 p2\n4 CONN p1 p2 down\n", "p1-p2 2..4", `f:1: "1 C M1 p1 p2 100" is an event of a message`},
	{"two interfaces", "1 CONN 1 2 up bt\n2 CONN 1 2 up wlan\n3 CONN 1 2 down bt\n4 CONN 1 2 down wlan\n", "1-2 1..4", "in contact already"},
	{"unmatched events", "1 CONN 1 2 down\n2 CONN 1 2 up\n3 CONN 2 1 up\n", "1-2 2..+Inf", "f:1: \"1\" and \"2\" are not connected|f:3: \"1\" and \"2\" are connected already|f:2: the connection"},
}

func TestContactFiles(t *testing.T) {
	for _, c := range contactFiles {
		t.Run(c.name, func(t *testing.T) {
			trace := parse(t, c.text, Options{})
			if got := contactsOf(trace, trace.Contacts); got != c.want || !trace.ContactTrace || trace.Placed != 0 {
				t.Fatalf("got %s as %s, want %s", got, trace.Format, c.want)
			}
			if first := trace.Contacts[0].From; trace.From > first || trace.From < first-1 {
				t.Errorf("the trace starts at %g, and its first contact at %g", trace.From, first)
			}
			wantWarnings(t, trace, c.warnings)
		})
	}
}

func TestALongLogOfOneDeviceIsContacts(t *testing.T) {
	var text strings.Builder
	for i := range 6000 {
		fmt.Fprintf(&text, "1\t%d\t%d\t%d\t%d\t%d\n", 2+i/300, 1000*(i%300), 1000*(i%300)+i%2*120, 1+i%300, min(1, i%300)*880)
	}
	if trace := parse(t, text.String()+"2\t3\t5\t9\t1\t0\n", Options{}); len(trace.IDs) != 21 || len(trace.Contacts) != 6001 {
		t.Errorf("got %d nodes and %d contacts as %s", len(trace.IDs), len(trace.Contacts), trace.Format)
	}
}

func TestMovementIsNotTakenForContacts(t *testing.T) {
	for text, want := range map[string]string{
		"0 10 20 100 30 40\n0 50 60 100 70 80\n":                         "bonnmotion",
		"0.0 10.0 20.0 100.0 10.0 20.0\n0.0 10.0 30.0 100.0 10.0 30.0\n": "bonnmotion",
		"0 1 2 100 1 0\n0 5 6 100 7 8 200 9 9\n0 3 3\n":                  "bonnmotion",
		"0 0 0 10 100 0\n5 10 10 20 50 50\n":                             "bonnmotion",
		"#3D\n0 1 2 3\n0 4 5 6\n":                                        "bonnmotion3d",
		"0 9 0 100 0 100\n0 1 10 20\n0 2 30 40\n9 1 15 20\n9 2 35 40\n":  "one",
		"0 1 0 100 0 100\n0 CONN 10 20\n0 C 30 40\n1 C 35 40\n":          "one",
		"node,peer,time,duration,x,y\na,b,0,1,5,5\n":                     "csv",
	} {
		if got := parse(t, text, Options{}).Format; got != want {
			t.Errorf("%q is read as %s, want %s", text, got, want)
		}
	}
}

func TestBadContacts(t *testing.T) {
	const rows = "1 2 10 20 1 0\n1 2 50 55 2 30\n2 3 15 40 1 0\n"
	wantRefusals(t, map[string]string{
		rows + "3 4 70 60 1 0\n":                     "f:4: the contact ends at 60 s, before it starts at 70 s",
		rows + "3 4 70":                              "f:4: the table has 6 columns",
		rows + "3 4 70 soon 1 0\n":                   `f:4: the end is "soon"`,
		"1 2 10 20 7 3\n2 3 15 40 9 3\n":             "set format to contacts or bonnmotion",
		"10 20 1 2\n15 40 2 3\n":                     "may be in another order",
		"p,q,r,s\n1,2,10,20\n2,3,15,40\n":            "names neither contacts",
		"a,b,start (moons),end\n1,2,1,2\n":           "f:1: the unit of the column",
		"a,b,start,start,end\n1,2,1,2,3\n":           "mean the same",
		"a,b,start,end\n1,2,0:00:01,5\n":             "but the first time was a clock time",
		rows + "NaN 4 70 80 1 0\n":                   `f:4: the first node is "NaN"`,
		"a,b,start,end\n1,2,45355.416667,45355.42\n": "a spreadsheet's days",
		"a,b,start,end\n":                            "f: the file has no contacts",
		"1 CONN 1 2 up\n2 CONN 1 2 sideways\n":       `f:2: a connection goes up or down, but not "sideways"`,
		"1 CONN 1 2 up\n2 CONN 1":                    "is it truncated?",
		"1 C M1 1 2 100\n2 C M2 1 2 100\n":           "but no contacts",
	})
}

func TestPlayingContacts(t *testing.T) {
	trace := parse(t, "1 2 100 120\n1 2 130 130\n2 3 110 140\n1 2 190 200\n", Options{})
	for _, c := range []struct {
		p        Playback
		nodes    int
		shortest float64
		want     string
	}{
		{Playback{Start: 100, Until: 50}, 3, 0, "1-2 0..20, 2-3 10..40"},
		{Playback{Start: 120, Until: 10, Scale: 10}, 3, 0, "2-3 0..2, 1-2 7..8"},
		{Playback{Start: 100, Until: 50}, 2, 5, "1-2 0..20, 1-2 30..35"},
		{Playback{Start: 100, Until: 50}, 2, 30, "1-2 0..60"},
		{Playback{Start: 380, Until: 115, Loop: true}, 2, 0, "1-2 10..40, 1-2 110..120"},
		{Playback{Start: 200, Until: 50}, 3, 0, ""},
	} {
		played, err := trace.PlayContacts(c.p, c.nodes, c.shortest)
		if got := contactsOf(trace, played); got != c.want || err != nil {
			t.Errorf("%+v: got %s, %v", c, got, err)
		}
	}
	if _, err := trace.PlayContacts(Playback{Until: 1e6, Scale: 1e6, Loop: true}, 3, 0); err == nil || !strings.Contains(err.Error(), "limit") {
		t.Errorf("ten billion laps gave %v", err)
	}
	if at, open := trace.Busiest(3); at != 110 || open != 2 {
		t.Errorf("%d contacts are open at %g s, want 2 at 110", open, at)
	}
}

func FuzzContactTable(f *testing.F)      { fuzzContacts(f, "contacts") }
func FuzzONEEvents(f *testing.F)         { fuzzContacts(f, "one-events") }
func FuzzRecogniseContacts(f *testing.F) { fuzzContacts(f, "") }

// fuzzContacts checks that what is accepted, and what is played of it, keeps the promises of a Contact.
func fuzzContacts(f *testing.F, format string) {
	for _, c := range contactFiles {
		f.Add(c.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		trace := readOrRefuse(t, text, format)
		length := trace.To - trace.From
		played, _ := trace.PlayContacts(Playback{Start: trace.From + length/3, Until: 10, Scale: length / 4, Loop: true}, len(trace.IDs), length/9)
		trace.Busiest(len(trace.IDs))
		for _, contacts := range [][]Contact{trace.Contacts, played} {
			ended := map[[2]int]float64{}
			for i, c := range contacts {
				until, met := ended[[2]int{c.A, c.B}]
				if c.A >= c.B || c.B >= len(trace.IDs) || !(c.From <= c.Until) || met && c.From <= until || i > 0 && c.From < contacts[i-1].From {
					t.Fatalf("the contacts %v", contacts)
				}
				ended[[2]int{c.A, c.B}] = c.Until
			}
		}
	})
}
