package schemetest

import (
	"bytes"
	"fmt"
	"hash/fnv"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"airbed/node/control"
	"airbed/schemes"
)

// patientMS is the suites' timeout for a lookup, long enough for a random walk.
const patientMS = 10e3

// Conformance checks what every scheme must do on a network that stands still: on graphs of many
// shapes, over a perfect radio, one that loses, repeats and reorders frames, and a contended one,
//
//   - every node gets ready, and what is put is found from everywhere, by a path of real links;
//   - the newest value wins, and what was deleted or never put is not found;
//   - under a [schemes.Owner], each replica has a holder of its own;
//   - no query travels for ever;
//   - on a contended channel, lookups and control traffic return to their levels after a disturbance;
//   - one seed gives one history, and damaged datagrams crash nothing.
//
// Unless the options set replicas, it tries 1 and 3.
func Conformance(t *testing.T, d schemes.Definition, options schemes.Options) {
	type shape struct {
		name   string
		layout Layout
	}
	shapes := []shape{
		{"one", Grid(1, 1)}, {"two", Grid(2, 1)}, {"line", Grid(10, 1)}, {"grid", Grid(4, 4)},
		{"clique", circle(10, radioRange/3)}, {"star", star(5)}, {"sparse", Random(24, 6, 1)},
	}
	if !d.Positions {
		shapes = append(shapes, shape{"hub", star(12)}, shape{"tangle", tangle(20, 1)})
	}
	for i, s := range shapes {
		for j, radio := range []string{"perfect", "rough"} {
			t.Run(s.name+"/"+radio, func(t *testing.T) {
				seed := uint64(2*i + j + 1)
				n := NewNetwork(t, d, withReplicas(options, 1+(i+j)%2*2, len(s.layout.Points)), s.layout.shuffled(seed), seed)
				if radio == "rough" {
					n.roughen()
				}
				n.conform()
			})
		}
	}
	for i, s := range shapes {
		if len(s.layout.Points) >= 10 {
			t.Run(s.name+"/contended", func(t *testing.T) {
				n := NewNetwork(t, d, withReplicas(options, 1+i%2*2, len(s.layout.Points)), s.layout.shuffled(uint64(i)), uint64(i))
				n.contend()
				n.conform()
			})
		}
	}
	options = withReplicas(options, 3, 12)
	t.Run("recovery", func(t *testing.T) { recovers(t, d, options) })
	t.Run("distinct", func(t *testing.T) { ownersHoldApart(t, d, options) })
	t.Run("repeatable", func(t *testing.T) {
		if first := history(t, d, options); history(t, d, options) != first {
			t.Error("one seed gave two histories: does the order of a map decide what is sent?")
		}
	})
	t.Run("damaged", func(t *testing.T) { NewNetwork(t, d, options, Random(12, 8, 1), 1).damage() })
}

// withReplicas sets replicas unless the options do, and to no more than there are nodes.
func withReplicas(options schemes.Options, replicas, nodes int) schemes.Options {
	set := schemes.Options{"replicas": strconv.Itoa(replicas)}
	maps.Copy(set, options)
	if set.Int("replicas") > nodes {
		set["replicas"] = strconv.Itoa(nodes)
	}
	return set
}

func (n *Network) roughen() { n.Loss, n.Repeat, n.Jitter = 0.1, 0.1, 10*time.Millisecond }

func (n *Network) contend() { n.Rate, n.Contention = 2e6, true }

func (n *Network) awaitReady() {
	n.t.Helper()
	if !n.RunUntil(time.Minute, n.Ready) {
		n.t.Fatalf("node %d is not ready after a minute", slices.IndexFunc(n.members, func(m *member) bool { return m.core != nil && !m.ready }))
	}
}

func (n *Network) mustPut(node int, key, value string) {
	n.t.Helper()
	if reply := n.Put(node, key, value); reply.Outcome != control.Found {
		n.t.Fatalf("node %d: put %q: %s%s", node, key, reply.Outcome, reply.Error)
	}
}

// askAll has every running node make a request, and checks each reply. They ask all at once, except on
// a contended channel: floods and walks from all nodes are more than that carries.
func (n *Network) askAll(r control.Request, check func(node int, reply control.Message)) {
	n.t.Helper()
	r.TimeoutMS = patientMS
	together := len(n.members)
	if n.Contention {
		together = 3
	}
	for members := range slices.Chunk(n.members, together) {
		replies := make([]*control.Message, len(members))
		for i, m := range members {
			if m.core != nil {
				replies[i] = n.Ask(m.index, r)
			}
		}
		for i, reply := range replies {
			if reply == nil {
				continue
			}
			if !n.RunUntil(patientMS*time.Millisecond, func() bool { return reply.ID != 0 }) {
				n.t.Fatalf("node %d gave no reply to %s %q", members[i].index, r.Op, r.Key)
			}
			check(members[i].index, *reply)
		}
	}
	if n.Contention {
		n.awaitQuiet()
	}
}

func (n *Network) conform() {
	t, count := n.t, len(n.members)
	n.awaitReady()
	const keys = 6
	for k := range keys {
		n.mustPut(k*7%count, fmt.Sprint("key ", k), fmt.Sprint("value ", k))
	}
	large := strings.Repeat("larger than a frame ", 200)
	n.mustPut(0, "large", large)
	n.Run(3 * time.Second)
	for k := range keys {
		n.foundEverywhere(fmt.Sprint("key ", k), fmt.Sprint("value ", k))
	}
	n.foundEverywhere("large", large)
	n.foundNowhere("never put")

	n.mustPut(0, "key 0", "newer")
	if reply := n.Do(0, control.Request{Op: control.Delete, Key: "large", TimeoutMS: 30e3}); reply.Outcome != control.Found {
		t.Fatalf("delete: %s%s", reply.Outcome, reply.Error)
	}
	n.Run(3 * time.Second)
	n.foundEverywhere("key 0", "newer")
	n.foundNowhere("large")

	if target := count / 2; n.definition.Reach {
		n.askAll(control.Request{Op: control.Reach, Target: n.ID(target).Addr()}, func(node int, reply control.Message) {
			if end := n.checkPath(node, reply); reply.Outcome != control.Found || end != target {
				t.Errorf("node %d: reach %d: %s%s by %v", node, target, reply.Outcome, reply.Error, reply.Path)
			}
		})
	}
	n.awaitQuiet()
}

func (n *Network) awaitQuiet() {
	n.t.Helper()
	for waited := 0; ; waited++ {
		before := n.Bytes(schemes.Lookup)
		if n.Run(3 * time.Second); n.Bytes(schemes.Lookup) == before {
			break
		}
		if waited == 20 {
			n.t.Fatal("queries still travel a minute after the last lookup ended")
		}
	}
}

func (n *Network) foundEverywhere(key, value string) {
	n.t.Helper()
	n.askAll(control.Request{Op: control.Get, Key: key}, func(node int, reply control.Message) {
		if reply.Outcome != control.Found || reply.Value != value {
			n.t.Fatalf("at %v, node %d: get %q: %s %.40q by %v, want %.40q from one of %v", n.now, node, key, reply.Outcome, reply.Value, reply.Path, value, n.Holders(key))
		}
		n.checkPath(node, reply)
	})
}

func (n *Network) foundNowhere(key string) {
	n.t.Helper()
	n.askAll(control.Request{Op: control.Get, Key: key}, func(node int, reply control.Message) {
		if reply.Outcome != control.Missing && reply.Outcome != control.Timeout {
			n.t.Fatalf("at %v, node %d: get %q: %s%s %.40q by %v, want missing or timeout", n.now, node, key, reply.Outcome, reply.Error, reply.Value, reply.Path)
		}
	})
}

// checkPath checks that a reply's path leads from its origin along links, and returns its end.
func (n *Network) checkPath(origin int, reply control.Message) (at int) {
	n.t.Helper()
	at = -1
	for i, address := range reply.Path {
		next := n.Index(schemes.IDOf(address))
		if i == 0 && next != origin || i > 0 && !slices.Contains(n.members[at].hears, next) {
			n.t.Fatalf("node %d: step %d of the path %v is no link", origin, i, reply.Path)
		}
		at = next
	}
	return at
}

// busy keeps the nodes putting and getting for some seconds, and restarts one.
func (n *Network) busy(seconds int) {
	for i := range 4 * seconds {
		n.Ask(i%len(n.members), control.Request{Op: control.Put, Key: fmt.Sprint(i % 16), Value: fmt.Sprint(i)})
		n.Ask(i*5%len(n.members), control.Request{Op: control.Get, Key: fmt.Sprint(i % 17)})
		switch i {
		case seconds:
			n.Kill(1)
			n.Stop(2)
		case 3 * seconds:
			n.Start(1)
		}
		n.Run(time.Second / 4)
	}
}

// history is a hash of every frame of a short, eventful run.
func history(t *testing.T, d schemes.Definition, options schemes.Options) uint64 {
	n, sum := NewNetwork(t, d, options, Random(12, 8, 1), 1), fnv.New64()
	n.roughen()
	n.Tap = func(from, to int, _ schemes.Class, datagram []byte) bool {
		fmt.Fprintln(sum, int64(n.now), from, to)
		sum.Write(datagram)
		return true
	}
	n.awaitReady()
	n.busy(12)
	return sum.Sum64()
}

// damage spoils frames in flight. Nodes may then believe anything, but must go on running.
func (n *Network) damage() {
	r := rand.New(rand.NewPCG(n.seed, 5))
	n.awaitReady()
	n.Tap = func(from, to int, class schemes.Class, datagram []byte) bool {
		if r.IntN(10) > 0 {
			return true
		}
		spoilt, at := bytes.Clone(datagram), r.IntN(len(datagram))
		switch r.IntN(4) {
		case 0:
			spoilt = spoilt[:at]
		case 1:
			spoilt[at] ^= 1 << r.IntN(8)
		case 2:
			spoilt[at] = []byte{0, 1, 0x7f, 0x80, 0xf6, 0xff}[r.IntN(6)]
		default:
			spoilt[at] = byte(r.Uint32())
		}
		n.Inject(to, n.ID(from), class, spoilt)
		return false
	}
	n.busy(12)
	n.askAll(control.Request{Op: control.Inspect}, func(node int, reply control.Message) {
		if reply.Status == nil {
			n.t.Errorf("node %d gave no status: %s", node, reply.Error)
		}
	})
}
