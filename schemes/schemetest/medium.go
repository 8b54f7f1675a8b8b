package schemetest

import (
	"encoding/binary"
	"slices"
	"time"

	"airbed/internal/radio"
	"airbed/node"
	"airbed/schemes"
)

const (
	// headers are Ethernet, IPv4 and UDP, which take airtime too.
	headers = 14 + 20 + 8
	// A frame's Tag is its class. With tapped added, its Data goes on after the datagram, with 4 bytes
	// for each receiver that the Tap let it through to.
	tapped = 1 << 8
)

// radioSettings are the fields of a Network that the channel has been given.
type radioSettings struct {
	loss, rate float64
	contention bool
}

// Collisions counts the receptions that another transmission has spoilt, under Contention.
func (n *Network) Collisions() int { return n.formerCollisions + int(n.channel.Counters().Collisions) }

// QueueDrops counts the frames that found their sender's queue full, under a Rate.
func (n *Network) QueueDrops() int { return n.queueDrops }

// configureRadio gives the channel the fields that a test may have changed. It precedes each use.
func (n *Network) configureRadio() {
	was := n.settings
	n.settings = radioSettings{n.Loss, n.Rate, n.Contention}
	switch {
	case n.Rate != was.rate || n.Contention != was.contention:
		n.formerCollisions = n.Collisions()
		n.openChannel()
	case n.Loss != was.loss:
		n.setLinks()
	}
	// The channel's jitter goes either way.
	n.channel.SetDelay(n.Delay+n.Jitter/2, n.Jitter/2)
	n.channel.SetDuplication(n.Repeat)
}

func (n *Network) openChannel() {
	if !(n.Rate >= 0) || n.Contention && n.Rate == 0 {
		n.t.Fatalf("Rate is %v: it must be above 0 with Contention, and never below", n.Rate)
	}
	n.channel = radio.NewChannel(len(n.members), radio.Params{Rate: n.Rate, Contention: n.Contention, Seed: n.seed}, n.deliver)
	n.channel.Dropped = func(_ int, _ radio.Frame, why radio.Cause) {
		if why == radio.QueueFull {
			n.queueDrops++
		}
	}
	for i, m := range n.members {
		n.channel.SetSilent(i, !m.radioOn)
	}
	n.setLinks()
}

func (n *Network) setLinks() {
	for from, m := range n.members {
		for _, to := range m.hears {
			n.channel.SetLink(from, to, n.settings.loss)
		}
	}
}

func (n *Network) transmit(from *member, to schemes.NodeID, class schemes.Class, datagram []byte) {
	f := radio.Frame{From: from.index, To: radio.Broadcast, Size: headers + len(datagram), Data: datagram, Tag: uint32(class)}
	if to != node.Everyone {
		f.To = n.Index(to)
		if f.To < 0 || f.To >= len(n.members) {
			return // A real node would find no link address to send it to.
		}
	}
	if n.Tap != nil {
		f.Tag, f.Data = f.Tag|tapped, slices.Clip(datagram)
		for _, i := range from.hears {
			if (f.To == radio.Broadcast || f.To == i) && (n.Tap == nil || n.Tap(from.index, i, class, datagram)) {
				f.Data = binary.BigEndian.AppendUint32(f.Data, uint32(i))
			}
		}
	}
	n.configureRadio()
	n.channel.Send(n.now, f)
}

// deliver makes each arrival an event of its own, so that RunUntil can stop between any two.
func (n *Network) deliver(at time.Duration, to int, f radio.Frame) {
	size := f.Size - headers
	if f.Tag&tapped == 0 || lists(f.Data[size:], to) {
		class := schemes.Class(f.Tag &^ tapped)
		n.events.Push(at, 0, event{to: n.members[to], from: n.ID(f.From), class: class, datagram: f.Data[:size:size], arrival: true})
	}
}

func lists(receivers []byte, node int) bool {
	for entry := range slices.Chunk(receivers, 4) {
		if int(binary.BigEndian.Uint32(entry)) == node {
			return true
		}
	}
	return false
}
