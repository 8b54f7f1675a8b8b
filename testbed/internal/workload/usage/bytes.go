package usage

import (
	"time"

	"airbed/schemes"
	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/network"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/workload"
	"airbed/testbed/internal/workload/traffic"
)

// The classes of frames that follow those of the node binary.
const (
	probeClass = schemes.Data + 1 + iota
	flowClass
	programClass
)

var classNames = [...]string{
	schemes.Upkeep: "control", schemes.Lookup: "lookup", schemes.Data: "data", probeClass: "probe", flowClass: "flow", programClass: "program",
}

// A byteLog counts what each node sends, and writes traffic.csv. It holds one second at a time.
type byteLog struct {
	*workload.Run
	table *results.Writer[Sent]
	// counts are by node and class, for the second that is open.
	counts [][len(classNames)]struct{ frames, bytes int }
	second time.Duration
	// last has the class of each node's last frame with ports, which its later fragments share.
	last []schemes.Class
	// zero is the engine's time at time 0.
	zero     time.Duration
	counting bool
	// over says that the scenario has ended. The run goes on for as long as its last requests take, so
	// overhead is no longer counted.
	over bool
	// bytes are by class. own are those of all but Airbed's probes and flows, until it is over.
	bytes [len(classNames)]int64
	own   int64
	// native says that some frame has gone to one of the node binary's ports.
	native bool
}

func newByteLog(r *workload.Run) *byteLog {
	nodes := len(r.World.Nodes)
	b := &byteLog{Run: r, table: Traffic.Create(r.Folder), counts: make([][len(classNames)]struct{ frames, bytes int }, nodes), last: make([]schemes.Class, nodes)}
	r.Watch(b.sighted)
	return b
}

func (b *byteLog) start() {
	b.zero, b.counting = b.Zero()
	b.At(b.zero+b.World.Scenario.Duration.Duration, workload.RankDeadlines, func() { b.over = true })
}

func (b *byteLog) classOf(f *network.Frame) schemes.Class {
	for class := schemes.Upkeep; class <= schemes.Data; class++ {
		if class.Port() == f.Port {
			b.native = true
			return class
		}
	}
	switch {
	case f.Later:
		return b.last[f.From]
	case traffic.IsProbe(b.World.Scenario, &f.Segment):
		return probeClass
	case traffic.IsFlow(b.World.Scenario, &f.Segment):
		return flowClass
	}
	return programClass
}

// sighted counts a frame. In real time one may be seen after a later one, and then joins that one's second.
func (b *byteLog) sighted(f *network.Frame) {
	if f.Fate != network.Sent {
		return
	}
	class, at := b.classOf(f), f.At-b.zero
	b.last[f.From] = class
	if !b.counting || at < 0 || b.over && (class == schemes.Upkeep || class == programClass) {
		return
	}
	if at >= b.second+time.Second {
		b.flush()
		b.second = at.Truncate(time.Second)
	}
	count := &b.counts[f.From][class]
	count.frames++
	count.bytes += f.Size
	if b.bytes[class] += int64(f.Size); !b.over && class != probeClass && class != flowClass {
		b.own += int64(f.Size)
	}
}

func (b *byteLog) flush() {
	for node := range b.counts {
		for class, count := range b.counts[node] {
			if count.frames > 0 {
				b.table.Add(Sent{Time: b.second.Seconds(), Node: b.Name(node), Class: classNames[class], Frames: count.frames, Bytes: count.bytes})
			}
		}
	}
	clear(b.counts)
}

func (b *byteLog) tally(v metric.Values) {
	if s := b.World.Scenario; s.Traffic != nil || s.RunsCommands() {
		v["program_bytes"] = float64(b.own)
	}
}

func (b *byteLog) measure(v metric.Values) {
	b.counting = false
	b.flush()
	b.tally(v)
	if b.World.Scenario.Controlled() && (b.native || b.own == 0) {
		v["control_bytes"], v["lookup_bytes"] = float64(b.bytes[schemes.Upkeep]), float64(b.bytes[schemes.Lookup])
	}
}

// overTime gives a count of bytes as so many a second.
func overTime(dir string, s *results.Summary, name string) (t metric.Timeline, err error) {
	counts := map[string]func(class string) bool{
		"control_bytes": func(class string) bool { return class == classNames[schemes.Upkeep] },
		"lookup_bytes":  func(class string) bool { return class == classNames[schemes.Lookup] },
		"program_bytes": func(class string) bool { return class != classNames[probeClass] && class != classNames[flowClass] },
	}[name]
	if _, measured := s.Metrics[name]; counts == nil || !measured || !s.Has(Traffic.File) {
		return t, nil
	}
	for second := 0.0; second < s.Reached; second++ {
		t.Terms = append(t.Terms, metric.Term{Trial: len(t.Trials), Whole: min(1, s.Reached-second)})
		t.Trials = append(t.Trials, metric.Trial{Time: second})
	}
	rows, err := Traffic.Read(dir, s)
	for _, row := range rows {
		if row.Time >= 0 && row.Time < float64(len(t.Terms)) && counts(row.Class) {
			t.Terms[int(row.Time)].Part += float64(row.Bytes)
		}
	}
	return t, err
}
