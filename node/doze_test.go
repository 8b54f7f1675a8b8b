package node_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"airbed/node/control"
	"airbed/schemes"
	"airbed/schemes/schemetest"
)

type dozer struct {
	puppet
	dozing bool
}

func (d *dozer) Dozing() bool { return d.dozing }

func TestADozingLeafHearsBroadcastsWhenItNextWakes(t *testing.T) {
	const peer, leaf = 0, 1
	broadcast := func(from *dozer, class schemes.Class) { from.Broadcast(schemes.Message{Class: class}) }
	for name, c := range map[string]struct {
		wake func(n *schemetest.Network, peer, leaf *dozer)
		want int // messages, beside the one that waited
	}{
		"timer":   {func(*schemetest.Network, *dozer, *dozer) {}, 0},
		"request": {func(n *schemetest.Network, _, _ *dozer) { n.Ask(leaf, control.Request{Op: control.Inspect}) }, 0},
		"unicast": {func(_ *schemetest.Network, p, l *dozer) { p.Send(l.Self(), schemes.Message{Kind: 1}, nil) }, 1},
		"lookup":  {func(_ *schemetest.Network, p, _ *dozer) { broadcast(p, schemes.Lookup) }, 1},
		"flood": {func(_ *schemetest.Network, p, _ *dozer) {
			for range 1024 {
				broadcast(p, schemes.Upkeep)
			}
		}, 1024},
	} {
		t.Run(name, func(t *testing.T) {
			d := schemes.Definition{Name: "dozer", Leaves: true, New: func(h schemes.Host, _ schemes.Config) schemes.Scheme {
				return &dozer{puppet: puppet{Host: h}}
			}}
			layout := graph(2, [2]int{peer, leaf})
			layout.Leaves = 1
			n := schemetest.NewNetwork(t, d, schemes.Options{"hello": "60s"}, layout, 1)
			n.Run(5 * time.Second)
			p, l := n.Scheme(peer).(*dozer), n.Scheme(leaf).(*dozer)
			l.dozing = true
			// Each call of Run wakes every node, so all happens within one.
			p.Broadcast(schemes.Message{Body: []byte("waited")})
			p.After(time.Second, func() {
				if len(l.received) > 0 {
					t.Errorf("the leaf woke for %q", l.received)
				}
				c.wake(n, p, l)
			})
			if name == "timer" {
				l.After(1500*time.Millisecond, func() {})
			}
			n.Run(2 * time.Second)
			if first := slices.IndexFunc(l.received, func(s string) bool { return strings.HasSuffix(s, "waited") }); first != 0 || len(l.received) != 1+c.want {
				t.Errorf("of %d messages, the one that waited came at index %d", len(l.received), first)
			}
		})
	}
}
