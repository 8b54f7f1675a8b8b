package schemetest

import (
	"math"
	"slices"
	"testing"
	"time"

	"airbed/schemes"
)

const ms = time.Millisecond

// A listener notes when its messages arrive.
type listener struct {
	schemes.Host
	net      **Network
	arrivals []time.Duration
}

func (l *listener) Receive(schemes.NodeID, schemes.Message) {
	l.arrivals = append(l.arrivals, (*l.net).Now())
}

func (l *listener) NeighborChanged(schemes.Neighbor, bool) {}
func (l *listener) Route(r *schemes.Request)               { l.Deliver(r) }
func (l *listener) Size() schemes.Size                     { return schemes.Size{} }

// line starts listeners that hear only the next on either side, and lets them meet.
func line(t *testing.T, nodes int, rate float64, contention bool) *Network {
	var n *Network
	d := schemes.Definition{Name: "listener", New: func(h schemes.Host, _ schemes.Config) schemes.Scheme {
		return &listener{Host: h, net: &n}
	}}
	n = NewNetwork(t, d, nil, Grid(nodes, 1), 1)
	n.Rate, n.Contention = rate, contention
	n.Run(5 * time.Second)
	return n
}

func (n *Network) listener(node int) *listener { return n.Scheme(node).(*listener) }

// burst has a node broadcast messages of 1,000 bytes, all at once.
func (n *Network) burst(node, count int) {
	for range count {
		n.listener(node).Broadcast(schemes.Message{Class: schemes.Data, Body: make([]byte, 1000)})
	}
}

// delays lets a second pass, and returns how long into it a node's messages arrived.
func (n *Network) delays(node int) []time.Duration {
	l, began := n.listener(node), n.Now()
	l.arrivals = nil
	n.Run(time.Second)
	for i := range l.arrivals {
		l.arrivals[i] -= began
	}
	return l.arrivals
}

func TestARateMakesFramesQueueAndOverflow(t *testing.T) {
	n := line(t, 2, 0, false)
	n.burst(0, 60)
	got := n.delays(1)
	if !slices.Equal(got, slices.Repeat([]time.Duration{ms}, 60)) || n.QueueDrops() > 0 {
		t.Errorf("without a rate: %d drops, and the delays %v", n.QueueDrops(), got)
	}

	n.Rate = 1e6
	before := n.Bytes(schemes.Data)
	n.burst(0, 60)
	airtime := time.Duration((n.Bytes(schemes.Data)-before)/60+headers) * 8 * time.Microsecond
	got = n.delays(1)
	if len(got) != 50 || n.QueueDrops() != 10 {
		t.Fatalf("%d of 60 arrived and %d were dropped, want a queue of 50", len(got), n.QueueDrops())
	}
	for i, delay := range got {
		want := ms + time.Duration(i+1)*airtime
		if delay != want {
			t.Fatalf("frame %d took %v, want %v", i, delay, want)
		}
	}
}

func TestHiddenTerminalsCollideUnderContention(t *testing.T) {
	for _, contention := range []bool{false, true} {
		n := line(t, 3, 1e6, contention)
		n.burst(0, 20)
		n.burst(2, 20)
		arrived, collisions := len(n.delays(1)), n.Collisions()
		if contention && (arrived > 2 || collisions < 38) || !contention && (arrived != 40 || collisions > 0) {
			t.Errorf("contention %t: %d of 40 arrived, with %d collisions", contention, arrived, collisions)
		}
		n.Contention = false
		n.Run(time.Second)
		if n.Collisions() != collisions {
			t.Errorf("the count of collisions went from %d to %d without contention", collisions, n.Collisions())
		}
	}
}

func TestNeighborsShareTheChannelUnderContention(t *testing.T) {
	took := func(contention bool) time.Duration {
		n := line(t, 2, 1e6, contention)
		n.burst(0, 40)
		n.burst(1, 40)
		return slices.Max(n.delays(1))
	}
	apart, shared := took(false), took(true)
	if shared < apart*3/2 {
		t.Errorf("two bursts take %v on channels of their own, and only %v on one", apart, shared)
	}
}

func TestASchemeSeesQueueingDelay(t *testing.T) {
	for _, rate := range []float64{0, 1e6} {
		n := line(t, 2, rate, rate > 0)
		sender := n.listener(0)
		sender.Send(n.ID(1), schemes.Message{}, nil)
		n.Run(time.Second)
		for range 40 {
			sender.Send(n.ID(1), schemes.Message{Body: make([]byte, 1000)}, nil)
		}
		congested := n.RunUntil(time.Second, func() bool { return sender.Crowding() > 0 })
		n.Run(time.Second)
		arrived := len(n.listener(1).arrivals)
		if congested != (rate > 0) || arrived != 41 {
			t.Errorf("at the rate %v: congested %t, and %d of 41 arrived", rate, congested, arrived)
		}
	}
}

func TestLossDelayAndJitterChangeAtAnyTime(t *testing.T) {
	const frames = 2000
	n := line(t, 2, 0, false)
	n.Loss, n.Delay, n.Jitter = 0.3, 20*ms, 10*ms
	n.burst(0, frames)
	got := n.delays(1)
	if math.Abs(float64(len(got))/frames-0.7) > 0.04 {
		t.Fatalf("%d of %d arrived at a loss of 0.3", len(got), frames)
	}
	first, last := slices.Min(got), slices.Max(got)
	if first < 20*ms || first > 21*ms || last < 29*ms || last > 30*ms {
		t.Errorf("the delays run from %v to %v, want 20 to 30 ms", first, last)
	}

	n.Loss, n.Delay, n.Jitter = 0, 3*ms, 0
	n.burst(0, 10)
	got = n.delays(1)
	if !slices.Equal(got, slices.Repeat([]time.Duration{3 * ms}, 10)) {
		t.Errorf("afterwards the delays are %v", got)
	}
}

func TestRepeatDeliversAFrameTwice(t *testing.T) {
	n := line(t, 2, 0, false)
	n.Repeat = 1
	acks := 0
	n.Tap = func(from, _ int, class schemes.Class, _ []byte) bool {
		if from == 1 && class == schemes.Data {
			acks++
		}
		return true
	}
	n.listener(0).Send(n.ID(1), schemes.Message{Class: schemes.Data}, nil)
	arrived := len(n.delays(1))
	if acks != 2 || arrived != 1 {
		t.Errorf("the frame was acknowledged %d times and its message arrived %d times, want 2 and 1", acks, arrived)
	}
}

func TestTapAndCutStopAFrameForOneReceiver(t *testing.T) {
	for _, rate := range []float64{0, 1e6} {
		n := line(t, 3, rate, rate > 0)
		check := func(when string, west, east int) {
			t.Helper()
			n.burst(1, 1)
			n.Tap = nil
			n.Run(100 * ms)
			gotWest, gotEast := len(n.listener(0).arrivals), len(n.listener(2).arrivals)
			if gotWest != west || gotEast != east {
				t.Errorf("at the rate %v, %s: the ends have %d and %d messages, want %d and %d", rate, when, gotWest, gotEast, west, east)
			}
		}
		n.Tap = func(_, to int, _ schemes.Class, _ []byte) bool { return to != 0 }
		check("tapped", 0, 1)
		n.Cut(1, 2)
		check("cut", 1, 1)
		n.Heal()
		check("healed", 2, 2)
	}
}

func TestAKillLosesTheQueueAndAStopSendsItsGoodbye(t *testing.T) {
	n := line(t, 2, 1e6, true)
	n.burst(0, 10)
	n.Kill(0)
	n.Start(0)
	got := n.delays(1)
	if len(got) > 0 {
		t.Errorf("%d frames outlived their sender", len(got))
	}

	n.Run(5 * time.Second)
	before := len(n.listener(1).Neighbors())
	n.Stop(0)
	n.RunUntil(2*time.Second, func() bool { return n.Scheme(0) == nil })
	n.Run(linger)
	after := len(n.listener(1).Neighbors())
	if before != 1 || after != 0 {
		t.Errorf("%d neighbours before the stop and %d just after it, want 1 and 0", before, after)
	}
}
