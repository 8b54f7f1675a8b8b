package tap

import (
	"encoding/binary"
	"errors"
	"fmt"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/network"
)

const (
	// A slot holds the kernel's header, and a frame of the largest MTU with a VLAN tag.
	slotSize             = 112 + network.MaxMTU
	blockSize            = 1 << 16
	blocks, slotsInBlock = 256, blockSize / slotSize
	// Capacity is how many frames can wait to be read.
	Capacity = blocks * slotsInBlock
)

// A Ring is a packet socket whose frames arrive in shared memory. Reading costs no system call, and
// its size is not capped by net.core.rmem_max, which only root could raise.
type Ring struct {
	socket, wake int
	memory       []byte
	next         int
	dropped      uint64
	tagged       []byte
}

// NewRing makes one in the medium's namespace, which hears nothing until a [Tap] is opened on it. That
// takes the kernel a grace period, some 20 ms, so it is best done beside other work.
func NewRing(medium *sandbox.Namespace) (*Ring, error) {
	r := &Ring{socket: -1, wake: -1}
	if err := medium.Do(r.open); err != nil {
		r.Close()
		return nil, fmt.Errorf("opening a packet socket on the medium: %w", err)
	}
	return r, nil
}

func (r *Ring) open() (err error) {
	if r.wake, err = unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK); err != nil {
		return err
	}
	if r.socket, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0); err != nil {
		return err
	}
	err = errors.Join(
		unix.SetsockoptInt(r.socket, unix.SOL_PACKET, unix.PACKET_VERSION, unix.TPACKET_V2),
		unix.SetsockoptTpacketReq(r.socket, unix.SOL_PACKET, unix.PACKET_RX_RING, &unix.TpacketReq{
			Block_size: blockSize, Block_nr: blocks, Frame_size: slotSize, Frame_nr: Capacity,
		}),
	)
	if err != nil {
		return err
	}
	r.memory, err = unix.Mmap(r.socket, 0, blocks*blockSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	return err
}

// listen takes in what arrives on the interfaces with indexes from first up to end and, if asked,
// what leaves any.
func (r *Ring) listen(first, end int, outgoing bool) error {
	const loadPacketType, loadInterfaceIndex = 0xfffff004, 0xfffff008 // SKF_AD_OFF + SKF_AD_PKTTYPE, SKF_AD_IFINDEX
	ignoreOutgoing := 1
	if outgoing {
		ignoreOutgoing = 0
	}
	filter := []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: loadPacketType},
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: unix.PACKET_OUTGOING, Jt: 3},
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: loadInterfaceIndex},
		{Code: unix.BPF_JMP | unix.BPF_JGE | unix.BPF_K, K: uint32(first), Jf: 2},
		{Code: unix.BPF_JMP | unix.BPF_JGE | unix.BPF_K, K: uint32(end), Jt: 1},
		{Code: unix.BPF_RET | unix.BPF_K, K: slotSize},
		{Code: unix.BPF_RET | unix.BPF_K, K: 0},
	}
	err := errors.Join(
		unix.SetsockoptSockFprog(r.socket, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}),
		unix.SetsockoptInt(r.socket, unix.SOL_PACKET, unix.PACKET_IGNORE_OUTGOING, ignoreOutgoing),
	)
	if err != nil {
		return err
	}
	return unix.Bind(r.socket, &unix.SockaddrLinklayer{Protocol: NetworkOrder(unix.ETH_P_ALL)})
}

// NetworkOrder puts an EtherType as packet sockets take it.
func NetworkOrder(etherType uint16) uint16 {
	return binary.NativeEndian.Uint16([]byte{byte(etherType >> 8), byte(etherType)})
}

func (r *Ring) slot() []byte {
	return r.memory[r.next/slotsInBlock*blockSize+r.next%slotsInBlock*slotSize:][:slotSize]
}

func (r *Ring) header() *unix.Tpacket2Hdr { return (*unix.Tpacket2Hdr)(unsafe.Pointer(&r.slot()[0])) }

// A packet is a frame as the kernel saw it at a device.
type packet struct {
	device   int
	outgoing bool
	at       time.Time
	frame    []byte
}

// peek returns the oldest frame, which stays in place until release.
func (r *Ring) peek() (p packet, ok bool) {
	h := r.header()
	status := atomic.LoadUint32(&h.Status)
	if status&unix.TP_STATUS_USER == 0 {
		return p, false
	}
	slot := r.slot()
	address := (*unix.RawSockaddrLinklayer)(unsafe.Pointer(&slot[unix.SizeofTpacket2Hdr]))
	frame := slot[h.Mac:][:h.Snaplen]
	if status&unix.TP_STATUS_VLAN_VALID != 0 {
		// The kernel has taken the VLAN tag out.
		r.tagged = append(r.tagged[:0], frame[:12]...)
		r.tagged = binary.BigEndian.AppendUint32(r.tagged, uint32(h.Vlan_tpid)<<16|uint32(h.Vlan_tci))
		r.tagged = append(r.tagged, frame[12:]...)
		frame = r.tagged
	}
	return packet{int(address.Ifindex), address.Pkttype == unix.PACKET_OUTGOING, time.Unix(int64(h.Sec), int64(h.Nsec)), frame}, true
}

func (r *Ring) release() {
	atomic.StoreUint32(&r.header().Status, unix.TP_STATUS_KERNEL)
	r.next = (r.next + 1) % Capacity
}

// short is the longest wait that is hidden from Go's scheduler, which would wake two more threads to
// put the processor to other use. At worst it holds up the garbage collector for so long.
const short = 2 * time.Millisecond

// Wait returns when a frame waits, Wake is called or the time is up. It may return early.
func (r *Ring) Wait(timeout time.Duration) { r.poll(r.socket, timeout) }

// Sleep is Wait, but leaves the frames that come meanwhile in the ring.
func (r *Ring) Sleep(timeout time.Duration) { r.poll(-1, timeout) }

func (r *Ring) poll(socket int, timeout time.Duration) {
	fds := [2]unix.PollFd{{Fd: int32(socket), Events: unix.POLLIN}, {Fd: int32(r.wake), Events: unix.POLLIN}}
	limit := unix.NsecToTimespec(int64(min(timeout, short)))
	ready, _, errno := unix.RawSyscall6(unix.SYS_PPOLL,
		uintptr(unsafe.Pointer(&fds)), uintptr(len(fds)), uintptr(unsafe.Pointer(&limit)), 0, 0, 0)
	if ready == 0 && errno == 0 && timeout > 2*short {
		limit = unix.NsecToTimespec(int64(timeout - 2*short))
		_, _ = unix.Ppoll(fds[:], &limit, nil) // an interruption is an early return
	}
	if fds[1].Revents != 0 {
		var count [8]byte
		_, _ = unix.Read(r.wake, count[:]) // only to reset it
	}
}

// Wake ends the present Wait, or the next.
func (r *Ring) Wake() {
	_, _ = unix.Write(r.wake, binary.NativeEndian.AppendUint64(nil, 1)) // fails only if it is set already
}

// Drops counts the frames that there has been no room for.
func (r *Ring) Drops() (uint64, error) {
	// Reading resets the kernel's count.
	stats, err := unix.GetsockoptTpacketStats(r.socket, unix.SOL_PACKET, unix.PACKET_STATISTICS)
	if err != nil {
		return 0, fmt.Errorf("reading the packet socket's counters: %w", err)
	}
	r.dropped += uint64(stats.Drops)
	return r.dropped, nil
}

// Close is for whoever made the ring, once its tap is closed.
func (r *Ring) Close() {
	if r.memory != nil {
		_ = unix.Munmap(r.memory) // fails only for memory that is not mapped
	}
	unix.Close(r.socket)
	unix.Close(r.wake)
}
