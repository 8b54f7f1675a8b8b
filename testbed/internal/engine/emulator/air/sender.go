package air

import (
	"encoding/binary"
	"fmt"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/engine/tap"
	"airbed/testbed/internal/network"
)

// sendBatch frames go out in one system call.
const sendBatch = 64

// A delivery is a frame that was due at a node.
type delivery struct {
	at    time.Duration
	to    int
	frame []byte
}

// A sender writes frames to any of the ports.
type sender struct {
	socket    int
	messages  [sendBatch]mmsghdr
	vectors   [sendBatch]unix.Iovec
	addresses [sendBatch]unix.RawSockaddrLinklayer
}

type mmsghdr struct {
	unix.Msghdr
	_ uint32
}

func openSender(medium *sandbox.Namespace) (*sender, error) {
	s := new(sender)
	err := medium.Do(func() (err error) {
		s.socket, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("opening the relay's socket: %w", err)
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

// send writes up to sendBatch frames.
func (s *sender) send(batch []delivery) error {
	for i, d := range batch {
		s.addresses[i].Ifindex = int32(sandbox.Port(network.InterfaceID(d.to)))
		s.addresses[i].Protocol = tap.NetworkOrder(binary.BigEndian.Uint16(d.frame[12:]))
		s.vectors[i].Base = &d.frame[0]
		s.vectors[i].SetLen(len(d.frame))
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
			return fmt.Errorf("the relay cannot send: %w", errno)
		}
	}
	return nil
}

func (s *sender) close() { unix.Close(s.socket) }
