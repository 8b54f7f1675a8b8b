package lookup

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"time"

	"airbed/internal/units"
	"airbed/testbed/internal/workload"
)

// scheduleArrivals draws the requests. What is asked when and by whom depends on the seed and the
// scenario alone, and never on what the nodes do, so every engine and binary gets the same.
func (r *load) scheduleArrivals() {
	zero, _ := r.Zero()
	s, w := r.scenario, r.scenario.Workload
	keys := r.keys.all[:w.Keys]
	r.scheduleLookups(keys)
	r.poisson(w.Updates, 0, always, s.Random("updates"), func(_ time.Duration, random *rand.Rand) {
		if k := keys[random.IntN(len(keys))]; r.State(k.publisher).Running {
			r.keys.update(k)
		}
	})
	files, random := r.keys.all[w.Keys:], s.Random("downloads")
	for i, file := range files {
		at := s.Duration.Duration / time.Duration(2*len(files)) * time.Duration(i)
		r.At(zero+at, workload.RankRequests, func() {
			if leaf, ok := r.pickOn(r.leaves, file.publisher, random); ok {
				r.downloads.start(leaf, file)
			}
		})
	}
}

// scheduleLookups draws those of workload.rate whatever the events say, so that a run pairs with one
// that has no rate events. A lower rate thins them, and a higher one superposes a second Poisson process.
func (r *load) scheduleLookups(keys []*key) {
	s, w := r.scenario, r.scenario.Workload
	origins, rank := askers(r.World), r.popularity()
	draw := func(at time.Duration, random *rand.Rand, issue bool) {
		origin, ok := r.pickOn(origins, -1, random)
		if !ok {
			return
		}
		if w.Target == "key" {
			if k := keys[rank(random)]; issue {
				r.lookups.get(at, origin, k)
			}
		} else if target, ok := r.pickOn(r.peers, origin, random); ok && issue {
			r.lookups.reach(at, origin, target)
		}
	}
	thinning := s.Random("thinning")
	r.poisson(w.Rate, 0, always, s.Random("lookups"), func(at time.Duration, random *rand.Rand) {
		draw(at, random, thinning.Float64() < r.rate/w.Rate)
	})
	r.superpose = func(from time.Duration) {
		changes := r.rateChanges
		r.poisson(r.rate-w.Rate, from, func() bool { return r.rateChanges == changes }, s.Random(fmt.Sprint("lookups from ", from)),
			func(at time.Duration, random *rand.Rand) { draw(at, random, true) })
	}
	r.superpose(0)
}

// setRate obeys an event, which may be one of time 0 that comes before the arrivals are scheduled.
func (r *load) setRate(e workload.Event) {
	if r.rate, r.rateChanges = e.Rate, r.rateChanges+1; r.superpose != nil {
		r.superpose(r.Since(e.At))
	}
}

func always() bool { return true }

// poisson calls do at random times from one on, for as long as the run and lasts say, if the rate is positive.
func (r *setting) poisson(rate float64, from time.Duration, lasts func() bool, random *rand.Rand, do func(at time.Duration, random *rand.Rand)) {
	zero, _ := r.Zero()
	seconds := from.Seconds()
	var schedule func()
	schedule = func() {
		if seconds += random.ExpFloat64() / rate; seconds >= r.scenario.Duration.Seconds() {
			return
		}
		at := units.Seconds(seconds)
		r.At(zero+at, workload.RankRequests, func() {
			if lasts() {
				do(at, random)
				schedule()
			}
		})
	}
	if rate > 0 {
		schedule()
	}
}

// pickOn draws a node that the scenario has switched on, other than except.
func (r *setting) pickOn(among []int, except int, random *rand.Rand) (int, bool) {
	eligible := func(node int) bool { return node != except && r.State(node).On }
	if !slices.ContainsFunc(among, eligible) {
		return 0, false
	}
	for {
		if node := among[random.IntN(len(among))]; eligible(node) {
			return node, true
		}
	}
}

// popularity returns a function that draws a key's index.
func (r *setting) popularity() func(*rand.Rand) int {
	w := r.scenario.Workload
	if w.Popularity == "uniform" {
		return func(random *rand.Rand) int { return random.IntN(w.Keys) }
	}
	// rand.Zipf needs an exponent above 1, and the usual ones are not.
	cumulative, sum := make([]float64, w.Keys), 0.0
	for i := range cumulative {
		sum += math.Pow(float64(i+1), -w.Exponent)
		cumulative[i] = sum
	}
	return func(random *rand.Rand) int { return sort.SearchFloat64s(cumulative, random.Float64()*sum) }
}

func randomBytes(random *rand.Rand, n int) []byte {
	b := make([]byte, 0, n+8)
	for len(b) < n {
		b = binary.LittleEndian.AppendUint64(b, random.Uint64())
	}
	return b[:n]
}
