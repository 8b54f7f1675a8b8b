package radio

import (
	"math"
	"testing"
	"time"
)

// A layout is stations on a line, with a range of 250 m, and the routes of its saturated flows.
type layout struct {
	x      []float64
	routes [][]int
}

func clique(senders int) layout {
	l := layout{x: make([]float64, senders+1)}
	for i := range senders {
		l.routes = append(l.routes, []int{i + 1, 0})
	}
	return l
}

// goodput is the total of all flows in Mbit/s, for UDP payloads of 1,000 bytes at 2 Mbit/s.
func (l layout) goodput() (float64, Counters) {
	const payload, headers, duration = 1000, 42, 60 * time.Second
	var c *Channel
	arrived := 0
	forward := func(now time.Duration, flow uint32, at int) {
		route := l.routes[flow]
		for i, node := range route[:len(route)-1] {
			if node == at {
				c.Send(now, Frame{From: at, To: route[i+1], Size: payload + headers, Tag: flow})
				return
			}
		}
		arrived++
	}
	c = NewChannel(len(l.x), Params{Rate: 2e6, Contention: true, Seed: 1}, func(at time.Duration, to int, f Frame) {
		forward(at, f.Tag, to)
	})
	for a := range l.x {
		for b := range l.x {
			if math.Abs(l.x[a]-l.x[b]) <= 250 {
				c.SetLink(a, b, 0)
			}
		}
	}
	for now := time.Duration(0); now < duration; now += 4 * time.Millisecond {
		c.Advance(now)
		for flow, route := range l.routes {
			forward(now, uint32(flow), route[0])
		}
	}
	return float64(arrived) * payload * 8 / duration.Seconds() / 1e6, c.Counters()
}

// The figures are those of ns-2 2.35 with the same settings.
func TestGoodputAgreesWithNS2(t *testing.T) {
	for _, test := range []struct {
		name    string
		layout  layout
		ns2     float64
		collide bool
	}{
		{"one link", clique(1), 1.57, false},
		{"chain of 2 hops", layout{[]float64{0, 200, 400}, [][]int{{0, 1, 2}}}, 0.80, true},
		{"chain of 3 hops", layout{[]float64{0, 200, 400, 600}, [][]int{{0, 1, 2, 3}}}, 0.50, true},
		{"2 senders", clique(2), 1.56, true},
		{"10 senders", clique(10), 1.33, true},
		{"two links apart", layout{[]float64{0, 200, 1000, 1200}, [][]int{{0, 1}, {2, 3}}}, 3.13, false},
		{"hidden senders", layout{[]float64{0, 200, 400}, [][]int{{0, 1}, {2, 1}}}, 0.39, true},
	} {
		t.Run(test.name, func(t *testing.T) {
			got, counters := test.layout.goodput()
			t.Logf("%.2f Mbit/s, ns-2 %.2f", got, test.ns2)
			if math.Abs(got/test.ns2-1) > 0.15 {
				t.Errorf("goodput is %.2f Mbit/s, more than 15%% from %.2f", got, test.ns2)
			}
			if test.collide != (counters.Collisions > 0) {
				t.Errorf("%d collisions", counters.Collisions)
			}
		})
	}
}
