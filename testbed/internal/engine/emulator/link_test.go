package emulator

// The part of the conformance suite for links that change, and for those with a delay or a rate of their own.

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"airbed/internal/radio"
	"airbed/testbed/internal/network"
)

// rare is a loss that differs from none, but that no test will meet.
const rare = 1e-9

func ownDelay(d time.Duration) radio.Shape { return radio.Shape{Delay: d, HasDelay: true} }

func TestConformanceALinkChangesBetweenTwoFrames(t *testing.T) {
	forEachMedium(t, func(t *testing.T, medium string) {
		const frames = 300
		spec := specOf(t, 5, radio.Params{})
		spec.Networks[network.Main].LinkDelays = []time.Duration{0, time.Millisecond}
		e := quiet(t, medium, spec)
		// Node 1's links are the opposite of node 0's, so a frame that strays onto their settings shows.
		must(t, e.SetLinks([]network.Link{{From: 1, To: 2, Up: true, Loss: 1}, {From: 1, To: 3, Up: true}}))
		change := func(step int) {
			loss, shape := rare*float64(step%3), ownDelay(time.Duration(step%2)*time.Millisecond)
			must(t, e.SetLinks([]network.Link{
				{From: 0, To: 2, Up: true, Loss: loss},
				{From: 0, To: 3, Up: true, Loss: 1, Shape: shape},
				{From: 0, To: 4, Up: true, Loss: loss, Shape: radio.Shape{Rate: []float64{1e9, 1e21, 0}[step%3]}},
			}))
		}
		change(0)
		peers := peersOf(t, e)
		for round := 0; round < frames; round += radio.QueueLimit {
			sent := make(chan struct{})
			go func() {
				defer close(sent)
				for range radio.QueueLimit {
					peers[0].send(everyone, 'a')
					time.Sleep(50 * time.Microsecond)
				}
			}()
			for step, sending := 1, true; sending; step++ {
				change(step)
				select {
				case <-sent:
					sending = false
				default:
				}
			}
			accounted(t, e, 3*(round+radio.QueueLimit))
		}
		expectHeard(t, peers, 'a', 0, 0, frames, 0, frames)
		if c := counters(t, e); c.Delivered != 2*frames || c.Lost != frames {
			t.Errorf("counted %+v, want %d delivered and %d lost", c.Counters, 2*frames, frames)
		}
	})
}

func TestConformanceALinksOwnDelay(t *testing.T) {
	forEachMedium(t, func(t *testing.T, medium string) {
		const frames, usual, longer = 100, 50 * time.Millisecond, 100 * time.Millisecond
		spec := specOf(t, 4, radio.Params{Delay: usual})
		spec.Networks[network.Main].LinkDelays = []time.Duration{0, longer}
		e := openSpec(t, medium, spec)
		link(t, e, [2]int{0, 1}, [2]int{0, 2}, [2]int{0, 3})
		must(t, e.SetLinks([]network.Link{{From: 0, To: 1, Up: true, Shape: ownDelay(0)}, {From: 2, To: 0, Up: true, Shape: ownDelay(longer)}}))
		peers := peersOf(t, e)
		for range frames {
			peers[0].send(everyone, 'a')
			peers[1].send(peers[0].addr, 'b')
			peers[2].send(peers[0].addr, 'c')
			time.Sleep(scaled(time.Millisecond, 10*time.Millisecond))
		}
		expectHeard(t, peers, 'a', 0, frames, frames, frames)
		expectHeard(t, peers, 'b', frames, 0, 0, 0)
		expectHeard(t, peers, 'c', frames, 0, 0, 0)
		for _, way := range []struct {
			to   int
			mark byte
			want time.Duration
		}{{1, 'a', 0}, {2, 'a', usual}, {0, 'b', usual}, {0, 'c', longer}} {
			least := slices.Min(peers[way.to].delays(way.mark))
			if least < way.want-50*time.Microsecond || least > way.want+scaled(time.Millisecond, 10*time.Millisecond) {
				t.Errorf("the least delay of mark %q to node %d is %v, want %v", way.mark, way.to, least, way.want)
			}
		}
	})
}

func TestConformanceALinksOwnRate(t *testing.T) {
	forEachMedium(t, func(t *testing.T, medium string) {
		const size, burst = 100, 4 * radio.QueueLimit
		airtime := scaled(8*time.Millisecond, 40*time.Millisecond)
		narrow := radio.Shape{Rate: 8 * size / airtime.Seconds()}
		spec, book := observed(specOf(t, 5, radio.Params{Seed: 1}))
		e := quiet(t, medium, spec)
		must(t, e.SetLinks([]network.Link{
			{From: 0, To: 1, Up: true, Shape: narrow},
			{From: 0, To: 2, Up: true, Shape: narrow, Loss: 0.5},
			{From: 0, To: 3, Up: true},
			{From: 4, To: 1, Up: true, Shape: narrow},
		}))
		peers := peersOf(t, e)
		start := time.Now()
		for range burst {
			peers[0].sendSized(everyone, testPort, 'a', size-headers)
		}
		// A queue that they shared with node 0's frames would be full.
		for range radio.QueueLimit {
			peers[4].sendSized(peers[1].addr, testPort, 'b', size-headers)
		}
		drained := int(time.Since(start)/airtime) + 1
		book.await(t, e, 4*burst+2*radio.QueueLimit)

		saw := func(fate string, to int) int { return book[fmt.Sprintf("a %s 0>%d on 0", fate, to)] }
		passed, spared := saw("delivered", 1), saw("delivered", 2)
		expectHeard(t, peers, 'a', 0, passed, spared, burst, 0)
		expectHeard(t, peers, 'b', 0, radio.QueueLimit, 0, 0, 0)
		// A frame that is lost takes up no room, so the queue fills on the lossy link too.
		if min(passed, spared) < radio.QueueLimit || max(passed, spared) > radio.QueueLimit+drained {
			t.Errorf("%d and %d of a burst passed, want a queue of %d and up to %d more", passed, spared, radio.QueueLimit, drained)
		}
		if lost := saw("link loss", 2); passed+saw("queue full", 1) != burst || lost == 0 || spared+lost+saw("queue full", 2) != burst {
			t.Errorf("the observer saw %v", book)
		}
		delivered := uint64(passed + spared + burst + radio.QueueLimit)
		if c := counters(t, e); c.Delivered != delivered || c.Lost != uint64(2*burst-passed-spared) || c.HostDrops != 0 {
			t.Errorf("counted %+v and %d host drops, but the observer saw %v", c.Counters, c.HostDrops, book)
		}

		// A host that stalls only lengthens the whole, and few of the gaps.
		heard := peers[1].all('a')
		var gaps []time.Duration
		for i := 1; i < len(heard); i++ {
			gaps = append(gaps, heard[i].arrived.Sub(heard[i-1].arrived))
		}
		slices.Sort(gaps)
		whole, gap := heard[len(heard)-1].arrived.Sub(start), gaps[len(gaps)/2]
		if whole < time.Duration(passed)*airtime-time.Millisecond || gap > 3*airtime/2 {
			t.Errorf("%d frames took %v with a median gap of %v, want %v a frame", passed, whole, gap, airtime)
		}
	})
}

func TestConformanceALinksQueueComesBetweenThePacerAndTheDelay(t *testing.T) {
	forEachMedium(t, func(t *testing.T, medium string) {
		const size, batch, batches = 100, radio.QueueLimit / 2, 4
		airtime, delay := scaled(time.Millisecond, 5*time.Millisecond), scaled(300*time.Millisecond, 2*time.Second)
		spec, book := observed(specOf(t, 2, radio.Params{Rate: 1e9}))
		spec.Networks[network.Main].LinkDelays = []time.Duration{delay}
		e := quiet(t, medium, spec)
		l := network.Link{From: 0, To: 1, Up: true, Shape: radio.Shape{Delay: delay, HasDelay: true, Rate: 8 * size / airtime.Seconds()}}
		must(t, e.SetLinks([]network.Link{l}))
		peers := peersOf(t, e)
		// More than a queue of frames are on their way at once, but most only wait out the delay.
		for i := range batches {
			if i > 0 {
				time.Sleep(2 * batch * airtime)
			}
			for range batch {
				peers[0].sendSized(peers[1].addr, testPort, 'a', size-headers)
			}
		}
		book.expect(t, e, logbook{"a sent 0>1 on 0": batch * batches, "a delivered 0>1 on 0": batch * batches})
		expectHeard(t, peers, 'a', 0, batch*batches)
		if least := slices.Min(peers[1].delays('a')); least < delay+airtime-50*time.Microsecond {
			t.Errorf("a frame took %v, want %v in the queue and then %v", least, airtime, delay)
		}

		// The engine closes on a full queue, which scripts/test-netem holds to leave the kernel's log empty.
		l.Shape.Rate /= 20
		must(t, e.SetLinks([]network.Link{l}))
		for range radio.QueueLimit {
			peers[0].sendSized(peers[1].addr, testPort, 'b', size-headers)
		}
	})
}
