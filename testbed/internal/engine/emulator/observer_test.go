package emulator

// The part of the conformance suite for the frame observer, and for further networks.

import (
	"context"
	"fmt"
	"maps"
	"net/netip"
	"testing"
	"time"

	"airbed/internal/radio"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/network"
)

// A logbook counts the sightings of the test's own datagrams, as "mark fate from>receiver".
type logbook map[string]int

func observed(spec engine.Spec) (engine.Spec, logbook) {
	book := logbook{}
	spec.Observer = func(f *network.Frame) {
		if f.Port == testPort && f.Size == headers+len(f.Payload) {
			fate := map[network.Fate]string{network.Sent: "sent", network.Delivered: "delivered", network.Dropped: f.Cause.String()}[f.Fate]
			book[fmt.Sprintf("%c %s %d>%d on %d", f.Payload[8], fate, f.From, f.Receiver, f.Network)]++
		}
	}
	return spec, book
}

// await lets the observer look until it has seen so many sightings.
func (book logbook) await(t *testing.T, e *emulator, sightings int) {
	t.Helper()
	defer func() {
		if t.Failed() {
			t.Logf("the observer saw %v", book)
		}
	}()
	eventually(t, "the observer has seen every frame", func() bool {
		e.Next(context.Background(), e.Now())
		total := 0
		for _, n := range book {
			total += n
		}
		return total >= sightings
	})
}

func (book logbook) expect(t *testing.T, e *emulator, want logbook) {
	t.Helper()
	sightings := 0
	for _, n := range want {
		sightings += n
	}
	book.await(t, e, sightings)
	if !maps.Equal(book, want) {
		t.Errorf("the observer saw %v, want %v", book, want)
	}
}

func TestConformanceTheObserverSeesEachFramesFate(t *testing.T) {
	forEachMedium(t, func(t *testing.T, medium string) {
		for _, rate := range []float64{0, 1e6} {
			spec, book := observed(specOf(t, 5, radio.Params{Delay: time.Millisecond, Rate: rate}))
			e := openSpec(t, medium, spec)
			must(t, e.setPairs([]pair{{A: 0, B: 1, Up: true}, {A: 0, B: 2, Up: true, LossAB: 1}, {A: 0, B: 3, Up: true}, {A: 0, B: 4, Up: true}, {A: 0, B: 3}}))
			must(t, e.medium.SetSilent(4, true))
			peers := peersOf(t, e)
			peers[0].send(everyone, 'a')
			for _, p := range peers[1:] {
				peers[0].send(p.addr, 'b')
			}
			expectHeard(t, peers, 'b', 0, 1, 0, 0, 0)
			if e.Next(context.Background(), e.Now()); book["b delivered 0>1 on 0"] != 1 {
				t.Errorf("a node has read a frame that the observer has not seen: %v", book)
			}
			book.expect(t, e, logbook{
				"a sent 0>-1 on 0": 1, "a delivered 0>1 on 0": 1, "a link loss 0>2 on 0": 1,
				"b sent 0>1 on 0": 1, "b sent 0>2 on 0": 1, "b sent 0>3 on 0": 1, "b sent 0>4 on 0": 1,
				"b delivered 0>1 on 0": 1, "b link loss 0>2 on 0": 1, "b out of range 0>3 on 0": 1, "b radio off 0>4 on 0": 1,
			})
		}
	})
}

func TestConformanceTheObserverSeesAQueueOverflow(t *testing.T) {
	forEachMedium(t, func(t *testing.T, medium string) {
		const burst = 3 * radio.QueueLimit
		spec, book := observed(specOf(t, 2, radio.Params{Rate: 8 * 1000 / 0.02}))
		e := quiet(t, medium, spec)
		link(t, e, [2]int{0, 1})
		peers := peersOf(t, e)
		for range burst {
			peers[0].sendSized(peers[1].addr, testPort, 'a', 1000-headers)
		}
		book.await(t, e, 2*burst)
		passed := book["a delivered 0>1 on 0"]
		expectHeard(t, peers, 'a', 0, passed)
		if full := book["a queue full 0>1 on 0"]; full == 0 || passed+full != burst {
			t.Errorf("the observer saw %v", book)
		}
	})
}

func TestConformanceNetworksAreApart(t *testing.T) {
	forEachMedium(t, func(t *testing.T, medium string) {
		const delay = 50 * time.Millisecond
		spec, book := observed(specOf(t, 3, radio.Params{}))
		spec.Networks = append(spec.Networks, network.Network{Name: "eth0", Subnet: netip.MustParsePrefix("10.78.0.0/16"), Radio: radio.Params{Delay: delay}})
		far := netip.MustParseAddr("10.78.0.3")
		oneWay := network.Link{From: spec.Join(1, 1, netip.MustParseAddr("10.78.0.2")), To: spec.Join(2, 1, far), Up: true}
		e := openSpec(t, medium, spec)
		link(t, e, [2]int{0, 1})
		must(t, e.SetLinks([]network.Link{oneWay}))
		peers := peersOf(t, e)
		peers[1].send(everyone, 'a')
		peers[1].send(far, 'b')
		peers[2].send(netip.MustParseAddr("10.78.0.2"), 'c')
		expectHeard(t, peers, 'a', 1, 0, 0)
		expectHeard(t, peers, 'b', 0, 0, 1)
		if d := peers[2].all('b')[0]; d.arrived.Sub(d.sent) < delay-time.Millisecond {
			t.Errorf("the second network's frame took %v", d.arrived.Sub(d.sent))
		}
		book.expect(t, e, logbook{
			"a sent 1>-1 on 0": 1, "a delivered 1>0 on 0": 1, "b sent 1>2 on 1": 1, "b delivered 1>2 on 1": 1,
			"c sent 2>1 on 1": 1, "c out of range 2>1 on 1": 1,
		})
	})
}
