package underlay

import "encoding/binary"

// chunkBytes is the step in which an arena grows. Longer links get a chunk to themselves.
const chunkBytes = 4 << 10

// An arena packs the links of many records, which spares each an allocation and a pointer. An item is
// the checksum (4 bytes), the length (varint) and the links. What is written never changes.
type arena struct {
	chunks [][]byte
	// used counts the bytes of all items, and wasted those of the released ones.
	used, wasted int
}

// A place is where an item starts.
type place struct{ chunk, offset uint16 }

func itemBytes(links idSet) int { return 4 + uvarintBytes(uint64(len(links))) + len(links) }

func (a *arena) add(checksum uint32, links idSet) place {
	size, last := itemBytes(links), len(a.chunks)-1
	if last < 0 || len(a.chunks[last])+size > chunkBytes {
		a.chunks = append(a.chunks, make([]byte, 0, max(size, chunkBytes)))
		last++
	}
	b := a.chunks[last]
	at := place{uint16(last), uint16(len(b))}
	b = binary.LittleEndian.AppendUint32(b, checksum)
	b = binary.AppendUvarint(b, uint64(len(links)))
	a.chunks[last] = append(b, links...)
	a.used += size
	return at
}

func (a *arena) checksum(at place) uint32 {
	return binary.LittleEndian.Uint32(a.chunks[at.chunk][at.offset:])
}

func (a *arena) links(at place) idSet {
	b := a.chunks[at.chunk][at.offset+4:]
	size, n := binary.Uvarint(b)
	return b[n:][:size]
}

func (a *arena) release(at place) { a.wasted += itemBytes(a.links(at)) }

// wasteful reports whether it is worth copying the live items to a new arena.
func (a *arena) wasteful() bool { return a.wasted > a.used/3+chunkBytes }
