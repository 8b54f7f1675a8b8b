package link

import (
	"slices"
	"testing"
	"time"

	"airbed/schemes"
)

const longFrame = 1200

// besideHiddenTerminal is two neighbours on a radio that retries, between which long frames are lost.
func besideHiddenTerminal() *air {
	a := newAir(2)
	a.run(3 * time.Second)
	a.chat(20)
	a.longest = longFrame / 2
	for _, e := range a.ends {
		e.macRetries, e.got = true, nil
	}
	return a
}

func (e *end) gotLongFrame() bool {
	return slices.ContainsFunc(e.got, func(payload []byte) bool { return len(payload) == longFrame })
}

func TestAFrameThatBacksOffDoesNotHoldItsLink(t *testing.T) {
	for name, lookups := range map[string]int{"later frames get through": 1, "the window is used up": 2 * windowSpan} {
		a := besideHiddenTerminal()
		from, to := a.ends[0], a.ends[1]
		from.Send(2, schemes.Upkeep, make([]byte, longFrame), nil)
		backedOff := func() bool { f := from.lookUp(2).out.flights[0]; return f.tries == 4 && f.last == a.Now() }
		if !a.until(10*time.Second, backedOff) {
			t.Fatalf("%s: the long frame is not tried again", name)
		}
		for range lookups {
			from.Send(2, schemes.Lookup, []byte("query"), nil)
			a.run(3 * a.delay)
		}
		if lookups > windowSpan {
			a.until(10*time.Second, func() bool { return from.lookUp(2).out.flights[0].last == a.Now() })
		}
		a.longest = 0
		if a.run(3 * macRTO / 2); !to.gotLongFrame() || len(to.got) != lookups+1 {
			t.Errorf("%s: %d of %d payloads have come once the air is clear", name, len(to.got), lookups+1)
		}
	}
}

func TestALostFragmentIsLeftToItsOriginOnlyWhileTheStationIsHeard(t *testing.T) {
	for _, gone := range []bool{false, true} {
		a := besideHiddenTerminal()
		from := a.ends[0]
		a.ends[1].off = gone
		failed := false
		from.SendOn(Terms{Repeated: true}, 2, schemes.Data, make([]byte, longFrame), func(ok bool) { failed = !ok })
		from.Send(2, schemes.Lookup, []byte("query"), nil)
		if a.run(2 * macRTO); from.Idle() == gone {
			t.Errorf("gone %t: idle %t", gone, from.Idle())
		}
		if a.run(time.Minute); failed != gone {
			t.Errorf("gone %t: failed %t", gone, failed)
		}
	}
}
