package traffic_test

import (
	"encoding/json"
	"flag"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"airbed/internal/testneed"
	"airbed/testbed"
	"airbed/testbed/internal/compare"
	"airbed/testbed/internal/realtime"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/workload/traffic"
)

var (
	engine = flag.String("engine", "air", "the engine of the tests in namespaces")
	slow   = flag.Bool("slow", false, "the host is an emulated guest, in which a command takes long to start")
)

// A played is a run with its tables.
type played struct {
	*testing.T
	*testbed.Result
	summary *results.Summary
	probes  []traffic.Probe
}

func play(t *testing.T, text string, sets ...string) played {
	t.Helper()
	testneed.Program(t, "ip")
	file := filepath.Join(t.TempDir(), "scenario.yaml")
	must(t, os.WriteFile(file, []byte(text), 0o644))
	p := played{T: t, Result: realtime.Once(t, file, testbed.Options{Engine: *engine, Set: sets, Pcap: true})}
	var err error
	p.summary, err = results.ReadSummary(p.Dir)
	if must(t, err); p.summary.Has(traffic.Probes.File) {
		p.probes, err = traffic.Probes.Read(p.Dir, p.summary)
		must(t, err)
	}
	return p
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (p played) within(name string, low, high float64) {
	p.Helper()
	got, measured := p.Metrics[name]
	if p.Logf("%s is %.4g", name, got); !measured || got < low || got > high {
		p.Errorf("%s is %v (measured: %v), want %v to %v; the warnings are %q", name, got, measured, low, high, p.Warnings)
	}
}

// From a to d the static routes take the detour, and back the short way.
//
//	  c-0 ─ c-1
//	 /   \ /   \
//	a-0 ─ b-0 ─ d-0
const diamond = `
duration: 4s
warmup: 500ms
radio: {delay: 40ms}
nodes:
  a: {placement: [[0, 0]], command: [ip, route, add, "{d-0.ip}", via, "{c-0.ip}"]}
  b: {placement: [[200, 0]], command: []}
  c: {placement: [[100, 220], [300, 220]], command: [sh, -c, "[ {name} = c-1 ] || ip route add {d-0.ip} via {c-1.ip}"]}
  d: {placement: [[400, 0]], command: [ip, route, add, "{a-0.ip}", via, "{b-0.ip}"]}
traffic:
  probes: {pairs: all, among: [a, d], interval: 50ms}
  flows: {call: {from: a-0, to: d-0, rate: 40kbit, size: 100}}
`

func patient(sets ...string) []string {
	if *slow {
		return append(sets, "warmup=4s")
	}
	return sets
}

func TestNamespacesScoreAKnownDetourAndOutage(t *testing.T) {
	t.Parallel()
	p := play(t, diamond, patient(`events=[{at: 1, cut: [c-0, c-1]}, {at: 2.5, exec: {node: a-0, command: [ip, route, replace, "{d-0.ip}", via, "{b-0.ip}"]}}]`)...)
	execs, err := results.Execs.Read(p.Dir, p.summary)
	must(t, err)
	// The route changes at some time while its command runs.
	mended := execs[0].End
	var hops, shortest, delivered float64
	for _, b := range p.probes {
		path, want := strings.Join(b.Path, " "), ""
		switch {
		case b.From == "d-0" && b.Time > 0:
			want = "d-0 b-0 a-0"
		case b.Time < 0.8:
			want = "a-0 c-0 c-1 d-0"
		case b.Time > 1.1 && b.Time < 2.5:
			want = "a-0 c-0"
		case b.Time > mended:
			want = "a-0 b-0 d-0"
		}
		arrived := b.Outcome == traffic.Delivered
		if b.From == "a-0" && want != "" && (path != want || arrived != strings.HasSuffix(want, b.To)) || b.From == "d-0" && (path != "d-0 b-0 a-0" || !arrived) ||
			b.ShortestHops.Value != 2 || arrived && (b.Hops.Value != len(b.Path)-1 || b.DelayMS.Value < 40*float64(b.Hops.Value)) {
			t.Errorf("got %+v, want the path %q", b, want)
		}
		if arrived {
			hops, shortest, delivered = hops+float64(b.Hops.Value), shortest+2, delivered+1
		}
	}
	late := 10 + 3*p.Metrics["lateness_p99_ms"]
	p.within("probes", 160, 160)
	p.within("delivery_rate", delivered/160, delivered/160)
	p.within("delivery_rate", 1-(mended-0.8)/8, 1-1.4/8)
	p.within("path_stretch", hops/shortest, hops/shortest)
	p.within("path_stretch", 1.06, 1.1)
	p.within("probe_delay_p50_ms", 80, 80+late)
	p.within("probe_delay_p95_ms", 120, 120+late)
	p.within("convergence_s", 1.45, mended-1+0.05)
	p.within("flow.call.outage_max_s", 1.45-late/1e3, mended-1+0.05+late/1e3)
	p.within("flow.call.delivery_rate", 1-(mended-0.9)/4, 1-1.4/4)
	p.within("flow.call.goodput_mbit", 0.04*(1-(mended-0.7)/4), 0.04*(1-1.4/4))
}

func TestNamespacesScoreAKnownLoss(t *testing.T) {
	t.Parallel()
	p := play(t, diamond, patient("radio.loss=20%", "traffic.probes.interval=20ms", "traffic.flows.call.rate=80kbit")...)
	// Four standard deviations of 400 trials are at most 0.1.
	p.within("delivery_rate", (0.512+0.64)/2-0.1, (0.512+0.64)/2+0.1)
	p.within("flow.call.delivery_rate", 0.512-0.1, 0.512+0.1)
}

func TestNamespacesFlagADaemonThatRoutesNothing(t *testing.T) {
	t.Parallel()
	sets := patient("duration=2s", "traffic.probes.min_hops=2")
	routed, idle := play(t, diamond, sets...), play(t, diamond, append(sets, "nodes.a.command=[sleep, 99]", "nodes.d.command=[sleep, 99]")...)
	routed.within("delivery_rate", 1, 1)
	idle.within("delivery_rate", 0, 0)
	idle.within("flow.call.outage_max_s", 2, 2)
	if _, measured := idle.Metrics["convergence_s"]; measured || !strings.Contains(strings.Join(idle.Warnings, "\n"), "convergence_s is left out") {
		t.Errorf("got %v, with the warnings %q", idle.Metrics, idle.Warnings)
	}
	result, err := compare.Folders(routed.Dir, idle.Dir, nil)
	must(t, err)
	for _, name := range []string{"delivery_rate", "flow.call.goodput_mbit"} {
		if !slices.ContainsFunc(result.Groups[0].Changes, func(c compare.Change) bool { return c.Metric.Name == name && c.Verdict == compare.Worse }) {
			t.Errorf("%s is not flagged in %+v", name, result.Groups[0].Changes)
		}
	}
}

func TestNamespacesSendToTheProgramsOwnIPv6Address(t *testing.T) {
	t.Parallel()
	p := play(t, `
duration: 1s
warmup: 500ms
nodes:
  n:
    placement: [[0, 0], [200, 0], [400, 0]]
    files:
      start:
        text: |
          #!/bin/sh -e
          case {self.index} in
          0) ip -6 route add fd00::2 via {n-1.ip6} dev wlan0 ;;
          1) ip -6 route add fd00::0 via {n-0.ip6} dev wlan0; ip -6 route add fd00::2 via {n-2.ip6} dev wlan0 ;;
          2) ip -6 route add fd00::0 via {n-1.ip6} dev wlan0 ;;
          esac
          ip address add fd00::{self.index}/128 dev lo
    command: ["{dir}/start"]
traffic:
  probes: {pairs: all, min_hops: 2, interface: lo, size: 3000}
  flows: {bulk: {from: n-0, to: n-2, protocol: tcp, rate: 200kbit}}
`, patient()...)
	p.within("delivery_rate", 1, 1)
	p.within("path_stretch", 1, 1)
	p.within("flow.bulk.goodput_mbit", 0.05, 0.21)
	// The probes' later fragments are not the program's.
	p.within("program_bytes", 0, 2000)
}

func TestNamespacesAgreeWithIperfAndTheCapture(t *testing.T) {
	t.Parallel()
	testneed.Program(t, "iperf3")
	// Each has a line to itself. With -R iperf3's receiver keeps the time, as a flow's does; else its span
	// also takes in the wait of the closing message behind a full queue.
	p := play(t, `
duration: 9s
warmup: 500ms
radio: {rate: 1Mbit, delay: 2ms}
nodes:
  ours: {placement: [[0, 0], [200, 0]], command: []}
  theirs: {placement: [[0, 900], [200, 900]], command: [iperf3, -s]}
traffic:
  probes: {pairs: all, among: ours, interval: 1s, timeout: 2s}
  flows: {bulk: {from: ours-0, to: ours-1, protocol: tcp, for: 5s}}
events: [{at: 0, exec: {node: theirs-0, command: [iperf3, -c, theirs-1, -R, -t, 5, -J]}}]
`, patient()...)
	log, err := os.ReadFile(filepath.Join(p.Dir, "logs/event-0.log"))
	must(t, err)
	var iperf struct {
		End struct {
			Received struct {
				Rate float64 `json:"bits_per_second"`
			} `json:"sum_received"`
		}
	}
	must(t, json.Unmarshal(log, &iperf))
	theirs := iperf.End.Received.Rate / 1e6
	t.Logf("iperf3 got %.4g Mbit/s", theirs)
	p.within("flow.bulk.goodput_mbit", 0.95*theirs, 1.05*theirs)
	captured := programBytes(t, p)
	t.Logf("the capture has %v bytes", captured)
	p.within("program_bytes", math.Max(5e5, 0.99*captured), 1.01*captured)
}

// programBytes reads the capture with another library.
func programBytes(t *testing.T, p played) (total float64) {
	file, err := os.Open(filepath.Join(p.Dir, "air.pcapng"))
	must(t, err)
	defer file.Close()
	reader, err := pcapgo.NewNgReader(file, pcapgo.DefaultNgReaderOptions)
	must(t, err)
	for packet := range gopacket.NewPacketSource(reader, layers.LinkTypeEthernet).Packets() {
		udp, _ := packet.TransportLayer().(*layers.UDP)
		tcp, _ := packet.TransportLayer().(*layers.TCP)
		ours := udp != nil && udp.DstPort == traffic.ProbePort || tcp != nil && (tcp.DstPort == traffic.FirstFlowPort || tcp.SrcPort == traffic.FirstFlowPort)
		if !ours && float64(packet.Metadata().Timestamp.UnixMicro())/1e6 >= p.summary.StartUnix {
			total += float64(packet.Metadata().Length)
		}
	}
	return total
}

func TestNamespacesCarryWiresSecondRadiosAndOneWayLinks(t *testing.T) {
	t.Parallel()
	// The tower is heard by the client, and does not hear it. Only the second radio joins it to the access point.
	p := play(t, `
duration: 3s
radio: {range: 100, delay: 10ms, members: [client, ap, tower]}
networks:
  lan: {wire: true, members: [ap, server], delay: 30ms}
  backhaul: {members: [ap, tower], range: 600, delay: 50ms}
nodes:
  client: {placement: [[0, 0]], command: [ip, route, add, default, via, "{ap-0.ip}"]}
  ap: {placement: [[0, 100]], command: []}
  server: {placement: [[900, 900]], command: [ip, route, add, default, via, "{ap-0.lan.ip}"]}
  tower: {placement: [[300, 0]], command: [], radio: {range: 310}}
links: [{from: server-0, to: ap-0, network: lan, delay: 90ms}]
traffic:
  probes: {pairs: all, among: [client, server], interval: 100ms}
  flows:
    down: {from: tower-0, to: client-0, rate: 40kbit, size: 100}
    up: {from: client-0, to: tower-0, rate: 40kbit, size: 100}
    back: {from: tower-0, to: ap-0, rate: 40kbit, size: 100, interface: backhaul}
events:
  - {at: 1, link: {from: client-0, to: ap-0, loss: 100%}}
  - {at: 2, cut: {network: lan}}
  - {at: 1.5, radio: {network: backhaul, loss: 100%}}
`, patient("warmup=300ms")...)
	late, least := 10+3*p.Metrics["lateness_p99_ms"], map[string]float64{}
	for _, b := range p.probes {
		want := traffic.Delivered
		switch {
		case b.Time >= 2:
			want = traffic.Partitioned
		case b.Time > 1.8 || b.Time > 0.8 && b.Time < 1.1:
			continue
		case b.From == "client-0" && b.Time > 1:
			want = traffic.Lost
		}
		if b.Outcome != want || want == traffic.Delivered && (len(b.Path) != 3 || b.ShortestHops.Value != 2) {
			t.Errorf("got %+v, want %s", b, want)
		}
		if was, known := least[b.From]; b.DelayMS.Known && (!known || b.DelayMS.Value < was) {
			least[b.From] = b.DelayMS.Value
		}
	}
	if up, down := least["client-0"], least["server-0"]; up < 40 || up > 40+late || down < 100 || down > 100+late {
		t.Errorf("the least delays are %v, want 40 and 100 ms", least)
	}
	p.within("flow.down.delivery_rate", 1, 1)
	p.within("flow.up.delivery_rate", 0, 0)
	p.within("flow.back.delivery_rate", 0.45, 0.55)
}

func TestNamespacesFadeAndTellTheSignal(t *testing.T) {
	t.Parallel()
	p := play(t, `
duration: 3s
radio: {propagation: {fading: rayleigh}}
obstacles: [{wall: [[-5, 5], [5, 5]], loss: 40}]
nodes: {n: {placement: [[0, 0], [50, 0], [-90, 0], [0, 10]], command: []}}
traffic:
  flows:
    near: {from: n-0, to: n-1, rate: 100kbit, size: 100}
    far: {from: n-0, to: n-2, rate: 100kbit, size: 100}
    walled: {from: n-0, to: n-3, rate: 10kbit, size: 100}
`)
	p.within("flow.near.delivery_rate", 0.69-0.1, 0.69+0.1)
	p.within("flow.far.delivery_rate", 0.115-0.07, 0.115+0.07)
	p.within("flow.walled.delivery_rate", 0, 0)
	const want = `{"position":{"x":0,"y":0},"neighbors":[{"name":"n-1","ip":"10.77.0.2","signal_dbm":-77.67}]}` + "\n"
	if got, err := os.ReadFile(filepath.Join(p.Dir, "nodes/n-0/radio.json")); string(got) != want {
		t.Errorf("radio.json has %s, %v", got, err)
	}
}

func TestAnExecBesideTheNodeBinaryReadsTheSignal(t *testing.T) {
	t.Parallel()
	p := play(t, `
duration: 1s
radio: {propagation: {}}
nodes: {n: {placement: [[0, 0], [50, 0]]}}
workload: {keys: 1}
traffic: {probes: {interval: 200ms}}
events: [{at: 0.2, exec: {node: n-0, command: [grep, -e, -77.67, radio.json]}}]
`)
	if _, err := os.Stat(filepath.Join(p.Dir, "nodes/n-1/radio.json")); err == nil {
		t.Error("a node that runs no other program has the file too")
	}
}

func TestAClientRoamsBetweenBridges(t *testing.T) {
	t.Parallel()
	testneed.Program(t, "ip")
	p := played{T: t, Result: realtime.Once(t, "access-points", testbed.Options{})}
	p.within("path_stretch", 1, 1)
	p.within("flow.call.outage_max_s", 0, 0.5)
}

func TestProbesRunBesideLookupsAndKnowWhoIsCutOff(t *testing.T) {
	t.Parallel()
	p := play(t, `
duration: 2s
nodes: {n: {placement: [[0, 0], [100, 0], [0, 100]], also: [[sleep, 99]]}}
workload: {keys: 5, rate: 10}
traffic: {probes: {interval: 100ms}}
events: [{at: 1, kill: n-2}]
`)
	for _, b := range p.probes {
		if cutOff := b.Time >= 1 && (b.From == "n-2" || b.To == "n-2"); cutOff != (b.Outcome == traffic.Partitioned) {
			t.Errorf("got %+v", b)
		}
	}
	p.within("delivery_rate", 0.9, 1)
	p.within("lookups", 5, 50)
	p.within("program_bytes", p.Metrics["control_bytes"], p.Metrics["control_bytes"]+p.Metrics["lookup_bytes"]+2000)
	p.within("cpu_s_mean", 0.001, 2)
	p.within("rss_peak_mb", 2, 200)
}
