package radio

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

const ms = time.Millisecond

type delivery struct {
	at  time.Duration
	to  int
	tag uint32
}

type drop struct {
	to  int
	tag uint32
	why Cause
}

// A bench is a channel that records its deliveries and drops.
type bench struct {
	*Channel
	got     []delivery
	dropped []drop
}

// star links node 0 to every other node but the last, both ways.
func star(nodes int, p Params, loss float64) *bench {
	b := &bench{}
	b.Channel = NewChannel(nodes, p, func(at time.Duration, to int, f Frame) {
		b.got = append(b.got, delivery{at, to, f.Tag})
	})
	b.Dropped = func(to int, f Frame, why Cause) { b.dropped = append(b.dropped, drop{to, f.Tag, why}) }
	for i := 1; i < nodes-1; i++ {
		b.SetLink(0, i, loss)
		b.SetLink(i, 0, loss)
	}
	return b
}

func (b *bench) drain() { b.Advance(math.MaxInt64) }

func (b *bench) want(t *testing.T, want Counters) {
	t.Helper()
	if got := b.Counters(); got != want {
		t.Errorf("counters are %+v, want %+v", got, want)
	}
}

func eachMedium(t *testing.T, test func(*testing.T, Params)) {
	t.Run("no rate", func(t *testing.T) { test(t, Params{Delay: ms}) })
	t.Run("rate", func(t *testing.T) { test(t, Params{Delay: ms, Rate: 2e6}) })
	t.Run("contention", func(t *testing.T) { test(t, Params{Delay: ms, Rate: 2e6, Contention: true}) })
}

func TestFramesReachOnlyThoseInRangeThatTheyAreFor(t *testing.T) {
	eachMedium(t, func(t *testing.T, p Params) {
		b := star(4, p, 0)
		for tag, to := range []int{Broadcast, 2, 3} {
			b.Send(0, Frame{To: to, Size: 100, Tag: uint32(tag)})
		}
		b.drain()
		for i := range b.got {
			b.got[i].at = 0
		}
		if want := []delivery{{0, 1, 0}, {0, 2, 0}, {0, 2, 1}}; !slices.Equal(b.got, want) {
			t.Errorf("delivered %v, want %v", b.got, want)
		}
		b.want(t, Counters{Sent: 3, Delivered: 3, Lost: 1})
	})
}

func TestDelayAndRateAddUp(t *testing.T) {
	b := star(4, Params{Delay: 5 * ms, Rate: 1e6}, 0)
	b.Send(ms, Frame{To: Broadcast, Size: 125})
	b.Send(ms, Frame{To: 1, Size: 250})
	b.Advance(7*ms - 1)
	if len(b.got) > 0 {
		t.Fatalf("delivered early: %v", b.got)
	}
	b.drain()
	if want := []delivery{{7 * ms, 1, 0}, {7 * ms, 2, 0}, {9 * ms, 1, 0}}; !slices.Equal(b.got, want) {
		t.Errorf("delivered %v, want %v", b.got, want)
	}
}

func TestFullQueueLosesFrames(t *testing.T) {
	for _, contention := range []bool{false, true} {
		b := star(3, Params{Rate: 1e6, Contention: contention}, 0)
		for range QueueLimit + 7 {
			b.Send(0, Frame{To: 1, Size: 100})
		}
		b.drain()
		b.want(t, Counters{Sent: QueueLimit + 7, Delivered: QueueLimit, Lost: 7})
	}
}

func TestJitterIsUniformAndNeverNegative(t *testing.T) {
	b := star(3, Params{Delay: ms, Jitter: 2 * ms}, 0)
	const frames = 20000
	for range frames {
		b.Send(0, Frame{To: 1})
	}
	b.drain()
	if first, last := b.got[0].at, b.got[frames-1].at; first != 0 || last > 3*ms {
		t.Errorf("delays run from %v to %v", first, last)
	}
	for quartile, want := range []time.Duration{0, ms, 2 * ms} {
		if got := b.got[(quartile+1)*frames/4].at; (got - want).Abs() > ms/20 {
			t.Errorf("quartile %d is %v, want %v", quartile+1, got, want)
		}
	}
}

func TestANewDelayLeavesFramesOnTheirWayAlone(t *testing.T) {
	b := star(3, Params{Delay: 5 * ms}, 0)
	b.Send(0, Frame{To: 1, Tag: 1})
	b.SetDelay(2*ms, 0)
	b.Send(0, Frame{To: 1, Tag: 2})
	b.drain()
	want := []delivery{{2 * ms, 1, 2}, {5 * ms, 1, 1}}
	if !slices.Equal(b.got, want) {
		t.Errorf("delivered %v, want %v", b.got, want)
	}
}

func TestDuplicationIsDrawnForEachReceiver(t *testing.T) {
	const frames, chance = 10000, 0.25
	b := star(4, Params{}, 0)
	b.SetDuplication(chance)
	for tag := range uint32(frames) {
		b.Send(0, Frame{To: Broadcast, Tag: tag})
	}
	b.drain()
	copies := make([]int, frames)
	for _, d := range b.got {
		copies[d.tag]++
	}
	share := map[int]float64{}
	for _, n := range copies {
		share[n] += 1.0 / frames
	}
	for n, want := range map[int]float64{2: (1 - chance) * (1 - chance), 3: 2 * chance * (1 - chance), 4: chance * chance} {
		if math.Abs(share[n]-want) > 0.02 {
			t.Errorf("a share of %.3f arrived %d times at two receivers, want %.3f", share[n], n, want)
		}
	}
}

func TestLossRates(t *testing.T) {
	const frames, loss = 20000, 0.6
	dcf := Params{Rate: 2e6, Contention: true}
	for _, test := range []struct {
		name string
		p    Params
		to   int
		want float64
	}{
		{"unicast", Params{}, 1, loss},
		{"broadcast", Params{}, Broadcast, loss},
		{"DCF sends a broadcast once", dcf, Broadcast, loss},
		{"DCF tries a unicast seven times and discards duplicates", dcf, 1, math.Pow(loss, 7)},
	} {
		b := star(3, test.p, loss)
		for i := range time.Duration(frames) {
			b.Send(i*time.Second, Frame{To: test.to, Size: 100})
			b.Advance((i + 1) * time.Second)
		}
		c := b.Counters()
		sigma := math.Sqrt(test.want * (1 - test.want) / frames)
		if got := float64(c.Lost) / frames; math.Abs(got-test.want) > 4*sigma || c.Lost+c.Delivered != frames {
			t.Errorf("%s: %+v, want a share of %.3f lost", test.name, c, test.want)
		}
	}
}

func TestSilentNodeNeitherSendsNorReceives(t *testing.T) {
	eachMedium(t, func(t *testing.T, p Params) {
		b := star(3, p, 0)
		b.SetSilent(1, true)
		b.Send(0, Frame{From: 1, To: 0})
		b.Send(0, Frame{To: 1})
		b.Send(0, Frame{To: Broadcast})
		b.Advance(time.Second)
		b.want(t, Counters{Sent: 2, Lost: 1})
		b.SetSilent(1, false)
		b.Send(time.Second, Frame{To: 1})
		b.drain()
		b.want(t, Counters{Sent: 3, Delivered: 1, Lost: 1})
	})
}

func TestQueueDoesNotSurviveSilence(t *testing.T) {
	for _, contention := range []bool{false, true} {
		b := star(3, Params{Rate: 1e6, Contention: contention}, 0)
		for range 5 {
			b.Send(0, Frame{To: 1, Size: 100})
		}
		b.SetSilent(0, true)
		b.SetSilent(0, false)
		b.Send(0, Frame{To: 1, Size: 100, Tag: 9})
		b.drain()
		if len(b.got) != 1 || b.got[0].tag != 9 {
			t.Errorf("delivered %v", b.got)
		}
		b.want(t, Counters{Sent: 6, Delivered: 1, Lost: 5})
	}
}

// chaos sends unicasts while links and radios come and go.
func chaos(p Params) *bench {
	const nodes = 8
	b := star(nodes, p, 0)
	r := rand.New(rand.NewPCG(7, 7))
	for i := range 20000 {
		now := time.Duration(i) * ms / 2
		b.Advance(now)
		switch x, y := r.IntN(nodes), r.IntN(nodes); r.IntN(10) {
		case 0, 1:
			b.SetLink(x, y, r.Float64()/2)
		case 2:
			b.RemoveLink(x, y)
		case 3:
			b.SetSilent(x, y == 0)
		default:
			b.Send(now, Frame{From: x, To: y, Size: 60 + r.IntN(200), Tag: uint32(i)})
		}
	}
	b.drain()
	return b
}

func TestEveryFrameIsAccountedForAndSeedsRepeat(t *testing.T) {
	eachMedium(t, func(t *testing.T, p Params) {
		p.Jitter = ms / 2
		b := chaos(p)
		if c := b.Counters(); c.Sent != c.Delivered+c.Lost || c.Delivered == 0 {
			t.Errorf("counters are %+v", c)
		}
		seen := map[uint32]bool{}
		for i, d := range b.got {
			if seen[d.tag] || i > 0 && d.at < b.got[i-1].at {
				t.Fatalf("delivery %v is repeated or out of order", d)
			}
			seen[d.tag] = true
		}
		for i, q := range b.queues {
			carriers := b.phy.radios[i].carriers
			if carriers != 0 || q.length != 0 {
				t.Errorf("station %d ends with %d carriers and %d frames", i, carriers, q.length)
			}
		}
		if !slices.Equal(b.got, chaos(p).got) {
			t.Error("the same seed gave other deliveries")
		}
		if p.Seed++; slices.Equal(b.got, chaos(p).got) {
			t.Error("another seed gave the same deliveries")
		}
	})
}

// load returns a function that sends one frame from each of 100 nodes with 16 neighbours.
func load(p Params) func() {
	const nodes = 100
	c := NewChannel(nodes, p, func(time.Duration, int, Frame) {})
	for i := range nodes {
		for d := 1; d <= 8; d++ {
			c.SetLink(i, (i+d)%nodes, 0.01)
			c.SetLink((i+d)%nodes, i, 0.01)
		}
	}
	var now time.Duration
	return func() {
		for i := range nodes {
			c.Send(now, Frame{From: i, To: (i + 1) % nodes, Size: 142})
		}
		now += time.Second
		c.Advance(now)
	}
}

func TestSteadyStateAllocatesNothing(t *testing.T) {
	eachMedium(t, func(t *testing.T, p Params) {
		if n := testing.AllocsPerRun(100, load(p)); n > 0 {
			t.Errorf("%v allocations for 100 frames", n)
		}
	})
}

func BenchmarkHundredFrames(b *testing.B) {
	for name, p := range map[string]Params{"plain": {Delay: ms}, "contention": {Rate: 2e6, Contention: true}} {
		b.Run(name, func(b *testing.B) {
			for round := load(p); b.Loop(); {
				round()
			}
		})
	}
}
