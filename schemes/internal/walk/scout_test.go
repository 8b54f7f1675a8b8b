package walk

import (
	"fmt"
	"testing"
	"time"

	"airbed/schemes"
	"airbed/schemes/schemetest"
)

// clique has one local minimum for any key, so a scout that wants more walks until its patience ends.
func clique() schemetest.Layout {
	layout := schemetest.Grid(4, 3)
	layout.Range *= 10
	return layout
}

// publish has node 0 publish a key, and fails unless every replica is stored in time.
func (f fixture) publish(key string, limit time.Duration) {
	f.t.Helper()
	stored := false
	f.Scheme(0).(*peer).host.Publish(schemes.Item{Key: key, Version: 1}, func(schemes.Receipt) { stored = true })
	if !f.RunUntil(limit, func() bool { return stored }) || len(f.Holders(key)) != 3 {
		f.t.Fatalf("after %v, %s is acknowledged: %t, and held by %v", limit, key, stored, f.Holders(key))
	}
}

func TestScoutsSurviveLossThatTheRadioDoesNotMend(t *testing.T) {
	for _, name := range []string{"valleywalk", "lms"} {
		f := start(t, name, schemes.Options{"replicas": "3", "refresh": "1h", "patience": "400"}, clique())
		f.Rate, f.Contention, f.Loss = 6e6, true, 0.55
		f.Run(30 * time.Second)
		for i := range 5 {
			f.publish(fmt.Sprint("key-", i), time.Minute)
		}
	}
}

func TestAScoutThatOutlastsEveryTimeoutIsHeard(t *testing.T) {
	f := start(t, "valleywalk", schemes.Options{"replicas": "3", "refresh": "1h", "patience": "1000"}, clique())
	f.Delay = 40 * time.Millisecond
	f.publish("key", time.Minute)
}

// A lost acknowledgement makes twins, as the repeated calls of Route do here.
func TestTwinsOfAWalkMergeAndOneFinishes(t *testing.T) {
	for op, state := range map[schemes.Op][]byte{schemes.Get: nil, schemes.Call: schemes.Encode(scout{Want: 3})} {
		cost := func(copies int) int {
			f := start(t, "valleywalk", schemes.Options{"hello": "3s"}, clique())
			sent := func() int { return f.Bytes(schemes.Lookup) + f.Bytes(schemes.Upkeep) }
			before := sent()
			for range copies {
				f.Scheme(0).Route(&schemes.Request{ID: 1, Op: op, Key: "key", Path: []schemes.NodeID{f.ID(0)}, State: state, Rerouted: true})
			}
			f.Run(time.Second)
			return sent() - before
		}
		if one, four := cost(1), cost(4); four < one*9/10 || four > one*3/2 {
			t.Errorf("op %d: a walk takes %d bytes, and four copies of it %d", op, one, four)
		}
	}
}
