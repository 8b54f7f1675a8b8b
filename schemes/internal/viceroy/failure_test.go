package viceroy_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"airbed/node/control"
	"airbed/schemes"
	"airbed/schemes/internal/viceroy"
	"airbed/schemes/internal/viceroy/wire"
	"airbed/schemes/schemetest"
)

func TestLeafOutOfRange(t *testing.T) {
	withAndWithoutHome(t, func(t *testing.T, options schemes.Options) {
		n := newTown(t, options, nowhere, beside(15))
		if got := n.Put(provider, "song", "v").Outcome; got != control.Parked {
			t.Errorf("sharing out of range ended as %s", got)
		}
		n.share(asker, "film", "v")
		n.expect(provider, "film", control.Timeout, "")
		n.expect(asker, "song", control.Missing, "")

		n.walk(provider, 2)
		n.expect(asker, "song", control.Found, "v")
		n.share(provider, "old", "v")

		n.Move(provider, nowhere)
		n.Run(7 * time.Second)
		n.expect(asker, "song", control.Parked, "")
		n.Put(provider, "song", "changed")
		n.Do(provider, control.Request{Op: control.Delete, Key: "old"})
		waiting := n.Ask(provider, control.Request{Op: control.Get, Key: "film", TimeoutMS: 20e3})
		n.Run(15 * time.Second)
		n.walk(provider, 8)
		n.expect(asker, "song", control.Found, "changed")
		n.expect(asker, "old", control.Missing, "")
		if got := n.history(provider); !strings.Contains(got, "+2 -2 ") || waiting.Outcome != control.Found {
			t.Errorf("history %s, and the lookup that waited ended as %q", got, waiting.Outcome)
		}
	})
}

func TestTwoSuperPeersAtOneSpot(t *testing.T) {
	layout := schemetest.Grid(3, 3)
	spot := layout.Points[4]
	layout.Points, layout.Leaves = append(layout.Points, spot, spot, layout.Points[0]), 2
	const twin, sharer, seeker = 9, 10, 11
	n := town{start(t, georoy, nil, layout, 1), t}
	awaitIdeal(t, n.Network, 10, time.Second)
	if got := viceroy.OverlayOf(n.Scheme(4)).Links().Successor.Addr(); got != n.ID(twin) {
		t.Errorf("the successor of one is %v, not the other", got)
	}
	n.share(sharer, "song", "v")
	n.Run(20 * time.Second)
	n.expect(seeker, "song", control.Found, "v")
	n.Kill(4)
	n.Run(10 * time.Second)
	n.expect(seeker, "song", control.Found, "v")
	if got := n.history(sharer); got != "+4 -4 +9" {
		t.Errorf("history %s, want the lower address first, and no flapping", got)
	}
}

// Each super peer in turn is lost, so the Home SP, the responsible one and the key's owner all are.
func TestResourcesOutliveAnySuperPeer(t *testing.T) {
	losses := map[string]func(town, int){
		"killed":    func(n town, peer int) { n.Kill(peer); n.Run(9 * time.Second) },
		"stopped":   func(n town, peer int) { n.Stop(peer); n.Run(5 * time.Second) },
		"restarted": func(n town, peer int) { n.Kill(peer); n.Start(peer); n.Run(9 * time.Second) },
	}
	for name, lose := range losses {
		t.Run(name, func(t *testing.T) {
			withAndWithoutHome(t, func(t *testing.T, options schemes.Options) {
				n := newTown(t, options, beside(5), beside(15))
				for k := range 20 {
					n.share(provider, fmt.Sprint("key-", k), "v")
				}
				for peer := range superPeers {
					lose(n, peer)
					for k := range 20 {
						n.expect(asker, fmt.Sprint("key-", k), control.Found, "v")
					}
					n.Start(peer)
					n.Run(6 * time.Second)
				}
			})
		})
	}
}

func TestDeadHomeIsReplaced(t *testing.T) {
	n := newTown(t, nil, beside(0), beside(15))
	home := n.homeOf(provider)
	if slices.Contains([]int{0, 15}, home) {
		t.Fatalf("the test needs a Home SP that is nobody's super peer, not %d", home)
	}
	successor := n.Index(viceroy.OverlayOf(n.Scheme(home)).Links().Successor.Addr())
	n.share(provider, "song", "v")
	n.Kill(home)
	n.Run(8 * time.Second)
	if holder := n.expect(asker, "song", control.Found, "v"); holder != successor || n.homeOf(provider) != successor {
		t.Errorf("%d answered and %d is home, want the successor %d", holder, n.homeOf(provider), successor)
	}
	n.Start(home)
	n.Run(8 * time.Second)
	n.walk(provider, 1)
	if n.homeOf(provider) != successor {
		t.Errorf("the Home SP changed again, to %d", n.homeOf(provider))
	}
}

func TestParkingEndsWhicheverSuperPeersDie(t *testing.T) {
	const park = 20 * time.Second
	cases := []struct {
		name       string
		home, peer bool
		// The peers die this long after the leaf.
		after time.Duration
	}{
		{"its Home SP with it", true, false, 0},
		{"its Home SP later", true, false, 18 * time.Second},
		{"its super peer", false, true, 0},
		{"both", true, true, 0},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			n := newTown(t, schemes.Options{"park": park.String(), "replicas": "3"}, beside(0), beside(15))
			n.share(provider, "song", "v")
			home, began := n.homeOf(provider), n.Now()
			n.Kill(provider)
			n.Run(c.after)
			if c.home {
				n.Kill(home)
			}
			if c.peer {
				n.Kill(0)
			}
			n.Run(began + park - n.Now())
			if c.after == 0 {
				n.expect(asker, "song", control.Parked, "")
			}
			n.Run(12 * time.Second) // the time to notice a loss
			n.expect(asker, "song", control.Missing, "")

			n.Start(provider)
			n.share(provider, "song", "back")
			n.expect(asker, "song", control.Found, "back")
		})
	}
}

func TestALeafThatDiesWithItsSuperPeerIsParkedWhenThatRestarts(t *testing.T) {
	for _, down := range []time.Duration{0, 8 * time.Second} {
		n := newTown(t, schemes.Options{"park": "30s"}, beside(0), beside(15), beside(0))
		const survivor = asker + 1
		n.share(provider, "song", "v")
		n.share(survivor, "film", "v")
		n.Kill(provider)
		n.Kill(0)
		n.Run(down)
		n.Start(0)
		n.Run(20*time.Second - down)
		n.expect(asker, "song", control.Parked, "")
		n.Run(25 * time.Second)
		n.expect(asker, "song", control.Missing, "")
		n.expect(asker, "film", control.Found, "v")
	}
}

// The leaf is parked where the hash of its address leads, which is no longer its home.
func TestAPastHomeDoesNotWithdrawWhatThePresentOneLists(t *testing.T) {
	n := newTown(t, schemes.Options{"park": "10s", "refresh": "1h"}, beside(0), beside(15))
	n.share(provider, "song", "v")
	past := n.homeOf(provider)
	for peer := range superPeers {
		n.Cut(past, peer)
	}
	n.Run(10 * time.Second)
	n.Heal()
	n.Run(10 * time.Second)
	if n.walk(provider, 1); n.homeOf(provider) == past {
		t.Fatal("the leaf did not change its Home SP")
	}
	viceroy.ForgetHome(n.Scheme(1), n.ID(provider))
	n.Move(provider, nowhere)
	n.Run(7 * time.Second)
	if got, _ := viceroy.AsResident(n.Scheme(past), n.ID(provider)); got != viceroy.Parked {
		t.Fatalf("at its past home the leaf is %s", got)
	}
	n.walk(provider, 1)
	n.Run(15 * time.Second)
	n.expect(asker, "song", control.Found, "v")
}

// An oblivious host hides the loss of peers from its scheme, as a short partition can.
type oblivious struct{ schemes.Host }

func (h oblivious) Routes() schemes.Routes { return fullRoutes{h.Host.Routes()} }

func (h oblivious) Send(to schemes.NodeID, m schemes.Message, done func(bool)) {
	if m.Kind != wire.KindVacancy {
		h.Host.Send(to, m, done)
	}
}

type fullRoutes struct{ schemes.Routes }

func (r fullRoutes) Peers() []schemes.NodeID {
	peers := slices.Clone(r.Routes.Peers())
	for len(peers) < superPeers {
		peers = append(peers, peers[len(peers)-1])
	}
	return peers
}

func TestAListingReturnsThoughItsLossWasNotAnnounced(t *testing.T) {
	d := georoy
	d.New = func(h schemes.Host, c schemes.Config) schemes.Scheme { return georoy.New(oblivious{h}, c) }
	n := newTownOf(t, d, nil, beside(0), beside(15))
	n.share(provider, "song", "v")
	owner := 0
	for viceroy.Listings(n.Scheme(owner), "song") == 0 {
		owner++
	}
	if slices.Contains([]int{0, 15, n.homeOf(provider)}, owner) {
		t.Fatalf("the test needs a key whose owner has no other part, not %d", owner)
	}
	n.Kill(owner)
	n.Start(owner)
	n.Run(40 * time.Second)
	n.expect(asker, "song", control.Found, "v")
}

func TestLeasesKeepTheLivingAndClearTheDead(t *testing.T) {
	n := newTown(t, schemes.Options{"refresh": "1s", "park": "2s"}, beside(0))
	n.share(provider, "song", "v")
	n.Run(70 * time.Second)
	n.expect(15, "song", control.Found, "v")

	// Nobody is left to say that the leaf has gone.
	n.Kill(provider)
	n.Kill(0)
	n.Run(4 * time.Second)
	n.Start(0)
	n.Run(70 * time.Second)
	for peer := range superPeers {
		if got := viceroy.LeafState(n.Scheme(peer)); got != 0 {
			t.Errorf("super peer %d still holds state of size %d", peer, got)
		}
	}
}

func TestListOverTheLimitIsRefused(t *testing.T) {
	n := newTown(t, nil, beside(0), beside(15))
	large := strings.Repeat("x", 150_000)
	n.share(provider, "one", large)
	if got := n.Put(provider, "two", large).Outcome; got != control.Missing {
		t.Errorf("the share ended as %s", got)
	}
	n.walk(provider, 1)
	if got := n.Get(asker, "one"); got.Value != large {
		t.Errorf("the first resource is %s, with %d bytes", got.Outcome, len(got.Value))
	}
}

// Leaves move, update, crash and restart while super peers are lost and the network splits. After
// a calm, every resource is found with its newest value.
func TestLeavesSurviveRandomFaults(t *testing.T) {
	seeds, err := strconv.ParseUint(cmp.Or(os.Getenv("AIRBED_FAULT_SEEDS"), "6"), 10, 32)
	if err != nil {
		t.Fatal(err)
	}
	for seed := range seeds {
		t.Run(fmt.Sprint("ideal/seed=", seed), func(t *testing.T) { leafFaults(t, seed, false) })
		t.Run(fmt.Sprint("contended/seed=", seed), func(t *testing.T) { leafFaults(t, seed, true) })
	}
}

// In this storm one registration goes to another peer, while the Home SP notices no loss.
func TestAHomeThatMissedARegistrationListsAgain(t *testing.T) { leafFaults(t, 348, false) }

// In this one a registration reaches two peers, and the one that the leaf does not stay with lets it expire.
func TestARivalHomeWithdrawsOnlyItsOwnListing(t *testing.T) { leafFaults(t, 268, true) }

func leafFaults(t *testing.T, seed uint64, contended bool) {
	const leaves, each = 6, 3
	random := rand.New(rand.NewPCG(seed, 0))
	anywhere := func() schemes.Point { return schemes.Point{X: 800 * random.Float64(), Y: 800 * random.Float64()} }
	layout := schemetest.Grid(4, 4)
	for layout.Leaves < leaves {
		layout.Points, layout.Leaves = append(layout.Points, anywhere()), layout.Leaves+1
	}
	options := schemes.Options{"home": fmt.Sprint(seed%2 == 0), "replicas": fmt.Sprint(1 + seed%3), "park": "20s"}
	n := town{schemetest.NewNetwork(t, viceroy.Definitions()[seed/2%2], options, layout, seed), t}
	if contended {
		n.Rate, n.Contention = 2e6, true
	}
	if !n.RunUntil(30*time.Second, n.Ready) {
		t.Fatal("the network did not get ready")
	}

	var versions [leaves * each]int
	owner := func(k int) int { return superPeers + k%leaves }
	put := func(k int) {
		versions[k]++
		n.Ask(owner(k), control.Request{Op: control.Put, Key: fmt.Sprint("key-", k), Value: fmt.Sprint(versions[k])})
	}
	revive := func(node int) {
		if n.Scheme(node) != nil {
			return
		}
		n.Start(node)
		for k := range versions {
			if owner(k) == node {
				put(k)
			}
		}
	}
	for k := range versions {
		put(k)
	}
	n.Loss, n.Jitter = 0.05, 5*time.Millisecond
	for range 60 {
		switch node := random.IntN(superPeers + leaves); random.IntN(12) {
		case 0:
			n.Kill(node)
		case 1:
			n.Stop(node)
		case 2:
			for row := range 4 {
				n.Cut(row*4+1, row*4+2)
			}
		case 3:
			n.Heal()
		case 4, 5:
			put(random.IntN(len(versions)))
		case 6, 7, 8:
			n.Move(superPeers+node%leaves, anywhere())
		default:
			for i := range 4 {
				revive((node + i) % (superPeers + leaves))
			}
		}
		n.Run(time.Duration(random.IntN(2000)) * time.Millisecond)
	}
	n.Heal()
	n.Run(2 * time.Second)
	for node := range superPeers + leaves {
		revive(node)
	}
	n.Loss = 0
	n.Run(40 * time.Second) // a refresh period, and time to notice the last loss
	for k, version := range versions {
		for _, from := range []int{k % superPeers, owner(k + 1)} {
			n.expect(from, fmt.Sprint("key-", k), control.Found, fmt.Sprint(version))
		}
	}
}

// Nodes that have long been alone meet all at once, as when a testbed opens their radios together.
func TestLeavesWaitForPeersThatHaveJustMet(t *testing.T) {
	layout := schemetest.Grid(4, 4)
	layout.Points, layout.Leaves = append(layout.Points, beside(0), beside(15)), 2
	n := town{schemetest.NewNetwork(t, georoy, nil, layout, 1), t}
	n.Loss = 1
	if n.Run(time.Minute); !n.Ready() {
		t.Fatal("nodes on their own did not get ready")
	}
	n.Loss = 0
	if n.Run(1500 * time.Millisecond); n.Ready() || !n.RunUntil(20*time.Second, n.Ready) {
		t.Fatal("the nodes did not start over, or not finish")
	}
	awaitIdeal(t, n.Network, superPeers, 0)
	// A peer that still took itself for the whole ring would have become its leaves' Home SP.
	for node, peer := range map[int]int{provider: 0, asker: 15} {
		if n.homeOf(node) == peer || n.history(node) != fmt.Sprint("+", peer) {
			t.Errorf("the leaf beside %d has home %d after %s", peer, n.homeOf(node), n.history(node))
		}
	}
}

func TestLoneSuperPeerServesItsLeaves(t *testing.T) {
	layout := schemetest.Grid(1, 1)
	layout.Points, layout.Leaves = append(layout.Points, beside(0), beside(0)), 2
	n := town{start(t, georoy, nil, layout, 1), t}
	n.share(1, "song", "v")
	n.expect(2, "song", control.Found, "v")
}
