package lookup_test

import (
	"maps"
	"math"
	"testing"

	"airbed/testbed/internal/run/runtest"
	"airbed/testbed/internal/workload/usage"
)

func trafficOf(t *testing.T, o runtest.Outcome) []usage.Sent {
	t.Helper()
	rows, err := usage.Traffic.Read(o.Dir, o.Summary)
	if err != nil || len(rows) != o.Rows[usage.Traffic.File] {
		t.Fatalf("%d rows of %v: %v", len(rows), o.Rows, err)
	}
	return rows
}

func TestTrafficIsBySecondNodeAndClass(t *testing.T) {
	o := runtest.Simulate(t, runtest.LastNodeScheme(nil), runtest.Line, "workload.round_trips=1",
		"events=[{at: 2, rate: 0}, {at: 5, kill: n-0}, {at: 7, rate: 40}, {at: 8, rate: 0}]")
	frames, bytes, busy, seen := 0, map[string]float64{}, map[float64]bool{}, map[usage.Sent]bool{}
	for _, row := range trafficOf(t, o) {
		cell := usage.Sent{Time: row.Time, Node: row.Node, Class: row.Class}
		if seen[cell] || row.Time != math.Floor(row.Time) || row.Frames == 0 || row.Node == "n-0" && row.Time > 5 {
			t.Errorf("got %+v", row)
		}
		seen[cell] = true
		frames += row.Frames
		bytes[row.Class] += float64(row.Bytes)
		if row.Class == "lookup" && row.Time != 2 && row.Time != 8 {
			busy[row.Time] = true
		}
	}
	if !maps.Equal(busy, map[float64]bool{0: true, 1: true, 7: true}) || len(bytes) != 3 || bytes["data"] == 0 {
		t.Errorf("lookups were sent in the seconds %v, and the bytes are %v", busy, bytes)
	}
	// The medium counts the frames by itself.
	o.Want(t, "frames_sent", float64(frames))
	o.Want(t, "control_bytes", bytes["control"])
	o.Want(t, "lookup_bytes", bytes["lookup"])
}

func TestControlTrafficEndsWithTheDuration(t *testing.T) {
	o, _ := simulateStreet(t, "duration=1500ms", "radio.rate=1Mbit", "workload.downloads={size: 500kB}")
	control, last := 0, map[string]float64{}
	for _, row := range trafficOf(t, o) {
		if last[row.Class] = row.Time; row.Class == "control" {
			control += row.Bytes
		}
	}
	if last["control"] != 1 || last["data"] < 3 {
		t.Errorf("the last seconds are %v", last)
	}
	o.Want(t, "control_bytes", float64(control))
}
