package netem

import (
	"encoding/binary"
	"sync"
	"sync/atomic"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"airbed/testbed/internal/engine/fidelity"
	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/engine/tap"
)

const (
	probePeriod = 10 * time.Millisecond
	// probeType is the EtherType for local experiments.
	probeType = 0x88b5
)

// A probe measures lateness, which netem does not report. It sends frames on a fixed schedule through
// a netem of its own, and reads them as a node would. So it feels both the kernel's timers and the
// wait for a processor, and a stall counts for as many frames as were due in it.
type probe struct {
	socket  int
	in      *unix.SockaddrLinklayer
	delay   time.Duration
	closed  atomic.Bool
	running sync.WaitGroup

	mu       sync.Mutex
	lateness fidelity.Histogram
}

func startProbe(medium *sandbox.Namespace, delay time.Duration) (*probe, error) {
	in, out, err := addPipe(medium.Netlink, "probe", func(root netlink.QdiscAttrs) netlink.Qdisc {
		return shaper(root, impairment{delay: delay}, 0)
	})
	if err != nil {
		return nil, err
	}
	protocol := tap.NetworkOrder(probeType)
	p := &probe{delay: delay, in: &unix.SockaddrLinklayer{Ifindex: in, Protocol: protocol, Halen: 6}}
	err = medium.Do(func() (err error) {
		p.socket, err = unix.Socket(unix.AF_PACKET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
		return err
	})
	if err != nil {
		return nil, err
	}
	if err := unix.Bind(p.socket, &unix.SockaddrLinklayer{Ifindex: out, Protocol: protocol}); err != nil {
		unix.Close(p.socket)
		return nil, err
	}
	p.running.Go(p.run)
	return p, nil
}

// run waits in ppoll, because Go's timers are only good to a millisecond.
func (p *probe) run() {
	epoch := time.Now()
	var due time.Duration
	var frame [8]byte
	for !p.closed.Load() {
		if n, _ := unix.Read(p.socket, frame[:]); n == len(frame) {
			sent := time.Duration(binary.NativeEndian.Uint64(frame[:]))
			p.mu.Lock()
			p.lateness.Add(time.Since(epoch) - sent - p.delay)
			p.mu.Unlock()
		} else if wait := due - time.Since(epoch); wait > 0 {
			limit := unix.NsecToTimespec(int64(wait))
			_, _ = unix.Ppoll([]unix.PollFd{{Fd: int32(p.socket), Events: unix.POLLIN}}, &limit, nil) // may end early
		} else {
			binary.NativeEndian.PutUint64(frame[:], uint64(due))
			_ = unix.Sendto(p.socket, frame[:], 0, p.in) // the kernel counts a drop
			due += probePeriod
		}
	}
}

func (p *probe) read() fidelity.Histogram {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.lateness
}

func (p *probe) close() {
	p.closed.Store(true)
	p.running.Wait()
	unix.Close(p.socket)
}
