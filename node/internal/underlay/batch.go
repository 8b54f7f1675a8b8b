package underlay

import "sync"

// batchBytes keeps a batch of records within a frame, so that one loss costs one batch.
const batchBytes = 1100

// A buffer is borrowed room for a payload, which the link copies.
type buffer struct{ bytes []byte }

var buffers = sync.Pool{New: func() any { return new(buffer) }}

// A batcher packs records into payloads of a kind, and sends each as it fills.
type batcher struct {
	*buffer
	send func(payload []byte)
}

func newBatcher(kind byte, send func(payload []byte)) batcher {
	b := batcher{buffers.Get().(*buffer), send}
	b.bytes = append(b.bytes[:0], kind)
	return b
}

func (b batcher) add(r record) {
	if len(b.bytes)+len(r.links) > batchBytes {
		b.flush()
	}
	b.bytes = appendRecord(b.bytes, r)
}

func (b batcher) flush() {
	if len(b.bytes) > 1 {
		b.send(b.bytes)
		b.bytes = b.bytes[:1]
	}
}

// close sends what is left. The batcher is not used after it.
func (b batcher) close() {
	b.flush()
	buffers.Put(b.buffer)
}
