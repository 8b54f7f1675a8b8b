package chord

import (
	"cmp"
	"fmt"
	"math/bits"
	"slices"
	"testing"
	"time"

	"airbed/node/control"
	"airbed/schemes"
	"airbed/schemes/schemetest"
)

func definition(name string) schemes.Definition {
	d, _ := schemes.Find(Definitions(), name)
	return d
}

func TestSuites(t *testing.T) {
	for name, c := range map[string]struct {
		scheme  string
		options schemes.Options
	}{
		"chord":        {"chord", nil},
		"iterative":    {"chord", schemes.Options{"routing": "iterative", "bits": "64", "successors": "2"}},
		"pns":          {"pns", nil},
		"neighborhood": {"pns", schemes.Options{"neighborhood": "2", "bits": "5"}},
		"hybrid":       {"pns", schemes.Options{"sampling": "hybrid", "horizon": "1"}},
	} {
		t.Run(name+"/conformance", func(t *testing.T) { schemetest.Conformance(t, definition(c.scheme), c.options) })
		t.Run(name+"/faults", func(t *testing.T) { schemetest.Faults(t, definition(c.scheme), c.options) })
	}
}

// An overlay is a network whose peers a test can look into.
type overlay struct {
	*schemetest.Network
	t     *testing.T
	nodes int
}

func start(t *testing.T, name string, options schemes.Options, layout schemetest.Layout, seed uint64) overlay {
	t.Helper()
	o := overlay{schemetest.NewNetwork(t, definition(name), options, layout, seed), t, len(layout.Points)}
	if !o.RunUntil(30*time.Second, o.Ready) {
		t.Fatal("not ready after 30 s")
	}
	return o
}

// ring lists the running peers in the true order.
func (o overlay) ring() (peers []*peer) {
	for i := range o.nodes {
		if p, ok := o.Scheme(i).(*peer); ok {
			peers = append(peers, p)
		}
	}
	slices.SortFunc(peers, func(a, b *peer) int { return cmp.Compare(a.place, b.place) })
	return peers
}

// broken names a peer that has the wrong predecessor, or a wrong one among its first successors.
func (o overlay) broken(successors int) error {
	ring := o.ring()
	for i, p := range ring {
		if want := ring[(i+len(ring)-1)%len(ring)].self; p.predecessor.id != want {
			return fmt.Errorf("%v has the predecessor %v; want %v", p.self, p.predecessor.id, want)
		}
		for k := range successors {
			if want := ring[(i+1+k)%len(ring)].self; len(p.successors) <= k || p.successors[k].id != want {
				return fmt.Errorf("%v has the successors %v; want %v at %d", p.self, p.successors, want, k)
			}
		}
	}
	return nil
}

func (o overlay) mustMend(after string, limit time.Duration) {
	o.t.Helper()
	for end := o.Now() + limit; o.broken(1) != nil; o.Run(50 * time.Millisecond) {
		if o.Now() >= end {
			o.t.Fatalf("%v after %s: %v", limit, after, o.broken(1))
		}
	}
}

// checkLinks compares each peer's links with those that the papers' rules give for the true ring.
func (o overlay) checkLinks() {
	o.t.Helper()
	ring := o.ring()
	for i, p := range ring {
		hops := func(id schemes.NodeID) int { h, _ := p.routes.Distance(id); return h }
		want, fingers := []schemes.NodeID{ring[(i+1)%len(ring)].self}, map[int]schemes.NodeID{}
		for _, q := range slices.Concat(ring[i+1:], ring[:i]) {
			l := p.space.rangeIndex(q.place - p.place)
			if f, ok := fingers[l]; !ok || hops(q.self) <= p.horizon && hops(q.self) < hops(f) {
				fingers[l] = q.self
			}
			if hops(q.self) <= p.neighborhood {
				want = append(want, q.self)
			}
		}
		var got []schemes.NodeID
		for _, f := range fingers {
			want = append(want, f)
		}
		for _, l := range p.overlayLinks() {
			got = append(got, l.id)
		}
		slices.Sort(want)
		if slices.Sort(got); !slices.Equal(got, slices.Compact(want)) {
			o.t.Fatalf("%v links to %v; want %v", p.self, got, want)
		}
	}
}

// fingerRound is the longest that a peer takes to check all its fingers. Each takes a stabilisation,
// up to a quarter late, and so do the check of the ring and the return to rest after a change.
func (o overlay) fingerRound() (longest time.Duration) {
	for _, p := range o.ring() {
		turns := bits.OnesCount64(p.wanted()) + 2
		longest = max(longest, time.Duration(turns)*p.restInterval*5/4)
	}
	return longest
}

func TestReadyMeansExactLinks(t *testing.T) {
	for seed, options := range []schemes.Options{nil, {}, {"neighborhood": "1"}, {"neighborhood": "2"}, {"sampling": "hybrid"}} {
		name := "pns"
		if options == nil {
			name = "chord"
		}
		o := start(t, name, options, schemetest.Random(100, 10, uint64(seed)), uint64(seed))
		o.mustMend("getting ready", 0)
		o.checkLinks()
	}
}

func TestRingMends(t *testing.T) {
	const side = 7
	for seed := range uint64(3) {
		o := start(t, "chord", schemes.Options{"successors": "3"}, schemetest.Grid(side, side), seed)
		o.Loss = 0.05

		// The top row holds the landmark.
		for i := range side {
			o.Kill(i)
		}
		o.mustMend("deaths", 8*time.Second)
		for i := range side {
			o.Start(i)
		}
		o.mustMend("joins", 10*time.Second)
		o.Kill(0)
		o.Start(0)
		o.mustMend("a restart of the landmark", 10*time.Second)

		for i := range side {
			o.Cut(3*side+i, 4*side+i)
		}
		if o.Run(time.Minute); o.broken(1) == nil {
			t.Fatal("the ring did not part")
		}
		o.Heal()
		o.mustMend("a healed partition", 10*time.Second)

		o.Loss = 0
		o.Run(o.fingerRound())
		if err := o.broken(3); err != nil {
			t.Error(err)
		}
		o.checkLinks()
	}
}

// Stabilisation alone is content with two rings that know nothing of each other.
func TestInterleavedRingsMerge(t *testing.T) {
	o := start(t, "pns", schemes.Options{"successors": "1"}, schemetest.Grid(4, 4), 1)
	o.Run(10 * time.Second)
	ring := o.ring()
	for i, p := range ring {
		clear(p.first)
		p.successors = []link{p.linkTo(ring[(i+2)%len(ring)].self)}
		p.predecessor = p.linkTo(ring[(i+len(ring)-2)%len(ring)].self)
	}
	o.mustMend("the split", 2*time.Minute)
}

func TestReadinessWaitsForAPeerPassedOver(t *testing.T) {
	ring := start(t, "pns", nil, schemetest.Grid(3, 3), 1).ring()
	p := ring[0]
	p.successors = []link{p.linkTo(ring[2].self)}
	if p.checkReady(); p.successor().id != ring[1].self || p.confirmed {
		t.Errorf("the successor is %v, confirmed %v; want %v, unconfirmed", p.successor().id, p.confirmed, ring[1].self)
	}
}

func TestKeysFollowLeavesAndJoins(t *testing.T) {
	o := start(t, "chord", nil, schemetest.Grid(4, 3), 1)
	const keys, publisher = 60, 0
	for k := range keys {
		o.Put(publisher, fmt.Sprint(k), "value")
	}
	check := func(when string) {
		t.Helper()
		o.mustMend(when, 0)
		for k := range keys {
			if h := o.Holders(fmt.Sprint(k)); len(h) != 1 || !o.Scheme(h[0]).(*peer).Owns(fmt.Sprint(k), 0) {
				t.Fatalf("after %s key %d is at %v; want it at its owner alone", when, k, h)
			}
		}
	}
	// With one replica and no publisher, only a handover keeps a key.
	for node := range 4 {
		o.Stop(node)
		o.Run(time.Second)
		check("a leave")
	}
	for node := range 4 {
		o.Start(node)
	}
	o.Run(6 * time.Second)
	check("the joins")
}

func TestIterativeQueriesReturnToTheOrigin(t *testing.T) {
	layout := schemetest.Random(40, 10, 1)
	recursive := start(t, "chord", nil, layout, 1)
	iterative := start(t, "chord", schemes.Options{"routing": "iterative"}, layout, 1)
	for target := 1; target < 40; target++ {
		r := control.Request{Op: control.Reach, Target: recursive.ID(target).Addr()}
		if a, b := recursive.Do(0, r).OverlayHops, iterative.Do(0, r).OverlayHops; a == 0 || b != 2*a-1 {
			t.Errorf("to %d: %d overlay hops recursively and %d iteratively", target, a, b)
		}
	}
}

func TestAddressesAreUnique(t *testing.T) {
	for _, m := range []int{4, 9, 31, 64} {
		s, top, whole := newSpace(m, 7), map[schemes.Ring]bool{}, map[schemes.Ring]bool{}
		for i := range 512 {
			a := s.address(schemes.NodeID(10<<24 + 1 + i))
			top[a>>(64-m)], whole[a] = true, true
		}
		if len(top) != 1<<min(m, 9) || len(whole) != 512 {
			t.Errorf("512 nodes have %d addresses of %d bits, and %d places", len(top), m, len(whole))
		}
	}
}

func TestTooFewBits(t *testing.T) {
	_, err := definition("pns").Resolve(schemes.Options{"bits": "8"}, schemes.Network{Peers: 500})
	if want := "option bits: 8 bits are too few for 500 peers; choose 9 to 64"; err == nil || err.Error() != want {
		t.Errorf("got %v; want %s", err, want)
	}
}

func FuzzMessagesAndState(f *testing.F) {
	const first = 10<<24 | 77<<16 | 1
	f.Add(uint8(kindNotify), schemes.Encode(view{Predecessor: first + 2, Others: []schemes.NodeID{first, 7}}))
	f.Add(uint8(kindLeave), schemes.Encode(view{Predecessor: first + 1}))
	f.Add(uint8(schemes.Get), schemes.Encode(course{Replica: 200, Tried: 1 << 40, Last: true}))
	f.Add(uint8(schemes.Call), schemes.Encode(course{Goal: goalJoin, Next: first + 3}))
	f.Fuzz(func(t *testing.T, kind uint8, b []byte) {
		o := start(t, "chord", schemes.Options{"replicas": "3"}, schemetest.Grid(2, 2), 1)
		o.Scheme(1).Receive(o.ID(0), schemes.Message{Kind: kind, Body: b})
		o.Scheme(1).Route(&schemes.Request{Op: schemes.Op(kind % 4), Key: "key", Path: []schemes.NodeID{o.ID(0), o.ID(1)}, State: b})
		o.Run(time.Second)
		o.mustMend("the message", 20*time.Second)
	})
}
