package underlay

import (
	"sync"

	"airbed/schemes"
)

// A search finds shortest paths, breadth first over the links that both ends list. Its room is
// borrowed, so that nodes in one process keep one copy warm.
type search struct {
	// found is by slot of the database, and queue lists the slots that were reached.
	found []way
	queue []int32
	links []schemes.NodeID
}

var searches = sync.Pool{New: func() any { return new(search) }}

func (s *search) run(d *database, self schemes.NodeID, neighbors []schemes.NodeID) {
	s.found = append(s.found[:0], make([]way, len(d.pages)*pageSize)...)
	start, _ := d.slot(self)
	s.found[start], s.queue = way{via: 1}, append(s.queue[:0], int32(start))
	for i := range neighbors {
		s.visit(d, self, neighbors[i:i+1], way{via: uint16(i + 2), hops: 1})
	}
	for head := 1; head < len(s.queue) && len(s.queue) < d.count; head++ {
		slot := int(s.queue[head])
		from, e := d.inSlot(slot)
		s.links = d.links(e).appendTo(s.links[:0])
		s.visit(d, from, s.links, way{s.found[slot].via, s.found[slot].hops + 1})
	}
}

// visit gives the way w to those of ids that have none yet, and that list from.
func (s *search) visit(d *database, from schemes.NodeID, ids []schemes.NodeID, w way) {
	found, base := s.found, d.numbers[0]*pageSize
	// Without gaps between the pages, a slot is an address less the first.
	gapless := int(d.numbers[len(d.numbers)-1]-d.numbers[0]) == len(d.numbers)-1
	for _, id := range ids {
		slot, ok := int(id-base), uint(id-base) < uint(len(found))
		if !gapless {
			slot, ok = d.slot(id)
		}
		if !ok || found[slot].via != 0 {
			continue
		}
		if _, e := d.inSlot(slot); e.held && d.links(e).contains(from) {
			found[slot] = w
			s.queue = append(s.queue, int32(slot))
		}
	}
}
