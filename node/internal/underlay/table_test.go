package underlay

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"airbed/schemes"
)

func clique(_, _ int) bool { return true }
func line(a, b int) bool   { return a-b == 1 || b-a == 1 }

func (n *network) mustConverge(t *testing.T, when string, d time.Duration) {
	t.Helper()
	n.run(d)
	if err := n.check(); err != nil {
		t.Fatalf("%s: %v", when, err)
	}
}

func TestRoutesAreShortestAndThenQuiet(t *testing.T) {
	for name, n := range map[string]*network{
		"alone":  newNetwork(1, 1, clique),
		"line":   newNetwork(1, 30, line),
		"clique": newNetwork(1, 60, clique),
		"sparse": newNetwork(1, 100, scattered(1, 100, 0.13)),
		"dense":  newNetwork(1, 100, scattered(1, 100, 0.25)),
	} {
		n.mustConverge(t, name, 10*time.Second)
		frames, changes := n.frames, n.peers[0].changes
		n.run(time.Minute)
		if n.frames != frames || n.peers[0].changes != changes {
			t.Errorf("%s: %d frames and %d changes at rest", name, n.frames-frames, n.peers[0].changes-changes)
		}
		if slices.ContainsFunc(n.peers, func(p *peer) bool { return !p.table.Settled() }) {
			t.Errorf("%s: not settled", name)
		}
	}
}

func TestMendsUnderLoss(t *testing.T) {
	for seed := range uint64(8) {
		whole := scattered(seed, 60, 0.25)
		n := newNetwork(seed, 60, whole)
		n.loss = 0.2
		n.mustConverge(t, "at the start", 12*time.Second)
		for i := range 10 {
			n.peers[i].dead = true
		}
		n.mustConverge(t, "after deaths", 8*time.Second)
		for i := range 20 {
			// A third of them have lost count of their boots.
			n.start(i, uint64(i%3))
		}
		n.mustConverge(t, "after restarts", 15*time.Second)
		n.linked = func(a, b int) bool { return whole(a, b) && a%2 == b%2 }
		n.mustConverge(t, "when split", time.Minute)
		for _, p := range n.peers {
			if held, peers := p.table.count, len(p.table.Peers()); held != peers {
				t.Fatalf("%d records kept for %d peers", held, peers)
			}
		}
		n.linked = whole
		n.mustConverge(t, "when healed", 12*time.Second)
		n.linked = scattered(seed+100, 60, 0.25)
		n.mustConverge(t, "after everyone moved", 12*time.Second)
	}
}

func TestOneWayLinkIsNoRoute(t *testing.T) {
	n := newNetwork(1, 2, func(a, _ int) bool { return a == 0 })
	n.run(10 * time.Second)
	if _, ok := n.peers[0].table.Distance(address(1)); ok {
		t.Error("a peer that does not hear us is reachable")
	}
}

func TestForgedRecordIsOutbid(t *testing.T) {
	n := newNetwork(1, 5, line)
	n.run(10 * time.Second)
	n.peers[4].table.Receive(address(3), appendRecord([]byte{kindFlood}, record{origin: address(1), sequence: 1 << 50}))
	if n.check() == nil {
		t.Fatal("the forgery had no effect")
	}
	n.mustConverge(t, "after the forgery", 10*time.Second)
}

func TestStateIsBounded(t *testing.T) {
	var ids []schemes.NodeID
	for i := range 1000 {
		ids = append(ids, schemes.NodeID(1+i*1000))
	}
	for _, links := range []idSet{nil, encodeIDs(ids)} {
		n := newNetwork(1, 3, line)
		n.run(10 * time.Second)
		table := n.peers[0].table
		for i := range 2 * maxRecords {
			table.Receive(address(1), appendRecord([]byte{kindFlood}, record{origin: address(10 + i), links: links}))
		}
		if table.count > maxRecords || table.bytes > maxBytes+len(links) {
			t.Errorf("%d records of %d bytes", table.count, table.bytes)
		}
		n.mustConverge(t, "after the junk", time.Minute)
		if table.count != 3 {
			t.Errorf("%d records are left; want 3", table.count)
		}
	}
}

func TestIDSetAgreesWithASlice(t *testing.T) {
	ids := rapid.Map(rapid.SliceOf(rapid.Uint32Range(1, 40)), func(drawn []uint32) (ids []schemes.NodeID) {
		for _, id := range drawn {
			ids = append(ids, schemes.NodeID(id))
		}
		slices.Sort(ids)
		return slices.Compact(ids)
	})
	rapid.Check(t, func(t *rapid.T) {
		members, others := ids.Draw(t, "members"), ids.Draw(t, "others")
		s := encodeIDs(members)
		want := slices.DeleteFunc(slices.Clone(others), func(id schemes.NodeID) bool { return slices.Contains(members, id) })
		if !s.valid() || !slices.Equal(s.appendTo(nil), members) ||
			!slices.Equal(slices.DeleteFunc(slices.Clone(others), s.contains), want) || !slices.Equal(s.removeFrom(others), want) {
			t.Fatalf("%x is not the set", []byte(s))
		}
	})
}

func TestACliqueDoesNotRelay(t *testing.T) {
	const size = 100
	n := newNetwork(1, size, clique)
	n.mustConverge(t, "at the start", 10*time.Second)
	before := n.frames
	n.peers[0].dead = true
	n.mustConverge(t, "after a death", 5*time.Second)
	if sent := n.frames - before; sent > 2*size {
		t.Errorf("%d frames told %d peers of one death", sent, size)
	}
}

func FuzzReceive(f *testing.F) {
	r := record{origin: address(2), sequence: 1 << 20, links: encodeIDs([]schemes.NodeID{address(0), address(1), address(7)})}
	f.Add(appendRecord([]byte{kindFlood}, r))
	var d database
	d.store(r)
	f.Add(d.appendSummary(nil))
	f.Fuzz(func(t *testing.T, payload []byte) {
		n := newNetwork(1, 3, line)
		n.run(6 * time.Second)
		table := n.peers[0].table
		table.Receive(address(1), payload)
		table.HeardDigest(address(1), payload)
		n.run(2 * time.Second)
		for _, e := range table.entries() {
			ids := table.links(e).appendTo(nil)
			if !slices.IsSorted(ids) || !slices.Equal(ids, encodeIDs(ids).appendTo(nil)) {
				t.Errorf("stored the links %v", ids)
			}
		}
		if peers := table.Peers(); !slices.IsSorted(peers) || !slices.Contains(peers, address(0)) {
			t.Errorf("peers are %v", peers)
		}
	})
}

func BenchmarkConverge500(b *testing.B) {
	for _, c := range []struct {
		name   string
		linked func(a, b int) bool
	}{{"clique", clique}, {"degree17", scattered(1, 500, 1.0/9)}} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				n := newNetwork(1, 500, c.linked)
				for slices.ContainsFunc(n.peers, func(p *peer) bool { return !p.table.Settled() }) {
					n.run(100 * time.Millisecond)
				}
				b.ReportMetric(n.now.Seconds(), "virtual-s")
				b.ReportMetric(float64(n.bytes)/500, "sent-B/node")
			}
		})
	}
}
