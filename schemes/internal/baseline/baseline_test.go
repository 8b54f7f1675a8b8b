package baseline

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"airbed/node/control"
	"airbed/schemes"
	"airbed/schemes/schemetest"
)

func TestSuites(t *testing.T) {
	for _, d := range Definitions() {
		var options schemes.Options
		if d.Name == "randomwalk" {
			// Every walker for an absent key goes the whole way, which is most of the suite's time.
			options = schemes.Options{"steps": "64"}
		}
		t.Run(d.Name+"/conformance", func(t *testing.T) { schemetest.Conformance(t, d, options) })
		t.Run(d.Name+"/faults", func(t *testing.T) { schemetest.Faults(t, d, nil) })
	}
}

func start(t *testing.T, name string, options schemes.Options, layout schemetest.Layout) *schemetest.Network {
	t.Helper()
	d, err := schemes.Find(Definitions(), name)
	if err != nil {
		t.Fatal(err)
	}
	n := schemetest.NewNetwork(t, d, options, layout, 1)
	if !n.RunUntil(30*time.Second, n.Ready) {
		t.Fatal("not ready")
	}
	return n
}

func TestNearestReplicaByShortestPath(t *testing.T) {
	const side = 6
	gap := func(a, b int) int { return max(a-b, b-a) }
	for _, name := range []string{"optimal", "flood"} {
		n := start(t, name, schemes.Options{"replicas": "3"}, schemetest.Grid(side, side))
		n.Put(0, "key", "value")
		for origin := range side * side {
			want := 2 * side
			for _, h := range n.Holders("key") {
				want = min(want, gap(h%side, origin%side)+gap(h/side, origin/side))
			}
			if reply := n.Get(origin, "key"); reply.Outcome != control.Found || len(reply.Path)-1 != want {
				t.Errorf("%s from %d: %s by %v; want %d hops", name, origin, reply.Outcome, reply.Path, want)
			}
		}
	}
}

// reached lists the nodes that a lookup's frames get to.
func reached(n *schemetest.Network, origin int, r control.Request) map[int]bool {
	nodes := map[int]bool{}
	n.Tap = func(_, to int, class schemes.Class, _ []byte) bool {
		if class == schemes.Lookup {
			nodes[to] = true
		}
		return true
	}
	n.Do(origin, r)
	n.Run(5 * time.Second)
	return nodes
}

func TestFloodStopsAtTheRingThatAnswers(t *testing.T) {
	n := start(t, "flood", nil, schemetest.Grid(21, 1))
	nodes := reached(n, 10, control.Request{Op: control.Reach, Target: n.ID(13).Addr()})
	if !nodes[6] || nodes[5] {
		t.Errorf("a target 3 hops away should take the ring of 4; it reached %v", nodes)
	}
}

func TestFloodsThatBeginTogetherFallOutOfStep(t *testing.T) {
	// The origins are hidden from each other, and have the same neighbours. The target is beyond those.
	points := []schemes.Point{{Y: -70}, {Y: 70}, {X: 50}, {X: 55}, {X: 60}, {X: 140}}
	d, _ := schemes.Find(Definitions(), "flood")
	n := schemetest.NewNetwork(t, d, nil, schemetest.Layout{Points: points, Range: 100}, 1)
	n.Rate, n.Contention = 500e3, true // a frame outlasts any backoff
	n.Run(5 * time.Second)
	reach := control.Request{Op: control.Reach, Target: n.ID(5).Addr()}
	first, second := n.Ask(0, reach), n.Ask(1, reach)
	if n.Run(3 * time.Second); first.Outcome != control.Found || second.Outcome != control.Found {
		t.Errorf("they ended as %q and %q", first.Outcome, second.Outcome)
	}
}

func TestFloodWaitsForASlowRadio(t *testing.T) {
	n := start(t, "flood", nil, schemetest.Grid(12, 12))
	n.Delay = 200 * time.Millisecond
	const origin, farAway = 6*12 + 6, 6 * 12
	r := control.Request{Op: control.Reach, Target: n.ID(origin + 2).Addr(), TimeoutMS: 10e3}
	if !reached(n, origin, r)[farAway] {
		t.Fatal("the first search should outrun its answer")
	}
	if reached(n, origin, r)[farAway] {
		t.Error("the second search still outran its answer")
	}
}

// Once the two nodes beside the chain have gone, nobody broadcasts, so no faster echo is ever heard.
func TestFloodForgetsThatTheRadioWasSlow(t *testing.T) {
	const last = 9
	layout := schemetest.Grid(last+3, 1)
	layout.Links = [][2]int{{1, last + 1}, {1, last + 2}}
	for i := range last {
		layout.Links = append(layout.Links, [2]int{i, i + 1})
	}
	n := start(t, "flood", nil, layout)
	r := control.Request{Op: control.Reach, Target: n.ID(last).Addr()}
	n.Delay = 200 * time.Millisecond
	for range 10 {
		n.Do(0, r)
	}
	n.Kill(last + 1)
	n.Kill(last + 2)
	n.Delay = time.Millisecond
	n.Run(time.Minute)
	if reply := n.Do(0, r); reply.Outcome != control.Found {
		t.Errorf("a minute after the radio became fast: %s", reply.Outcome)
	}
}

func TestSearchesKeepTheirLimits(t *testing.T) {
	for name, limit := range map[string]string{"flood": "radius", "randomwalk": "steps"} {
		n := start(t, name, schemes.Options{limit: "5"}, schemetest.Grid(10, 1))
		if nodes := reached(n, 0, control.Request{Op: control.Get, Key: "absent"}); !nodes[5] || nodes[6] {
			t.Errorf("%s with %s 5 reached %v", name, limit, nodes)
		}
	}
}

func TestRefreshMakesNoMoreCopies(t *testing.T) {
	layout := schemetest.Random(30, 10, 1)
	n := start(t, "randomwalk", schemes.Options{"replicas": "4"}, layout)
	n.Put(0, "key", "value")
	holders := n.Holders("key")
	if n.Run(2 * time.Minute); len(holders) != 4 || !slices.Equal(holders, n.Holders("key")) {
		t.Fatalf("holders went from %v to %v; want the same four", holders, n.Holders("key"))
	}
	for i, p := range schemetest.Random(30, 10, 2).Points {
		n.Move(i, p)
	}
	if n.Run(3 * time.Minute); len(n.Holders("key")) != 4 {
		t.Errorf("after everyone moved the holders are %v; want four", n.Holders("key"))
	}
}

func TestAnotherPublishersValueWins(t *testing.T) {
	for _, d := range Definitions() {
		n := start(t, d.Name, schemes.Options{"replicas": "3"}, schemetest.Random(30, 10, 1))
		for publisher := range 3 {
			n.Put(publisher, "key", fmt.Sprint(publisher))
		}
		// The losers go on refreshing their values.
		for range 40 {
			n.Run(2 * time.Second)
			for origin := range 30 {
				if reply := n.Get(origin, "key"); reply.Value != "2" {
					t.Fatalf("%s at %v from %d: %s %q; want 2", d.Name, n.Now(), origin, reply.Outcome, reply.Value)
				}
			}
		}
	}
}

// The first Put goes to a neighbour that has just been cut off, and comes back after the second.
func TestALatePutDoesNotEndItsSuccessorsRefreshes(t *testing.T) {
	for _, name := range []string{"flood", "randomwalk"} {
		n := start(t, name, schemes.Options{"spread": "1"}, schemetest.Grid(2, 1))
		n.Put(0, "key", "old")
		n.Cut(0, 1)
		n.Ask(0, control.Request{Op: control.Put, Key: "key", Value: "overtaken"})
		n.Run(10 * time.Millisecond)
		n.Ask(0, control.Request{Op: control.Put, Key: "key", Value: "new"})
		n.Run(15 * time.Second)
		n.Heal()
		n.Run(40 * time.Second)
		for node := range 2 {
			if reply := n.Get(node, "key"); reply.Value != "new" {
				t.Errorf("%s from %d: %s %q; want new", name, node, reply.Outcome, reply.Value)
			}
		}
	}
}

func FuzzMessagesAndState(f *testing.F) {
	f.Add(uint8(kindNews), []byte("\x01\x03key"))
	f.Add(uint8(schemes.Get), schemes.Encode([]schemes.NodeID{1, 2}))
	f.Add(uint8(schemes.Reach), []byte{0xff, 0xff})
	f.Fuzz(func(t *testing.T, kind uint8, b []byte) {
		for _, d := range Definitions() {
			n := start(t, d.Name, nil, schemetest.Grid(3, 1))
			n.Scheme(1).Receive(n.ID(0), schemes.Message{Kind: kind, Body: b})
			n.Scheme(1).Route(&schemes.Request{Op: schemes.Op(kind % 4), Key: "other", Path: []schemes.NodeID{n.ID(0), n.ID(1)}, State: b})
			if reply := n.Do(0, control.Request{Op: control.Reach, Target: n.ID(2).Addr()}); reply.Outcome != control.Found {
				t.Errorf("%s: %s", d.Name, reply.Outcome)
			}
		}
	})
}
