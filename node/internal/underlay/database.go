package underlay

import (
	"bytes"
	"iter"
	"slices"

	"airbed/schemes"
)

const (
	// maxRecords and maxBytes bound the database, whatever is received.
	maxRecords = 1 << 14
	maxBytes   = 4 << 20
	// pageSize is how many consecutive addresses share a page.
	pageSize = 32
)

// A record is what one peer says of its neighbours.
type record struct {
	origin   schemes.NodeID
	sequence uint64
	links    idSet
}

// An entry is a record as it is stored. A network holds the square of its size in entries, so they
// are small and have no pointers.
type entry struct {
	sequence uint64
	at       place
	// relay counts from 1 into the table's relays while the record waits to be flooded on.
	relay uint16
	held  bool
	// stranded marks a record that was unreachable at the last sweep and has been ever since.
	stranded bool
}

type page [pageSize]entry

// The database is the link-state database: the newest record of each origin. It is a sparse array,
// since addresses are mostly consecutive.
type database struct {
	// numbers rises, and the addresses from numbers[i]*pageSize on are in pages[order[i]].
	numbers []schemes.NodeID
	order   []uint16
	// pages is in one piece, which misses the processor's caches less.
	pages []page
	arena arena
	// count is of the records, and bytes of their links.
	count, bytes int
}

// locate is a binary search that first tries where id would be if the addresses were consecutive,
// as they mostly are.
func locate(ids []schemes.NodeID, id schemes.NodeID) (int, bool) {
	if len(ids) > 0 {
		if guess := uint64(id - ids[0]); guess < uint64(len(ids)) && ids[guess] == id {
			return int(guess), true
		}
	}
	return slices.BinarySearch(ids, id)
}

// entry returns nil if no record of the origin is held. An entry may move when another is stored.
func (d *database) entry(origin schemes.NodeID) *entry {
	if i, ok := locate(d.numbers, origin/pageSize); ok && d.page(i)[origin%pageSize].held {
		return &d.page(i)[origin%pageSize]
	}
	return nil
}

func (d *database) page(i int) *page { return &d.pages[d.order[i]] }

// slot numbers the entries of all pages, held or not. The numbers change when pages come or go.
func (d *database) slot(origin schemes.NodeID) (int, bool) {
	i, ok := locate(d.numbers, origin/pageSize)
	return i*pageSize + int(origin%pageSize), ok
}

func (d *database) inSlot(slot int) (schemes.NodeID, *entry) {
	i, j := uint(slot)/pageSize, uint(slot)%pageSize
	return d.numbers[i]*pageSize + schemes.NodeID(j), &d.page(int(i))[j]
}

func (d *database) links(e *entry) idSet { return d.arena.links(e.at) }

func (d *database) record(origin schemes.NodeID, e *entry) record {
	return record{origin, e.sequence, d.links(e)}
}

func (d *database) version(origin schemes.NodeID, e *entry) version {
	return version{origin, uint16(d.arena.checksum(e.at)), e.sequence}
}

// supersedes orders two records of one origin. A restart can reuse a sequence number, so the
// content breaks ties.
func (d *database) supersedes(r record, old *entry) bool {
	if r.sequence != old.sequence {
		return r.sequence > old.sequence
	}
	return bytes.Compare(r.links, d.links(old)) > 0
}

// entries yields those that are held, by rising origin.
func (d *database) entries() iter.Seq2[schemes.NodeID, *entry] {
	return func(yield func(schemes.NodeID, *entry) bool) {
		for i, number := range d.numbers {
			p := d.page(i)
			for j := range p {
				if p[j].held && !yield(number*pageSize+schemes.NodeID(j), &p[j]) {
					return
				}
			}
		}
	}
}

func (d *database) full() bool { return d.count >= maxRecords || d.bytes >= maxBytes }

// store copies r in place of any record of its origin, whose turn among the relays it keeps.
func (d *database) store(r record) *entry {
	i, ok := locate(d.numbers, r.origin/pageSize)
	if !ok {
		d.addPage(i, r.origin/pageSize)
	}
	e := &d.page(i)[r.origin%pageSize]
	if e.held {
		d.release(e)
	}
	*e = entry{sequence: r.sequence, at: d.arena.add(checksum(r.links), r.links), relay: e.relay, held: true}
	d.count++
	d.bytes += len(r.links)
	d.compact()
	return e
}

func (d *database) addPage(i int, number schemes.NodeID) {
	n := len(d.pages)
	d.numbers, d.order = slices.Insert(d.numbers, i, number), slices.Insert(d.order, i, uint16(n))
	if n == cap(d.pages) {
		span := int(d.numbers[n]-d.numbers[0]) + 1
		d.pages = append(make([]page, 0, roomFor(n+1, span)), d.pages...)
	}
	d.pages = append(d.pages, page{})
}

// roomFor is the capacity for n items, where the range of addresses seen suggests that there will be
// likely. Doubling would leave both more garbage and more slack.
func roomFor(n, likely int) int {
	const mostAhead = 8
	return min(likely+likely/32, mostAhead*n)
}

func (d *database) deleteFunc(drop func(schemes.NodeID, *entry) bool) {
	for origin, e := range d.entries() {
		if drop(origin, e) {
			d.release(e)
			*e = entry{}
		}
	}
	if slices.Contains(d.pages, page{}) {
		d.dropEmptyPages()
	}
	d.compact()
}

func (d *database) dropEmptyPages() {
	var pages []page
	for i, number := range d.numbers {
		if p := d.page(i); *p != (page{}) {
			d.numbers[len(pages)], d.order[len(pages)] = number, uint16(len(pages))
			pages = append(pages, *p)
		}
	}
	d.numbers, d.order, d.pages = d.numbers[:len(pages)], d.order[:len(pages)], pages
}

func (d *database) release(e *entry) {
	d.count--
	d.bytes -= len(d.links(e))
	d.arena.release(e.at)
}

func (d *database) compact() {
	if !d.arena.wasteful() {
		return
	}
	var fresh arena
	for _, e := range d.entries() {
		e.at = fresh.add(d.arena.checksum(e.at), d.links(e))
	}
	d.arena = fresh
}
