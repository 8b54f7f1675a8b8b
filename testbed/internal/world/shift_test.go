package world

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

func TestNegativePositionsAreShiftedIntoTheArea(t *testing.T) {
	file := filepath.Join(t.TempDir(), "west.csv")
	if err := os.WriteFile(file, []byte("node,time,x,y\na,0,-900.5,30\na,100,-700,80\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]struct{ areaAndStart, warning string }{
		"nodes: {p: {mobility: {trace: FILE}}}":                                  {"{201 80} {0.5 30}", "moved by [901, 0] m"},
		"nodes: {p: {mobility: {trace: FILE, loop: true}}, q: {count: 2}}":       {"{201 80} {0.5 30}", "moved by [901, 0] m"},
		"nodes: {p: {mobility: {trace: FILE, shift: [1000, -30]}}}":              {"{300 50} {99.5 0}", ""},
		"nodes: {p: {mobility: {trace: FILE}}, q: {placement: [[-800, 0]]}}":     {"{1 80} {-900.5 30}", "mobility.shift moves them"},
		"nodes: {p: {mobility: {trace: FILE}}}\narea: {width: 500, height: 500}": {"{500 500} {-900.5 30}", "mobility.shift moves them"},
	} {
		w := build(t, "duration: 20s\n"+strings.Replace(text, "FILE", file, 1))
		same(t, text, fmt.Sprint(w.Scenario.Area, w.Nodes[0].Track.At(0)), want.areaAndStart)
		if got := w.Warnings; len(got) != min(1, len(want.warning)) || !strings.Contains(strings.Join(got, ""), want.warning) {
			t.Errorf("%s: got the warnings %q, want %q", text, got, want.warning)
		}
		same(t, "the printed scenario has the same tracks", reflect.DeepEqual(build(t, string(w.Scenario.YAML())).Tracks(), w.Tracks()), true)
	}
}
