package underlay

import (
	"time"

	"airbed/schemes"
)

// searchPerRecord times the number of records is how long routes may lag behind others' news, so
// that a flood does not cost a search for every packet.
const searchPerRecord = 100 * time.Microsecond

// routes is the outcome of the last search. ways[i] leads to peers[i].
type routes struct {
	peers []schemes.NodeID
	ways  []way
	// firstHops is this peer and then its neighbours, as they were at the search.
	firstHops []schemes.NodeID
	digest    uint64
	// current says that nothing has changed since; unreported, that the node has yet to be told of
	// a change in peers or distances.
	current, unreported bool
	// goodUntil is how long the routes will do, even if they are not current.
	goodUntil time.Duration
}

// A way fits 16 bits a field, since neither maxDegree nor maxRecords exceeds them.
type way struct {
	// via counts from 1 into firstHops, and is zero where there is no way.
	via, hops uint16
}

func (t *Table) route(to schemes.NodeID) (way, bool) {
	t.freshen()
	if i, ok := locate(t.peers, to); ok {
		return t.ways[i], true
	}
	return way{}, false
}

func (t *Table) freshen() {
	if !t.current && t.link.Now() >= t.goodUntil {
		t.search()
	}
}

// search brings the routes up to date.
func (t *Table) search() {
	if t.current {
		return
	}
	t.current, t.goodUntil = true, t.link.Now()+time.Duration(t.count)*searchPerRecord
	// The first hop is from what is heard now, which this peer's own record may lag behind.
	t.firstHops = append(append(t.firstHops[:0], t.self), t.neighbors...)
	t.prefetchAll()
	s := searches.Get().(*search)
	s.run(&t.database, t.self, t.neighbors)
	t.adopt(s)
	searches.Put(s)
}

// adopt replaces the routes by what the search found.
func (t *Table) adopt(s *search) {
	reached := len(s.queue)
	t.unreported = t.unreported || reached != len(t.peers)
	if reached > cap(t.peers) {
		room := roomFor(reached, len(s.found))
		t.peers, t.ways = make([]schemes.NodeID, 0, room), make([]way, 0, room)
	}
	t.peers, t.ways = t.peers[:reached], t.ways[:reached]
	t.digest = 0
	n := 0
	for slot, w := range s.found {
		if w.via == 0 {
			continue
		}
		origin, e := t.inSlot(slot)
		e.stranded = false
		t.digest += mix(mix(uint64(origin)<<32|uint64(t.arena.checksum(e.at))) + e.sequence)
		if t.peers[n] != origin || t.ways[n].hops != w.hops {
			t.unreported = true
		}
		t.peers[n], t.ways[n] = origin, w
		n++
	}
}

// mix is the finaliser of SplitMix64.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
