package testbed_test

import (
	"fmt"
	"math"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"airbed/internal/radio"
	"airbed/internal/testneed"
	"airbed/schemes"
	"airbed/testbed"
	"airbed/testbed/internal/results"
)

// flows is the load: every other node sends its first neighbour 100 bytes, 20 times a second.
type flows struct {
	to        map[schemes.NodeID]schemes.NodeID
	delivered int
}

type flowNode struct {
	schemes.Host
	*flows
}

func (f *flows) start(h schemes.Host, _ schemes.Config) schemes.Scheme {
	n := flowNode{h, f}
	if h.SetReady(true); h.Self()%2 == 0 {
		h.After(time.Second+time.Duration(h.Self()%100)*time.Millisecond/2, n.send)
	}
	return n
}

func (n flowNode) send() {
	if near := n.Neighbors(); len(near) > 0 {
		n.to[n.Self()] = near[0].ID
		n.Send(near[0].ID, schemes.Message{Body: make([]byte, 100)}, nil)
	}
	n.After(50*time.Millisecond, n.send)
}

func (n flowNode) Receive(schemes.NodeID, schemes.Message) { n.delivered++ }
func (flowNode) Route(*schemes.Request)                    {}
func (flowNode) NeighborChanged(schemes.Neighbor, bool)    {}
func (flowNode) Size() schemes.Size                        { return schemes.Size{} }

// A layout is the nodes of a run, by index, and the flows between them.
type layout struct {
	nodes []results.Node
	flows [][2]int
}

func (f *flows) layout(b *testing.B, dir string) layout {
	nodes, err := results.Nodes.Read(dir, &results.Summary{})
	if err != nil {
		b.Fatal(err)
	}
	l := layout{nodes: nodes}
	for i, n := range nodes {
		if to, ok := f.to[schemes.IDOf(netip.MustParseAddr(n.IP))]; ok {
			l.flows = append(l.flows, [2]int{i, slices.IndexFunc(nodes, func(n results.Node) bool { return n.IP == to.String() })})
		}
	}
	return l
}

// onNS2 returns how many frames ns-2 delivers in a minute.
func (l layout) onNS2(b *testing.B) float64 {
	var tcl strings.Builder
	for _, n := range l.nodes {
		fmt.Fprintln(&tcl, "place", n.X.Value, n.Y.Value)
	}
	for _, flow := range l.flows {
		fmt.Fprintln(&tcl, "flow", flow[0], flow[1])
	}
	path := filepath.Join(b.TempDir(), "layout.tcl")
	if err := os.WriteFile(path, []byte(tcl.String()), 0o644); err != nil {
		b.Fatal(err)
	}
	output, err := exec.CommandContext(b.Context(), testneed.Program(b, "ns"), "testdata/flows.tcl", "60", path).CombinedOutput()
	match := regexp.MustCompile(`delivered (\d+)`).FindSubmatch(output)
	if err != nil || match == nil {
		b.Fatalf("ns: %v\n%s", err, output)
	}
	delivered, _ := strconv.ParseFloat(string(match[1]), 64)
	return delivered
}

// onRadio gives sim's radio the very frames that ns-2 gets, with no nodes around it.
func (l layout) onRadio() float64 {
	const udpFrame = 100 + 42
	c := radio.NewChannel(len(l.nodes), radio.Params{Rate: 2e6, Contention: true}, func(time.Duration, int, radio.Frame) {})
	for i, a := range l.nodes {
		for j, b := range l.nodes {
			if math.Hypot(a.X.Value-b.X.Value, a.Y.Value-b.Y.Value) <= 250 {
				c.SetLink(i, j, 0)
			}
		}
	}
	for round := time.Duration(0); round < time.Minute; round += 50 * time.Millisecond {
		for _, flow := range l.flows {
			now := round + time.Duration(flow[0])*time.Millisecond/2
			c.Advance(now)
			c.Send(now, radio.Frame{From: flow[0], To: flow[1], Size: udpFrame})
		}
	}
	return float64(c.Counters().Delivered)
}

// BenchmarkBesideNS2 gives sim and ns-2 the same nodes and flows on 802.11 for a minute, and reports
// frames delivered a wall second as multiples of ns-2's. sim's nodes add hellos and acknowledgements
// of their own, so it is counted three ways: the radio alone, a whole run, and that run's flows.
func BenchmarkBesideNS2(b *testing.B) {
	frames, seconds := map[string]float64{}, map[string]float64{}
	timed := func(name string, work func() float64) {
		start := time.Now()
		frames[name] += work()
		seconds[name] += time.Since(start).Seconds()
	}
	for b.Loop() {
		f := &flows{to: map[schemes.NodeID]schemes.NodeID{}}
		var r *testbed.Result
		timed("run", func() float64 {
			r = testbed.Test(b, "testdata/static.yaml", testbed.Options{
				Set:     []string{"duration=61s", "radio={contention: true, rate: 2Mbit, delay: 0}", "scheme=flows", "workload={keys: 0, rate: 0}", "expect=null"},
				Schemes: []schemes.Definition{{Name: "flows", New: f.start}},
			})
			return r.Metrics["frames_delivered"]
		})
		frames["flows"], seconds["flows"] = frames["flows"]+float64(f.delivered), seconds["run"]
		l := f.layout(b, r.Dir)
		timed("radio", l.onRadio)
		timed("ns2", func() float64 { return l.onNS2(b) })
	}
	b.ReportMetric(0, "ns/op")
	ns2 := frames["ns2"] / seconds["ns2"]
	b.ReportMetric(ns2, "ns2-frames/s")
	for _, name := range []string{"radio", "run", "flows"} {
		b.ReportMetric(frames[name]/seconds[name]/ns2, name+"/ns2")
	}
}
