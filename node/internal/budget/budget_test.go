package budget

import (
	"slices"
	"testing"
	"time"

	"airbed/node/internal/clock"
)

// A bench is a budget on a channel whose price the test sets.
type bench struct {
	clock.Clock
	*Budget
	cost             time.Duration
	contenders       int
	started, dropped []int
}

func newBench(price time.Duration, tariff Tariff) *bench {
	b := &bench{cost: price}
	b.Budget = New(&b.Clock, b, tariff)
	return b
}

func (b *bench) Price() time.Duration { return b.cost }
func (b *bench) Contenders() int      { return b.contenders }

// offer starts or queues work of one hop.
func (b *bench) offer(id int, w Work) {
	w.Start = func() {
		b.Spend(1)
		b.started = append(b.started, id)
	}
	w.Drop = func() { b.dropped = append(b.dropped, id) }
	if w.Deadline == 0 {
		w.Deadline = time.Hour
	}
	if b.Open() {
		w.Start()
	} else {
		b.Wait(w)
	}
}

func (b *bench) run(d time.Duration) {
	end := b.Now() + d
	for at, ok := b.Next(); ok && at <= end; at, ok = b.Next() {
		b.Set(at)
		b.Step()
	}
	b.Set(end)
}

func TestRateFollowsTheTariff(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		price  time.Duration
		tariff Tariff
		want   int // in 10 s, with the burst
	}{
		"free":           {0, Tariff{Factor: 1}, 3000},
		"the price":      {100 * ms, Tariff{Factor: 1, Burst: 4}, 105},
		"cheaper":        {400 * ms, Tariff{Factor: 0.25, Burst: 4}, 105},
		"the least":      {0, Tariff{Factor: 1, Least: 10 * ms}, 1021},
		"below the knee": {20 * ms, Tariff{Factor: 1, Knee: 40 * ms}, 1021},
		"above the knee": {100 * ms, Tariff{Factor: 1, Knee: 50 * ms}, 52},
		"a trickle":      {time.Hour, Tariff{Factor: 1}, 6},
	} {
		b := newBench(c.price, c.tariff)
		for id := range 3000 {
			b.offer(id, Work{})
		}
		if b.run(10 * time.Second); len(b.started) < c.want-1 || len(b.started) > c.want+1 || !slices.IsSorted(b.started) {
			t.Errorf("%s: %d started, want %d in order", name, len(b.started), c.want)
		}
	}
}

func TestPacedWorkNeverGoesInABurst(t *testing.T) {
	const price = 10 * time.Millisecond
	b := newBench(price, Tariff{Factor: 1, Paced: true})
	for round := range 2 {
		b.run(time.Minute) // a rest earns nothing
		b.started = nil
		for id := range 50 {
			b.offer(id, Work{})
		}
		b.run(price / 2)
		for want := 1; want <= 50; want++ {
			if len(b.started) != want {
				t.Fatalf("round %d: %d have started, want %d", round, len(b.started), want)
			}
			b.run(price)
		}
	}
}

func TestARetreatOutlastsThePriceAndEnds(t *testing.T) {
	const retreat = 100 * time.Millisecond
	for price, want := range map[time.Duration]int{retreat - 1: 1000, retreat: 4} {
		b := newBench(price, Tariff{Factor: 1, Retreat: retreat})
		for id := range 1000 {
			b.offer(id, Work{})
		}
		b.cost = 0
		if b.run(time.Second); len(b.started) != want {
			t.Errorf("a second after a price of %v, %d have started, want %d", price, len(b.started), want)
		}
		if b.run(time.Minute); len(b.started) != 1000 {
			t.Errorf("a minute after a price of %v, only %d have started", price, len(b.started))
		}
	}
}

func TestWorkGoesOnOnceThePriceFalls(t *testing.T) {
	b := newBench(time.Second, Tariff{Factor: 1})
	for id := range 100 {
		b.offer(id, Work{})
	}
	b.cost = 0
	if b.run(recheck); len(b.started) != 100 {
		t.Errorf("%d of 100 have started", len(b.started))
	}
}

func TestStaleAndSupersededWorkIsDropped(t *testing.T) {
	b := newBench(time.Second, Tariff{Factor: 1})
	b.offer(0, Work{})
	b.offer(1, Work{Deadline: 100 * time.Millisecond})
	b.offer(2, Work{Topic: 7})
	b.offer(3, Work{})
	b.offer(4, Work{Topic: 7})
	if b.run(time.Minute); !slices.Equal(b.started, []int{0, 4, 3}) || !slices.Equal(b.dropped, []int{2, 1}) {
		t.Errorf("started %v and dropped %v", b.started, b.dropped)
	}
}

func TestNewestFirst(t *testing.T) {
	b := newBench(time.Second, Tariff{Factor: 1, NewestFirst: true})
	for id := range 5 {
		b.offer(id, Work{Deadline: 2 * time.Second})
	}
	if b.run(time.Minute); !slices.Equal(b.started, []int{0, 4, 3}) || !slices.Equal(b.dropped, []int{1, 2}) {
		t.Errorf("started %v and dropped %v", b.started, b.dropped)
	}
}

func TestQueueIsBounded(t *testing.T) {
	for bytes, most := range map[int]int{0: maxWaiting, maxBytes / 10: 10} {
		b := newBench(time.Second, Tariff{Factor: 1})
		for id := range 2 * maxWaiting {
			b.offer(id, Work{Bytes: bytes})
		}
		if b.run(0); len(b.waiting) != most || len(b.started)+len(b.dropped)+most != 2*maxWaiting {
			t.Errorf("of %d bytes each, %d wait and %d were dropped", bytes, len(b.waiting), len(b.dropped))
		}
	}
}

func TestSlowStartQuickensWhileTheChannelBearsIt(t *testing.T) {
	b := newBench(0, Tariff{Factor: 1, SlowStart: true})
	b.contenders = 20
	for id := range 4000 {
		b.offer(id, Work{})
	}
	b.run(time.Second)
	first := len(b.started)
	b.run(5 * time.Second)
	before := len(b.started)
	if b.run(time.Second); first > 40 || len(b.started)-before < 200 {
		t.Errorf("%d started in the first second, and %d in the seventh", first, len(b.started)-before)
	}
}
