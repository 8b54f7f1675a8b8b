package emulator

// The conformance suite holds every medium to the same behaviour.

import (
	"bytes"
	"context"
	"crypto/rand"
	"io"
	mathrand "math/rand/v2"
	"net"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/net/ipv4"
	"golang.org/x/sys/unix"

	"airbed/internal/radio"
	"airbed/node/control"
	"airbed/schemes"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/fidelity"
	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/engine/tap"
	"airbed/testbed/internal/network"
)

// quiet opens nodes and waits out the few frames with which their kernels join IPv6 groups.
func quiet(t testing.TB, medium string, spec engine.Spec) *emulator {
	e := openSpec(t, medium, spec)
	last, since := counters(t, e).Sent, time.Now()
	eventually(t, "the nodes are quiet", func() bool {
		if sent := counters(t, e).Sent; sent != last {
			last, since = sent, time.Now()
		}
		return time.Since(since) > scaled(60*time.Millisecond, 300*time.Millisecond)
	})
	return e
}

func scaled[T any](native, emulated T) T {
	if *slow {
		return emulated
	}
	return native
}

// expectHeard waits for the counts, and then makes sure that no more is on its way.
func expectHeard(t *testing.T, peers []*peer, mark byte, want ...int) {
	t.Helper()
	counts := func() (got []int) {
		for _, p := range peers {
			got = append(got, p.count(mark))
		}
		return got
	}
	for deadline := time.Now().Add(patience); !slices.Equal(counts(), want) && time.Now().Before(deadline); {
		time.Sleep(time.Millisecond)
	}
	time.Sleep(scaled(10*time.Millisecond, 50*time.Millisecond))
	if got := counts(); !slices.Equal(got, want) {
		t.Fatalf("the nodes heard %v of mark %q, want %v", got, mark, want)
	}
}

// accounted waits until the medium has delivered or lost so many frames.
func accounted(t *testing.T, e *emulator, frames int) (c *fidelity.Reading) {
	t.Helper()
	eventually(t, "the medium has accounted for every frame", func() bool {
		c = counters(t, e)
		return c.Delivered+c.Lost >= uint64(frames)
	})
	return c
}

func TestConformanceBroadcastReachesNeighborsOnce(t *testing.T) {
	forEachMedium(t, func(t *testing.T, medium string) {
		e := openSpec(t, medium, specOf(t, 5, radio.Params{Delay: time.Millisecond}))
		link(t, e, [2]int{0, 1}, [2]int{0, 2}, [2]int{1, 2}, [2]int{2, 3})
		peers := peersOf(t, e)
		peers[0].send(everyone, 'a')
		expectHeard(t, peers, 'a', 0, 1, 1, 0, 0)
		peers[2].send(netip.MustParseAddr("10.77.255.255"), 'b')
		expectHeard(t, peers, 'b', 1, 1, 0, 1, 0)
		peers[4].send(everyone, 'c')
		expectHeard(t, peers, 'c', 0, 0, 0, 0, 0)
	})
}

func TestConformanceUnicastReachesItsAddresseeAlone(t *testing.T) {
	forEachMedium(t, func(t *testing.T, medium string) {
		e := quiet(t, medium, specOf(t, 3, radio.Params{}))
		link(t, e, [2]int{0, 1}, [2]int{0, 2}, [2]int{1, 2})
		peers := peersOf(t, e)
		// The IP stack would hide a frame for someone else, so listen below it.
		var sniffer int
		must(t, e.nodes[2].Do(func() (err error) {
			sniffer, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, int(tap.NetworkOrder(unix.ETH_P_IP)))
			return err
		}))
		defer unix.Close(sniffer)
		peers[0].send(peers[1].addr, 'a')
		peers[0].send(everyone, 'b')
		expectHeard(t, peers, 'a', 0, 1, 0)
		expectHeard(t, peers, 'b', 0, 1, 1)
		var marks []byte
		for frame := make([]byte, 2048); ; {
			if _, err := unix.Read(sniffer, frame); err != nil {
				break
			}
			marks = append(marks, frame[headers+8])
		}
		if string(marks) != "b" {
			t.Errorf("the bystander's interface received marks %q, want the broadcast alone", marks)
		}
	})
}

func TestConformanceLinksComeAndGo(t *testing.T) {
	forEachMedium(t, func(t *testing.T, medium string) {
		const nodes = 5
		e := openSpec(t, medium, specOf(t, nodes, radio.Params{}))
		peers := peersOf(t, e)
		random := mathrand.New(mathrand.NewPCG(1, 2))
		var passes [nodes][nodes]bool
		var silent [nodes]bool
		for round := range byte(25) {
			// A loss of 0 or 1 makes each direction's lane show in a single frame.
			for range 8 {
				ends := random.Perm(nodes)
				l := network.Link{From: network.InterfaceID(ends[0]), To: network.InterfaceID(ends[1]), Up: random.IntN(4) > 0, Loss: float64(random.IntN(3) / 2)}
				if random.IntN(8) == 0 {
					l.Shape.Rate = 1e9
				}
				must(t, e.SetLinks([]network.Link{l}))
				passes[l.From][l.To] = l.Up && l.Loss == 0
			}
			switched := network.InterfaceID(random.IntN(nodes))
			silent[switched] = random.IntN(3) == 0
			must(t, e.medium.SetSilent(switched, silent[switched]))

			want := make([]int, nodes)
			for from, p := range peers {
				p.send(everyone, round)
				for to := range peers {
					if e.introduced[[2]network.InterfaceID{network.InterfaceID(min(from, to)), network.InterfaceID(max(from, to))}] {
						p.send(peers[to].addr, round)
					}
					if passes[from][to] && !silent[from] && !silent[to] {
						want[to] += 2
					}
				}
			}
			expectHeard(t, peers, round, want...)
			counters(t, e)
		}
	})
}

func TestConformanceCounters(t *testing.T) {
	forEachMedium(t, func(t *testing.T, medium string) {
		e := quiet(t, medium, specOf(t, 4, radio.Params{}))
		link(t, e, [2]int{0, 1}, [2]int{0, 2}, [2]int{0, 3})
		must(t, e.setPairs([]pair{{A: 0, B: 3}}))
		peers := peersOf(t, e)
		before := counters(t, e)
		peers[0].sendSized(everyone, schemes.Upkeep.Port(), 0, 100)
		peers[0].sendSized(everyone, schemes.Lookup.Port(), 0, 200)
		peers[0].sendSized(peers[1].addr, testPort, 0, 300)
		peers[0].sendSized(peers[3].addr, schemes.Lookup.Port(), 0, 400) // out of range
		after := accounted(t, e, 6)
		got := [...]uint64{after.Sent - before.Sent, after.Delivered, after.Lost - before.Lost, after.Bytes - before.Bytes}
		if want := [...]uint64{4, 5, 1, 1000 + 4*headers}; got != want {
			t.Errorf("sent, delivered, lost and bytes are %v, want %v", got, want)
		}
	})
}

func TestConformanceFullSocketBuffersAreTheHosts(t *testing.T) {
	forEachMedium(t, func(t *testing.T, medium string) {
		e := quiet(t, medium, specOf(t, 2, radio.Params{}))
		link(t, e, [2]int{0, 1})
		sender, deaf := listenIn(t, e.nodes[0].Station, "udp4"), listenIn(t, e.nodes[1].Station, "udp4")
		must(t, deaf.SetReadBuffer(1))
		before := counters(t, e)
		for range 100 {
			_, err := sender.WriteToUDPAddrPort(make([]byte, 1400), netip.AddrPortFrom(e.nodes[1].Addr, testPort))
			must(t, err)
		}
		eventually(t, "the drops are counted", func() bool { return counters(t, e).HostDrops >= 95 })
		after := accounted(t, e, 100)
		if overloaded := fidelity.Judge(before, after, 0).Overload != ""; !overloaded || after.Lost != 0 || after.HostDrops > 100 {
			t.Errorf("overloaded is %v with %d lost and %d host drops", overloaded, after.Lost, after.HostDrops)
		}
	})
}

func TestConformanceAnInterfaceTakenDownIsNoHostDrop(t *testing.T) {
	forEachMedium(t, func(t *testing.T, medium string) {
		e := quiet(t, medium, specOf(t, 3, radio.Params{}))
		link(t, e, [2]int{0, 1}, [2]int{0, 2})
		peers := peersOf(t, e)
		wlan, err := e.nodes[1].Netlink.LinkByName(network.MainName)
		must(t, err)
		// Linux 6.1 logs each time that a program brings an interface with IPv6 up again.
		must(t, e.nodes[1].Do(func() error {
			return os.WriteFile("/proc/sys/net/ipv6/conf/"+network.MainName+"/disable_ipv6", []byte("1"), 0)
		}))
		noticed := func() bool {
			port, err := e.network.Medium.Netlink.LinkByIndex(sandbox.Port(1))
			return (err != nil || port.Attrs().RawFlags&unix.IFF_RUNNING == 0) && !filtersLead(t, e, 0, 1)
		}
		must(t, e.nodes[1].Netlink.LinkSetDown(wlan))
		eventually(t, "the medium has noticed", noticed)
		for range 5 {
			peers[0].send(everyone, 'a')
		}
		expectHeard(t, peers, 'a', 0, 0, 5)
		if drops := counters(t, e).HostDrops; drops != 0 {
			t.Errorf("%d host drops", drops)
		}

		must(t, e.nodes[1].Netlink.LinkSetUp(wlan))
		// Its program may be first with a route, and must still get the rest back.
		must(t, e.nodes[1].Netlink.RouteReplace(&netlink.Route{LinkIndex: wlan.Attrs().Index, Dst: netlink.NewIPNet(net.IPv4bcast.To4()), Scope: netlink.SCOPE_LINK}))
		eventually(t, "its neighbour entry is back", func() bool {
			entries, _ := e.nodes[1].Netlink.NeighList(wlan.Attrs().Index, netlink.FAMILY_V4) // The next look has them.
			return slices.ContainsFunc(entries, func(n netlink.Neigh) bool { return n.State == netlink.NUD_PERMANENT })
		})
		eventually(t, "the node hears again", func() bool {
			peers[0].send(everyone, 'b')
			return peers[1].count('b') > 0
		})

		must(t, e.nodes[1].Netlink.LinkDel(wlan))
		eventually(t, "the medium has noticed", noticed)
		must(t, e.setPairs([]pair{{A: 0, B: 1, Up: true, LossAB: 0.5, LossBA: 0.5}, {A: 0, B: 1}}))
		peers[0].send(everyone, 'c')
		expectHeard(t, peers, 'c', 0, 0, 1)
	})
}

// filtersLead reports whether the kernel would pass a frame from one port to another.
func filtersLead(t *testing.T, e *emulator, from, to network.InterfaceID) bool {
	t.Helper()
	port := &netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: sandbox.Port(from)}}
	filters, err := sandbox.Dump(func() ([]netlink.Filter, error) {
		return e.network.Medium.Netlink.FilterList(port, netlink.HANDLE_MIN_INGRESS)
	})
	must(t, err)
	return slices.ContainsFunc(filters, func(f netlink.Filter) bool {
		u32, ok := f.(*netlink.U32)
		return ok && u32.RedirIndex == sandbox.Port(to)
	})
}

func TestConformanceTCP(t *testing.T) {
	forEachMedium(t, func(t *testing.T, medium string) {
		e := openSpec(t, medium, specOf(t, 2, radio.Params{Delay: time.Millisecond}))
		must(t, e.setPairs([]pair{{A: 0, B: 1, Up: true, LossAB: 0.01, LossBA: 0.01}}))
		var listener net.Listener
		must(t, e.nodes[1].Do(func() (err error) {
			listener, err = net.Listen("tcp4", ":9000")
			return err
		}))
		defer listener.Close()
		var conn net.Conn
		must(t, e.nodes[0].Do(func() (err error) {
			conn, err = net.DialTimeout("tcp4", e.nodes[1].Addr.String()+":9000", patience)
			return err
		}))
		sent := make([]byte, 1<<20)
		_, _ = rand.Read(sent) // never fails
		go func() {
			_, _ = conn.Write(sent) // a failure shows in what arrives
			conn.Close()
		}()
		accepted, err := listener.Accept()
		must(t, err)
		defer accepted.Close()
		must(t, accepted.SetDeadline(time.Now().Add(patience)))
		got, err := io.ReadAll(accepted)
		must(t, err)
		if !bytes.Equal(got, sent) {
			t.Fatalf("received %d bytes that are not the %d sent", len(got), len(sent))
		}
		if frames := counters(t, e).Sent; frames < uint64(len(sent)/1500) {
			t.Errorf("a megabyte crossed in %d frames: the medium saw packets larger than the MTU", frames)
		}
	})
}

func TestConformanceMulticastAndLinkLocal(t *testing.T) {
	forEachMedium(t, func(t *testing.T, medium string) {
		e := openSpec(t, medium, specOf(t, 2, radio.Params{}))
		link(t, e, [2]int{0, 1})
		// Go caches interfaces by name across namespaces, so they go by number here.
		var zone [2]*net.Interface
		for i, n := range e.nodes {
			must(t, n.Do(func() (err error) {
				zone[i], err = net.InterfaceByName(network.MainName)
				return err
			}))
		}
		arrives := func(from, at *net.UDPConn, to netip.Addr) {
			t.Helper()
			_, err := from.WriteToUDPAddrPort([]byte("hi"), netip.AddrPortFrom(to, testPort))
			must(t, err)
			must(t, at.SetReadDeadline(time.Now().Add(patience)))
			if _, err := at.Read(make([]byte, 10)); err != nil {
				t.Fatalf("nothing arrived for %s: %v", to, err)
			}
		}
		a, b := listenIn(t, e.nodes[0].Station, "udp6"), listenIn(t, e.nodes[1].Station, "udp6")
		arrives(a, b, network.InterfaceID(1).LinkLocal().WithZone(strconv.Itoa(zone[0].Index)))
		arrives(a, b, netip.IPv6LinkLocalAllNodes().WithZone(strconv.Itoa(zone[0].Index)))

		a, b = listenIn(t, e.nodes[0].Station, "udp4"), listenIn(t, e.nodes[1].Station, "udp4")
		group := netip.MustParseAddr("239.1.2.3")
		must(t, ipv4.NewPacketConn(b).JoinGroup(zone[1], &net.UDPAddr{IP: group.AsSlice()}))
		arrives(a, b, group)
	})
}

func TestConformanceAKilledNodeIsSilent(t *testing.T) {
	forEachMedium(t, func(t *testing.T, medium string) {
		spec := specOf(t, 2, radio.Params{})
		spec.Nodes[0].Command = []string{"sleep", "1000"}
		e := quiet(t, medium, spec)
		link(t, e, [2]int{0, 1})
		peers := peersOf(t, e)
		exchange := func(mark byte, want int) {
			t.Helper()
			before := counters(t, e).Sent
			for i, p := range peers {
				p.send(everyone, mark)
				p.send(peers[1-i].addr, mark)
			}
			expectHeard(t, peers, mark, want, want)
			eventually(t, "the frames are counted", func() bool { return counters(t, e).Sent == before+2+uint64(want) })
		}
		exchange('a', 0)
		for i, end := range []func(int){e.Kill, e.Stop} {
			must(t, e.Start(0, control.Config{}))
			must(t, e.Flush(context.Background()))
			exchange('b'+byte(i), 2)
			end(0)
			next(t, e, engine.Exited)
			exchange('x'+byte(i), 0)
		}
	})
}

// A stock kernel holds 1,024 learnt neighbours over all namespaces.
func TestConformanceHundredNodesWith1500Neighbors(t *testing.T) {
	forEachMedium(t, func(t *testing.T, medium string) {
		const nodes, reach = 100, 8
		e := openSpec(t, medium, specOf(t, nodes, radio.Params{Delay: time.Millisecond}))
		for i := range nodes {
			for step := 1; step <= reach; step++ {
				link(t, e, [2]int{i, (i + step) % nodes})
			}
		}
		peers := peersOf(t, e)
		for i, p := range peers {
			for step := 1; step <= reach; step++ {
				p.send(peers[(i+step)%nodes].addr, 'a')
				p.send(peers[(i-step+nodes)%nodes].addr, 'a')
			}
			time.Sleep(time.Millisecond)
		}
		expectHeard(t, peers, 'a', slices.Repeat([]int{2 * reach}, nodes)...)
		t.Logf("%d neighbour entries each carried a frame", 2*reach*nodes)

		// One node then hears all, each with a loss of its own.
		var want []netip.Addr
		for i := 1; i < nodes; i++ {
			l := network.Link{From: network.InterfaceID(i), To: 0, Up: true, Loss: 1}
			if i%3 > 0 {
				l.Loss, want = float64(i)*rare/4, append(want, peers[i].addr)
			}
			must(t, e.SetLinks([]network.Link{l}))
		}
		for _, p := range peers[1:] {
			p.send(peers[0].addr, 'b')
		}
		expectHeard(t, peers[:1], 'b', len(want))
		for _, d := range peers[0].all('b') {
			if !slices.Contains(want, d.from) {
				t.Errorf("the frame from %s took another link's loss", d.from)
			}
		}
	})
}
