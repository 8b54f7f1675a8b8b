package lookup

import (
	"time"

	"airbed/schemes"
	"airbed/testbed/internal/network"
	"airbed/testbed/internal/results"
)

// otherClass stands for any frame that is not sent to the port of a [schemes.Class].
const otherClass = schemes.Data + 1

var classNames = [...]string{schemes.Upkeep: "control", schemes.Lookup: "lookup", schemes.Data: "data", otherClass: "other"}

func classOf(port uint16) schemes.Class {
	class := schemes.Upkeep
	for class < otherClass && class.Port() != port {
		class++
	}
	return class
}

// A trafficLog counts what each node sends, and writes traffic.csv. It holds one second at a time.
type trafficLog struct {
	*setting
	log *results.Writer[Sent]
	// counts are by node and class, for the second that is open.
	counts [][len(classNames)]struct{ frames, bytes int }
	second time.Duration
	// zero is the engine's time at time 0.
	zero     time.Duration
	counting [len(classNames)]bool
	bytes    [len(classNames)]int64
}

func newTrafficLog(s *setting) *trafficLog {
	return &trafficLog{setting: s, log: Traffic.Create(s.Folder), counts: make([][len(classNames)]struct{ frames, bytes int }, len(s.World.Nodes))}
}

func (t *trafficLog) start(zero time.Duration) {
	t.zero = zero
	for class := range t.counting {
		t.counting[class] = true
	}
}

// sent counts a frame. In real time one may be seen after a later one, and then joins that one's second.
func (t *trafficLog) sent(f *network.Frame) {
	class, at := classOf(f.Port), f.At-t.zero
	if !t.counting[class] || at < 0 {
		return
	}
	if at >= t.second+time.Second {
		t.flush()
		t.second = at.Truncate(time.Second)
	}
	count := &t.counts[f.From][class]
	count.frames++
	count.bytes += f.Size
	t.bytes[class] += int64(f.Size)
}

func (t *trafficLog) flush() {
	for node := range t.counts {
		for class, count := range t.counts[node] {
			if count.frames > 0 {
				t.log.Add(Sent{Time: t.second.Seconds(), Node: t.Name(node), Class: classNames[class], Frames: count.frames, Bytes: count.bytes})
			}
		}
	}
	clear(t.counts)
}

// stop ends the count of a class, and returns its bytes.
func (t *trafficLog) stop(class schemes.Class) float64 {
	t.counting[class] = false
	return float64(t.bytes[class])
}

// end completes the table.
func (t *trafficLog) end() {
	clear(t.counting[:])
	t.flush()
}
