package sandbox

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"
	"unsafe"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/network"
)

// A Station is one node's namespace.
type Station struct {
	*Namespace
	engine.Node
	// Interfaces are its own, and devices their indexes in the namespace.
	Interfaces []network.InterfaceID
	devices    []int
	hasIPv6    bool
	// runView is what all programs see, and ownView what those see that need their node's.
	runView *view

	mu      sync.Mutex
	ownView *view
	// known has the interfaces for which each of its own has a neighbour entry.
	known map[network.InterfaceID][]network.InterfaceID
}

func (s *Station) device(id network.InterfaceID) int {
	return s.devices[slices.Index(s.Interfaces, id)]
}

// A mesh router sends packets back out of the interface that they came in by, which the defaults
// take for a mistake.
var ipv4Settings = []setting{
	{"net/ipv4/ip_forward", "1"},
	{"net/ipv4/conf/all/rp_filter", "0"},
	{"net/ipv4/conf/default/rp_filter", "0"},
	{"net/ipv4/conf/all/send_redirects", "0"},
	{"net/ipv4/conf/default/send_redirects", "0"},
	{"net/ipv4/conf/default/accept_redirects", "0"},
	{"net/ipv4/ping_group_range", "0 0"},
}

var ipv6Settings = []setting{
	{"net/ipv6/conf/all/forwarding", "1"},
	{"net/ipv6/conf/default/disable_ipv6", "0"},
	{"net/ipv6/conf/default/accept_dad", "0"},
	// The kernel's own link-local address would wait for the carrier, so we add it ourselves.
	{"net/ipv6/conf/default/addr_gen_mode", "1"},
	// The reports of the first groups are then over before the run begins.
	{"net/ipv6/conf/default/mldv2_unsolicited_report_interval", "1"},
}

// newStation leaves the calling thread in the station.
func (n *Network) newStation(node engine.Node, interfaces []network.InterfaceID) (*Station, error) {
	s := &Station{Node: node, runView: n.view, Interfaces: interfaces, known: map[network.InterfaceID][]network.InterfaceID{}}
	_, err := enterNewNamespace(func(own *Namespace) error {
		s.Namespace = own
		if err := s.configureStack(n.wiring); err != nil {
			return err
		}
		for _, id := range interfaces {
			if err := n.addInterface(s, id); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return s, nil
}

// addInterface is called in the station's namespace.
func (n *Network) addInterface(s *Station, id network.InterfaceID) error {
	joined := n.layout.NetworkOf(id)
	veth := Veth(fmt.Sprintf("port%d", id), Port(id), joined.Name)
	veth.PeerHardwareAddr, veth.PeerNamespace, veth.PeerMTU = id.MAC(), netlink.NsFd(s.ns.Fd()), network.UsualMTU
	if err := n.Medium.Netlink.LinkAdd(veth); errors.Is(err, unix.EOPNOTSUPP) {
		return &engine.HostError{Err: fmt.Errorf("the kernel has no veth: %w", err), Advice: "run sudo modprobe veth, or use --engine sim"}
	} else if err != nil {
		return fmt.Errorf("adding %s: %w", joined.Name, err)
	}
	if err := s.configureInterface(id, n.layout.Interfaces[id].Addr, joined, n.wiring); err != nil || n.wiring != Routed || id != s.Interfaces[0] {
		return err
	}
	return s.addGateway(s.devices[len(s.devices)-1])
}

// addGateway leads every unicast out of a device at once, whoever it is for. Otherwise the kernel
// would hold it back, and ask for the addressee's link address.
func (s *Station) addGateway(device int) error {
	gateway, everyone := net.IPv4(169, 254, 0, 1), net.IPv4bcast
	err := errors.Join(
		s.Netlink.NeighSet(&netlink.Neigh{LinkIndex: device, State: netlink.NUD_PERMANENT, IP: gateway, HardwareAddr: network.InterfaceID(0xffff).MAC()}),
		// A learnt entry would count against the host's table.
		s.Netlink.NeighSet(&netlink.Neigh{LinkIndex: device, State: netlink.NUD_PERMANENT, IP: everyone, HardwareAddr: net.HardwareAddr{255, 255, 255, 255, 255, 255}}),
		s.Netlink.RouteAdd(&netlink.Route{LinkIndex: device, Gw: gateway, Flags: int(netlink.FLAG_ONLINK)}),
	)
	if err != nil {
		return fmt.Errorf("adding its gateway: %w", err)
	}
	return nil
}

func (s *Station) configureStack(wiring Wiring) error {
	if wiring == Routed {
		return ignoreMissing(set([]setting{{"net/ipv6/conf/default/disable_ipv6", "1"}}))
	}
	if err := set(ipv4Settings); err != nil {
		return err
	}
	err := set(ipv6Settings)
	s.hasIPv6 = err == nil
	return ignoreMissing(err)
}

func (s *Station) configureInterface(id network.InterfaceID, addr netip.Addr, joined *network.Network, wiring Wiring) error {
	device, err := s.Netlink.LinkByName(joined.Name)
	if err != nil {
		return err
	}
	s.devices = append(s.devices, device.Attrs().Index)
	if err := disableChecksumOffload(joined.Name); err != nil {
		return fmt.Errorf("turning checksum offload off: %w", err)
	}
	// Loss is drawn for each frame, so the medium must never see several as one.
	if err := s.Netlink.LinkSetGSOMaxSegs(device, 1); err != nil {
		return fmt.Errorf("turning segmentation offload off: %w", err)
	}
	if err := s.bringUp(device); err != nil {
		return err
	}
	addresses := []*netlink.Addr{{IPNet: ipNet(addr, joined.Subnet.Bits())}}
	if wiring == Routed {
		addresses[0].Flags = unix.IFA_F_NOPREFIXROUTE
	}
	if s.hasIPv6 {
		addresses = append(addresses, linkLocal(id))
	}
	for _, address := range addresses {
		if err := s.Netlink.AddrAdd(device, address); err != nil {
			return fmt.Errorf("adding address %s: %w", address.IPNet, err)
		}
	}
	if id != s.Interfaces[0] {
		return nil
	}
	return s.addGroupRoutes(device.Attrs().Index)
}

func linkLocal(id network.InterfaceID) *netlink.Addr {
	return &netlink.Addr{IPNet: ipNet(id.LinkLocal(), 64), Flags: unix.IFA_F_NODAD}
}

// addGroupRoutes leads broadcast and multicast out of a device, since there is no default route. It fails
// with EEXIST if the first has its route.
func (s *Station) addGroupRoutes(device int) error {
	for i, to := range []*net.IPNet{
		ipNet(netip.AddrFrom4([4]byte{255, 255, 255, 255}), 32),
		ipNet(netip.AddrFrom4([4]byte{224, 0, 0, 0}), 4),
	} {
		err := s.Netlink.RouteAdd(&netlink.Route{LinkIndex: device, Dst: to, Scope: netlink.SCOPE_LINK})
		if err != nil && (i == 0 || !errors.Is(err, unix.EEXIST)) {
			return fmt.Errorf("adding a route to %s: %w", to, err)
		}
	}
	return nil
}

// bringUp keeps IPv6 off a device until it is running. Linux 6.1 would otherwise write "link becomes
// ready" to the host's log whenever it notices the carrier late, which it does within a second.
func (s *Station) bringUp(device netlink.Link) error {
	if !s.hasIPv6 {
		return s.Netlink.LinkSetUp(device)
	}
	disable := "net/ipv6/conf/" + device.Attrs().Name + "/disable_ipv6"
	err := errors.Join(set([]setting{{disable, "1"}}), s.Netlink.LinkSetUp(device))
	for ; err == nil; time.Sleep(100 * time.Microsecond) {
		device, err = s.Netlink.LinkByIndex(device.Attrs().Index)
		if err == nil && device.Attrs().RawFlags&unix.IFF_RUNNING != 0 {
			return set([]setting{{disable, "0"}})
		}
	}
	return err
}

func ipNet(a netip.Addr, bits int) *net.IPNet {
	return &net.IPNet{IP: a.AsSlice(), Mask: net.CIDRMask(bits, a.BitLen())}
}

// disableChecksumOffload makes the sender finish its checksums, which a veth leaves undone. The old
// ioctl does in one call what takes ethtool's feature names four.
func disableChecksumOffload(device string) error {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	request := struct {
		name  [unix.IFNAMSIZ]byte
		value *[2]uint32
		_     [16]byte
	}{value: &[2]uint32{unix.ETHTOOL_STXCSUM, 0}}
	copy(request.name[:], device)
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&request))); errno != 0 {
		return errno
	}
	return nil
}
