package air

import "airbed/internal/radio"

// maxLearnt bounds what a program that invents addresses can make the relay keep.
const maxLearnt = 1 << 16

// A bridging is what one network has learnt of the addresses behind its bridges.
type bridging struct {
	channel *radio.Channel
	bridges []int
	// behind has the bridge that last sent under an address: to one station, and to any, which is a broadcast's.
	behind  map[learnt]int
	targets []int
}

type learnt struct {
	address [6]byte
	by      int
}

// route learns from a frame, and returns the stations that it is for. That is its addressee while that is
// within range; else the bridge that it lies behind; else every bridge within range.
func (b *bridging) route(f *radio.Frame, fromBridge bool) []int {
	to, source := [6]byte(f.Data), [6]byte(f.Data[6:])
	if fromBridge {
		if len(b.behind) >= maxLearnt {
			clear(b.behind)
		}
		b.behind[learnt{source, radio.Broadcast}] = f.From
		if f.To >= 0 {
			b.behind[learnt{source, f.To}] = f.From
		}
	}
	b.targets = b.targets[:0]
	if f.To == radio.Broadcast || f.To >= 0 && b.channel.Reaches(f.From, f.To) {
		return append(b.targets, f.To)
	}
	for _, by := range []int{f.From, radio.Broadcast} {
		if bridge, known := b.behind[learnt{to, by}]; known && b.channel.Reaches(f.From, bridge) {
			return append(b.targets, bridge)
		}
	}
	for _, bridge := range b.bridges {
		if b.channel.Reaches(f.From, bridge) {
			b.targets = append(b.targets, bridge)
		}
	}
	if len(b.targets) == 0 {
		return append(b.targets, f.To)
	}
	return b.targets
}
