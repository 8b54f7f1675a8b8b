package node_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"airbed/internal/wire"
	"airbed/node"
	"airbed/node/control"
	"airbed/schemes"
	"airbed/schemes/schemetest"
)

const townNodes = 30

// A town is owners with a key each.
type town struct {
	*schemetest.Network
	asked int
}

func newTown(t *testing.T, radio func(*schemetest.Network)) *town {
	n := schemetest.NewNetwork(t, ownerScheme, nil, schemetest.Random(townNodes, 10, 1), 1)
	radio(n)
	if !n.RunUntil(time.Minute, n.Ready) {
		t.Fatal("not ready")
	}
	for i := range townNodes {
		n.Put(i, fmt.Sprint(i), "value")
	}
	return &town{Network: n}
}

func contended(n *schemetest.Network) { n.Rate, n.Contention = 2e6, true }

// serve makes so many lookups a second, and returns how many a second were found.
func (w *town) serve(seconds, rate int) float64 {
	var replies []*control.Message
	for range seconds * rate {
		w.asked++
		replies = append(replies, w.Ask(w.asked*7%townNodes, control.Request{Op: control.Get, Key: fmt.Sprint(w.asked * 11 / 3 % townNodes)}))
		w.Run(time.Second / time.Duration(rate))
	}
	w.Run(2 * time.Second)
	found := 0
	for _, reply := range replies {
		if reply.Outcome == control.Found {
			found++
		}
	}
	return float64(found) / float64(seconds)
}

func TestLookupsGoBeforeControlTrafficAndDataThatKnowNoBounds(t *testing.T) {
	for _, class := range []schemes.Class{schemes.Upkeep, schemes.Data} {
		w := newTown(t, contended)
		for i := range townNodes {
			o := w.Scheme(i).(*owner)
			var babble func()
			babble = func() {
				o.received = nil
				body := fmt.Appendf(nil, "%-200v", o.Now())
				o.Send(w.ID(o.Rand().IntN(townNodes)), schemes.Message{Body: body, Class: class}, nil)
				o.After(20*time.Millisecond, babble)
			}
			babble()
		}
		w.Run(15 * time.Second)
		before := w.Bytes(class)
		if found := w.serve(20, 10); found < 9.5 || w.Bytes(class)-before < 20*10e3 {
			t.Errorf("class %d: %.1f of 10 lookups a second were found, beside %d bytes", class, found, w.Bytes(class)-before)
		}
	}
}

func TestOverloadCostsLittleGoodputAndPasses(t *testing.T) {
	w := newTown(t, contended)
	best := w.serve(10, 80)
	w.serve(8, 300)
	overloaded := w.serve(10, 300)
	w.Run(20 * time.Second)
	if after := w.serve(5, 50); best < 76 || overloaded < 0.7*best || overloaded > 150 || after < 49 {
		t.Errorf("found a second: %.0f of 80, %.0f of 300, and then %.0f of 50", best, overloaded, after)
	}
}

func TestHopsGoUnacknowledgedOnlyWhereTheRadioRetries(t *testing.T) {
	for name, c := range map[string]struct {
		radio       func(*schemetest.Network)
		least, most float64
	}{
		"contended": {contended, 0.5, 1},
		"lossy":     {func(n *schemetest.Network) { n.Loss = 0.05 }, 0, 0},
		"jittery":   {func(n *schemetest.Network) { n.Loss, n.Jitter = 0.2, 30*time.Millisecond }, 0, 0},
	} {
		w := newTown(t, c.radio)
		w.serve(10, 60)
		var frames [wire.Bye + 1]float64
		w.Tap = func(_, _ int, class schemes.Class, datagram []byte) bool {
			var f wire.Frame
			if class == schemes.Lookup && f.Decode(datagram) {
				frames[f.Type]++
			}
			return true
		}
		found := w.serve(5, 60)
		if share := frames[wire.Broadcast] / (frames[wire.Broadcast] + frames[wire.Unicast]); share < c.least || share > c.most+0.001 || found < 57 {
			t.Errorf("%s: %.3f of the hops went unacknowledged, and %.0f of 60 lookups a second were found", name, share, found)
		}
	}
}

func TestQueryStopsAtItsDeadline(t *testing.T) {
	furthest := 0
	route := func(p *puppet, r *schemes.Request) {
		furthest = max(furthest, r.OverlayHops)
		along(1, 2, 3, 4, 5, 6, 7)(p, r)
	}
	d := schemes.Definition{Name: "puppet", New: func(h schemes.Host, _ schemes.Config) schemes.Scheme { return &puppet{Host: h, route: route} }}
	s := schemetest.NewNetwork(t, d, nil, schemetest.Grid(8, 1), 1)
	s.Delay = 100 * time.Millisecond
	s.Run(10 * time.Second)
	if s.Get(0, "k"); furthest != 7 {
		t.Fatalf("without a deadline it got %d hops", furthest)
	}
	s.Run(10 * time.Second)
	furthest = 0
	query := wire.Packet{Kind: wire.Request, To: s.ID(1), Lifetime: 350 * time.Millisecond, Request: schemes.Request{ID: 1, Key: "k", Path: []schemes.NodeID{s.ID(0)}, OverlayHops: 1}}
	s.Inject(1, s.ID(0), schemes.Lookup, (&wire.Frame{Type: wire.Broadcast, Boot: 1, Seq: 1000, Payload: query.Encode()}).Encode())
	if s.Run(5 * time.Second); furthest != 4 {
		t.Errorf("with 350 ms to live it got %d hops of 100 ms", furthest)
	}
}

// A logbook is an output that keeps only the log.
type logbook struct{ lines []string }

func (*logbook) Transmit(schemes.NodeID, schemes.Class, []byte) {}
func (*logbook) Report(control.Message)                         {}
func (d *logbook) Log(_ time.Duration, line string)             { d.lines = append(d.lines, line) }

func TestAnotherVersionOfTheWireFormatIsNamedOnce(t *testing.T) {
	var log logbook
	var host schemes.Host
	d := schemes.Definition{Name: "puppet", New: func(h schemes.Host, _ schemes.Config) schemes.Scheme {
		host = h
		return &puppet{Host: h}
	}}
	core, err := node.NewCore(control.Config{Address: schemes.NodeID(1).Addr(), Scheme: d.Name}, []schemes.Definition{d}, &log)
	if err != nil {
		t.Fatal(err)
	}
	hello := (&wire.Frame{Type: wire.Announce, Payload: (&wire.Hello{Seq: 1, HasBeacon: true}).Encode()}).Encode()
	old := append([]byte{wire.Oldest}, hello[1:]...)
	for from := range schemes.NodeID(5) {
		core.Receive(time.Second, from+2, schemes.Upkeep, old)
		core.Receive(time.Second, from+2, schemes.Upkeep, []byte("no frame of ours"))
	}
	core.Receive(time.Second, 9, schemes.Upkeep, hello)
	if len(log.lines) != 1 || !strings.Contains(log.lines[0], "0.0.0.2 speaks version 1 of the wire format, and this node version 2") {
		t.Errorf("the log is %q", log.lines)
	}
	if neighbors := host.Neighbors(); len(neighbors) != 1 || neighbors[0].ID != 9 {
		t.Errorf("the neighbours are %v", neighbors)
	}
}
