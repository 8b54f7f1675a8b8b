package netem

import (
	"encoding/binary"
	"fmt"

	"airbed/testbed/internal/network"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// A table is the u32 filters of one priority on one qdisc. They are tried in the order of their
// numbers, until one that matches does not say to go on.
type table struct {
	tc     *netlink.Handle
	device int
	parent uint32
	place  place
}

// A place is a table's priority, and the handle that the kernel gives it.
type place struct {
	priority uint16
	handle   uint32
}

// The kernel numbers a qdisc's tables as they are made, and removes one that is empty. So the first
// two always hold lastFilter. The gate comes and goes whole, and needs no handle.
var (
	gateTable   = place{priority: 1}
	firstTable  = place{2, 0x800 << 20}
	secondTable = place{3, 0x801 << 20}
)

const lastFilter = 0xfff

func filterFor(id network.InterfaceID) uint32 { return uint32(1 + id) }

// A rule without a match matches every frame.
type rule struct {
	match  *netlink.TcU32Sel
	action netlink.Action
	class  uint32
}

func (t table) attrs(number uint32) netlink.FilterAttrs {
	return netlink.FilterAttrs{
		LinkIndex: t.device, Parent: t.parent, Protocol: unix.ETH_P_ALL,
		Priority: t.place.priority, Handle: t.place.handle | number,
	}
}

// add fails if the number is taken. A filter is never replaced: that trips a bounds check in Linux 6.1
// and 6.12, which warn and taint themselves.
func (t table) add(number uint32, r rule) error {
	filter := &netlink.U32{FilterAttrs: t.attrs(number), Sel: r.match, ClassId: r.class}
	if r.action != nil {
		filter.Actions = []netlink.Action{r.action}
	}
	if err := t.tc.FilterAdd(filter); err != nil {
		return fmt.Errorf("adding a u32 filter: %w", err)
	}
	return nil
}

func (t table) remove(number uint32) error {
	if err := t.tc.FilterDel(&netlink.U32{FilterAttrs: t.attrs(number)}); err != nil {
		return fmt.Errorf("removing a u32 filter: %w", err)
	}
	return nil
}

func addIngress(tc *netlink.Handle, device int) error {
	attrs := netlink.QdiscAttrs{LinkIndex: device, Parent: netlink.HANDLE_INGRESS, Handle: netlink.MakeHandle(0xffff, 0)}
	if err := tc.QdiscAdd(&netlink.Ingress{QdiscAttrs: attrs}); err != nil {
		return fmt.Errorf("adding the ingress qdisc: %w", err)
	}
	return nil
}

// ingress is a table for the frames that arrive at a device.
func ingress(tc *netlink.Handle, device int, p place) table {
	return table{tc, device, netlink.HANDLE_MIN_INGRESS, p}
}

// setGate shuts or opens a device's gate, which ends the classifying of frames before any other table sees them.
func setGate(tc *netlink.Handle, device int, shut bool) error {
	gate := ingress(tc, device, gateTable)
	if shut {
		return gate.add(0, rule{})
	}
	return gate.remove(0)
}

func redirect(device int) netlink.Action { return netlink.NewMirredAction(device) }

// mirror sends a copy, and goes on to the next filter.
func mirror(device int) netlink.Action {
	action := netlink.NewMirredAction(device)
	action.MirredAction, action.Action = netlink.TCA_EGRESS_MIRROR, netlink.TC_ACT_UNSPEC
	return action
}

func sentBy(sender network.InterfaceID) *netlink.TcU32Sel { return addresses(sender, nil, nil) }
func toOne(sender network.InterfaceID) *netlink.TcU32Sel {
	return addresses(sender, []byte{0}, []byte{1})
}
func toGroup(sender network.InterfaceID) *netlink.TcU32Sel {
	return addresses(sender, []byte{1}, []byte{1})
}

func between(sender, addressee network.InterfaceID) *netlink.TcU32Sel {
	return addresses(sender, addressee.MAC(), everyBit)
}

var everyBit = []byte{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}

// addresses matches the source address, and the masked bits of the destination. u32 counts in
// aligned words from the IP header, so the 14 bytes of Ethernet begin 2 bytes into the word at -16.
func addresses(sender network.InterfaceID, destination, mask []byte) *netlink.TcU32Sel {
	var values, masks [16]byte
	copy(values[2:], destination)
	copy(masks[2:], mask)
	copy(values[8:], sender.MAC())
	copy(masks[8:], everyBit)
	// The library sends as many keys as the slice has room for.
	keys := make([]netlink.TcU32Key, 0, 4)
	for at := 0; at < len(values); at += 4 {
		if mask := binary.BigEndian.Uint32(masks[at:]); mask != 0 {
			keys = append(keys, netlink.TcU32Key{Off: int32(at - len(values)), Mask: mask, Val: binary.BigEndian.Uint32(values[at:])})
		}
	}
	return &netlink.TcU32Sel{Flags: netlink.TC_U32_TERMINAL, Keys: keys[:len(keys):len(keys)]}
}
