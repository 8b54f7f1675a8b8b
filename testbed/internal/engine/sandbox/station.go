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
	"github.com/vishvananda/netlink/nl"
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

// newStation leaves the calling thread in the station.
func (n *Network) newStation(node engine.Node, interfaces []network.InterfaceID) (*Station, error) {
	s := &Station{Node: node, hasIPv6: n.stack.hasIPv6, runView: n.view, Interfaces: interfaces, known: map[network.InterfaceID][]network.InterfaceID{}}
	_, err := enterNewNamespace(func(own *Namespace) error {
		s.Namespace = own
		if err := set(n.stack.settings); err != nil {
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
	device, err := finishChecksums(joined.Name)
	if err != nil {
		return fmt.Errorf("turning checksum offload off: %w", err)
	}
	s.devices = append(s.devices, device)
	// Loss is drawn for each frame, so the medium must never see several as one.
	requests := []request{linkUp(device, nl.NewRtAttr(unix.IFLA_GSO_MAX_SEGS, nl.Uint32Attr(1)))}
	if s.hasIPv6 && n.stack.logsReadiness {
		if err := s.bringUpQuietly(joined.Name, requests[0]); err != nil {
			return err
		}
		requests = nil
	}
	var flags uint32
	if n.wiring == Routed {
		flags = unix.IFA_F_NOPREFIXROUTE
	}
	requests = append(requests, address(device, netip.PrefixFrom(n.layout.Interfaces[id].Addr, joined.Subnet.Bits()), flags))
	if s.hasIPv6 {
		requests = append(requests, linkLocal(device, id))
	}
	if id == s.Interfaces[0] {
		if requests = append(requests, groupRoutes(device)...); n.wiring == Routed {
			requests = append(requests, gateway(device)...)
		}
	}
	return submit(requests...)
}

var everyone = netip.AddrFrom4([4]byte{255, 255, 255, 255})

// gateway leads every unicast out of a device at once, whoever it is for. Otherwise the kernel
// would hold it back, and ask for the addressee's link address.
func gateway(device int) []request {
	via := netip.AddrFrom4([4]byte{169, 254, 0, 1})
	return []request{
		neighbor(device, via, network.InterfaceID(0xffff).MAC()),
		// A learnt entry would count against the host's table.
		neighbor(device, everyone, net.HardwareAddr{255, 255, 255, 255, 255, 255}),
		route(device, netip.PrefixFrom(netip.IPv4Unspecified(), 0), via),
	}
}

func linkLocal(device int, id network.InterfaceID) request {
	return address(device, netip.PrefixFrom(id.LinkLocal(), 64), unix.IFA_F_NODAD)
}

// groupRoutes lead broadcast and multicast out of a device, since there is no default route.
func groupRoutes(device int) []request {
	return []request{
		route(device, netip.PrefixFrom(everyone, 32), netip.Addr{}),
		route(device, netip.PrefixFrom(netip.AddrFrom4([4]byte{224, 0, 0, 0}), 4), netip.Addr{}),
	}
}

// bringUpQuietly keeps IPv6 off a device until it is running.
func (s *Station) bringUpQuietly(name string, up request) error {
	disable := "net/ipv6/conf/" + name + "/disable_ipv6"
	err := errors.Join(set([]setting{{disable, "1"}}), submit(up))
	for ; err == nil; time.Sleep(100 * time.Microsecond) {
		var device netlink.Link
		if device, err = s.Netlink.LinkByName(name); err == nil && device.Attrs().RawFlags&unix.IFF_RUNNING != 0 {
			return set([]setting{{disable, "0"}})
		}
	}
	return err
}

// finishChecksums makes a device's senders do that, which a veth leaves undone, and returns its index.
// The old ioctl does in one call what takes ethtool's feature names four.
func finishChecksums(device string) (index int, err error) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, err
	}
	defer unix.Close(fd)
	ethtool := struct {
		name  [unix.IFNAMSIZ]byte
		value *[2]uint32
		_     [16]byte
	}{value: &[2]uint32{unix.ETHTOOL_STXCSUM, 0}}
	copy(ethtool.name[:], device)
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&ethtool))); errno != 0 {
		return 0, errno
	}
	asked, err := unix.NewIfreq(device)
	if err != nil {
		return 0, err
	}
	err = unix.IoctlIfreq(fd, unix.SIOCGIFINDEX, asked)
	return int(asked.Uint32()), err
}
