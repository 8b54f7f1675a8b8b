package results

import (
	"encoding/xml"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

type sample struct {
	Time        float64
	Origin, Key string
	Latency     Maybe[float64]
	Hops        Maybe[int]
	Path        []string
}

var samples = Table[sample]{"samples.csv", func(s *sample) []Column {
	return []Column{
		Number("time", &s.Time), Text("origin", &s.Origin), Text("key", &s.Key),
		Optional(Number, "latency_ms", &s.Latency), Optional(Count, "hops", &s.Hops), Words("path", &s.Path),
	}
}}

var sampleRows = []sample{
	{0.25, "=cmd()", `-a"b`, Some(1.5), Some(0), []string{"@a", "b"}},
	{Time: 1, Origin: "'quoted", Key: "-1", Path: []string{}},
}

func store(t *testing.T, s *Summary) string {
	t.Helper()
	f, err := Create(t.TempDir(), []byte("seed: 1\n"))
	if err != nil {
		t.Fatal(err)
	}
	w := samples.Create(f)
	for _, row := range sampleRows {
		w.Add(row)
	}
	if err := f.Close(s); err != nil {
		t.Fatal(err)
	}
	return f.Dir
}

func read(t *testing.T, dir, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(dir, name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestFormulasStayTextAndReadBack(t *testing.T) {
	dir := store(t, &Summary{Format: Format})
	want := "time,origin,key,latency_ms,hops,path\n" + `0.25,'=cmd(),"'-a""b",1.5,0,'@a b` + "\n1,''quoted,-1,,,\n"
	if got := read(t, dir, samples.File); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
	if rows, err := samples.Read(dir, &Summary{}); err != nil || !reflect.DeepEqual(rows, sampleRows) {
		t.Errorf("read back %+v, %v", rows, err)
	}
}

func TestAFolderIsNeverOverwritten(t *testing.T) {
	dir := store(t, &Summary{Format: Format})
	if _, err := Create(dir, []byte("seed: 2\n")); err == nil || read(t, dir, ScenarioFile) != "seed: 1\n" {
		t.Errorf("a second run took the folder: %v", err)
	}
	t.Chdir(t.TempDir())
	first, err1 := NewDir("s")
	second, err2 := NewDir("s")
	if err1 != nil || err2 != nil || first == second {
		t.Errorf("got %s, %v and %s, %v", first, err1, second, err2)
	}
}

func TestDamageIsNamed(t *testing.T) {
	const header = "time,a,b,state\n"
	for _, c := range []struct {
		text    string
		partial bool
		want    string
	}{
		{header + "0,a,b,up\n1,a,", true, ""},
		{header + "0,a,b,up\n1,a,", false, "links.csv: line 3: the file is cut short"},
		{header + "soon,a,b,up\n", true, `links.csv: line 2: time: "soon" is not a number`},
		{header + "0,a\n", false, "line 2: wrong number of fields"},
		{"time,a,b\n", false, `the column "state" is missing`},
		{"", false, "the file is empty"},
	} {
		dir := t.TempDir()
		if err := WriteFile(filepath.Join(dir, Links.File), []byte(c.text)); err != nil {
			t.Fatal(err)
		}
		rows, err := Links.Read(dir, &Summary{Partial: c.partial})
		if c.want == "" && (err != nil || len(rows) != 1) || c.want != "" && (err == nil || !strings.Contains(err.Error(), c.want)) {
			t.Errorf("%q: got %v, %v; want %q", c.text, rows, err, c.want)
		}
	}
	for text, want := range map[string]string{
		`{"format": 2, "metrics": []}`: "format 2 is newer", `{"format": 1,`: "damaged at byte 13", `{}`: "names no format",
	} {
		if _, err := parseSummary([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestJUnitHasACaseForEachExpectation(t *testing.T) {
	value := 0.5
	dir := store(t, &Summary{Format: Format, Scenario: "<s>", Failures: []string{"a-0 crashed\n\x00"}, Expectations: []Verdict{
		{"success_rate", ">= 0.9", &value, false}, {"stretch", "< 2", &value, true},
	}})
	var got struct {
		Suite junitSuite `xml:"testsuite"`
	}
	if err := xml.Unmarshal([]byte(read(t, dir, JUnitFile)), &got); err != nil {
		t.Fatal(err)
	}
	s := got.Suite
	if s.Name != "<s>" || s.Tests != 3 || s.Failures != 2 || s.Cases[1].Failure.Message != "success_rate is 0.5, expected >= 0.9" || s.Cases[2].Failure != nil {
		t.Errorf("got %+v", s)
	}
}

func TestJUnitHasWhatJenkinsRequires(t *testing.T) {
	for failures, s := range []*Summary{{Format: Format, Scenario: "s"}, {Format: Format, Scenario: "s", Partial: true}} {
		text := read(t, store(t, s), JUnitFile)
		suite := fmt.Sprintf(`<testsuite name="s" tests="1" failures="%d" errors="0">`, failures)
		if !strings.Contains(text, suite) || !strings.Contains(text, `<testcase classname="airbed.s" name="the run finishes">`) {
			t.Errorf("want %s and a named case in\n%s", suite, text)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add("time,origin,key,latency_ms,hops,path\n0,a,k,1,1,a b\n")
	f.Add(`{"format": 1, "metrics": {"lookups": 1}}`)
	f.Fuzz(func(t *testing.T, text string) {
		if rows, err := samples.parse([]byte(text)); err == nil && len(rows) > strings.Count(text, "\n") {
			t.Errorf("%d rows from fewer lines", len(rows))
		}
		if s, err := parseSummary([]byte(text)); err == nil && s.Format != Format {
			t.Errorf("accepted format %d", s.Format)
		}
		if got := Unguard(Guard(text)); got != text {
			t.Errorf("guarding gave back %q", got)
		}
	})
}
