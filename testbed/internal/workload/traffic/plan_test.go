package traffic

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/world"
)

// planFor has a line of four, and one node apart.
func planFor(t *testing.T, sets ...string) (*planned, error) {
	t.Helper()
	s, err := scenario.Parse("s.yaml", []byte(`
nodes:
  n: {placement: [[0, 0], [200, 0], [400, 0], [600, 0]], command: []}
  far: {placement: [[0, 900]], command: [overlay], interface: tun0}
traffic: {probes: {among: n}}`), sets...)
	if err != nil {
		t.Fatal(err)
	}
	w, err := world.Build(s)
	if err != nil {
		t.Fatal(err)
	}
	return plan(w)
}

func pairsOf(t *testing.T, sets ...string) (pairs []string) {
	t.Helper()
	p, err := planFor(t, sets...)
	if err != nil {
		t.Fatal(err)
	}
	for _, pair := range p.pairs {
		pairs = append(pairs, fmt.Sprint(pair.from.node, ">", pair.to.node))
	}
	return pairs
}

func TestPairsAreDrawnByTheSeedAndFarEnoughApart(t *testing.T) {
	if got := slices.Sorted(slices.Values(pairsOf(t, "traffic.probes.pairs=all", "traffic.probes.min_hops=2"))); !slices.Equal(got, strings.Fields("0>2 0>3 1>3 2>0 3>0 3>1")) {
		t.Errorf("two hops apart are %v", got)
	}
	if got := pairsOf(t, "traffic.probes={min_hops: 4}"); len(got) != 8 {
		t.Errorf("the pairs that nothing joins are %v", got)
	}
	five := pairsOf(t, "traffic.probes.pairs=5")
	if len(five) != 5 || !slices.Equal(five, pairsOf(t, "traffic.probes.pairs=5")) || slices.Equal(five, pairsOf(t, "traffic.probes.pairs=5", "seed=2")) {
		t.Errorf("five pairs are %v, whatever the seed or not by it", five)
	}
	if p, _ := planFor(t, "traffic.probes.pairs=13"); len(p.pairs) != 12 || len(p.warnings) != 1 {
		t.Errorf("asking for too many gave %d, and %q", len(p.pairs), p.warnings)
	}
}

func TestAnEndHasItsGroupsInterface(t *testing.T) {
	p, err := planFor(t, "traffic.flows.f={from: n-0, to: far-0}")
	if err != nil || p.flows[0].from.Interface != "wlan0" || p.flows[0].to.Interface != "tun0" {
		t.Errorf("got %+v, %v", p.flows, err)
	}
}

func TestTrafficThatCannotBeSentIsRefused(t *testing.T) {
	for want, sets := range map[string][]string{
		`among: there is no node or group "m"`: {"traffic.probes.among=m"},
		"at least two nodes":                   {"traffic.probes.among=far"},
		"min_hops: no two of the 4 nodes":      {"traffic.probes.min_hops=4"},
		`flows.f.to: there is no node "n-9"`:   {"traffic.flows.f={from: n-0, to: n-9}"},
		`has no interface "wlan1"`:             {"traffic.probes.interface=wlan1"},
		`has no interface "wlan2"`:             {"traffic.probes.interface=wlan2", "events=[{at: 1s, kill: n}]"},
		"the limits are 20000 and 20000000":    {"traffic.probes.interval=1ms", "duration=1h"},
	} {
		if _, err := planFor(t, sets...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", sets, err, want)
		}
	}
}
