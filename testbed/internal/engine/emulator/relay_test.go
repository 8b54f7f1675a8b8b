package emulator

import (
	"net"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/sys/unix"

	"airbed/internal/radio"
	"airbed/testbed/internal/engine/fidelity"
	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/engine/tap"
	"airbed/testbed/internal/network"
)

// plainRelay is the air relay's naive twin: the same model, and one system call for each frame.
type plainRelay struct {
	socket  int
	mu      sync.Mutex
	channel *radio.Channel
	closed  atomic.Bool
	running sync.WaitGroup
}

func openPlainRelay(b *testing.B, e *emulator) Medium {
	r := new(plainRelay)
	must(b, e.network.Medium.Do(func() (err error) {
		r.socket, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, int(tap.NetworkOrder(unix.ETH_P_ALL)))
		return err
	}))
	must(b, unix.SetsockoptInt(r.socket, unix.SOL_PACKET, unix.PACKET_IGNORE_OUTGOING, 1))
	must(b, unix.SetsockoptInt(r.socket, unix.SOL_SOCKET, unix.SO_RCVBUF, 4<<20))
	address := &unix.SockaddrLinklayer{Protocol: tap.NetworkOrder(unix.ETH_P_IP)}
	r.channel = radio.NewChannel(len(e.nodes), e.spec.Networks[network.Main].Radio, func(_ time.Duration, to int, f radio.Frame) {
		address.Ifindex = sandbox.Port(network.InterfaceID(to))
		_ = unix.Sendto(r.socket, f.Data, 0, address) // a drop shows in the result
	})
	r.running.Go(r.run)
	return r
}

func (r *plainRelay) run() {
	runtime.LockOSThread()
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0) // only for precision
	epoch, buffer := time.Now(), make([]byte, 2048)
	for !r.closed.Load() {
		size, _ := unix.Read(r.socket, buffer)
		now := time.Since(epoch)
		r.mu.Lock()
		r.channel.Advance(now)
		if size > 0 {
			f := radio.Frame{To: radio.Broadcast, Size: size, Data: slices.Clone(buffer[:size])}
			from, _ := network.InterfaceOf(buffer[6:])
			f.From = int(from)
			if to, ok := network.InterfaceOf(buffer); ok {
				f.To = int(to)
			}
			r.channel.Send(now, f)
		}
		next, busy := r.channel.Next()
		r.mu.Unlock()
		if size <= 0 {
			if !busy {
				next = now + 10*time.Millisecond
			}
			limit := unix.NsecToTimespec(int64(max(0, next-time.Since(epoch))))
			_, _ = unix.Ppoll([]unix.PollFd{{Fd: int32(r.socket), Events: unix.POLLIN}}, &limit, nil) // may end early
		}
	}
}

func (r *plainRelay) SetLink(l network.Link) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	l.Set(r.channel)
	return nil
}

func (r *plainRelay) SetSilent(network.InterfaceID, bool) error { panic("not needed by the benchmark") }
func (*plainRelay) SetDown(network.InterfaceID, bool) error     { return nil }

func (r *plainRelay) Sync()                              {}
func (r *plainRelay) Reading() (fidelity.Reading, error) { panic("not needed by the benchmark") }

func (r *plainRelay) Close() error {
	r.closed.Store(true)
	r.running.Wait()
	return unix.Close(r.socket)
}

// BenchmarkRelay has one node send 100-byte datagrams as fast as it can, over a 2 ms link, and counts
// those that the receivers read. The relays take turns, and each figure is a median.
func BenchmarkRelay(b *testing.B) {
	for _, c := range []struct {
		name      string
		receivers int
	}{{"unicast", 1}, {"broadcast-to-8", 8}} {
		b.Run(c.name, func(b *testing.B) {
			const rounds = 5
			var air, plain []float64
			for range rounds {
				air = append(air, flood(b, c.receivers, false))
				plain = append(plain, flood(b, c.receivers, true))
			}
			slices.Sort(air)
			slices.Sort(plain)
			b.ReportMetric(air[rounds/2], "frames/s")
			b.ReportMetric(plain[rounds/2], "frames/s-one-a-call")
			b.ReportMetric(air[rounds/2]/plain[rounds/2], "ratio")
		})
	}
}

func flood(b *testing.B, receivers int, plain bool) (framesPerSecond float64) {
	e := openSpec(b, Air, specOf(b, 1+receivers, radio.Params{Delay: 2 * time.Millisecond}))
	defer e.Close()
	if plain {
		must(b, e.medium.Close())
		e.medium = openPlainRelay(b, e)
	}
	batch := func(to net.Addr) []ipv4.Message {
		messages := make([]ipv4.Message, 64)
		for i := range messages {
			messages[i] = ipv4.Message{Buffers: [][]byte{make([]byte, 100)}, Addr: to}
		}
		return messages
	}
	var received atomic.Int64
	var workers sync.WaitGroup
	defer workers.Wait()
	for i := 1; i <= receivers; i++ {
		link(b, e, [2]int{0, i})
		conn := listenIn(b, e.nodes[i].Station, "udp4")
		defer conn.Close()
		must(b, conn.SetReadBuffer(4<<20))
		workers.Go(func() {
			for reader, messages := ipv4.NewPacketConn(conn), batch(nil); ; {
				n, err := reader.ReadBatch(messages, 0)
				if err != nil {
					return
				}
				received.Add(int64(n))
			}
		})
	}
	to := everyone
	if receivers == 1 {
		to = e.nodes[1].Addr
	}
	conn := listenIn(b, e.nodes[0].Station, "udp4")
	defer conn.Close()
	workers.Go(func() {
		for writer, messages := ipv4.NewPacketConn(conn), batch(&net.UDPAddr{IP: to.AsSlice(), Port: testPort}); ; {
			if _, err := writer.WriteBatch(messages, 0); err != nil {
				return
			}
		}
	})
	time.Sleep(200 * time.Millisecond)
	before, start := received.Load(), time.Now()
	time.Sleep(time.Second)
	return float64(received.Load()-before) / time.Since(start).Seconds()
}
