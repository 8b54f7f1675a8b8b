// Package radio decides who hears a frame, and when: loss, delay, airtime and contention. It has no
// I/O and no clock, so the relay and the simulator share it.
//
// A [Channel] joins four parts. Propagation says who hears and who senses whom. The PHY says how long
// a frame takes, whether the carrier is busy, and whether a frame is received. A MAC, the ideal one
// or CSMA/CA, says when each station sends from its queue. The delay line delivers what was received.
package radio

import "time"

// Params are the same for every station.
type Params struct {
	// Delay is one way, each hop. Each frame's is drawn uniformly within Jitter of it, and is never
	// negative.
	Delay, Jitter time.Duration
	// Rate is each sender's, over all its links, in bits a second of whole Ethernet frames. Zero is
	// no limit.
	Rate float64
	// Contention shares the channel by CSMA/CA, as 802.11 DCF. It needs a Rate.
	Contention bool
	// These apply with Contention. RTS precedes each unicast by RTS/CTS. With AutoRate each link finds its
	// own rate, and Rate is that of broadcasts.
	Standard      Standard
	RTS, AutoRate bool
	// Receiver is nil for a disk, on which a link is there or not. With one and Contention, Rate is one of the Standard's.
	Receiver *Receiver
	Seed     uint64
}

// Broadcast addresses every node in range.
const Broadcast = -1

// A Frame is one transmission.
type Frame struct {
	From, To int
	// Size is the length of the whole Ethernet frame.
	Size int
	// Data and Tag are the caller's, and pass through unread.
	Data []byte
	Tag  uint32
	// Signal is set as it is delivered on a physical channel.
	Signal RCPI
}

// Counters are totals over all nodes.
type Counters struct {
	// Sent counts the frames that nodes handed over, a broadcast once.
	Sent uint64
	// Delivered and Lost count frames once for each receiver in range that they were meant for. A
	// frame that overflows its sender's queue, or whose addressee is out of range, is lost once.
	Delivered, Lost uint64
	// Collisions counts receptions spoilt by another transmission.
	Collisions uint64
}

// A Cause is why a frame did not reach a receiver. For a unicast under contention it is that of the
// last try.
type Cause uint8

const (
	// OutOfRange means that the sender has no link to the addressee.
	OutOfRange Cause = iota + 1
	// RadioOff means that the receiver's radio was off, or that the sender's went off first.
	RadioOff
	// QueueFull is a tail drop at the sender, or at a link with a rate of its own.
	QueueFull
	// LinkLoss is the link's random loss.
	LinkLoss
	// Collision means that another transmission overlapped it at the receiver.
	Collision
	// WeakSignal means that it faded, or that noise alone spoilt it.
	WeakSignal
)

func (c Cause) String() string {
	return [...]string{"none", "out of range", "radio off", "queue full", "link loss", "collision", "weak signal"}[c]
}
