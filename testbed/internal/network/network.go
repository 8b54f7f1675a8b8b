// Package network is the vocabulary that the world, the engines and the workloads share: nodes have
// interfaces, interfaces join networks, directed links join interfaces, and frames cross links.
package network

import (
	"net"
	"net/netip"
	"time"

	"airbed/internal/radio"
)

// A Network is one medium. Frames never pass from one to another, except through a node.
type Network struct {
	// Name is that of each member's interface.
	Name   string
	Subnet netip.Prefix
	Radio  radio.Params
	// Bridged says that some member is a bridge, and Measured that some read the signal of each frame.
	Bridged, Measured bool
	// LinkDelays has, in any order, every delay that a link's Shape may have, until an event gives it another.
	LinkDelays []time.Duration
	// LinkRates has every rate likewise.
	LinkRates []float64
}

// DelayBounds returns the least and the most that any of its links delays a frame, queues apart.
func (n *Network) DelayBounds() (least, most time.Duration) {
	least, most = n.Radio.Delay, n.Radio.Delay
	for _, d := range n.LinkDelays {
		least, most = min(least, d), max(most, d)
	}
	return max(least-n.Radio.Jitter, 0), most + n.Radio.Jitter
}

// Main is the index of the network that the node binary uses.
const Main = 0

// MainName is the main network's.
const MainName = "wlan0"

// MainSubnet holds its addresses.
var MainSubnet = Subnet(Main)

// Subnet holds those of a network: 10.77.0.0/16, 10.78.0.0/16 and so on.
func Subnet(network int) netip.Prefix {
	return netip.PrefixFrom(netip.AddrFrom4([4]byte{10, byte(77 + network)}), 16)
}

// UsualMTU is that of a node's interface until its program changes it, to at most MaxMTU, which is 802.11's.
const UsualMTU, MaxMTU = 1500, 2304

// An InterfaceID indexes [Layout.Interfaces].
type InterfaceID int

// An Interface joins a node to a network.
type Interface struct {
	Node, Network int
	Addr          netip.Addr
	// Bridge says that it may send under other MAC addresses.
	Bridge bool
}

// A Layout is the networks of a run and their members. It does not change during the run.
type Layout struct {
	Networks   []Network
	Interfaces []Interface
}

// NewLayout returns one that has the main network, without members.
func NewLayout(p radio.Params) Layout {
	return Layout{Networks: []Network{{Name: MainName, Subnet: MainSubnet, Radio: p}}}
}

// Join gives a node an interface on a network.
func (l *Layout) Join(node, network int, addr netip.Addr) InterfaceID {
	l.Interfaces = append(l.Interfaces, Interface{Node: node, Network: network, Addr: addr})
	return InterfaceID(len(l.Interfaces) - 1)
}

// NetworkOf returns the network that an interface has joined.
func (l *Layout) NetworkOf(id InterfaceID) *Network { return &l.Networks[l.Interfaces[id].Network] }

// NodeOf returns the node of a channel's station, which is an interface. [Broadcast] and [Nobody]
// stay as they are.
func (l *Layout) NodeOf(station int) int {
	if station < 0 {
		return station
	}
	return l.Interfaces[station].Node
}

// ByNode lists the interfaces of each of so many nodes.
func (l *Layout) ByNode(nodes int) [][]InterfaceID {
	lists := make([][]InterfaceID, nodes)
	for id, i := range l.Interfaces {
		lists[i.Node] = append(lists[i.Node], InterfaceID(id))
	}
	return lists
}

// MAC is the interface's hardware address.
func (id InterfaceID) MAC() net.HardwareAddr {
	return net.HardwareAddr{2, 0, 0, 0, byte(id >> 8), byte(id)}
}

// LinkLocal is the interface's IPv6 address, which follows from its MAC as usual.
func (id InterfaceID) LinkLocal() netip.Addr {
	return netip.AddrFrom16([16]byte{0: 0xfe, 1: 0x80, 11: 0xff, 12: 0xfe, 14: byte(id >> 8), 15: byte(id)})
}

// InterfaceOf is the inverse of [InterfaceID.MAC]. It takes six bytes.
func InterfaceOf(mac []byte) (id InterfaceID, ok bool) {
	return InterfaceID(mac[4])<<8 | InterfaceID(mac[5]), string(mac[:4]) == "\x02\x00\x00\x00"
}

// A Link is one direction between two interfaces of a network.
type Link struct {
	From, To InterfaceID
	Up       bool
	// Signal is the mean in dBm, on a physical channel. Faint says that it only interferes.
	Faint  bool
	Signal float32
	// Loss is the chance that a frame is lost.
	Loss  float64
	Shape radio.Shape
}

// Set makes, changes or breaks the link on a channel whose stations are the interfaces.
func (l Link) Set(c *radio.Channel) {
	if !l.Up {
		c.RemoveLink(int(l.From), int(l.To))
		return
	}
	c.SetSignal(int(l.From), int(l.To), float64(l.Signal), l.Loss)
	c.SetShape(int(l.From), int(l.To), l.Shape)
}
