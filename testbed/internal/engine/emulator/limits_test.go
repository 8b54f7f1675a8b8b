package emulator

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"airbed/internal/radio"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/emulator/netem"
	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/network"
)

func controlled(count int) engine.Spec {
	nodes := make([]engine.Node, count)
	for i := range nodes {
		nodes[i].Controlled = true
	}
	return engine.Spec{Nodes: nodes}
}

func TestEveryLimitIsNamedWithHowToRaiseIt(t *testing.T) {
	kinds := map[string]bool{}
	for _, l := range Limits() {
		kinds[l.Name] = true
		l.Available = 500
		must(t, Check(controlled(l.Nodes()), []Limit{l}))
		err := Check(controlled(l.Nodes()+2), []Limit{l})
		host, ok := errors.AsType[*engine.HostError](err)
		if !ok || !strings.Contains(host.Error(), l.Source+") leaves 500") || !strings.HasPrefix(host.Advice, l.Raise) {
			t.Errorf("beyond %s: %v", l.Source, err)
		}
	}
	for _, name := range []string{"file descriptors", "processes and threads", "MB of memory"} {
		if !kinds[name] {
			t.Errorf("no limit on %s was found", name)
		}
	}
	if err := Check(controlled(sandbox.MaxNodes+1), nil); err == nil || !strings.Contains(err.Error(), "limit of 4000") {
		t.Errorf("too many nodes: %v", err)
	}
}

func TestFindProgram(t *testing.T) {
	dir := t.TempDir()
	daemon, text := filepath.Join(dir, "daemon"), filepath.Join(dir, "text")
	must(t, errors.Join(os.WriteFile(daemon, nil, 0o700), os.WriteFile(text, nil, 0o600)))
	defer func(old []string) { sbin = old }(sbin)
	sbin = []string{dir}
	for _, name := range []string{"daemon", daemon} {
		if path, err := FindProgram(name); path != daemon {
			t.Errorf("%s: got %q, %v", name, path, err)
		}
	}
	for name, want := range map[string]string{
		"text": "is not on PATH", "": "is not on PATH", text: "not an executable", dir: "not an executable", dir + "/none": "does not exist",
	} {
		if _, err := FindProgram(name); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", name, err, want)
		}
	}
}

func TestWhatNetemCannotDoNeedsAir(t *testing.T) {
	for _, c := range []struct {
		network.Network
		key, cause string
	}{
		{network.Network{Radio: radio.Params{Contention: true, Rate: 2e6}}, "radio.contention", "shapes each link apart"},
		{network.Network{Radio: radio.Params{Jitter: 2148 * time.Millisecond}}, "radio.jitter", "by 2.148s, because the kernel caps jitter at 2.147s"},
		{network.Network{Radio: radio.Params{Delay: 5 * time.Minute}}, "radio.delay", "by 5m0s"},
		{network.Network{LinkDelays: []time.Duration{0, 5 * time.Minute, time.Second}}, "nodes", "by 5m0s"},
		{network.Network{Radio: radio.Params{Rate: 3}}, "radio.rate", "3 bit/s"},
		{network.Network{Radio: radio.Params{Rate: 100}}, "radio.rate", "whole bytes"},
		{network.Network{LinkRates: []float64{0, 1e21, 12}}, "nodes", "12 bit/s"},
	} {
		networks := []network.Network{c.Network, {}}
		_, _, err := Choose(Netem, networks)
		if unfit, ok := errors.AsType[*netem.UnfitError](err); !ok || unfit.Key != c.key || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("netem: %#v, want %q at %s", err, c.cause, c.key)
		}
		if name, why, err := Choose("auto", networks); name != Air || !strings.Contains(why, c.cause) {
			t.Errorf("auto: %q, %q, %v, want air for %q", name, why, err, c.cause)
		}
	}
	for _, p := range []radio.Params{{Delay: time.Minute, Jitter: 2147 * time.Millisecond}, {Rate: 8}, {Rate: 401}, {Rate: 1e12}} {
		if unfit := netem.Check([]network.Network{{Radio: p}}); unfit != nil {
			t.Errorf("%+v: %v", p, unfit)
		}
	}
}

func TestConformanceAutoTakesNetemWhereItIs(t *testing.T) {
	needSandbox(t)
	_, _, missing := Choose(Netem, nil)
	name, why, err := Choose("auto", nil)
	must(t, err)
	if (name == Netem) != (missing == nil) || !strings.HasPrefix(why, "this kernel has") {
		t.Errorf("auto took %s because %s, and netem says %v", name, why, missing)
	}
	if _, ok := errors.AsType[*engine.HostError](missing); missing != nil && !ok {
		t.Errorf("%v is no host error", missing)
	}
}
