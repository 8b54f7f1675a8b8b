package emulator

// scripts/bench runs these once each. They last a fixed time and report what they measured.

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"airbed/internal/radio"
	"airbed/internal/testneed"
)

// eachMedium is forEachMedium for benchmarks.
func eachMedium(b *testing.B, run func(b *testing.B, medium string)) {
	for _, medium := range available(b) {
		b.Run(medium, func(b *testing.B) { run(b, medium) })
	}
}

func chain(hops int) (links [][2]int) {
	for i := range hops {
		links = append(links, [2]int{i, i + 1})
	}
	return links
}

func clique(nodes int) (links [][2]int) {
	for a := range nodes {
		for b := range a {
			links = append(links, [2]int{b, a})
		}
	}
	return links
}

// ring has each of the nodes send to the next.
func ring(nodes int) [][2]int { return append(chain(nodes-1), [2]int{nodes - 1, 0}) }

// BenchmarkGoodput saturates a 2 Mbit/s shared channel from UDP sockets, with 1,000-byte payloads.
// ns2 is what ns-2 2.35 gives for the same layout and settings.
func BenchmarkGoodput(b *testing.B) {
	for _, layout := range []struct {
		name         string
		nodes        int
		links, flows [][2]int
		ns2          float64
	}{
		{"one-link", 2, chain(1), chain(1), 1.57},
		{"chain-of-2-hops", 3, chain(2), [][2]int{{0, 2}}, 0.80},
		{"chain-of-3-hops", 4, chain(3), [][2]int{{0, 3}}, 0.50},
		{"2-senders", 2, clique(2), ring(2), 1.56},
		{"10-senders", 10, clique(10), ring(10), 1.33},
		{"two-links-apart", 4, [][2]int{{0, 1}, {2, 3}}, [][2]int{{0, 1}, {2, 3}}, 3.13},
		{"hidden-senders", 3, chain(2), [][2]int{{0, 1}, {2, 1}}, 0.39},
	} {
		b.Run(layout.name, func(b *testing.B) {
			got := goodput(b, layout.nodes, layout.links, layout.flows, 10*time.Second)
			b.ReportMetric(got, "Mbit/s")
			b.ReportMetric(layout.ns2, "Mbit/s-in-ns-2")
			b.ReportMetric(got/layout.ns2, "ratio")
		})
	}
}

// goodput returns the Mbit/s that the flows deliver together. A flow between nodes that have no link
// is routed through the nodes numbered between them.
func goodput(t testing.TB, nodes int, links, flows [][2]int, span time.Duration) float64 {
	const payload, gap, warmup = 1000, 3 * time.Millisecond, 500 * time.Millisecond // 2.7 Mbit/s a flow
	e := openSpec(t, Air, specOf(t, nodes, radio.Params{Rate: 2e6, Contention: true, Seed: 1}))
	link(t, e, links...)
	for _, flow := range flows {
		for hop := flow[0]; hop+1 < flow[1]; hop++ {
			to := netlink.NewIPNet(e.nodes[flow[1]].Addr.AsSlice())
			must(t, e.nodes[hop].Netlink.RouteAdd(&netlink.Route{Dst: to, Gw: e.nodes[hop+1].Addr.AsSlice()}))
		}
	}
	peers := peersOf(t, e)
	start := time.Now()
	for due := start; due.Sub(start) < warmup+span; due = due.Add(gap) {
		time.Sleep(time.Until(due))
		for _, flow := range flows {
			peers[flow[0]].sendSized(peers[flow[1]].addr, testPort, 'a', payload)
		}
	}
	received := 0
	for _, p := range peers {
		for _, d := range p.all('a') {
			if at := d.arrived.Sub(start); at >= warmup && at < warmup+span {
				received++
			}
		}
	}
	return float64(received) * payload * 8 / span.Seconds() / 1e6
}

func BenchmarkPing(b *testing.B) {
	ping := testneed.Program(b, "ping")
	eachMedium(b, func(b *testing.B, medium string) {
		for _, c := range []struct {
			delay time.Duration
			loss  float64
		}{{2 * time.Millisecond, 0}, {20 * time.Millisecond, 0.1}} {
			b.Run(fmt.Sprintf("delay=%v,loss=%v", c.delay, c.loss), func(b *testing.B) {
				const count = 1000
				times, _ := roundTrips(b, ping, medium, c.delay, c.loss, count)
				want := 1 - (1-c.loss)*(1-c.loss)
				b.ReportMetric(times[len(times)/2], "ms-median")
				b.ReportMetric(times[len(times)*99/100], "ms-p99")
				b.ReportMetric(100-100*float64(len(times))/count, "%-lost")
				b.ReportMetric(100*want, "%-lost-expected")
				b.ReportMetric(100*math.Sqrt(want*(1-want)/count), "%-standard-error")
			})
		}
	})
}

// BenchmarkLinkChange makes and breaks links among 100 nodes with about 16 neighbours each. With
// edge loss, every link also has a loss of its own.
func BenchmarkLinkChange(b *testing.B) {
	eachMedium(b, func(b *testing.B, medium string) {
		for _, edgeLoss := range []float64{0, 0.3} {
			b.Run(fmt.Sprintf("edge_loss=%v", edgeLoss), func(b *testing.B) {
				const nodes = 100
				e := openSpec(b, medium, specOf(b, nodes, radio.Params{Delay: time.Millisecond}))
				random := rand.New(rand.NewPCG(1, 2))
				pairs := clique(nodes)
				random.Shuffle(len(pairs), func(i, j int) { pairs[i], pairs[j] = pairs[j], pairs[i] })
				var took []float64
				set := func(ends [2]int, up bool) {
					loss := edgeLoss * random.Float64()
					start := time.Now()
					must(b, e.setPairs([]pair{{A: ends[0], B: ends[1], Up: up, LossAB: loss, LossBA: loss}}))
					took = append(took, time.Since(start).Seconds()*1e3)
				}
				const live = 8 * nodes
				for i, ends := range pairs[:3*live] {
					set(ends, true)
					if i >= live {
						set(pairs[i-live], false)
					}
				}
				slices.Sort(took)
				b.ReportMetric(took[len(took)/2], "ms-median")
				b.ReportMetric(took[len(took)*99/100], "ms-p99")
			})
		}
	})
}
