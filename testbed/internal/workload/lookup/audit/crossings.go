package audit

import (
	"airbed/schemes"
	"airbed/testbed/internal/network"
)

// crossings keeps when each directed link last delivered a frame, for nodes whose frames cannot be read.
type crossings struct {
	links map[[2]int32]*crossing
	// otherPorts says that the nodes have used a port other than that of their control traffic.
	otherPorts bool
}

// Hellos cross every link all the time, so control traffic proves little, and neither does what a
// kernel sends without a port.
type crossing struct{ control, other tick }

func newCrossings() crossings { return crossings{links: map[[2]int32]*crossing{}} }

func (c *crossings) cross(f *network.Frame, now tick) {
	link := [2]int32{int32(f.From), int32(f.Receiver)}
	last := c.links[link]
	if last == nil {
		last = new(crossing)
		c.links[link] = last
	}
	if f.Port == 0 || f.Port == schemes.Upkeep.Port() {
		last.control = now
	} else {
		last.other = now
	}
}

func (c *crossings) crossed(from, to int, since tick) bool {
	last := c.links[[2]int32{int32(from), int32(to)}]
	return last != nil && (last.other > since || !c.otherPorts && last.control > since)
}
