package sandbox

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// A request changes a namespace's network. A station takes many, and a round trip for each, as the
// netlink package makes, costs more than the changes do.
type request struct {
	// doing names it in an error.
	doing string
	*nl.NetlinkRequest
}

func newRequest(doing string, kind, flags int, parts ...nl.NetlinkRequestData) request {
	r := nl.NewNetlinkRequest(kind, flags)
	r.Data = parts
	return request{doing, r}
}

const createOrReplace = unix.NLM_F_CREATE | unix.NLM_F_REPLACE

func linkUp(device int, attributes ...nl.NetlinkRequestData) request {
	link := nl.NewIfInfomsg(unix.AF_UNSPEC)
	link.Index, link.Flags, link.Change = int32(device), unix.IFF_UP, unix.IFF_UP
	return newRequest("bringing an interface up", unix.RTM_SETLINK, 0, append([]nl.NetlinkRequestData{link}, attributes...)...)
}

func family(a netip.Addr) int {
	if a.Is4() {
		return unix.AF_INET
	}
	return unix.AF_INET6
}

func address(device int, p netip.Prefix, flags uint32) request {
	head, own := nl.NewIfAddrmsg(family(p.Addr())), p.Addr().AsSlice()
	head.Index, head.Prefixlen = uint32(device), uint8(p.Bits())
	r := newRequest("adding address "+p.String(), unix.RTM_NEWADDR, createOrReplace,
		head, nl.NewRtAttr(unix.IFA_LOCAL, own), nl.NewRtAttr(unix.IFA_ADDRESS, own), nl.NewRtAttr(unix.IFA_FLAGS, nl.Uint32Attr(flags)))
	if p.Addr().Is4() {
		last := binary.BigEndian.Uint32(own) | ^uint32(0)>>p.Bits()
		r.AddData(nl.NewRtAttr(unix.IFA_BROADCAST, binary.BigEndian.AppendUint32(nil, last)))
	}
	return r
}

// route leads out of a device, to a gateway on its link if via is valid. It fails with EEXIST if it is there.
func route(device int, to netip.Prefix, via netip.Addr) request {
	head := nl.NewRtMsg()
	head.Family, head.Dst_len, head.Scope = unix.AF_INET, uint8(to.Bits()), unix.RT_SCOPE_LINK
	r := newRequest("adding a route to "+to.String(), unix.RTM_NEWROUTE, unix.NLM_F_CREATE|unix.NLM_F_EXCL,
		head, nl.NewRtAttr(unix.RTA_DST, to.Addr().AsSlice()), nl.NewRtAttr(unix.RTA_OIF, nl.Uint32Attr(uint32(device))))
	if via.IsValid() {
		head.Scope, head.Flags = unix.RT_SCOPE_UNIVERSE, unix.RTNH_F_ONLINK
		r.AddData(nl.NewRtAttr(unix.RTA_GATEWAY, via.AsSlice()))
	}
	return r
}

// neighbor is a permanent entry.
func neighbor(device int, a netip.Addr, mac net.HardwareAddr) request {
	head := &netlink.Ndmsg{Family: uint8(family(a)), Index: uint32(device), State: unix.NUD_PERMANENT}
	return newRequest("adding neighbour "+a.String(), unix.RTM_NEWNEIGH, createOrReplace,
		head, nl.NewRtAttr(unix.NDA_DST, a.AsSlice()), nl.NewRtAttr(unix.NDA_LLADDR, mac))
}

// submit makes the requests, in order, in the calling thread's namespace. One that fails does not stop the rest.
func submit(requests ...request) error {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_ROUTE)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	// The socket has room for the errors of so many.
	const most = 64
	var failures error
	for some := range slices.Chunk(requests, most) {
		var text []byte
		for i, r := range some {
			r.Seq = uint32(i)
			text = append(text, r.Serialize()...)
		}
		if _, err := unix.Write(fd, text); err != nil {
			return err
		}
		// The kernel has served them by now, and has answered only those that failed.
		var reply [unix.SizeofNlMsghdr + 4]byte
		for _, err = unix.Read(fd, reply[:]); err == nil; _, err = unix.Read(fd, reply[:]) {
			seq, code := binary.NativeEndian.Uint32(reply[8:]), binary.NativeEndian.Uint32(reply[unix.SizeofNlMsghdr:])
			failures = errors.Join(failures, fmt.Errorf("%s: %w", some[seq].doing, unix.Errno(-code)))
		}
		if !errors.Is(err, unix.EAGAIN) {
			return err
		}
	}
	return failures
}

// submit makes the requests from any goroutine.
func (n *Namespace) submit(requests ...request) error {
	return n.Do(func() error { return submit(requests...) })
}
