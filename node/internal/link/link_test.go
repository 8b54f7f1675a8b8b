package link

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"airbed/internal/wire"
	"airbed/schemes"
)

func TestTableDoesNotFlapUnderLoss(t *testing.T) {
	for _, loss := range []float64{0.1, 0.3} {
		a := newAir(10)
		a.loss = loss
		a.run(5 * time.Minute)
		if n, have := a.losses(), len(a.ends[0].Neighbors()); n > 0 || have != 9 {
			t.Errorf("at loss %v: %d neighbours lost, and %d of 9 listed", loss, n, have)
		}
	}
}

func TestLostNeighbourIsNoticedInSeconds(t *testing.T) {
	for loss, limit := range map[float64]time.Duration{0: 4 * time.Second, 0.3: 7 * time.Second} {
		a := newAir(5)
		a.loss = loss
		a.run(30 * time.Second)
		a.ends[0].off = true
		if !a.until(limit, func() bool { return len(a.ends[1].Neighbors()) == 3 }) {
			t.Errorf("at loss %v: still listed after %v", loss, limit)
		}
	}
}

func TestIdleNodesSendOnlyHellosAndLeavesNothing(t *testing.T) {
	a := newAir(4)
	a.start(3, Config{Leaf: true})
	a.run(100 * time.Second)
	if peer := a.ends[0]; len(peer.frames) != 1 || peer.frames[wire.Announce] > 106 || len(peer.Neighbors()) != 2 {
		t.Errorf("a peer sent %v and lists %v", peer.frames, peer.Neighbors())
	}
	if leaf := a.ends[3]; leaf.bytes > 0 || len(leaf.Neighbors()) != 3 {
		t.Errorf("a leaf sent %v and lists %v", leaf.frames, leaf.Neighbors())
	}
	a.ends[0].off = true
	a.run(5 * time.Second)
	if leaf := a.ends[3]; leaf.bytes > 0 || len(leaf.Neighbors()) != 2 {
		t.Errorf("with a peer gone, a leaf sent %v and lists %v", leaf.frames, leaf.Neighbors())
	}
}

func TestFailedUnicastDropsANeighbourUntilItsNextHello(t *testing.T) {
	a := newAir(8)
	a.run(20 * time.Second)
	e, failed := a.ends[0], false
	e.Send(2, schemes.Lookup, []byte("to learn the delay"), nil)
	a.run(time.Second)
	a.ends[1].off = true
	e.Send(2, schemes.Lookup, []byte("x"), func(ok bool) {
		_, listed := e.Neighbor(2)
		failed = !ok && !listed
	})
	if !a.until(700*time.Millisecond, func() bool { return failed }) {
		t.Fatal("the neighbour was not dropped, and the send failed, in time")
	}
	a.ends[1].off = false
	a.run(1200 * time.Millisecond)
	if _, listed := e.Neighbor(2); !listed {
		t.Error("its hello did not bring it back")
	}
}

func TestOneStallIsSoonForgotten(t *testing.T) {
	a := newAir(8)
	a.run(20 * time.Second)
	e, failed := a.ends[0], false
	e.Send(2, schemes.Lookup, []byte("quick"), nil)
	a.run(time.Second)
	a.delay = 2 * time.Second
	e.Send(2, schemes.Lookup, []byte("slow"), nil)
	a.run(100 * time.Millisecond)
	a.delay = time.Millisecond
	if a.run(3 * time.Second); e.peak() < time.Second/2 {
		t.Fatalf("no slow round trip was seen: %v", e.peak())
	}
	a.run(12 * time.Second)
	a.ends[1].off = true
	e.Send(2, schemes.Lookup, []byte("x"), func(ok bool) { failed = !ok })
	if !a.until(time.Second, func() bool { return failed }) || e.QueueingDelay() > 0 {
		t.Errorf("given up in time: %t; queueing delay %v, price %v", failed, e.QueueingDelay(), e.Price())
	}
}

func TestRestartShowsAsLostThenNew(t *testing.T) {
	a := newAir(2)
	a.ends[1].Send(1, schemes.Upkeep, []byte("first life"), nil)
	a.run(5 * time.Second)
	a.start(1, Config{Boot: 2})
	a.ends[1].Send(1, schemes.Upkeep, []byte("second life"), nil)
	a.run(200 * time.Millisecond)
	e := a.ends[0]
	e.Hear(2, schemes.Upkeep, (&wire.Frame{Type: wire.Bye, Boot: 1}).Encode(), 0) // a straggler
	if want := []Change{Appeared, Lost, Appeared}; !slices.Equal(e.changes, want) || len(e.got) != 2 {
		t.Errorf("changes %v and messages %q, want %v and both", e.changes, e.got, want)
	}
	if len(a.ends[1].Neighbors()) != 1 {
		t.Error("the restarted node still waits for its neighbour")
	}
}

func TestByeDropsANeighbourAtOnce(t *testing.T) {
	a := newAir(2)
	a.run(2 * time.Second)
	a.ends[1].Bye()
	if a.run(a.delay); len(a.ends[0].Neighbors()) != 0 {
		t.Error("it is still listed")
	}
}

func TestPayloadsArriveOnceAndWhole(t *testing.T) {
	a := newAir(2)
	a.loss, a.repeat, a.jitter = 0.25, 0.2, 40*time.Millisecond
	a.run(10 * time.Second)
	var sent [][]byte
	acknowledged := 0
	for i, size := range slices.Repeat([]int{8, 100, wire.MaxPart, wire.MaxPart + 1, 30_000}, 20) {
		payload := make([]byte, size)
		for j := range payload {
			payload[j] = byte(a.rand.Uint32())
		}
		sent = append(sent, payload)
		a.ends[0].Send(2, schemes.Class(i%3), payload, func(ok bool) {
			if ok {
				acknowledged++
			}
		})
	}
	a.run(time.Minute)
	got := a.ends[1].got
	slices.SortFunc(got, bytes.Compare)
	slices.SortFunc(sent, bytes.Compare)
	if !slices.EqualFunc(got, sent, bytes.Equal) || acknowledged != len(sent) || a.ends[0].queued != 0 {
		t.Errorf("of %d, %d arrived and %d were acknowledged; %d bytes are still queued", len(sent), len(got), acknowledged, a.ends[0].queued)
	}
}

func TestDelayAndQueuesCauseNoStorm(t *testing.T) {
	for _, c := range []struct{ delay, perByte time.Duration }{
		{0, 0}, {100 * time.Millisecond, 0}, {500 * time.Millisecond, 0}, {time.Millisecond, 4 * time.Microsecond}, {time.Millisecond, 40 * time.Microsecond},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			a := newAir(4)
			a.delay, a.perByte = c.delay, c.perByte
			a.run(5 * time.Second)
			const each = 200
			for to := range schemes.NodeID(3) {
				a.ends[0].Send(to+2, schemes.Data, make([]byte, each*wire.MaxPart), nil)
			}
			a.run(time.Minute)
			if n := a.ends[0].frames[wire.Unicast]; n > 3*each*115/100 || a.losses() > 0 || len(a.ends[3].got) != 1 {
				t.Errorf("%d frames sent for %d, and %d neighbours lost", n, 3*each, a.losses())
			}
		})
	}
}

func TestSmallMessagesShareFramesOnACongestedChannel(t *testing.T) {
	a := newAir(2)
	a.perFrame, a.loss = 10*time.Millisecond, 0.05
	a.run(5 * time.Second)
	const each = 2000 // twice what single frames could carry, without their acknowledgements
	acknowledged := 0
	for i := range each {
		for from, e := range a.ends {
			e.Send(schemes.NodeID(2-from), schemes.Lookup, fmt.Append(nil, i), func(ok bool) {
				if ok {
					acknowledged++
				}
			})
		}
		a.run(a.perFrame / 2)
	}
	a.run(2 * time.Second)
	for _, e := range a.ends {
		slices.SortFunc(e.got, bytes.Compare)
		if len(e.got) != each || len(slices.CompactFunc(e.got, bytes.Equal)) != each || acknowledged != 2*each || !e.Idle() {
			t.Errorf("%d of %d arrived and %d were acknowledged, in the frames %v", len(e.got), each, acknowledged/2, e.frames)
		}
	}
}

func TestLookupsPassBulk(t *testing.T) {
	a := newAir(2)
	a.perByte = 4 * time.Microsecond
	a.ends[0].Send(2, schemes.Data, make([]byte, 100*wire.MaxPart), nil)
	a.ends[0].Send(2, schemes.Lookup, []byte("query"), nil)
	if !a.until(50*time.Millisecond, func() bool { return len(a.ends[1].got) > 0 }) {
		t.Error("the query waits behind the download")
	}
}

func TestBeaconsOfAnySizeConvergeAndThenCostNothing(t *testing.T) {
	for _, size := range []int{1, smallBeacon + 1, 8000} {
		a := newAir(6)
		a.loss, a.jitter = 0.2, 100*time.Millisecond
		var beacon []byte
		for edition := range 30 {
			beacon = bytes.Repeat([]byte{byte(edition)}, size)
			a.ends[0].SetBeacon(beacon)
			a.run(30 * time.Millisecond)
		}
		a.run(8 * time.Second)
		for _, e := range a.ends[1:] {
			if n, _ := e.Neighbor(1); !bytes.Equal(n.Beacon, beacon) {
				t.Errorf("size %d: node %d does not have the last beacon", size, e.Self)
			}
		}
		a.loss = 0
		before, changes := a.ends[0].bytes, len(a.ends[1].changes)
		if a.run(10 * time.Second); a.ends[0].bytes-before > 500 || len(a.ends[1].changes) > changes {
			t.Errorf("size %d: %d bytes and changes %v at rest", size, a.ends[0].bytes-before, a.ends[1].changes[changes:])
		}
	}
}

func TestChangesAreAnnouncedAtOnceButAtABoundedRate(t *testing.T) {
	a := newAir(2)
	a.run(5 * time.Second)
	a.ends[0].SetBeacon([]byte("new"))
	if a.run(50 * time.Millisecond); string(a.ends[1].Neighbors()[0].Beacon) != "new" {
		t.Error("the change was not announced")
	}
	clear(a.ends[0].frames)
	for i := range 10_000 {
		a.ends[0].SetBeacon(fmt.Append(nil, i))
		a.run(time.Millisecond)
	}
	if n := a.ends[0].frames[wire.Announce]; n > int((10*time.Second+credit)/steadyGap)+2 {
		t.Errorf("%d hellos in 10 s", n)
	}
}

func TestBothEndsRateALopsidedLink(t *testing.T) {
	a := newAir(3)
	a.ends[1].deaf = 0.6
	var sums [3]float64
	a.run(time.Minute)
	for range 100 {
		a.run(5 * time.Second)
		for i, pair := range [][2]schemes.NodeID{{1, 2}, {2, 1}, {1, 3}} {
			n, _ := a.ends[pair[0]-1].Neighbor(pair[1])
			sums[i] += n.Quality / 100
		}
	}
	for i, want := range []float64{0.4, 0.4, 1} {
		if math.Abs(sums[i]-want) > 0.12 {
			t.Errorf("mean qualities are %.2f, want about 0.4, 0.4 and 1", sums)
		}
	}
}

func TestStateIsBounded(t *testing.T) {
	a := newAir(1)
	e, payload, refused := a.ends[0], make([]byte, wire.MaxPart), 0
	for i := range 20_000 {
		f := wire.Frame{Type: wire.Broadcast, Seq: uint64(i), Whole: uint64(i), Parts: wire.MaxParts, Payload: payload}
		e.Hear(schemes.NodeID(2+i%5000), schemes.Data, f.Encode(), 0)
		e.Send(2, schemes.Data, payload, func(bool) { refused++ })
	}
	if len(e.roll) > maxStations || len(e.reassembly.partials) > maxPartials || e.queued > maxQueued+overhead {
		t.Errorf("%d stations, %d partial payloads, %d bytes queued", len(e.roll), len(e.reassembly.partials), e.queued)
	}
	a.run(3 * memory)
	if len(e.roll) > 0 || len(e.reassembly.partials) > 0 || !e.Idle() || refused != 20_000 {
		t.Errorf("later: %d stations, %d partial payloads, %d bytes queued, %d sends ended", len(e.roll), len(e.reassembly.partials), e.queued, refused)
	}
}

func TestBeaconsAreBoundedInSum(t *testing.T) {
	a := newAir(1)
	e, hello := a.ends[0], (&wire.Hello{Seq: 1, HasBeacon: true, Beacon: make([]byte, schemes.MaxMessage)}).Encode()
	for from := range schemes.NodeID(100) {
		e.hear(e.station(2+from), hello, true)
	}
	if n := len(e.Neighbors()); n != maxBeacons/schemes.MaxMessage {
		t.Errorf("%d of the largest beacons are kept", n)
	}
	if a.run(3 * memory); e.beacons != 0 {
		t.Errorf("%d bytes are still counted", e.beacons)
	}
}

func TestLargeBroadcastSurvivesReordering(t *testing.T) {
	a := newAir(2)
	a.jitter = 10 * time.Millisecond
	a.ends[0].Broadcast(schemes.Upkeep, make([]byte, schemes.MaxMessage))
	if a.run(time.Second); len(a.ends[1].got) != 1 {
		t.Errorf("%d arrived", len(a.ends[1].got))
	}
}

func TestUsualLossIsMadeUpForQuickly(t *testing.T) {
	for loss, limit := range map[float64]time.Duration{0.3: 15 * time.Millisecond, 0.55: 55 * time.Millisecond} {
		a := newAir(2)
		a.loss = loss
		a.run(time.Minute)
		const frames = 300
		began := a.Now()
		for range frames {
			ended := false
			a.ends[0].Send(2, schemes.Lookup, []byte("query"), func(bool) { ended = true })
			a.until(time.Minute, func() bool { return ended })
		}
		if mean := (a.Now() - began) / frames; mean > limit {
			t.Errorf("with a loss of %g a frame takes %v, want at most %v", loss, mean, limit)
		}
	}
}
