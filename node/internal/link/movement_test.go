package link

import (
	"testing"
	"time"

	"airbed/schemes"
)

// absent takes the second end out of range for a time.
func (a *air) absent(d time.Duration) {
	a.loss = 1
	a.run(d)
	a.loss = 0
}

// chat has the first end send the second some frames, one at a time.
func (a *air) chat(frames int) {
	for range frames {
		a.ends[0].Send(2, schemes.Lookup, []byte("x"), func(bool) {})
		a.run(10 * time.Millisecond)
	}
}

func TestOnlyRepeatedLossOfHellosShowsARadioThatRetries(t *testing.T) {
	for absences, want := range map[int]bool{1: false, 3: true} {
		a := newAir(2)
		a.run(5 * time.Second)
		for range absences {
			a.absent(2 * time.Second)
			a.run(2 * time.Second)
		}
		a.chat(300)
		if got := a.ends[0].Contended(); got != want {
			t.Errorf("after %d absences, and no lost unicast, the channel counts as shared: %v", absences, got)
		}
	}
}

func TestOnlyALinkThatFailsTwiceCastsDoubtOnNewcomers(t *testing.T) {
	for failures, want := range map[int]bool{1: false, 2: true} {
		a := newAir(2)
		first := a.ends[0]
		a.run(5 * time.Second)
		for range failures {
			if !a.until(10*time.Second, func() bool { return len(first.Neighbors()) == 1 }) {
				t.Fatal("the two do not meet")
			}
			first.lookUp(2).hellos = 1 // it has only just come into range
			a.loss = 1
			a.chat(1)
			if !a.until(time.Minute, func() bool { return len(first.Neighbors()) == 0 }) {
				t.Fatal("the link does not fail")
			}
			a.loss = 0
		}
		if !first.lookUp(2).onProbation {
			t.Errorf("after %d failures the link itself is not on probation", failures)
		}
		if got := first.station(3).onProbation; got != want {
			t.Errorf("after %d failures of another link a newcomer is on probation: %v", failures, got)
		}
	}
}
