package follow

import (
	"bytes"
	"encoding/json"
	"slices"
	"testing"
	"time"

	"airbed/node/control"
)

var some = []control.Datagram{{0, 7470, 1<<32 - 1}, {12345678901234, 7472, 0}}

func TestLinesAreWhatJSONWouldWrite(t *testing.T) {
	for _, frames := range [][]control.Datagram{nil, some} {
		want, _ := json.Marshal(control.Turn{Op: control.Step, Until: 7, Frames: frames})
		if got := AppendTurn(nil, 7, frames); string(got) != string(want)+"\n" || !ReadTurn(want, new(control.Turn)) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	for _, y := range []control.Yield{{Event: control.Idle}, {Event: control.Idle, Next: new(time.Duration), Sent: some, Left: true, Dozes: 9}} {
		want, _ := json.Marshal(y)
		if got := AppendYield(nil, &y); string(got) != string(want)+"\n" || !ReadYield(want, new(control.Yield), new(time.Duration)) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func FuzzLinesAgreeWithJSON(f *testing.F) {
	f.Add(bytes.TrimSpace(AppendTurn(nil, 7, some)))
	f.Add(bytes.TrimSpace(AppendYield(nil, &control.Yield{Next: new(time.Second), Sent: some, Left: true, Dozes: 3})))
	f.Fuzz(func(t *testing.T, line []byte) {
		var turn, slowTurn control.Turn
		if ReadTurn(line, &turn) && (json.Unmarshal(line, &slowTurn) != nil || turn.Until != slowTurn.Until || !slices.Equal(turn.Frames, slowTurn.Frames)) {
			t.Errorf("%s gives %+v and %+v", line, turn, slowTurn)
		}
		var y, slow control.Yield
		if ReadYield(line, &y, new(time.Duration)) && (json.Unmarshal(line, &slow) != nil || !slices.Equal(y.Sent, slow.Sent) || y.Left != slow.Left ||
			(y.Next == nil) != (slow.Next == nil) || y.Next != nil && *y.Next != *slow.Next) {
			t.Errorf("%s gives %+v and %+v", line, y, slow)
		}
	})
}
