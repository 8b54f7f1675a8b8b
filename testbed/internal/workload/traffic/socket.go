package traffic

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"airbed/testbed/internal/workload"
)

// A datagram's payload begins with its number. The rest is padding.
const numberSize = 8

func numberOf(payload []byte) (uint64, bool) {
	if len(payload) < numberSize {
		return 0, false
	}
	return binary.BigEndian.Uint64(payload), true
}

// A socket is UDP in a node, for IPv4 and IPv6 alike.
type socket struct {
	*net.UDPConn
	raw syscall.RawConn
}

// openSocket takes any port if it is given 0.
func openSocket(r *workload.Run, node, port int) (*socket, error) {
	s := new(socket)
	err := r.Within(node, func() (err error) {
		s.UDPConn, err = net.ListenUDP("udp", &net.UDPAddr{Port: port})
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("traffic: opening a UDP socket in %s: %w", r.Name(node), err)
	}
	s.raw, _ = s.SyscallConn() // fails only for a nil connection
	var unstamped error
	err = s.raw.Control(func(fd uintptr) { unstamped = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1) })
	// The kernel caps these in silence.
	const plenty = 4 << 20
	if err = errors.Join(err, unstamped, s.SetReadBuffer(plenty), s.SetWriteBuffer(plenty)); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// send never waits. A datagram that the kernel refuses, as for want of a route, is lost like any other.
func (s *socket) send(payload []byte, number uint64, to netip.Addr, port int) (taken bool) {
	binary.BigEndian.PutUint64(payload, number)
	var address unix.Sockaddr = &unix.SockaddrInet6{Port: port, Addr: to.As16()}
	if to.Is4() {
		address = &unix.SockaddrInet4{Port: port, Addr: to.As4()}
	}
	// Control fails only once the socket is closed.
	_ = s.raw.Control(func(fd uintptr) { taken = unix.Sendto(int(fd), payload, unix.MSG_DONTWAIT, address) == nil })
	return taken
}

// receive passes on each datagram of the right size until the socket is closed, with the time at which
// the kernel took it in. So a reader that is late does not lengthen a delay.
func (s *socket) receive(size int, arrived func(number uint64, at time.Time)) {
	payload, control := make([]byte, size+1), make([]byte, unix.CmsgSpace(int(unsafe.Sizeof(unix.Timespec{}))))
	for {
		n, controlled, _, _, err := s.ReadMsgUDPAddrPort(payload, control)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if number, ok := numberOf(payload[:max(n, 0)]); err == nil && ok && n == size {
			at := time.Now()
			if controlled == len(control) {
				// Taken as an age, the stamp moves to the monotonic clock.
				stamp := (*unix.Timespec)(unsafe.Pointer(&control[unix.CmsgLen(0)]))
				at = at.Add(-max(0, at.Sub(time.Unix(stamp.Unix()))))
			}
			arrived(number, at)
		}
	}
}
