package viceroy_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"airbed/schemes"
	"airbed/schemes/internal/viceroy"
	"airbed/schemes/internal/viceroy/overlay"
	"airbed/schemes/schemetest"
)

var georoy = viceroy.Definitions()[1]

func bothSchemes(t *testing.T, test func(*testing.T, schemes.Definition)) {
	for _, d := range viceroy.Definitions() {
		t.Run(d.Name, func(t *testing.T) { test(t, d) })
	}
}

func TestConformance(t *testing.T) {
	bothSchemes(t, func(t *testing.T, d schemes.Definition) { schemetest.Conformance(t, d, nil) })
	t.Run("greedy", func(t *testing.T) {
		schemetest.Conformance(t, georoy, schemes.Options{"routing": "greedy", "replicas": "2"})
	})
}

func TestFaults(t *testing.T) {
	bothSchemes(t, func(t *testing.T, d schemes.Definition) { schemetest.Faults(t, d, nil) })
}

// In this storm a peer restarts with another ID, and a long link to its old one leads in a circle.
func TestAStaleLongLinkIsReplaced(t *testing.T) {
	t.Setenv("AIRBED_FAULT_SEED", "176")
	schemetest.Faults(t, georoy, nil)
}

// idealLinks works out section 3.1.2 from a list of all members.
func idealLinks(self overlay.Member, all []overlay.Member) overlay.Links {
	first := func(level int, distance func(overlay.Member) schemes.Ring) overlay.Member {
		others := slices.DeleteFunc(slices.Clone(all), func(m overlay.Member) bool {
			return m == self || level >= 0 && int(m.Level) != level
		})
		if len(others) == 0 {
			return overlay.Member{}
		}
		return slices.MinFunc(others, func(a, b overlay.Member) int { return cmp.Compare(distance(a), distance(b)) })
	}
	after := func(m overlay.Member) schemes.Ring { return m.ID - self.ID }
	before := func(m overlay.Member) schemes.Ring { return self.ID - m.ID }
	beyond := func(m overlay.Member) schemes.Ring { return m.ID - (self.ID>>32<<32 + 1<<(64-self.Level)) }
	const anyLevel = -1
	level := int(self.Level)
	return overlay.Links{
		Successor: first(anyLevel, after), Predecessor: first(anyLevel, before),
		LevelSuccessor: first(level, after), LevelPredecessor: first(level, before),
		Up: first(level-1, after), Short: first(level+1, after), Long: first(level+1, beyond),
	}
}

// flaw says what is wrong with the overlay of the running peers among the first count nodes.
func flaw(n *schemetest.Network, count int) string {
	var overlays []*overlay.Overlay
	var all []overlay.Member
	for i := range count {
		if s := n.Scheme(i); s != nil {
			overlays = append(overlays, viceroy.OverlayOf(s))
			all = append(all, viceroy.OverlayOf(s).Self())
		}
	}
	for _, o := range overlays {
		self, want := o.Self(), idealLinks(o.Self(), all)
		if got := o.Links(); got != want {
			return fmt.Sprintf("%v has links\n%+v, want\n%+v", self.Addr(), got, want)
		}
		estimate := (1 << 32) / float64(uint32(want.Successor.ID>>32-self.ID>>32))
		if most := max(1, math.Floor(math.Log2(estimate))); float64(self.Level) > most {
			return fmt.Sprintf("%v has level %d of %v", self.Addr(), self.Level, most)
		}
	}
	return ""
}

func awaitIdeal(t *testing.T, n *schemetest.Network, count int, limit time.Duration) {
	t.Helper()
	for end := n.Now() + limit; flaw(n, count) != ""; n.Run(250 * time.Millisecond) {
		if n.Now() >= end {
			t.Fatalf("after %v, %s", limit, flaw(n, count))
		}
	}
}

func start(t *testing.T, d schemes.Definition, options schemes.Options, layout schemetest.Layout, seed uint64) *schemetest.Network {
	t.Helper()
	n := schemetest.NewNetwork(t, d, options, layout, seed)
	if !n.RunUntil(30*time.Second, n.Ready) {
		t.Fatal("the network did not get ready")
	}
	return n
}

func TestLinksAreThePapersOnceReady(t *testing.T) {
	bothSchemes(t, func(t *testing.T, d schemes.Definition) {
		for seed := range uint64(3) {
			if problem := flaw(start(t, d, nil, schemetest.Random(40, 10, seed), seed), 40); problem != "" {
				t.Errorf("seed %d: %s", seed, problem)
			}
		}
	})
}

func TestLinksMend(t *testing.T) {
	const peers = 36
	bothSchemes(t, func(t *testing.T, d schemes.Definition) {
		n := start(t, d, nil, schemetest.Grid(6, 6), 1)
		n.Loss = 0.02
		for _, node := range []int{0, 1, 14, 15} {
			n.Kill(node)
		}
		awaitIdeal(t, n, peers, 10*time.Second)

		n.Stop(22)
		n.Run(2 * time.Second)
		awaitIdeal(t, n, peers, 2*time.Second)

		for _, node := range []int{0, 1, 14, 15, 22} {
			n.Start(node)
		}
		awaitIdeal(t, n, peers, 10*time.Second)

		// A restart too quick to be missed, and at another place.
		n.Kill(8)
		n.Move(8, schemes.Point{X: 650, Y: 1000})
		n.Start(8)
		awaitIdeal(t, n, peers, 15*time.Second)

		for row := range 6 {
			n.Cut(row*6+2, row*6+3)
			n.Cut(8, row*6+2)
		}
		n.Run(15 * time.Second)
		if flaw(n, peers) == "" {
			t.Fatal("the cut did not split the ring")
		}
		n.Heal()
		awaitIdeal(t, n, peers, 10*time.Second)
	})
}

func TestKeysFollowJoinsAndLeaves(t *testing.T) {
	n := schemetest.NewNetwork(t, georoy, nil, schemetest.Grid(3, 3), 2)
	n.Kill(4)
	n.RunUntil(30*time.Second, n.Ready)
	const keys = 60
	for k := range keys {
		n.Put(0, fmt.Sprint("key-", k), "v")
	}
	n.Kill(0) // so that no refresh does the work
	awaitIdeal(t, n, 9, 10*time.Second)
	held := func() (byOwner, atJoiner int) {
		for k := range keys {
			key := fmt.Sprint("key-", k)
			if h := n.Holders(key); len(h) == 1 && n.Scheme(h[0]).(schemes.Owner).Owns(key, 0) {
				byOwner++
				if h[0] == 4 {
					atJoiner++
				}
			}
		}
		return byOwner, atJoiner
	}
	want, _ := held()
	n.Start(4)
	n.Run(10 * time.Second)
	if got, atJoiner := held(); got != want || atJoiner == 0 {
		t.Errorf("after a join, owners hold %d of %d keys, and the joiner %d", got, want, atJoiner)
	}
	n.Stop(4)
	n.Run(3 * time.Second)
	if got, _ := held(); got != want {
		t.Errorf("after a leave, owners hold %d of %d keys", got, want)
	}
}

func TestGreedyTakesFewerHops(t *testing.T) {
	hops := func(routing string) (sum int) {
		n := start(t, georoy, schemes.Options{"routing": routing}, schemetest.Grid(6, 6), 1)
		for k := range 72 {
			key := fmt.Sprint("key-", k)
			n.Put(0, key, "v")
			sum += n.Get(k%36, key).OverlayHops
		}
		return sum
	}
	if phases, greedy := hops("phases"), hops("greedy"); greedy >= phases {
		t.Errorf("greedy took %d overlay hops, and the three phases %d", greedy, phases)
	}
}

func TestDeltaMustDivideTheHeight(t *testing.T) {
	network := schemes.Network{Peers: 144, Width: 1000, Height: 1000}
	for delta, want := range map[string]string{
		"250": "", "1000": "", "83.33": "", "333.3": "",
		"300":   "option delta: 300 does not divide the height of 1000 m; choose 250 or 333.333",
		"1500":  "option delta: 1500 is more than the height of 1000 m; choose 1000",
		"0.001": "into more than 65536 rows",
		"0":     "option delta: 0 is out of range",
	} {
		_, err := georoy.Resolve(schemes.Options{"delta": delta}, network)
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("delta %s: got error %v, want %q", delta, err, want)
		}
	}
	for peers := range 200 {
		options, err := georoy.Resolve(nil, schemes.Network{Peers: peers, Width: 300, Height: 700})
		if want := 700 / max(1, math.Round(math.Sqrt(float64(peers)))); err != nil || options.Float("delta") != want {
			t.Errorf("%d peers: the default is %v (%v), want %v", peers, options["delta"], err, want)
		}
	}
}
