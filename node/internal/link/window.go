package link

// windowSpan is how far a sender may run ahead of its oldest unacknowledged frame.
const windowSpan = 64

// A window remembers which of the latest sequence numbers have been seen.
type window struct{ highest, seen uint64 }

// admit reports whether seq is new.
func (w *window) admit(seq uint64) bool {
	// No straggler is this far behind: the highest number was garbage, and must not block the link.
	const implausible = 1 << 16
	switch behind := w.highest - seq; {
	case seq > w.highest:
		w.highest, w.seen = seq, w.seen<<(seq-w.highest)|1
	case behind > implausible:
		w.highest, w.seen = seq, 1
	case behind >= windowSpan || w.seen&(1<<behind) != 0:
		return false
	default:
		w.seen |= 1 << behind
	}
	return true
}
