package emulator

import (
	"encoding/binary"
	"net"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"airbed/testbed/internal/engine/sandbox"
)

const testPort = 9000

var everyone = netip.AddrFrom4([4]byte{255, 255, 255, 255})

// A peer is a real UDP socket in a node, and what has reached it from other nodes.
type peer struct {
	t    testing.TB
	conn *net.UDPConn
	addr netip.Addr

	mu    sync.Mutex
	heard []datagram
}

type datagram struct {
	from netip.Addr
	mark byte
	// The kernel stamps arrival, so a test that is slow to read does not add to the delay.
	sent, arrived time.Time
}

func listenIn(t testing.TB, s *sandbox.Station, network string) (conn *net.UDPConn) {
	t.Helper()
	must(t, s.Do(func() (err error) {
		conn, err = net.ListenUDP(network, &net.UDPAddr{Port: testPort})
		return err
	}))
	t.Cleanup(func() { conn.Close() })
	return conn
}

func peersOf(t testing.TB, e *emulator) (peers []*peer) {
	for _, n := range e.nodes {
		p := &peer{t: t, conn: listenIn(t, n.Station, "udp4"), addr: n.Addr}
		must(t, p.conn.SetReadBuffer(4<<20))
		raw, err := p.conn.SyscallConn()
		must(t, err)
		must(t, raw.Control(func(fd uintptr) {
			must(t, unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_TIMESTAMPNS_NEW, 1))
		}))
		go p.listen()
		peers = append(peers, p)
	}
	return peers
}

func (p *peer) listen() {
	payload, stamp := make([]byte, 2048), make([]byte, 64)
	for {
		_, _, _, from, err := p.conn.ReadMsgUDPAddrPort(payload, stamp)
		if err != nil {
			return
		}
		if from.Addr() == p.addr {
			continue // the stack's own copy of a broadcast
		}
		at := stamp[unix.CmsgLen(0):]
		p.mu.Lock()
		p.heard = append(p.heard, datagram{
			from: from.Addr(), mark: payload[8],
			sent:    time.Unix(0, int64(binary.NativeEndian.Uint64(payload))),
			arrived: time.Unix(int64(binary.NativeEndian.Uint64(at)), int64(binary.NativeEndian.Uint64(at[8:]))),
		})
		p.mu.Unlock()
	}
}

// headers is what Ethernet, IPv4 and UDP add to a payload.
const headers = 14 + 20 + 8

func (p *peer) send(to netip.Addr, mark byte) { p.sendSized(to, testPort, mark, 16) }

func (p *peer) sendSized(to netip.Addr, port uint16, mark byte, size int) {
	payload := make([]byte, size)
	binary.NativeEndian.PutUint64(payload, uint64(time.Now().UnixNano()))
	payload[8] = mark
	if _, err := p.conn.WriteToUDPAddrPort(payload, netip.AddrPortFrom(to, port)); err != nil {
		p.t.Error(err)
	}
}

func (p *peer) all(mark byte) []datagram {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(p.heard), func(d datagram) bool { return d.mark != mark })
}

func (p *peer) delays(mark byte) (all []time.Duration) {
	for _, d := range p.all(mark) {
		all = append(all, d.arrived.Sub(d.sent))
	}
	return all
}

func (p *peer) count(mark byte) int { return len(p.all(mark)) }
