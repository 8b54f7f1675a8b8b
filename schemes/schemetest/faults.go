package schemetest

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"airbed/node/control"
	"airbed/schemes"
)

// Faults puts a network through random kills, graceful stops, restarts, cuts, partitions, loss and
// movement, and then leaves it calm and connected. No lookup may ever return a value that was not
// put. After the calm, every key that kept a copy or its publisher must be found from everywhere,
// with its newest value if the publisher lived, and under a [schemes.Owner] with all its replicas.
// Control traffic must come back to at most twice that of the same network without the faults. Even seeds run on a contended channel of 2 Mbit/s.
//
// It tries 3 seeds, or as many as $AIRBED_FAULT_SEEDS says, or only $AIRBED_FAULT_SEED. Unless the
// options set replicas, there are 3.
func Faults(t *testing.T, d schemes.Definition, options schemes.Options) {
	first, last := uint64(1), setting(t, "AIRBED_FAULT_SEEDS", 3)
	if only := setting(t, "AIRBED_FAULT_SEED", 0); only > 0 {
		first, last = only, only
	}
	for seed := first; seed <= last; seed++ {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			passed := false
			defer func() { // a panic prints it too
				if !passed {
					t.Logf("replay it with AIRBED_FAULT_SEED=%d", seed)
				}
			}()
			const nodes = 20
			s := storm{
				Network: NewNetwork(t, d, withReplicas(options, 3, nodes), Random(nodes, 10, seed), seed),
				dice:    rand.New(rand.NewPCG(seed, 6)), stopping: map[int]bool{},
			}
			if seed%2 == 0 {
				s.contend()
			}
			s.publish()
			s.rage(20 * time.Second)
			s.calm()
			passed = !t.Failed()
		})
	}
}

func setting(t *testing.T, name string, unset uint64) uint64 {
	text := os.Getenv(name)
	if text == "" {
		return unset
	}
	n, err := strconv.ParseUint(text, 10, 63)
	if err != nil || n == 0 {
		t.Fatalf("%s: %q is not a whole number from 1 up", name, text)
	}
	return n
}

// A storm is one seed's faults.
type storm struct {
	*Network
	dice     *rand.Rand
	keys     []*fate
	lookups  []asked
	stopping map[int]bool
}

const longestAck = time.Second

// A fate is what has become of a key.
type fate struct {
	key       string
	values    []string // every one that was put, the newest last
	publisher int
	orphaned  bool // its publisher has gone down
	// wiped says that its last holder went down, which no scheme can help.
	wiped bool
	// bereavedUntil is how long an acknowledgement from a holder that was killed may still be on its
	// way. A node that lets the last copy go on that word cannot help it either.
	bereavedUntil time.Duration
}

type asked struct {
	*fate
	reply *control.Message
}

func (s *storm) publish() {
	s.awaitReady()
	for k := range 12 {
		f := &fate{key: fmt.Sprint("key ", k), values: []string{fmt.Sprint("value ", k)}, publisher: s.dice.IntN(len(s.members))}
		s.mustPut(f.publisher, f.key, f.values[0])
		s.keys = append(s.keys, f)
	}
	s.Run(2 * time.Second)
}

// controlTraffic lets a refresh period pass, and counts its bytes.
func (n *Network) controlTraffic() int {
	before := n.Bytes(schemes.Upkeep)
	n.Run(n.options.Duration("refresh"))
	return n.Bytes(schemes.Upkeep) - before
}

// undisturbed starts the network afresh as the storm has left it, with the same keys.
func (s *storm) undisturbed() *Network {
	n := NewNetwork(s.t, s.definition, s.options, s.layout, s.seed)
	n.Rate, n.Contention = s.Rate, s.Contention
	var running []int
	for i, m := range s.members {
		if m.core == nil {
			n.Kill(i)
		} else {
			running = append(running, i)
		}
	}
	n.awaitReady()
	for _, f := range s.keys {
		n.mustPut(running[f.publisher%len(running)], f.key, f.values[len(f.values)-1])
	}
	n.Run(n.options.Duration("refresh") / 4)
	return n
}

func (s *storm) note(format string, args ...any) {
	if logging {
		s.t.Logf("%9.3f %s", s.now.Seconds(), fmt.Sprintf(format, args...))
	}
}

func (s *storm) rage(d time.Duration) {
	const step = 250 * time.Millisecond
	heading := map[int]schemes.Point{}
	for range d / step {
		if s.dice.IntN(2) == 0 {
			s.strike(heading)
		}
		for i, at := range s.layout.Points {
			if to, ok := heading[i]; ok {
				s.Move(i, schemes.Point{X: at.X + (to.X-at.X)/40, Y: at.Y + (to.Y-at.Y)/40})
			}
		}
		f := s.keys[s.dice.IntN(len(s.keys))]
		s.lookups = append(s.lookups, asked{f, s.Ask(s.dice.IntN(len(s.members)), control.Request{Op: control.Get, Key: f.key})})
		s.Run(step)
		s.mourn()
	}
}

// strike makes one thing happen.
func (s *storm) strike(heading map[int]schemes.Point) {
	node := s.dice.IntN(len(s.members))
	switch m, kind := s.members[node], s.dice.IntN(12); {
	case m.core == nil:
		s.note("start %d", node)
		s.Start(node)
	case kind < 3:
		s.note("kill %d, and restart it at once: %t", node, kind == 0)
		for _, f := range s.keys {
			if slices.Contains(s.Holders(f.key), node) {
				f.bereavedUntil = s.now + longestAck
			}
		}
		s.stopping[node] = true
		s.Kill(node)
		if s.mourn(); kind == 0 {
			s.Start(node)
		}
	case kind == 3:
		s.note("stop %d", node)
		s.stopping[node] = true
		s.Stop(node)
	case kind == 4 && len(m.hears) > 0:
		other := m.hears[s.dice.IntN(len(m.hears))]
		s.note("cut %d from %d", node, other)
		s.Cut(node, other)
	case kind == 5:
		s.note("part the network west of %d", node)
		for a, p := range s.layout.Points {
			for b, q := range s.layout.Points {
				if x := s.layout.Points[node].X; p.X < x && q.X >= x {
					s.Cut(a, b)
				}
			}
		}
	case kind == 6:
		s.note("heal")
		s.Heal()
	case kind == 7:
		s.Loss, s.Repeat, s.Jitter = 0.3*s.dice.Float64(), 0.1*s.dice.Float64(), time.Duration(s.dice.IntN(30))*time.Millisecond
		s.note("loss %.2f, repeat %.2f, jitter %v", s.Loss, s.Repeat, s.Jitter)
	case kind == 8:
		s.note("%d jumps", node)
		s.Move(node, s.layout.anywhere(s.dice))
	case kind == 9:
		s.note("%d sets off", node)
		heading[node] = s.layout.anywhere(s.dice)
	default:
		if f := s.keys[s.dice.IntN(len(s.keys))]; !f.orphaned && !s.stopping[f.publisher] {
			value := fmt.Sprint(f.values[0], ".", len(f.values))
			s.note("%d puts %q", f.publisher, value)
			f.values = append(f.values, value)
			s.Ask(f.publisher, control.Request{Op: control.Put, Key: f.key, Value: value})
		}
	}
}

// mourn notes what went with the nodes that have just gone down.
func (s *storm) mourn() {
	for node := range s.stopping {
		if s.members[node].core != nil {
			continue
		}
		delete(s.stopping, node)
		for _, f := range s.keys {
			f.orphaned = f.orphaned || f.publisher == node
			f.wiped = f.wiped || len(s.Holders(f.key)) == 0
		}
	}
	for _, f := range s.keys {
		f.wiped = f.wiped || s.now <= f.bereavedUntil && len(s.Holders(f.key)) == 0
	}
}

func (s *storm) calm() {
	s.note("calm")
	s.Loss, s.Repeat, s.Jitter = 0, 0, 0
	s.Heal()
	s.Run(2 * time.Second)
	s.mourn()
	down := map[int]bool{}
	for i, m := range s.members {
		if m.core == nil {
			down[i] = true
		}
	}
	for !s.layout.connected(down) {
		s.Move(s.dice.IntN(len(s.members)), s.layout.anywhere(s.dice))
	}
	owed := slices.DeleteFunc(slices.Clone(s.keys), func(f *fate) bool {
		return f.orphaned && f.wiped && len(s.Holders(f.key)) == 0
	})
	// Holders take over from a dead publisher within two refresh periods.
	s.Run(s.options.Duration("refresh") + 20*time.Second)
	traffic := s.controlTraffic()
	if !s.Ready() {
		s.t.Error("not every node is ready after the calm")
	}
	for _, l := range s.lookups {
		if l.reply.Outcome == control.Found && !slices.Contains(l.values, l.reply.Value) {
			s.t.Errorf("get %q returned %q, which was never put", l.key, l.reply.Value)
		}
	}
	for _, f := range owed {
		if !f.orphaned {
			f.values = f.values[len(f.values)-1:]
		}
		s.askAll(control.Request{Op: control.Get, Key: f.key}, func(node int, reply control.Message) {
			if reply.Outcome != control.Found || !slices.Contains(f.values, reply.Value) {
				s.t.Fatalf("after the calm, node %d: get %q: %s %q by %v, want one of %q; holders %v, publisher %d (gone: %t)",
					node, f.key, reply.Outcome, reply.Value, reply.Path, f.values, s.Holders(f.key), f.publisher, f.orphaned)
			}
		})
		s.checkReplicas(f.key)
	}
	s.checkQuiet(traffic)
}

// checkQuiet checks that control traffic comes down from that of the last refresh period. Taking
// over the keys of dead publishers may last some more. The undisturbed network keeps pace, since its
// first period is not yet at rest: a scheme may still be using what it learnt when the keys were put.
func (s *storm) checkQuiet(traffic int) {
	const periods = 4
	undisturbed := s.undisturbed()
	atRest := undisturbed.controlTraffic()
	for waited := 0; traffic > 2*atRest; waited++ {
		if waited == periods {
			s.t.Fatalf("control traffic stays at %d bytes a refresh period, and is %d where nothing has happened", traffic, atRest)
		}
		traffic, atRest = s.controlTraffic(), undisturbed.controlTraffic()
	}
}

// checkReplicas checks that each replica of a key rests at a node that owns it.
func (s *storm) checkReplicas(key string) {
	placed, owned := map[int]bool{}, false
	for _, m := range s.members {
		owner, ok := m.scheme.(schemes.Owner)
		if !ok {
			continue
		}
		owned = true
		for _, replica := range m.host.Replicas(key) {
			placed[replica] = placed[replica] || owner.Owns(key, replica)
		}
	}
	for replica := range s.options.Int("replicas") {
		if owned && !placed[replica] {
			s.t.Errorf("after the calm, replica %d of %q is not at its owner; holders %v", replica, key, s.Holders(key))
		}
	}
}
