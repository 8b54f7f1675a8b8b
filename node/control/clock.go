package control

import "time"

// The clock is an addition to the protocol. A node whose [Config] has Clock set, and that says so in
// its Hello, has no time of its own: it acts only on the lines that it is sent, which bring the time.
// Times are nanoseconds since the node started.
const (
	// Step gives the node its turn, up to and including a time.
	Step Op = "step"
	// Leave stands for SIGTERM.
	Leave Op = "leave"
	// Idle ends the node's turn.
	Idle Event = "idle"
)

// A Turn is the line of a Step.
type Turn struct {
	Op    Op            `json:"op"`
	Until time.Duration `json:"until"`
	// Frames are on their way to the node's sockets, in the order of their times.
	Frames []Datagram `json:"frames,omitempty"`
}

// A Yield is the line of an Idle event.
type Yield struct {
	Event Event `json:"event"`
	// Next is when the node wants its next turn, if it does.
	Next *time.Duration `json:"next,omitempty"`
	// Sent has what it has sent since its last Idle, in order.
	Sent []Datagram `json:"sent,omitempty"`
	// Left says that it has finished leaving.
	Left bool `json:"left,omitempty"`
	// Dozes is how many more broadcasts to the port of the control traffic it would only keep for
	// later. They may then come in a later turn, with their true times.
	Dozes int `json:"dozes,omitempty"`
}

// A Datagram is named by its time, its UDP port and the CRC-32 of its payload. A node that sends one
// may give 0 for the last two. The kernel then has to keep its datagrams in order.
type Datagram [3]int64

// At, Port and CRC are its parts.
func (d Datagram) At() time.Duration { return time.Duration(d[0]) }
func (d Datagram) Port() uint16      { return uint16(d[1]) }
func (d Datagram) CRC() uint32       { return uint32(d[2]) }
