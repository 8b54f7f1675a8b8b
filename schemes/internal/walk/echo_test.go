package walk

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"airbed/schemes"
	"airbed/schemes/schemetest"
)

const censusTime = 500 * time.Millisecond

// putNew publishes keys from node 0, one after another, and returns the mean time that one took.
func (f fixture) putNew(prefix string, count int) time.Duration {
	began := f.Now()
	for i := range count {
		f.put(0, fmt.Sprint(prefix, i), "v")
	}
	return (f.Now() - began) / time.Duration(count)
}

func TestNewKeysInBulkDoNotWaitOutTheCensus(t *testing.T) {
	layouts := map[string]schemetest.Layout{"dense": schemetest.Random(40, 12, 1), "thin": schemetest.Grid(5, 5)}
	for name, layout := range layouts {
		for _, loss := range []float64{0, 0.05} {
			f := start(t, "valleywalk", nil, layout)
			f.Loss = loss
			if took := f.putNew("first-", bulkKeys); took < censusTime {
				t.Errorf("%s, loss %v: the first keys took %v each, less than a census", name, loss, took)
			}
			if took := f.putNew("later-", 20); took > censusTime*2/3 {
				t.Errorf("%s, loss %v: later keys took %v each", name, loss, took)
			}
		}
	}
}

// The holder is at the far end of a chain, so its report takes most of a census to come.
func TestAnEchoMissesNoHolder(t *testing.T) {
	const last = 11
	f := start(t, "valleywalk", schemes.Options{"refresh": "1h"}, schemetest.Grid(last+1, 1))
	f.put(last, "key", "old")
	holders := f.Holders("key")
	f.Delay = 12 * time.Millisecond
	f.Run(time.Minute)
	f.putNew("first-", 2*bulkKeys)
	if !f.Scheme(0).(*peer).coordinator.inBulk() {
		t.Fatal("the publisher does not ask for echoes")
	}
	f.put(0, "key", "new")
	if now := f.Holders("key"); !slices.Equal(now, holders) || f.Get(last, "key").Value != "new" {
		t.Errorf("the copy at %v was not replaced; the holders are %v", holders, now)
	}
}
