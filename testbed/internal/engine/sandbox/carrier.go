package sandbox

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"airbed/testbed/internal/network"
)

// FollowCarriers calls changed, from one goroutine, when a node may have taken an interface down or up.
// stop returns once that has ended, with any error.
func (n *Network) FollowCarriers(changed func(id network.InterfaceID, up bool)) (stop func() error, err error) {
	ctx, cancel := context.WithCancel(context.Background())
	subscribe := func(catchUp bool) (chan netlink.LinkUpdate, context.CancelFunc, error) {
		updates := make(chan netlink.LinkUpdate)
		subscribed, unsubscribe := context.WithCancel(ctx)
		return updates, unsubscribe, n.Medium.Do(func() error {
			return netlink.LinkSubscribeWithOptions(updates, subscribed.Done(), netlink.LinkSubscribeOptions{ListExisting: catchUp})
		})
	}
	updates, unsubscribe, err := subscribe(false)
	if err != nil {
		cancel()
		return nil, fmt.Errorf("following the ports' carriers: %w", err)
	}
	ended := make(chan error, 1)
	go func() {
		var err error
		for err == nil && ctx.Err() == nil {
			for u := range updates {
				if id := int(u.Index) - Port(0); id >= 0 && id < len(n.layout.Interfaces) && ctx.Err() == nil {
					changed(network.InterfaceID(id), u.Header.Type != unix.RTM_DELLINK && u.Flags&unix.IFF_LOWER_UP != 0)
				}
			}
			// Unless it was stopped, the kernel had no room for an update.
			if unsubscribe(); ctx.Err() == nil {
				updates, unsubscribe, err = subscribe(true)
			}
		}
		ended <- err
	}()
	return func() error {
		cancel()
		return <-ended
	}, nil
}

// Restore gives an interface that has been down what the kernel then took from it: its link-local
// address, its routes for multicast and broadcast, and its neighbour entries.
func (n *Network) Restore(id network.InterfaceID) error {
	s := n.Stations[n.layout.Interfaces[id].Node]
	index := s.device(id)
	s.mu.Lock()
	known := slices.Clone(s.known[id])
	s.mu.Unlock()
	return forgiveProgram(s.Do(func() error {
		var requests []request
		away := id != s.Interfaces[0]
		if !away {
			// The kernel also tells of a carrier that has never been away. Its program may have made either route again.
			for _, route := range groupRoutes(index) {
				err := submit(route)
				if away = away || err == nil; err != nil && !errors.Is(err, unix.EEXIST) {
					return err
				}
			}
		}
		if !away {
			return nil
		}
		if s.hasIPv6 {
			requests = append(requests, linkLocal(index, id))
		}
		// Its program may have turned IPv6 off.
		err := submit(append(requests, n.neighbors(id, known...)...)...)
		if errors.Is(err, unix.EACCES) {
			return nil
		}
		return err
	}))
}

// forgiveProgram passes over what fails because a node's program has taken its interface down, removed
// it or taken IPv6 from it.
func forgiveProgram(err error) error {
	if errors.Is(err, unix.ENETDOWN) || errors.Is(err, unix.ENODEV) || errors.Is(err, unix.EINVAL) {
		return nil
	}
	return err
}

// Addresses lists those of one of the node's interfaces that are ready for use, and none if it has no
// such interface.
func (s *Station) Addresses(name string) (usable []netip.Addr, err error) {
	link, err := s.Netlink.LinkByName(name)
	if _, missing := errors.AsType[netlink.LinkNotFoundError](err); missing {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	all, err := Dump(func() ([]netlink.Addr, error) { return s.Netlink.AddrList(link, netlink.FAMILY_ALL) })
	for _, a := range all {
		if addr, ok := netip.AddrFromSlice(a.IP); ok && a.Flags&unix.IFA_F_TENTATIVE == 0 {
			usable = append(usable, addr.Unmap())
		}
	}
	return usable, err
}
