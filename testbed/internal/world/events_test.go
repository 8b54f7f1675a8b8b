package world

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"
)

const triangle = "duration: 20s\nradio: {range: 100}\nnodes: {n: {placement: [[0, 0], [50, 0], [0, 50]]}}\nevents:\n"

func allSwitches(w *World) (all []Switch) {
	for changes := range w.Rehearse() {
		all = append(all, changes.Switches...)
	}
	return all
}

func switches(w *World) string {
	var parts []string
	for _, n := range w.Nodes {
		if n.Late {
			parts = append(parts, "late "+n.Name)
		}
	}
	for _, s := range allSwitches(w) {
		parts = append(parts, fmt.Sprintf("%v %s %s", s.At, s.Action, w.Nodes[s.Node].Name))
	}
	return strings.Join(parts, ", ")
}

func TestSwitches(t *testing.T) {
	for events, want := range map[string]string{
		"[{at: 5, start: n-1}, {at: 2, stop: n-0}]":                      "late n-1, 2s stop n-0, 5s start n-1",
		"[{at: 1, start: n}]":                                            "late n-0, late n-1, late n-2, 1s start n-0, 1s start n-1, 1s start n-2",
		"[{at: 1, kill: n-1}, {at: 2, start: n}]":                        "1s kill n-1, 2s start n-1",
		"[{at: 1, kill: [n-1, n]}, {at: 1, start: n-2}]":                 "1s kill n-1, 1s kill n-0, 1s kill n-2, 1s start n-2",
		"[{at: 0, kill: n-0}, {at: 1, stop: n-0}, {at: 20, start: n-0}]": "0s kill n-0, 20s start n-0",
	} {
		w := build(t, triangle+"  "+events)
		same(t, events, switches(w), want)
		same(t, "links stay", story(w), "0s n-0+n-1, 0s n-0+n-2, 0s n-1+n-2")
	}
}

func TestNodesThatEnterAndLeaveAreStartedAndStopped(t *testing.T) {
	const cars = "nodes: {c: {mobility: {trace: cars.xml}}}\n"
	w := build(t, cars)
	same(t, "the switches", switches(w), "late c-b, 2s start c-b, 4s stop c-b, 6s start c-b")
	same(t, "the links", story(w), "2s c-a+c-b, 4s c-a/c-b, 6s c-a+c-b")
	same(t, "killed while away", switches(build(t, cars+"events: [{at: 5, kill: c-b}, {at: 9, start: c-b}]")),
		"late c-b, 2s start c-b, 4s stop c-b, 9s start c-b")
}

func TestCutsAndMoves(t *testing.T) {
	const start = "0s n-0+n-1, 0s n-0+n-2, 0s n-1+n-2, "
	for events, want := range map[string]string{
		"[{at: 1, cut: [n-1, n-0]}, {at: 2, heal: all}]":            start + "1s n-0/n-1, 2s n-0+n-1",
		"[{at: 0, cut: {between: n-2}}, {at: 3, heal: [n-0, n-2]}]": "0s n-0+n-1, 3s n-0+n-2",
		"[{at: 1, move: {node: n-1, to: [500, 0]}}]":                start + "1s n-0/n-1, 1s n-1/n-2",
		"[{at: 0, move: {node: n-1, to: [0, -100]}}]":               "0s n-0+n-1, 0s n-0+n-2",
		"[{at: 0, cut: [n-1, n-2]}, {at: 1, move: {node: n-1, to: [500, 0], speed: 10}}, {at: 8, move: {node: n-1, to: [0, 0], speed: 20}}]": "0s n-0+n-1, 0s n-0+n-2, 6s n-0/n-1, 9s n-0+n-1",
		"[{at: 1, cut: {between: n-1}}, {at: 2, move: {node: n-1, to: [0, -90]}}, {at: 3, heal: all}]":                                       start + "1s n-0/n-1, 1s n-1/n-2, 3s n-0+n-1",
	} {
		same(t, events, story(build(t, triangle+"  "+events)), want)
	}
}

func TestChurnHasItsRateAndDowntime(t *testing.T) {
	w := build(t, `
duration: 1000s
nodes: {safe: {count: 5}, n: {count: 100}}
churn: {rate: 4, downtime: 5s, nodes: n, from: 100s, until: 900s}
`)
	down, failures := map[int]time.Duration{}, 0.0
	for _, s := range allSwitches(w) {
		since, isDown := down[s.Node]
		switch {
		case s.Action == Kill && !isDown && s.Node >= 5 && s.At > 100*time.Second && s.At < 900*time.Second:
			down[s.Node] = s.At
			failures++
		case s.Action == Start && isDown && s.At-since == 5*time.Second:
			delete(down, s.Node)
		default:
			t.Fatalf("the switch %+v", s)
		}
	}
	if want := 4.0 * 800; math.Abs(failures-want) > 4*math.Sqrt(want) || len(down) > 0 {
		t.Errorf("%g failures, want about %g; %d nodes stay down", failures, want, len(down))
	}
}

func TestChurnDoesNotReviveWhatAnEventKilled(t *testing.T) {
	w := build(t, "nodes: {n: {count: 1}}\nchurn: {rate: 100, downtime: 5s, graceful: true}\nevents: [{at: 3, kill: n}]")
	if all := allSwitches(w); len(all) != 1 || all[0].Action != Stop {
		t.Errorf("got %s", switches(w))
	}
}
