package sandbox

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"unsafe"

	"github.com/containernetworking/plugins/pkg/ip"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"airbed/testbed/internal/engine"
)

// A Station is one node's namespace.
type Station struct {
	*Namespace
	engine.Node
	node    int
	wlan    int // the index of Interface
	hasIPv6 bool
}

// A mesh router sends packets back out of the interface that they came in by, which the defaults
// take for a mistake.
var ipv4Settings = []setting{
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

func newStation(medium *Namespace, node int, described engine.Node) (*Station, error) {
	s := &Station{Node: described, node: node}
	_, err := newNamespace(func(n *Namespace) error {
		s.Namespace = n
		if err := s.configureStack(); err != nil {
			return err
		}
		veth := Veth(fmt.Sprintf("port%d", node), Port(node), Interface)
		veth.PeerHardwareAddr, veth.PeerNamespace = engine.MAC(node), netlink.NsFd(n.ns.Fd())
		if err := medium.Netlink.LinkAdd(veth); errors.Is(err, unix.EOPNOTSUPP) {
			return &engine.HostError{Err: fmt.Errorf("the kernel has no veth: %w", err), Advice: "run sudo modprobe veth, or use --engine sim"}
		} else if err != nil {
			return fmt.Errorf("adding its interface: %w", err)
		}
		return s.configureInterface()
	})
	if err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Station) configureStack() error {
	if err := ip.EnableIP4Forward(); err != nil {
		return err
	}
	if err := set(ipv4Settings); err != nil {
		return err
	}
	err := set(ipv6Settings)
	s.hasIPv6 = err == nil
	return ignoreMissing(err)
}

func (s *Station) configureInterface() error {
	wlan, err := s.Netlink.LinkByName(Interface)
	if err != nil {
		return err
	}
	s.wlan = wlan.Attrs().Index
	if err := disableChecksumOffload(); err != nil {
		return fmt.Errorf("turning checksum offload off: %w", err)
	}
	// Loss is drawn for each frame, so the medium must never see several as one.
	if err := s.Netlink.LinkSetGSOMaxSegs(wlan, 1); err != nil {
		return fmt.Errorf("turning segmentation offload off: %w", err)
	}
	if err := s.Netlink.LinkSetUp(wlan); err != nil {
		return err
	}
	addresses := []*netlink.Addr{{IPNet: ipNet(s.Addr, engine.Subnet.Bits())}}
	if s.hasIPv6 {
		addresses = append(addresses, &netlink.Addr{IPNet: ipNet(LinkLocal(s.node), 64), Flags: unix.IFA_F_NODAD})
	}
	for _, address := range addresses {
		if err := s.Netlink.AddrAdd(wlan, address); err != nil {
			return fmt.Errorf("adding address %s: %w", address.IPNet, err)
		}
	}
	// There is no default route, so multicast and broadcast need their own.
	for _, to := range []*net.IPNet{
		ipNet(netip.AddrFrom4([4]byte{224, 0, 0, 0}), 4),
		ipNet(netip.AddrFrom4([4]byte{255, 255, 255, 255}), 32),
	} {
		if err := s.Netlink.RouteAdd(&netlink.Route{LinkIndex: s.wlan, Dst: to, Scope: netlink.SCOPE_LINK}); err != nil {
			return fmt.Errorf("adding a route to %s: %w", to, err)
		}
	}
	return nil
}

func ipNet(a netip.Addr, bits int) *net.IPNet {
	return &net.IPNet{IP: a.AsSlice(), Mask: net.CIDRMask(bits, a.BitLen())}
}

// disableChecksumOffload makes the sender finish its checksums, which a veth leaves undone. The old
// ioctl does in one call what takes ethtool's feature names four.
func disableChecksumOffload() error {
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
	copy(request.name[:], Interface)
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&request))); errno != 0 {
		return errno
	}
	return nil
}

// Introduce gives s a permanent neighbour entry for other, and with ipv6 one for its link-local
// address too. Learnt entries would share a table of 1,024 with every namespace of the host.
func (s *Station) Introduce(other *Station, ipv6 bool) error {
	addresses := []netip.Addr{other.Addr}
	if ipv6 && s.hasIPv6 {
		addresses = append(addresses, LinkLocal(other.node))
	}
	for _, address := range addresses {
		err := s.Netlink.NeighSet(&netlink.Neigh{
			LinkIndex: s.wlan, State: netlink.NUD_PERMANENT, IP: address.AsSlice(), HardwareAddr: engine.MAC(other.node),
		})
		if err != nil {
			return fmt.Errorf("adding neighbour %s to %s: %w", other.Name, s.Name, err)
		}
	}
	return nil
}
