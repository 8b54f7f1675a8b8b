package daemon

import (
	"fmt"
	"net"
	"net/netip"
	"os"

	"golang.org/x/sys/unix"
)

// A device is the network interface of a name, which may be deleted and made anew.
type device struct {
	name string
	// fd is a netlink socket that hears of changes to any interface. changed gets a value after them.
	fd      int
	file    *os.File
	changed chan struct{}
	// index is that of the interface when it was last looked at. wasUp says that it has ever been up:
	// one that has yet to be set up is no fault.
	index uint32
	wasUp bool
}

func watchDevice(name string) (*device, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.NETLINK_ROUTE)
	if err != nil {
		return nil, fmt.Errorf("watching interface %s: %w", name, err)
	}
	if err := unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: unix.RTMGRP_LINK | unix.RTMGRP_IPV4_IFADDR}); err != nil {
		unix.Close(fd)
		return nil, fmt.Errorf("watching interface %s: %w", name, err)
	}
	v := &device{name: name, fd: fd, file: os.NewFile(uintptr(fd), "netlink"), changed: make(chan struct{}, 1)}
	_ = v.look() // opening the radio reports an interface that is missing
	go watch(v.file, v.drain)
	return v, nil
}

// drain reads no more than that there was news. ENOBUFS says that some was lost.
func (v *device) drain() {
	for buffer := make([]byte, 1); ; {
		if _, err := unix.Read(v.fd, buffer); err != nil && err != unix.ENOBUFS && err != unix.EINTR {
			return
		}
		select {
		case v.changed <- struct{}{}:
		default:
		}
	}
}

// look updates index, and says what keeps the interface from being used. Unlike package net it takes
// no lock that all namespaces share.
func (v *device) look() error {
	request, err := unix.NewIfreq(v.name)
	if err != nil || unix.IoctlIfreq(v.fd, unix.SIOCGIFINDEX, request) != nil {
		return fmt.Errorf("interface %s is gone", v.name)
	}
	v.index = request.Uint32()
	up := unix.IoctlIfreq(v.fd, unix.SIOCGIFFLAGS, request) == nil && request.Uint16()&unix.IFF_UP != 0
	if v.wasUp = v.wasUp || up; v.wasUp && !up {
		return fmt.Errorf("interface %s is down or gone", v.name)
	}
	return nil
}

func (v *device) close() { v.file.Close() }

// AddressOf returns an IPv4 address of an interface: preferred if it has that, and else the first.
func AddressOf(name string, preferred netip.Addr) (first netip.Addr, err error) {
	device, err := net.InterfaceByName(name)
	if err != nil {
		return first, fmt.Errorf("there is no interface %q", name)
	}
	addresses, err := device.Addrs()
	if err != nil {
		return first, fmt.Errorf("interface %s: %w", name, err)
	}
	for _, a := range addresses {
		prefix, err := netip.ParsePrefix(a.String())
		if err == nil && prefix.Addr().Is4() && (!first.IsValid() || prefix.Addr() == preferred) {
			first = prefix.Addr()
		}
	}
	if !first.IsValid() {
		return first, fmt.Errorf("interface %s has no IPv4 address", name)
	}
	return first, nil
}
