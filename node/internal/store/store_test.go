package store

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"airbed/node/internal/clock"
	"airbed/schemes"
)

// A bench is a store whose Puts wait for the test to carry them.
type bench struct {
	*Store
	puts          []put
	owns          bool
	queueingDelay time.Duration
}

type put struct {
	schemes.Request
	acked func(Ack)
}

func newBench(c *clock.Clock, self schemes.NodeID, replicas int) *bench {
	b := &bench{owns: true}
	b.Store = New(Config{Self: self, Replicas: replicas, Refresh: 30 * time.Second}, c, rand.New(rand.NewPCG(uint64(self), 1)), b)
	b.Owner = b
	return b
}

func (b *bench) Owns(string, int) bool        { return b.owns }
func (b *bench) QueueingDelay() time.Duration { return b.queueingDelay }
func (b *bench) MayPut() bool                 { return true }
func (b *bench) AwaitTurn(func())             {}
func (b *bench) Holding(string, bool)         {}
func (b *bench) Put(r schemes.Request, _ bool, acked func(Ack)) {
	r.Path = []schemes.NodeID{b.Self}
	b.puts = append(b.puts, put{r, acked})
}

func (b *bench) IsNeighbor(schemes.NodeID) bool                            { return false }
func (b *bench) Nearby(string) []schemes.NodeID                            { return nil }
func (b *bench) Lend([]schemes.NodeID, Loan, func(bool, []schemes.NodeID)) {}
func (b *bench) EndLoan([]schemes.NodeID, string)                          {}

func (b *bench) store(item schemes.Item) bool {
	_, ok := b.Accept(&schemes.Request{Key: item.Key, Item: item, Path: []schemes.NodeID{99}})
	return ok
}

func run(c *clock.Clock, d time.Duration) {
	end := c.Now() + d
	for at, ok := c.Next(); ok && at <= end; at, ok = c.Next() {
		c.Set(at)
		c.Step()
	}
	c.Set(end)
}

func TestCopyIsKeptUntilAnotherNodeAcknowledges(t *testing.T) {
	var c clock.Clock
	b := newBench(&c, 1, 1)
	b.store(schemes.Item{Key: "k"})
	run(&c, time.Second)
	b.owns = false
	b.Rebalance()
	run(&c, 5*time.Second)
	if len(b.puts) < 2 || b.Len() != 1 {
		t.Fatalf("%d Puts and %d keys, with none acknowledged", len(b.puts), b.Len())
	}
	if b.puts[1].acked(Ack{Holder: 1}); b.Len() != 1 {
		t.Fatal("it let go on its own word")
	}
	if b.puts[0].acked(Ack{Holder: 2}); b.Len() != 0 {
		t.Error("a late acknowledgement did not count")
	}
}

// Nobody owns the key, and Puts and acknowledgements are lost, late and in any order.
func TestLastCopyIsNeverLost(t *testing.T) {
	for seed := range uint64(60) {
		var c clock.Clock
		r, drops := rand.New(rand.NewPCG(seed, 1)), 0
		benches := make([]*bench, 2+seed%3)
		for i := range benches {
			benches[i] = newBench(&c, schemes.NodeID(i+1), 1)
			benches[i].owns = false
			benches[i].store(schemes.Item{Key: "k"})
		}
		sometime := func(f func()) {
			if r.IntN(10) > 0 {
				c.After(time.Duration(r.ExpFloat64()*float64(seed)*float64(10*time.Millisecond)), f)
			}
		}
		for range 400 {
			for _, from := range benches {
				for _, p := range from.puts {
					to := benches[r.IntN(len(benches))]
					sometime(func() {
						version, _ := to.Accept(&p.Request)
						sometime(func() {
							had := from.Len()
							p.acked(Ack{Holder: to.Self, Version: version})
							drops += had - from.Len()
							if !slices.ContainsFunc(benches, func(b *bench) bool { return b.Len() > 0 }) {
								t.Fatalf("seed %d: no copy is left at %v", seed, c.Now())
							}
						})
					})
				}
				from.puts = nil
			}
			run(&c, 100*time.Millisecond)
		}
		if drops == 0 {
			t.Fatalf("seed %d: nothing was ever handed over", seed)
		}
	}
}

func TestPublishingIsPacedAndRefreshesAreSpread(t *testing.T) {
	var c clock.Clock
	const keys = 3000
	b, stored := newBench(&c, 1, 2), 0
	for i := range keys {
		b.Publish(schemes.Item{Key: fmt.Sprint(i)}, func(r schemes.Receipt) { stored += r.Hops / 6 })
	}
	if run(&c, minStay/2); len(b.puts) != firstWindow {
		t.Fatalf("%d Puts went out unacknowledged", len(b.puts))
	}
	second := func() (sent int) {
		for range 1000 {
			puts := b.puts
			b.puts, sent = nil, sent+len(puts)
			for _, p := range puts {
				p.acked(Ack{Holder: 2, Hops: 3})
			}
			run(&c, time.Millisecond)
		}
		return sent
	}
	if _, _ = second(), second(); stored != keys {
		t.Fatalf("%d of %d were stored", stored, keys)
	}
	for i := range 70 {
		if sent, mean := second(), 2*keys/30; sent > mean*3/2 || i > 5 && sent < mean/2 {
			t.Fatalf("%d Puts in second %d, want about %d", sent, i, mean)
		}
	}
}

func TestRefreshesGiveWayOnACongestedChannelButGoOn(t *testing.T) {
	var c clock.Clock
	const keys, periods = 20, 20
	b, puts := newBench(&c, 1, 1), map[string]int{}
	b.queueingDelay = time.Second
	for i := range keys {
		b.Publish(schemes.Item{Key: fmt.Sprint(i)}, nil)
	}
	for c.Now() < periods*b.Refresh {
		for _, p := range b.puts {
			puts[p.Key]++
			p.acked(Ack{Holder: 2})
		}
		b.puts = nil
		run(&c, 10*time.Millisecond)
	}
	for key, n := range puts {
		if n < 3 || n > periods/4 {
			t.Errorf("key %s was put %d times in %d periods", key, n, periods)
		}
	}
}

func TestRepeatedPublishKeepsItsProgress(t *testing.T) {
	var c clock.Clock
	b, done := newBench(&c, 1, 2), 0
	for i := range 2 {
		b.Publish(schemes.Item{Key: "k"}, func(schemes.Receipt) { done++ })
		run(&c, time.Millisecond)
		b.puts[i].acked(Ack{Holder: 2})
	}
	if done != 2 || len(b.puts) != 2 {
		t.Errorf("%d calls ended after %d Puts", done, len(b.puts))
	}
}

func TestAllNodesChooseTheSameVersion(t *testing.T) {
	rising := []schemes.Item{{Version: 1, Deleted: true}, {Version: 2, Value: []byte("a")}, {Version: 2, Value: []byte("b")}, {Version: 2, Deleted: true}, {Version: 3}}
	for i, a := range rising {
		for j, b := range rising {
			if newer(a, b) != (i > j) {
				t.Errorf("newer(%+v, %+v) = %t", a, b, newer(a, b))
			}
		}
	}
}

func TestStoreIsBoundedAndLosesNothingToMakeRoom(t *testing.T) {
	value := make([]byte, 1<<18)
	for size, room := range map[int]int{0: MaxKeys, 1<<18 - 6: MaxBytes >> 18} {
		b := newBench(new(clock.Clock), 1, 1)
		item := func(i int) schemes.Item { return schemes.Item{Key: fmt.Sprintf("%06d", i), Value: value[:size]} }
		for i := range room + 1 {
			if stored, published := b.store(item(i)), b.Publish(item(i), nil); stored != (i < room) || published != stored {
				t.Fatalf("size %d: item %d of %d: stored %t, published %t", size, i, room, stored, published)
			}
		}
		b.store(schemes.Item{Key: item(0).Key, Version: 1, Deleted: true})
		if !b.store(item(room)) || b.Len() != room {
			t.Errorf("size %d: a deletion made no room, or %d of %d keys are left", size, b.Len(), room)
		}
	}
}

// rested is a publisher of many keys whose last Put took seconds.
func rested(c *clock.Clock) *bench {
	b := newBench(c, 1, 1)
	for i := range 20 {
		b.Publish(schemes.Item{Key: fmt.Sprint(i)}, nil)
	}
	for stored := 0; stored < 20; stored++ {
		run(c, time.Millisecond)
		b.puts[stored].acked(Ack{Holder: 2})
	}
	b.puts, b.queueing = nil, clock.Estimate{}
	b.queueing.Add(4 * time.Second)
	return b
}

func TestRefreshesGoOnAtOnceWhenAPutShowsThatTheCongestionIsOver(t *testing.T) {
	var c clock.Clock
	b := rested(&c)
	b.start(&putTask{
		plan:  func() (schemes.Item, time.Duration, set) { return schemes.Item{Key: "k"}, 0, 1 },
		begin: func() func(int, Ack) { return func(int, Ack) {} },
	}, &b.refreshes, 0)
	if run(&c, time.Millisecond); b.resume < c.Now()+time.Second {
		t.Fatalf("refreshes rest only until %v after a slow Put", b.resume)
	}
	if b.puts[0].acked(Ack{Holder: 2, Travel: time.Millisecond}); b.resume > c.Now() {
		t.Errorf("refreshes rest until %v after a prompt Put", b.resume)
	}
}

func TestASlowPutIsForgottenAfterARefreshPeriod(t *testing.T) {
	var c clock.Clock
	b := rested(&c)
	fresh := b.rest()
	if run(&c, b.Refresh); fresh < time.Second || b.rest() != 0 {
		t.Errorf("the rest is %v at first, and %v a period later", fresh, b.rest())
	}
}

func TestAHolderThatTakesOverGivesWayToARefreshButNotToAHandover(t *testing.T) {
	for age, want := range map[time.Duration]int{0: 0, time.Minute: 1} {
		var c clock.Clock
		b, item := newBench(&c, 1, 2), schemes.Item{Key: "k"}
		b.store(item)
		b.resume = 2 * b.Refresh
		run(&c, b.resume-time.Second)
		b.Accept(&schemes.Request{Key: item.Key, Item: item, Age: age, Path: []schemes.NodeID{98}})
		if run(&c, time.Second+minStay/2); len(b.puts) != want {
			t.Errorf("%d Puts after a copy of age %v has come, want %d", len(b.puts), age, want)
		}
	}
}
