package sandbox

import (
	"context"
	"fmt"
	"net/netip"

	"github.com/vishvananda/netlink"

	"airbed/testbed/internal/network"
)

// Introduce gives the two interfaces of each pair permanent neighbour entries for each other. Learnt
// entries would share a table of 1,024 with every namespace of the host.
func (n *Network) Introduce(pairs [][2]network.InterfaceID) error {
	// Fewer are done before workers have started.
	const many = 64
	meet := func(i int) error {
		if err := n.introduce(pairs[i][0], pairs[i][1]); err != nil {
			return err
		}
		return n.introduce(pairs[i][1], pairs[i][0])
	}
	if len(pairs) >= many {
		return inParallel(context.Background(), len(pairs), meet)
	}
	for i := range pairs {
		if err := meet(i); err != nil {
			return err
		}
	}
	return nil
}

func (n *Network) introduce(own, other network.InterfaceID) error {
	s := n.Stations[n.layout.Interfaces[own].Node]
	s.mu.Lock()
	s.known[own] = append(s.known[own], other)
	s.mu.Unlock()
	return forgiveProgram(n.addNeighbor(own, other))
}

func (n *Network) addNeighbor(own, other network.InterfaceID) error {
	s, neighbor := n.Stations[n.layout.Interfaces[own].Node], n.layout.Interfaces[other]
	addresses := []netip.Addr{neighbor.Addr}
	// The node binary speaks IPv4 alone.
	if s.hasIPv6 && !s.Controlled {
		addresses = append(addresses, other.LinkLocal())
	}
	for _, address := range addresses {
		err := s.Netlink.NeighSet(&netlink.Neigh{
			LinkIndex: s.device(own), State: netlink.NUD_PERMANENT, IP: address.AsSlice(), HardwareAddr: other.MAC(),
		})
		if err != nil {
			return fmt.Errorf("adding neighbour %s to %s: %w", n.Stations[neighbor.Node].Name, s.Name, err)
		}
	}
	return nil
}
