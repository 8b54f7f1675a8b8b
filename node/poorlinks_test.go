package node_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"airbed/node/control"
	"airbed/schemes"
	"airbed/schemes/schemetest"
)

// lossyLinks is owners on a graph whose links deliver the given shares, each way, and else everything.
func lossyLinks(t *testing.T, layout schemetest.Layout, delivers map[[2]int]float64) (*schemetest.Network, func(from, to int) bool) {
	n := schemetest.NewNetwork(t, ownerScheme, nil, layout, 1)
	dice := rand.New(rand.NewPCG(1, 2))
	n.Tap = func(from, to int, _ schemes.Class, _ []byte) bool {
		share, poor := delivers[[2]int{from, to}]
		return !poor || dice.Float64() < share
	}
	return n, func(from, to int) bool {
		_, listed := n.Scheme(from).(*owner).Neighbor(n.ID(to))
		return listed
	}
}

func TestPoorLinkIsUsedOnlyWhileThereIsNoWayRound(t *testing.T) {
	n, lists := lossyLinks(t, graph(3, [2]int{0, 1}, [2]int{1, 2}, [2]int{0, 2}), map[[2]int]float64{{0, 2}: 0.35, {2, 0}: 0.35})
	distance := func() int {
		hops, _ := n.Scheme(0).(*owner).Routes().Distance(n.ID(2))
		return hops
	}
	if n.Run(time.Minute); lists(0, 2) || lists(2, 0) || distance() != 2 || !schemes.Hears(n.Scheme(0).(*owner).Host, n.ID(2)) {
		t.Fatalf("the ends list each other: %t and %t; the route has %d hops", lists(0, 2), lists(2, 0), distance())
	}
	n.Kill(1)
	if !n.RunUntil(time.Minute, func() bool { return distance() == 1 }) {
		t.Error("the poor link has not come back, though it is the only way")
	}
}

func TestEvenLossWithholdsNoLink(t *testing.T) {
	const nodes = 20
	n := schemetest.NewNetwork(t, ownerScheme, nil, schemetest.Random(nodes, 10, 1), 1)
	links := func() (count int) {
		for i := range nodes {
			count += len(n.Scheme(i).(*owner).Neighbors())
		}
		return count
	}
	n.Run(5 * time.Second)
	want := links()
	n.Loss = 0.2
	if n.Run(3 * time.Minute); links() != want {
		t.Errorf("%d of %d links are left", links(), want)
	}
}

func TestLinksThatHardlyWorkAreGivenUpAndTheRestServes(t *testing.T) {
	for _, back := range []float64{0, 0.01} {
		n, lists := lossyLinks(t, graph(3, [2]int{0, 1}, [2]int{1, 2}), map[[2]int]float64{{2, 1}: back})
		if !n.RunUntil(time.Minute, n.Ready) {
			t.Fatalf("with %v getting back, the nodes are not ready", back)
		}
		n.Run(30 * time.Second)
		listed := 0
		for range 600 {
			if n.Run(time.Second); lists(2, 1) && lists(1, 2) {
				listed++
			}
		}
		if n.Put(0, "k", "v"); listed > 30 || n.Get(1, "k").Outcome != control.Found || n.Put(2, "alone", "v").Outcome != control.Found {
			t.Errorf("with %v getting back, the link was listed for %d s of 600, and %v hold the key", back, listed, n.Holders("k"))
		}
	}
}

func TestLinkOnProbationReturnsOnceItWorks(t *testing.T) {
	delivers := map[[2]int]float64{{1, 0}: 0}
	n, lists := lossyLinks(t, graph(2, [2]int{0, 1}), delivers)
	if n.Run(5 * time.Minute); lists(1, 0) {
		t.Fatal("a link that works one way is listed")
	}
	clear(delivers)
	if !n.RunUntil(70*time.Second, func() bool { return lists(0, 1) && lists(1, 0) }) {
		t.Error("it has not come back")
	}
}
