package emulator

import (
	"context"
	"math"
	"testing"
	"time"

	"airbed/internal/radio"
	"airbed/node/control"
	"airbed/testbed/internal/engine"
)

func TestThePaceScalesWithTheCores(t *testing.T) {
	for cores, want := range map[int][3]int{2: {0, 10, 19}, 8: {0, 0, 11}, 32: {0, 0, 0}} {
		p := pace{cores}
		if got := [...]int{p.niceness(100), p.niceness(256), p.niceness(1144)}; got != want {
			t.Errorf("on %d cores the niceness of 100, 256 and 1,144 nodes is %v, want %v", cores, got, want)
		}
	}
}

func TestFirstFixesAreSpreadWithinFiveMetres(t *testing.T) {
	for name, c := range map[string]struct {
		cores, ahead int
		speed        float64
		want         time.Duration
	}{
		"among the first": {2, 127, 1, 0},
		"in its turn":     {2, 1128, 1, 3 * time.Second},
		"on more cores":   {4, 1256, 1, 1500 * time.Millisecond},
		"fast":            {2, 1128, 20, 250 * time.Millisecond},
		"pausing":         {2, 1128, 0, 3 * time.Second},
	} {
		wait, fix := pace{c.cores}.departure(c.ahead, control.Position{X: 1, VX: c.speed})
		if wait != c.want || math.Abs(fix.X-1-c.speed*wait.Seconds()) > 1e-9 {
			t.Errorf("%s: %+v comes after %v, want %v", name, fix, wait, c.want)
		}
	}
}

func TestAHeldFixArrivesUnlessItIsOvertaken(t *testing.T) {
	for overtaken, want := range map[bool]string{false: "5.0", true: "70.0"} {
		e := fake(t, "echo")
		next(t, e, engine.Connected)
		e.departedUntil = time.Hour
		e.Send(0, control.Request{Op: control.Move, Position: &control.Position{VX: 20}})
		if overtaken {
			e.Send(0, control.Request{Op: control.Move, Position: &control.Position{X: 70}})
		}
		var last string
		for last != want {
			last = next(t, e, engine.Reported).Message.Value
		}
		if event, more := e.Next(context.Background(), e.Now()+400*time.Millisecond); more {
			t.Errorf("after the fix at %s came %+v", want, event.Message)
		}
	}
}

func TestManyLeavesAreOffTheAirUntilThePeersAreReady(t *testing.T) {
	t.Setenv(fakeNodeVariable, "echo")
	spec := specOf(t, 3, radio.Params{})
	spec.Nodes[0].Controlled, spec.Nodes[1].Controlled, spec.NodeBinary = true, true, "/proc/self/exe"
	e := quiet(t, Air, spec)
	e.opening.pace.cores = 0 // so that one leaf is more than a burst
	link(t, e, [2]int{0, 2}, [2]int{1, 2})
	peers := peersOf(t, e)
	must(t, e.Start(0, control.Config{Leaf: true}))
	must(t, e.Start(1, control.Config{}))
	must(t, e.Flush(context.Background()))
	for next(t, e, engine.Connected).Node != 1 {
	}
	peers[2].send(everyone, 'a')
	expectHeard(t, peers, 'a', 0, 1, 0)

	e.Send(1, control.Request{Key: "get ready"})
	began := time.Now()
	eventually(t, "the leaf hears", func() bool {
		peers[2].send(everyone, 'b')
		return peers[0].count('b') > 0
	})
	if time.Since(began) > peersPatience/2 {
		t.Error("the leaf came on only when the patience ran out")
	}
}
