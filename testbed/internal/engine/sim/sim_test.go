package sim

import (
	"bytes"
	"context"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"airbed/internal/follow"
	"airbed/internal/radio"
	"airbed/node/control"
	"airbed/schemes"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/capture"
	"airbed/testbed/internal/engine/stepper"
	"airbed/testbed/internal/network"
)

// A probe is a scheme that logs its neighbours and does as the key of a Get says.
type probe struct{ schemes.Host }

func (p probe) Route(r *schemes.Request) {
	switch r.Key {
	case "panic":
		panic("as asked")
	case "spin":
		p.After(0, func() { p.Route(r) })
	case "echo":
		p.Receive(0, schemes.Message{})
	case "flood":
		for range 10000 {
			p.Logf("%1000s", "x")
		}
	case "neighbor":
		if len(r.Path) == 1 {
			p.Forward(r, p.Neighbors()[0].ID)
			return
		}
		p.Answer(r, schemes.Answer{})
	}
}

func (p probe) NeighborChanged(n schemes.Neighbor, present bool) { p.Logf("%v %v", n.ID, present) }
func (probe) Size() schemes.Size                                 { return schemes.Size{} }

// Receive echoes as a lookup, since the node bounds control traffic.
func (p probe) Receive(schemes.NodeID, schemes.Message) {
	p.Broadcast(schemes.Message{Class: schemes.Lookup})
}

// A rig is two linked nodes that have found each other. It captures frames if there is a delay,
// without which they may be countless.
type rig struct {
	*stepper.Stepper
	t     *testing.T
	spec  engine.Spec
	boots uint64
	seen  map[sighting]uint64
}

type sighting struct {
	fate  network.Fate
	cause radio.Cause
}

func newRig(t *testing.T, p radio.Params) *rig {
	r := &rig{t: t, spec: engine.Spec{Dir: t.TempDir(), Layout: network.NewLayout(p), Pcap: p.Delay > 0}, seen: map[sighting]uint64{}}
	r.spec.Observer = func(f *network.Frame) { r.seen[sighting{f.Fate, f.Cause}]++ }
	for i := range byte(2) {
		r.spec.Nodes = append(r.spec.Nodes, engine.Node{Name: fmt.Sprint("n", i), Addr: netip.AddrFrom4([4]byte{10, 77, 0, i + 1}), Controlled: true})
		r.spec.Join(int(i), network.Main, r.spec.Nodes[i].Addr)
	}
	var err error
	r.Stepper, err = Open(r.spec, []schemes.Definition{{Name: "probe", New: func(h schemes.Host, _ schemes.Config) schemes.Scheme {
		h.SetReady(true)
		return probe{h}
	}}}, 1)
	r.must(err)
	t.Cleanup(func() { r.Close() })
	r.must(r.SetLinks([]network.Link{{From: 0, To: 1, Up: true}, {From: 1, To: 0, Up: true}}))
	r.start(0)
	r.start(1)
	r.runFor(3 * time.Second)
	return r
}

func (r *rig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) start(node int) {
	r.boots++
	n := r.spec.Nodes[node]
	r.must(r.Start(node, control.Config{Name: n.Name, Address: n.Addr, Scheme: "probe", Boot: r.boots}))
}

func (r *rig) runFor(d time.Duration) []engine.Event {
	var events []engine.Event
	for until := r.Now() + d; ; {
		e, ok := r.Next(r.t.Context(), until)
		if !ok {
			return events
		}
		events = append(events, e)
	}
}

// first runs for a second, and returns the first event of a kind.
func (r *rig) first(kind engine.Kind) engine.Event {
	r.t.Helper()
	for _, e := range r.runFor(time.Second) {
		if e.Kind == kind {
			return e
		}
	}
	r.t.Fatalf("no event of kind %d", kind)
	return engine.Event{}
}

func (r *rig) get(key string) { r.Send(0, control.Request{ID: 1, Op: control.Get, Key: key}) }

func (r *rig) read(path string) string {
	text, err := os.ReadFile(filepath.Join(r.spec.Dir, path))
	r.must(err)
	return string(text)
}

func TestLookupTakesTwiceTheDelay(t *testing.T) {
	r := newRig(t, radio.Params{Delay: 7 * time.Millisecond})
	asked := r.Now()
	r.get("neighbor")
	if e := r.first(engine.Reported); e.Message.Outcome != control.Found || e.At-asked != 14*time.Millisecond {
		t.Errorf("the reply %+v came after %v", e.Message, e.At-asked)
	}
	if r.Now() != asked+time.Second {
		t.Errorf("a second after %v it is %v", asked, r.Now())
	}
}

func TestFaultOfASchemeIsItsNodesCrash(t *testing.T) {
	const loop = "it loops without letting time pass"
	for key, cause := range map[string]string{"panic": "panic: as asked", "spin": loop, "echo": loop} {
		r := newRig(t, radio.Params{})
		r.RoundLimit = 5000
		r.get(key)
		e := r.first(engine.Exited)
		if fmt.Sprint(e.Err) != cause {
			t.Errorf("node %d exited with %v, want %s", e.Node, e.Err, cause)
		}
		if log := r.read(fmt.Sprintf("logs/n%d.log", e.Node)); !strings.HasSuffix(log, cause+"\n") || key == "panic" && !strings.Contains(log, "probe.Route") {
			t.Errorf("the log is:\n%s", log)
		}
	}
}

func TestOthersOutliveACrash(t *testing.T) {
	r := newRig(t, radio.Params{})
	r.get("panic")
	r.Send(1, control.Request{ID: 2, Op: control.Inspect})
	if e := r.first(engine.Reported); e.Node != 1 || e.Message.Status == nil {
		t.Errorf("node %d answered %+v", e.Node, e.Message)
	}
}

func TestGoodbyeLeavesTheQueueOfANodeThatStops(t *testing.T) {
	r := newRig(t, radio.Params{Rate: 1e6, Contention: true})
	r.Stop(0)
	if e := r.first(engine.Exited); e.Err != nil {
		t.Error(e.Err)
	}
	r.must(r.Flush(t.Context()))
	if log := r.read("logs/n1.log"); !strings.Contains(log, "10.77.0.1 false") {
		t.Errorf("the neighbour's log is:\n%s", log)
	}
}

func TestKilledNodesAreSilentUntilStarted(t *testing.T) {
	r := newRig(t, radio.Params{})
	r.Kill(0)
	r.Kill(1)
	before, _ := r.Counters()
	r.get("neighbor")
	events := r.runFor(time.Minute)
	if after, _ := r.Counters(); after != before || len(events) != 2 || events[0].Err == nil {
		t.Errorf("counters went from %+v to %+v, with events %+v", before, after, events)
	}
	r.start(0)
	r.start(1)
	r.runFor(3 * time.Second)
	r.get("neighbor")
	if e := r.first(engine.Reported); len(e.Message.Path) != 2 {
		t.Errorf("the reply is %+v", e.Message)
	}
}

func TestStartOvertakesAStop(t *testing.T) {
	r := newRig(t, radio.Params{})
	r.Stop(0)
	r.start(0)
	var kinds []engine.Kind
	for _, e := range r.runFor(6 * time.Second) {
		if e.Kind != engine.Reported {
			kinds = append(kinds, e.Kind)
		}
	}
	if want := []engine.Kind{engine.Exited, engine.Connected}; !slices.Equal(kinds, want) {
		t.Errorf("events are %v, want %v", kinds, want)
	}
}

func TestLogIsBounded(t *testing.T) {
	r := newRig(t, radio.Params{})
	r.get("flood")
	r.must(r.Flush(t.Context()))
	r.must(r.Close())
	if log := r.read("logs/n0.log"); len(log) > logLimit+logBuffer || !strings.HasSuffix(log, "the rest is dropped\n") {
		t.Errorf("the log has %d bytes", len(log))
	}
}

func TestCaptureHoldsWhatWasCounted(t *testing.T) {
	r := newRig(t, radio.Params{Delay: time.Millisecond})
	r.get("neighbor")
	r.runFor(time.Second)
	want, _ := r.Counters()
	r.must(r.Close())
	reader, err := pcapgo.NewNgReader(bytes.NewReader([]byte(r.read(capture.FileName))), pcapgo.DefaultNgReaderOptions)
	r.must(err)
	var frames uint64
	byPort := map[uint16]uint64{}
	for packet := range gopacket.NewPacketSource(reader, layers.LayerTypeEthernet).Packets() {
		udp, ok := packet.TransportLayer().(*layers.UDP)
		if !ok || len(packet.Data()) != network.Headers+len(udp.Payload) {
			t.Fatalf("not a whole UDP frame: %v", packet)
		}
		frames++
		byPort[uint16(udp.DstPort)] += uint64(len(packet.Data()))
	}
	if frames != want.Sent || byPort[schemes.Lookup.Port()] == 0 || byPort[schemes.Lookup.Port()]+byPort[schemes.Upkeep.Port()] != want.Bytes {
		t.Errorf("the capture has %d frames, of bytes %v; counted were %+v", frames, byPort, want)
	}
}

func TestTheObserverSeesWhatIsCounted(t *testing.T) {
	r := newRig(t, radio.Params{Delay: time.Millisecond})
	for _, link := range []network.Link{{From: 0, To: 1, Up: true, Loss: 1}, {From: 0, To: 1}} {
		r.must(r.SetLinks([]network.Link{link}))
		r.get("neighbor")
		r.runFor(100 * time.Millisecond)
	}
	c, _ := r.Counters()
	lost, beyond := r.seen[sighting{network.Dropped, radio.LinkLoss}], r.seen[sighting{network.Dropped, radio.OutOfRange}]
	if r.seen[sighting{fate: network.Sent}] != c.Sent || r.seen[sighting{fate: network.Delivered}] != c.Delivered || lost == 0 || beyond == 0 || lost+beyond != c.Lost {
		t.Errorf("the observer saw %v of %+v", r.seen, c)
	}
}

func TestNextEndsWithItsContext(t *testing.T) {
	r := newRig(t, radio.Params{})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, ok := r.Next(ctx, follow.Never); ok || r.Now() > time.Hour {
		t.Errorf("it ran on to %v", r.Now())
	}
}

func TestProgramsAreRefused(t *testing.T) {
	_, err := Open(engine.Spec{Dir: t.TempDir(), Layout: network.NewLayout(radio.Params{}), Nodes: []engine.Node{{Name: "router-0", Command: []string{"babeld"}}}}, nil, 1)
	if err == nil || !strings.Contains(err.Error(), "router-0 has a command") {
		t.Errorf("the error is %v", err)
	}
}
