package viceroy_test

import (
	"strings"
	"testing"
	"time"

	"airbed/node"
	"airbed/node/control"
	"airbed/schemes"
)

// Under these options a leaf at rest has nothing to wake for but its OK message.
var sleepy = schemes.Options{"hello": "3s", "t_up": "5s"}

// A clocked is a host that notes when its scheme's timers run.
type clocked struct {
	schemes.Host
	woke map[time.Duration]bool
}

func (c clocked) After(d time.Duration, f func()) func() {
	return c.Host.After(d, func() {
		c.woke[c.Now()] = true
		f()
	})
}

func TestALeafAtRestWakesOnlyToSayOK(t *testing.T) {
	woke, d := map[time.Duration]bool{}, georoy
	d.New = func(h schemes.Host, c schemes.Config) schemes.Scheme {
		if c.Leaf {
			h = clocked{h, woke}
		}
		return georoy.New(h, c)
	}
	n := newTownOf(t, d, sleepy, beside(5))
	n.Run(10 * time.Second)
	clear(woke)
	if n.Run(time.Minute); len(woke) != 12 || !n.Scheme(provider).(schemes.Dozer).Dozing() {
		t.Errorf("the leaf woke %d times in a minute", len(woke))
	}
}

func TestASuperPeerThatStopsWakesItsLeaves(t *testing.T) {
	for pause := range 5 {
		n := newTown(t, sleepy, beside(5))
		n.Run(time.Duration(10+pause) * time.Second)
		n.Stop(5)
		stopped := n.Now()
		n.RunUntil(10*time.Second, func() bool { return strings.HasPrefix(n.history(provider), "+5 -5") })
		if took := n.Now() - stopped; took > 150*time.Millisecond {
			t.Errorf("after a pause of %d s, the leaf took %v to notice", pause, took)
		}
	}
}

func TestALeafWithoutASuperPeerTakesTheFirstHello(t *testing.T) {
	for pause := range 5 {
		n := newTown(t, sleepy, beside(5))
		n.Move(provider, nowhere)
		n.Run(time.Duration(30+pause) * time.Second)
		var heardAt time.Duration
		n.Tap = func(_, to int, _ schemes.Class, _ []byte) bool {
			if to == provider && heardAt == 0 {
				heardAt = n.Now()
			}
			return true
		}
		n.Move(provider, beside(10))
		n.RunUntil(10*time.Second, func() bool { return n.peerOf(provider) >= 0 })
		if took := n.Now() - heardAt; took > n.Delay {
			t.Errorf("after a pause of %d s, the leaf slept for %v past a hello", pause, took)
		}
	}
}

// readiness is an output that keeps only that.
type readiness struct{ ready bool }

func (*readiness) Transmit(schemes.NodeID, schemes.Class, []byte) {}
func (*readiness) Log(time.Duration, string)                      {}
func (r *readiness) Report(m control.Message)                     { r.ready = m.Event == control.Ready }

// A testbed suspends a large network's leaves until the peers are ready.
func TestALeafThatWasSuspendedListensBeforeItSaysThatItIsAlone(t *testing.T) {
	out := new(readiness)
	config := control.Config{Address: schemes.NodeID(1).Addr(), Leaf: true, Scheme: georoy.Name}
	core, err := node.NewCore(config, []schemes.Definition{georoy}, out)
	if err != nil {
		t.Fatal(err)
	}
	const resumed = time.Minute
	now := resumed
	for core.Advance(now); !out.ready && now < 2*resumed; core.Advance(now) {
		now, _ = core.Next()
	}
	if listened := now - resumed; listened < 2*time.Second || listened > 4*time.Second {
		t.Errorf("it was ready after listening for %v", listened)
	}
}
