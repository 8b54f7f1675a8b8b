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
		if id == s.Interfaces[0] {
			// The kernel also tells of a carrier that has never been away.
			if lacked, err := addMissing(groupRoutes(index)); !lacked || err != nil {
				return err
			}
		}
		requests := n.neighbors(id, known...)
		if s.hasIPv6 {
			requests = slices.Insert(requests, 0, linkLocal(index, id))
		}
		// Its program may have turned IPv6 off.
		if err := submit(requests...); !errors.Is(err, unix.EACCES) {
			return err
		}
		return nil
	}))
}

// addMissing tries every route, since a program may have made some of them again itself.
func addMissing(routes []request) (lacked bool, err error) {
	for _, route := range routes {
		if err := submit(route); err == nil {
			lacked = true
		} else if !errors.Is(err, unix.EEXIST) {
			return lacked, err
		}
	}
	return lacked, nil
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
