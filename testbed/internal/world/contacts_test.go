package world

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"airbed/testbed/internal/network"
)

// withFile writes a file, and puts its name in place of FILE in a scenario.
func withFile(t *testing.T, scenario, content string) string {
	t.Helper()
	name := filepath.Join(t.TempDir(), "input")
	if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(scenario, "FILE", name)
}

const (
	people   = "duration: 10s\nnodes: {p: {contacts: FILE}}"
	meetings = "1 2 100 104 1 0\n1 2 106 106 2 2\n2 3 102 110 1 0\n3 4 109 120 1 0\n"
)

func TestContactsDriveLinks(t *testing.T) {
	for sets, want := range map[string]string{
		"":                "0s p-1+p-2, 2s p-2+p-3, 4s p-1/p-2, 9s p-3+p-4, 10s p-2/p-3",
		"nodes.p.count=2": "0s p-1+p-2, 4s p-1/p-2",
		"nodes.p.count=2;nodes.p.mobility.min_contact=1s":                "0s p-1+p-2, 4s p-1/p-2, 6s p-1+p-2, 7s p-1/p-2",
		"nodes.p.mobility={start: 105s, time_scale: 2}":                  "0s p-2+p-3, 2s p-3+p-4, 2.5s p-2/p-3, 7.5s p-3/p-4",
		"nodes.p.count=2;nodes.p.mobility={time_scale: 2.5, loop: true}": "0s p-1+p-2, 1.6s p-1/p-2, 8s p-1+p-2, 9.6s p-1/p-2",
		"events=[{at: 0s, cut: {between: p-2}}, {at: 5s, heal: all}]":    "5s p-2+p-3, 9s p-3+p-4, 10s p-2/p-3",
		// Links by distance keep their place in time, and a move leaves contacts alone.
		"nodes.p.count=2;nodes.p.placement=[[0, 0], [900, 0]];nodes.q={placement: [[0, 900]]};events=[{at: 1s, move: {node: q-0, to: [0, 0], speed: 325}}]": "0s p-1+p-2, 3s p-1+q-0, 4s p-1/p-2",
	} {
		w := build(t, withFile(t, people, meetings), strings.FieldsFunc(sets, func(r rune) bool { return r == ';' })...)
		got := story(w)
		for edge := range w.Edges() {
			got = strings.Replace(got, edge.At.String(), edge.At.Round(time.Millisecond).String(), 1)
		}
		same(t, sets, got, want)
		same(t, "printed and built again", story(build(t, string(w.Scenario.YAML()))), story(w))
	}
}

func TestContactsCountFromTheFirstUnixTime(t *testing.T) {
	w := build(t, withFile(t, people, "1706702400 CONN a b up\n1706702403 CONN a b down\n"), "nodes.p.mobility.start=1s", "radio.loss=25%")
	same(t, "links", story(w), "0s p-a+p-b, 2s p-a/p-b")
	live, first := w.Play()
	defer live.Close()
	same(t, "loss", first.Links[0].Loss, 0.25)
}

func TestTheKeySettlesATableThatCouldBeMovement(t *testing.T) {
	same(t, "links", story(build(t, withFile(t, people, "0 1 0 5\n"))), "0s p-0+p-1, 5s p-0/p-1")
}

func TestContactWarnings(t *testing.T) {
	for set, want := range map[string]string{
		"seed=1":                    "1 contacts during the run have no length",
		"nodes.p.mobility.start=0s": "4 of the 4 nodes meet nobody during the run; the most contacts are open with mobility: {start: 102s}",
		"duration=30s":              "the trace ends 20 s into the run",
	} {
		if got := strings.Join(build(t, withFile(t, people, meetings), set).Warnings, "\n"); !strings.Contains(got, want) {
			t.Errorf("%s: got %q, want %q", set, got, want)
		}
	}
}

func TestAFileUnderTheWrongKeyNamesTheRightOne(t *testing.T) {
	for text, want := range map[string]string{
		"nodes: {p: {topology: FILE}}":                                 "is a contact trace (contacts), not a topology; give it as contacts: FILE",
		"nodes: {p: {mobility: {trace: FILE}}}":                        "not a movement trace; give it as contacts: FILE, or if it is BonnMotion's movement after all, add format: bonnmotion",
		"nodes: {p: {contacts: walk.ns2}}":                             "not a contact trace; give it as mobility: {trace:",
		"nodes: {p: {contacts: mesh.json}}":                            "give it as topology: FILE",
		"nodes: {p: {contacts: FILE, count: 5}}":                       "the count is 5, but",
		"nodes: {p: {contacts: FILE, mobility: {speed: 1}}}":           "speed does not apply to a group with contacts",
		people + "\nevents: [{at: 1s, move: {node: p-1, to: [0, 0]}}]": "come from a contact trace",
	} {
		if _, _, err := try(t, withFile(t, text, meetings)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestTheTraceKeySettlesBareNumbers(t *testing.T) {
	if _, _, err := try(t, withFile(t, "nodes: {p: {count: 2, mobility: {trace: FILE}}}", "0 50 60 90 1 0\n0 70 80 95 1 0\n")); err != nil {
		t.Error(err)
	}
}

func TestLinksKeepTheirShapeAndDirectionThroughACut(t *testing.T) {
	w := build(t, withFile(t, "nodes: {n: {topology: FILE}}\nevents: [{at: 1s, cut: all}, {at: 2s, heal: all}]", `<graphml><graph>
		<node id="a"/><node id="b"/><node id="c"/>
		<edge source="b" target="a" source_latency_ms="30" target_latency_ms="0.5" bandwidth_mbit="2"/>
		<edge source="c" target="b" directed="true"/></graph></graphml>`))
	var rounds []string
	for changes := range w.Rehearse() {
		up := ""
		for _, l := range changes.Links {
			if l.Up {
				up += fmt.Sprint(l.From, ">", l.To, l.Shape)
			}
		}
		rounds = append(rounds, up)
	}
	const links = "0>1 {500µs true 2e+06}1>0 {30ms true 2e+06}2>1 {0s false 0}"
	same(t, "links", strings.Join(rounds, "|"), links+"||"+links)
	same(t, "the true graph", story(w), "0s n-a+n-b, 1s n-a/n-b, 2s n-a+n-b")
	same(t, "the bounds of delay", fmt.Sprint(w.Networks[network.Main].DelayBounds()), "500µs 30ms")
}
