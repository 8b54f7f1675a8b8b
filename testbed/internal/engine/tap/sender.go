package tap

import (
	"encoding/binary"
	"fmt"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/network"
)

// SendBatch frames go out in one system call.
const SendBatch = 64

// A Delivery is a frame for an interface.
type Delivery struct {
	To    network.InterfaceID
	Frame []byte
	// Due is the caller's.
	Due time.Duration
}

// A Sender writes frames to any of the ports.
type Sender struct {
	socket    int
	messages  [SendBatch]mmsghdr
	vectors   [SendBatch]unix.Iovec
	addresses [SendBatch]unix.RawSockaddrLinklayer
}

type mmsghdr struct {
	unix.Msghdr
	_ uint32
}

// OpenSender makes one in the medium's namespace.
func OpenSender(medium *sandbox.Namespace) (*Sender, error) {
	s := new(Sender)
	err := medium.Do(func() (err error) {
		s.socket, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("opening the medium's socket: %w", err)
	}
	_ = unix.SetsockoptInt(s.socket, unix.SOL_PACKET, unix.PACKET_QDISC_BYPASS, 1) // only for speed
	for i := range s.messages {
		s.addresses[i].Family = unix.AF_PACKET
		m := &s.messages[i]
		m.Name, m.Namelen = (*byte)(unsafe.Pointer(&s.addresses[i])), unix.SizeofSockaddrLinklayer
		m.Iov = &s.vectors[i]
		m.SetIovlen(1)
	}
	return s, nil
}

// Send writes up to SendBatch frames.
func (s *Sender) Send(batch []Delivery) error {
	for i, d := range batch {
		s.addresses[i].Ifindex = int32(sandbox.Port(d.To))
		s.addresses[i].Protocol = NetworkOrder(binary.BigEndian.Uint16(d.Frame[12:]))
		s.vectors[i].Base = &d.Frame[0]
		s.vectors[i].SetLen(len(d.Frame))
	}
	for next := 0; next < len(batch); {
		// The socket never blocks. Called raw, it does not wake Go's monitor thread.
		sent, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG, uintptr(s.socket),
			uintptr(unsafe.Pointer(&s.messages[next])), uintptr(len(batch)-next), 0, 0, 0)
		switch errno {
		case 0:
			next += int(sent)
		case unix.EINTR:
		case unix.ENOBUFS, unix.ENETDOWN, unix.ENXIO, unix.EMSGSIZE:
			// The kernel has counted a drop at the port, or the node has taken its interface away.
			next++
		default:
			return fmt.Errorf("the medium cannot send: %w", errno)
		}
	}
	return nil
}

// Close ends it.
func (s *Sender) Close() { unix.Close(s.socket) }
