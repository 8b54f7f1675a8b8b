package rigs

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"airbed/node/control"
	"airbed/schemes"
	"airbed/schemes/schemetest"
)

func bothSchemes(t *testing.T, test func(t *testing.T, name string)) {
	for _, name := range []string{"rigs", "beeline"} {
		t.Run(name, func(t *testing.T) { test(t, name) })
	}
}

func TestBrokenLinksMoveNoKeys(t *testing.T) {
	bothSchemes(t, func(t *testing.T, name string) {
		l := newLab(t, name, nil, paper(1), 1)
		l.fill(200)
		stores := l.stores()
		for i := 5; i < 100; i += 20 {
			parent := l.Index(l.node(i).tree.Parent)
			l.Cut(i, parent)
			l.links[i] = slices.DeleteFunc(l.links[i], func(j int) bool { return j == parent })
			l.links[parent] = slices.DeleteFunc(l.links[parent], func(j int) bool { return j == i })
		}
		l.await(6*time.Second, "mending the tree", func() bool { return l.breadthFirst(0) })
		l.Run(12 * time.Second)
		if got := l.overhead(200); name == "beeline" && got != 1 {
			t.Errorf("the search overhead is %.3f", got)
		}
		if moved := l.stores() - stores; moved > 0 {
			t.Errorf("%d keys moved", moved)
		}
	})
}

func TestADeathMovesOnlyTheDeadNodesKeys(t *testing.T) {
	bothSchemes(t, func(t *testing.T, name string) {
		for _, victim := range []int{0, 17} {
			l := newLab(t, name, schemes.Options{"replicas": "3"}, paper(2), 2)
			l.fill(200)
			stores, lost := l.stores(), 0
			for i := range l.keys {
				if slices.Contains(l.Holders(key(i)), victim) {
					lost++
				}
			}
			l.Kill(victim)
			l.Run(20 * time.Second)
			if moved := l.stores() - stores; moved != lost || lost == 0 {
				t.Errorf("node %d died with %d keys, and %d were stored", victim, lost, moved)
			}
			l.overhead(200)
		}
	})
}

// A ring is where distance vectors count to infinity.
func TestALostRootIsForgottenAndTakenBack(t *testing.T) {
	ring := schemetest.Layout{Range: 250}
	for i := range 24 {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / 24)
		ring.Points = append(ring.Points, schemes.Point{X: 400 * cos, Y: 400 * sin})
	}
	l := newLab(t, "rigs", nil, ring, 1)
	l.Loss = 0.1
	l.fill(20)
	l.Kill(0)
	l.await(10*time.Second, "the election", func() bool {
		for i, n := range l.nodes {
			if n.tree.Cost > 24 {
				t.Fatalf("node %d has counted up to %d", i, n.tree.Cost)
			}
		}
		return l.breadthFirst(1)
	})
	l.Start(0)
	l.await(5*time.Second, "the return", func() bool { return l.breadthFirst(0) })
	l.await(30*time.Second, "numbering", l.whole)
}

func TestAStrayRootDoesNotUpsetTheNumbering(t *testing.T) {
	l := newLab(t, "rigs", nil, paper(3), 3)
	l.Run(youth)
	epoch := l.node(1).current.Epoch
	for _, neighbor := range l.links[0] {
		l.Cut(0, neighbor)
	}
	l.await(15*time.Second, "numbering the stray", func() bool { return l.node(0).current.Total == 1 })
	l.Run(commitGuard)
	l.Heal()
	l.Run(5 * time.Second)
	for i, n := range l.nodes {
		if n.current.Epoch != epoch {
			t.Fatalf("node %d has numbering %x, not %x", i, n.current.Epoch, epoch)
		}
	}
}

// lookUpDuring calls tick every 100 ms, with five lookups each time, and returns the share found.
func (l *lab) lookUpDuring(d time.Duration, tick func()) float64 {
	random := rand.New(rand.NewPCG(3, 4))
	var replies []*control.Message
	for end := l.Now() + d; l.Now() < end; l.Run(100 * time.Millisecond) {
		tick()
		for range 5 {
			_, _, reply := l.ask(random)
			replies = append(replies, reply)
		}
	}
	l.Run(3 * time.Second)
	asked := len(replies)
	found := slices.DeleteFunc(replies, func(m *control.Message) bool { return m.Outcome != control.Found })
	return float64(len(found)) / float64(asked)
}

func TestLookupsSucceedThroughARenumbering(t *testing.T) {
	for _, v := range variants {
		l := newLab(t, v.name, v.options, paper(4), 4)
		l.Kill(0)
		l.fill(200)
		epoch := l.node(1).current.Epoch
		l.Start(0)
		l.Run(100 * time.Millisecond)
		if found := l.lookUpDuring(8*time.Second, func() {}); found < 1 {
			t.Errorf("%v: %.3f of the lookups succeeded", v, found)
		}
		if !l.whole() || l.node(1).current.Epoch == epoch {
			t.Errorf("%v: the newcomer was not numbered", v)
		}
	}
}

func TestMovementKeepsTheNumbering(t *testing.T) {
	bothSchemes(t, func(t *testing.T, name string) {
		layout := schemetest.Random(60, 25, 5)
		l := newLab(t, name, schemes.Options{"replicas": "3"}, layout, 5)
		l.Loss = 0.02
		l.fill(100)
		epoch, stores := l.node(0).current.Epoch, l.stores()
		// Each node circles at 5 m/s, and a tenth of them move at each tick.
		ticks := 0
		found := l.lookUpDuring(40*time.Second, func() {
			ticks++
			for i := ticks % 10; i < len(layout.Points); i += 10 {
				turn, p := float64(i)+l.Now().Seconds()/20, layout.Points[i]
				l.Move(i, schemes.Point{X: p.X + 100*(math.Cos(turn)-math.Cos(float64(i))), Y: p.Y + 100*(math.Sin(turn)-math.Sin(float64(i)))})
			}
		})
		if moved := l.stores() - stores; found < 0.98 || l.node(0).current.Epoch != epoch || moved > 30 {
			t.Errorf("%.3f found, %d of 300 copies moved, numbering %x became %x", found, moved, epoch, l.node(0).current.Epoch)
		}
	})
}

func TestALeaverHandsItsKeysToTheirNewOwner(t *testing.T) {
	for _, v := range variants {
		for _, leaver := range []int{0, 9} {
			l := newLab(t, v.name, v.options, schemetest.Random(30, 15, 6), 6)
			l.fill(150)
			l.Stop(leaver)
			l.Run(8 * time.Second) // No publisher has refreshed yet.
			for i := range l.keys {
				if reply := l.Get(3, key(i)); reply.Outcome != control.Found {
					t.Fatalf("%v: after node %d left, %s is %s", v, leaver, key(i), reply.Outcome)
				}
			}
		}
	}
}

// The root dies with its twelfth token on the way, and comes back to a numbering older than that token's.
func TestATokenPassesTheTracesOfItsRootsLastLife(t *testing.T) {
	l := newLab(t, "rigs", schemes.Options{"tree": "dfs"}, schemetest.Grid(14, 1), 1)
	l.await(20*time.Second, "the first numbering", l.whole)
	for range 12 {
		l.node(0).beginDraft()
	}
	if !l.RunUntil(time.Second, func() bool { m := l.node(13).draft; return m != nil && m.Epoch == l.node(0).draft.Epoch }) {
		t.Fatal("the token did not reach the far end")
	}
	l.Kill(0)
	l.Run(100 * time.Millisecond)
	l.Start(0)
	l.await(15*time.Second, "numbering the restarted root", l.whole)
}
