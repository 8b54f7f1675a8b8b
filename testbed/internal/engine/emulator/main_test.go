package emulator

import (
	"context"
	"flag"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"airbed/internal/radio"
	"airbed/internal/testneed"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/fidelity"
	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/network"
)

var (
	media = flag.String("media", "", "the one medium to test, which must then be there; by default those that the kernel has")
	slow  = flag.Bool("slow", false, "give timing checks the room that an emulated processor needs")
)

// noSandbox is why the tests are running on the host.
var noSandbox error

func TestMain(m *testing.M) {
	if behavior := os.Getenv(fakeNodeVariable); behavior != "" {
		os.Exit(fakeNode(behavior))
	}
	// A fuzzing worker would lose its descriptors on the way in, and needs no namespaces.
	if !sandbox.Inside() && !slices.Contains(os.Args, "-test.fuzzworker") {
		code, err := sandbox.Reexec()
		if err == nil {
			os.Exit(code)
		}
		noSandbox = err
	}
	os.Exit(m.Run())
}

// available returns air and, where the kernel has it, netem. scripts/test-netem is what makes sure
// of netem, so its absence is no skip here.
func available(t testing.TB) []string {
	needSandbox(t)
	if *media != "" {
		_, _, err := Choose(*media, nil)
		must(t, err)
		return []string{*media}
	}
	if _, _, err := Choose(Netem, nil); err != nil {
		return []string{Air}
	}
	return []string{Air, Netem}
}

func forEachMedium(t *testing.T, test func(t *testing.T, medium string)) {
	for _, medium := range available(t) {
		t.Run(medium, func(t *testing.T) { test(t, medium) })
	}
}

func needSandbox(t testing.TB) {
	t.Helper()
	if noSandbox != nil && *media != "" {
		t.Fatal(noSandbox)
	} else if noSandbox != nil {
		testneed.Unmet(t, "%v", noSandbox)
	}
}

// specOf describes nodes n-0, n-1 and so on that run nothing.
func specOf(t testing.TB, count int, p radio.Params) engine.Spec {
	spec := engine.Spec{Layout: network.NewLayout(p), ReadyTimeout: 2 * patience, Dir: t.TempDir()}
	for i := range count {
		name := fmt.Sprintf("n-%d", i)
		spec.Nodes = append(spec.Nodes, engine.Node{
			Name: name, Dir: filepath.Join(spec.Dir, "nodes", name),
			Addr: netip.AddrFrom4([4]byte{10, 77, byte((i + 1) >> 8), byte(i + 1)}),
		})
		spec.Join(i, network.Main, spec.Nodes[i].Addr)
	}
	return spec
}

func openSpec(t testing.TB, medium string, spec engine.Spec) *emulator {
	t.Helper()
	needSandbox(t)
	e, err := open(context.Background(), medium, spec)
	must(t, err)
	t.Cleanup(func() { must(t, e.Close()) })
	return e
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A pair is both directions between two interfaces.
type pair struct {
	A, B           int
	Up             bool
	LossAB, LossBA float64
}

func (e *emulator) setPairs(pairs []pair) error {
	var links []network.Link
	for _, p := range pairs {
		a, b := network.InterfaceID(p.A), network.InterfaceID(p.B)
		links = append(links, network.Link{From: a, To: b, Up: p.Up, Loss: p.LossAB}, network.Link{From: b, To: a, Up: p.Up, Loss: p.LossBA})
	}
	return e.SetLinks(links)
}

func link(t testing.TB, e *emulator, pairs ...[2]int) {
	t.Helper()
	for _, ends := range pairs {
		must(t, e.setPairs([]pair{{A: ends[0], B: ends[1], Up: true}}))
	}
}

func counters(t testing.TB, e *emulator) *fidelity.Reading {
	t.Helper()
	r, _, err := e.read()
	must(t, err)
	return &r
}

// patience only bounds a hang: no test passes by it.
const patience = 90 * time.Second

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain until %s", what)
		}
	}
}

// next returns the next event, which must be of the kind.
func next(t testing.TB, e *emulator, kind engine.Kind) engine.Event {
	t.Helper()
	event, ok := e.Next(context.Background(), e.Now()+patience)
	if !ok || event.Kind != kind {
		t.Fatalf("got event %+v (%v), want one of kind %d", event, ok, kind)
	}
	return event
}

func logOf(t testing.TB, e *emulator, name string) string {
	t.Helper()
	text, err := os.ReadFile(e.logPath(name))
	must(t, err)
	return string(text)
}
