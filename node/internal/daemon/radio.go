package daemon

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"

	"airbed/internal/wire"
	"airbed/node/control"
	"airbed/schemes"
)

const (
	// socketBuffer rides out a burst from hundreds of neighbours. It costs memory only while full.
	socketBuffer = 4 << 20
	batch        = 8
)

// A radio is the UDP sockets of the three classes on one interface. A leaf has one more, for the
// control broadcasts, behind a gate that it shuts while it dozes.
//
// They never block, and are called raw: an ordinary system call wakes the runtime's monitor thread,
// which on a host with a thousand nodes costs more than the nodes' own work.
type radio struct {
	// sockets begins with one for each class, which also sends it.
	sockets []*socket
	// gated is the last of a leaf's sockets, and else nil.
	gated *socket
	gate  *gate

	headers [batch]struct {
		unix.Msghdr
		length uint32
	}
	vectors [batch]unix.Iovec
	senders [batch]unix.RawSockaddrInet4
	// signals take the TOS bytes, if measures says that those hold the signal.
	measures bool
	signals  [batch]struct {
		unix.Cmsghdr
		rcpi uint8
	}
	buffers [batch][wire.MaxDatagram + 1]byte // the core refuses what is cut off at this length
}

type socket struct {
	fd    uintptr
	class schemes.Class
	// bell is readable when the socket is to be read: it is the socket, or its gate. On the controller's
	// clock there is none, or each frame would wake the node before its turn.
	bell *os.File
}

func openRadio(device string, cfg control.Config) (*radio, error) {
	r := new(radio)
	if err := r.open(device, cfg); err != nil {
		r.close()
		return nil, err
	}
	if r.measures = cfg.Signal; r.measures {
		for _, s := range r.sockets {
			_ = unix.SetsockoptInt(int(s.fd), unix.IPPROTO_IP, unix.IP_RECVTOS, 1) // Every UDP socket has it.
		}
	}
	for i := range r.headers {
		r.vectors[i].Base = &r.buffers[i][0]
		r.vectors[i].SetLen(len(r.buffers[i]))
		h := &r.headers[i]
		h.Name, h.Namelen, h.Iov = (*byte)(unsafe.Pointer(&r.senders[i])), unix.SizeofSockaddrInet4, &r.vectors[i]
		h.SetIovlen(1)
	}
	return r, nil
}

func (r *radio) open(device string, cfg control.Config) error {
	// On the controller's clock a leaf is not woken in the first place, and unicasts go to a gateway.
	gated, direct := cfg.Leaf && !cfg.Clock, !cfg.Clock
	for class := range schemes.Data + 1 {
		local := netip.IPv4Unspecified()
		if gated && class == schemes.Upkeep {
			local = cfg.Address
		}
		fd, err := listen(device, local, class.Port(), direct)
		if err != nil {
			return err
		}
		s := &socket{fd: uintptr(fd), class: class}
		if !cfg.Clock {
			s.bell = os.NewFile(s.fd, device)
		}
		r.sockets = append(r.sockets, s)
	}
	if !gated {
		return nil
	}
	fd, err := listen(device, wire.Everyone.Addr(), schemes.Upkeep.Port(), direct)
	if err != nil {
		return err
	}
	if r.gate, err = openGate(fd); err != nil {
		unix.Close(fd)
		return err
	}
	r.gated = &socket{uintptr(fd), schemes.Upkeep, r.gate.file}
	r.sockets = append(r.sockets, r.gated)
	return nil
}

func listen(device string, local netip.Addr, port uint16, direct bool) (int, error) {
	fd, err := bind(device, local, port, direct)
	switch {
	case err == nil:
		return fd, nil
	case errors.Is(err, unix.ENODEV):
		return 0, fmt.Errorf("there is no interface %q", device)
	case errors.Is(err, unix.EADDRINUSE):
		err = fmt.Errorf("%w; is another node running there?", err)
	}
	return 0, fmt.Errorf("UDP port %d on %s: %w", port, device, err)
}

func bind(device string, local netip.Addr, port uint16, direct bool) (int, error) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, err
	}
	// Forcing needs privileges. Without them the host's limit applies. The send buffer is charged
	// for frames that netem is only delaying.
	for _, option := range [][2]int{{unix.SO_RCVBUFFORCE, unix.SO_RCVBUF}, {unix.SO_SNDBUFFORCE, unix.SO_SNDBUF}} {
		if unix.SetsockoptInt(fd, unix.SOL_SOCKET, option[0], socketBuffer) != nil {
			_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, option[1], socketBuffer)
		}
	}
	err = errors.Join(
		unix.BindToDevice(fd, device),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_BROADCAST, 1),
		// The interface may get its address after the node has started.
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_FREEBIND, 1),
	)
	if err == nil && direct {
		// A hop is one radio hop, whatever routes the host has.
		err = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_DONTROUTE, 1)
	}
	if err == nil {
		err = unix.Bind(fd, &unix.SockaddrInet4{Addr: local.As4(), Port: int(port)})
	}
	if err != nil {
		unix.Close(fd)
	}
	return fd, err
}

// close waits for the callers of receive, so the node must not be locked. r may be nil.
func (r *radio) close() {
	if r == nil {
		return
	}
	for _, s := range r.sockets {
		if s.bell != nil {
			s.bell.Close()
		}
		if s.bell == nil || s == r.gated {
			unix.Close(int(s.fd))
		}
	}
}

func (r *radio) send(to schemes.NodeID, class schemes.Class, datagram []byte) error {
	address := unix.RawSockaddrInet4{Family: unix.AF_INET, Addr: to.Addr().As4()}
	binary.BigEndian.PutUint16((*[2]byte)(unsafe.Pointer(&address.Port))[:], class.Port())
	_, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, r.sockets[class].fd, uintptr(unsafe.Pointer(&datagram[0])), uintptr(len(datagram)),
		0, uintptr(unsafe.Pointer(&address)), unix.SizeofSockaddrInet4)
	if errno != 0 {
		return errno
	}
	return nil
}

// receive passes on a batch of datagrams, each in memory of its own, and reports whether more may wait.
func (r *radio) receive(s *socket, take func(from schemes.NodeID, datagram []byte, rcpi uint8)) (more bool) {
	for i := 0; r.measures && i < batch; i++ {
		r.signals[i].rcpi, r.headers[i].Control = 0, (*byte)(unsafe.Pointer(&r.signals[i]))
		r.headers[i].SetControllen(int(unsafe.Sizeof(r.signals[i])))
	}
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, s.fd, uintptr(unsafe.Pointer(&r.headers[0])), batch, 0, 0, 0)
	if errno != 0 {
		return errno == unix.EINTR
	}
	for i := range n {
		take(schemes.IDOf(netip.AddrFrom4(r.senders[i].Addr)), bytes.Clone(r.buffers[i][:r.headers[i].length]), r.signals[i].rcpi)
	}
	return n == batch
}
