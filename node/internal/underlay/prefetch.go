package underlay

const (
	// prefetchRecords is about a batch of records.
	prefetchRecords = 40
	// typicalItemBytes is the arena's item for 20 neighbours, which may end in a second cache line.
	typicalItemBytes = 36
	cacheLine        = 64
	entryBytes       = 16
)

// prefetch brings what is held of the records' origins into the processor's cache. With many nodes on
// one host each look-up misses it, and in short loops without branches the misses overlap. Go has no
// prefetch instruction, so these are loads, summed into a field lest the compiler drop them.
func (t *Table) prefetch(records []record) {
	var room [prefetchRecords]*entry
	entries := room[:0]
	for i := range records {
		origin := records[i].origin
		if p, ok := locate(t.numbers, origin/pageSize); ok {
			entries = append(entries, &t.page(p)[origin%pageSize])
		}
	}
	var sum byte
	for _, e := range entries {
		sum += byte(e.relay)
	}
	// An entry that is not held points to the arena's first item, which is as good as any.
	for _, e := range entries {
		item := t.arena.chunks[e.at.chunk][e.at.offset:]
		sum += item[0] + item[min(len(item)-1, typicalItemBytes)]
	}
	if t.relays != nil {
		for _, e := range entries {
			sum += t.relays.waiting[max(e.relay, 1)-1].copies
		}
	}
	t.prefetched = sum
}

// prefetchAll reads the arena in order, which is far quicker than the order in which a search does.
func (t *Table) prefetchAll() {
	var sum byte
	for _, chunk := range t.arena.chunks {
		for i := 0; i < len(chunk); i += cacheLine {
			sum += chunk[i]
		}
	}
	for i := range t.pages {
		for j := 0; j < pageSize; j += cacheLine / entryBytes {
			sum += byte(t.pages[i][j].relay)
		}
	}
	t.prefetched = sum
}
