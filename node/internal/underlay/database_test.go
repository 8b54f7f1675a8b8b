package underlay

import (
	"bytes"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"airbed/schemes"
)

// addressPlans give consecutive addresses, pages with gaps between, and both ends of the range.
var addressPlans = map[string]func(i int) schemes.NodeID{
	"consecutive": address,
	"scattered":   func(i int) schemes.NodeID { return schemes.NodeID(1 + i*i*i) },
	"lowest":      func(i int) schemes.NodeID { return schemes.NodeID(1 + i) },
	"highest":     func(i int) schemes.NodeID { return schemes.NodeID(math.MaxUint32 - uint32(i)) },
}

func drawIDs(r *rand.Rand, n int, draw func() schemes.NodeID) []schemes.NodeID {
	var ids []schemes.NodeID
	for range r.IntN(n + 1) {
		ids = append(ids, draw())
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

func TestDatabaseAgreesWithAMap(t *testing.T) {
	for name, plan := range addressPlans {
		r := rand.New(rand.NewPCG(1, 2))
		var d database
		twin := map[schemes.NodeID]record{}
		for step := range 3000 {
			links := make(idSet, r.IntN([]int{3, 60, 300, 3 * chunkBytes}[min(r.IntN(20)/6, 3)]))
			for i := range links {
				links[i] = byte(r.Uint32())
			}
			stored := record{plan(r.IntN(200)), r.Uint64(), links}
			d.store(stored)
			twin[stored.origin] = stored
			if step%100 == 99 {
				from := plan(r.IntN(200))
				d.deleteFunc(func(origin schemes.NodeID, _ *entry) bool { return origin >= from })
				maps.DeleteFunc(twin, func(origin schemes.NodeID, _ record) bool { return origin >= from })
			}
			origins, size := []schemes.NodeID{}, 0
			for origin, e := range d.entries() {
				want := twin[origin]
				if d.entry(origin) != e || e.sequence != want.sequence || !bytes.Equal(d.links(e), want.links) ||
					step%100 == 0 && d.arena.checksum(e.at) != checksum(want.links) {
					t.Fatalf("%s, step %d: the record of %d differs", name, step, origin)
				}
				origins, size = append(origins, origin), size+len(want.links)
			}
			if !slices.Equal(origins, slices.Sorted(maps.Keys(twin))) || d.count != len(twin) || d.bytes != size {
				t.Fatalf("%s, step %d: %d records of %d bytes, from %v", name, step, d.count, d.bytes, origins)
			}
			if d.arena.used > 2*(size+8*d.count+chunkBytes) || len(d.pages) > d.count {
				t.Fatalf("%s, step %d: %d pages and an arena of %d for %d bytes", name, step, len(d.pages), d.arena.used, size)
			}
		}
	}
}

type plainWay struct {
	via  schemes.NodeID
	hops int
}

func plainSearch(links map[schemes.NodeID][]schemes.NodeID, self schemes.NodeID) map[schemes.NodeID]plainWay {
	ways := map[schemes.NodeID]plainWay{self: {self, 0}}
	for queue := []schemes.NodeID{self}; len(queue) > 0; queue = queue[1:] {
		from := queue[0]
		for _, to := range links[from] {
			if _, found := ways[to]; found || !slices.Contains(links[to], from) {
				continue
			}
			ways[to] = plainWay{ways[from].via, ways[from].hops + 1}
			if from == self {
				ways[to] = plainWay{to, 1}
			}
			queue = append(queue, to)
		}
	}
	return ways
}

// Links are drawn one way at a time, and some lead to peers without a record.
func TestSearchAgreesWithAPlainOne(t *testing.T) {
	const size = 150
	for name, plan := range addressPlans {
		for seed := range uint64(20) {
			r := rand.New(rand.NewPCG(seed, 3))
			draw := func() schemes.NodeID { return plan(r.IntN(size + pageSize)) }
			self := plan(r.IntN(size))
			table := New(self, 1, &peer{network: &network{rand: r}})
			links := map[schemes.NodeID][]schemes.NodeID{}
			for range 2 * size {
				origin := plan(r.IntN(size))
				links[origin] = drawIDs(r, 60, draw)
				table.store(record{origin: origin, links: encodeIDs(links[origin])})
			}
			table.neighbors, table.current, table.goodUntil = links[self], false, 0
			want := plainSearch(links, self)
			if !slices.Equal(table.Peers(), slices.Sorted(maps.Keys(want))) {
				t.Fatalf("%s, seed %d: the peers are %v", name, seed, table.Peers())
			}
			for to, w := range want {
				via, _ := table.NextHop(to)
				hops, _ := table.Distance(to)
				if (plainWay{via, hops}) != w {
					t.Fatalf("%s, seed %d: to %d by %d in %d hops; want %v", name, seed, to, via, hops, w)
				}
			}
		}
	}
}

func TestSingleAgreesWithRun(t *testing.T) {
	for pair := range 1 << 16 {
		s := idSet{byte(pair), byte(pair >> 8), 1}
		step, n := s.single()
		first, last, want := s.run(0)
		if step != 0 && (step != first || step != last || n != want) || step == 0 && n != 0 && want != 0 {
			t.Fatalf("%x: a step of %d in %d bytes; want %d to %d in %d", []byte(s), step, n, first, last, want)
		}
	}
}
