package run

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"airbed/node/control"
	"airbed/schemes"
	"airbed/testbed/internal/engine"
)

// putTimeout is how long a node has to store a key before it is asked again.
const putTimeout = 10 * time.Second

// A key is the truth about one published name.
type key struct {
	name      string
	publisher int
	// newest is the last version published, and stored the last one whose put has finished.
	newest, stored uint64
	holders        []int
	// content is what a download of it must bring.
	content []byte
}

// value cannot be guessed from the name, so only a real copy passes for the right answer.
func (k *key) value(seed, version uint64) string {
	return fmt.Sprintf("v%d-%016x", version, uint64(schemes.Hash(fmt.Sprint("value ", seed, version, k.name))))
}

// A keyspace is every key, and who holds it.
type keyspace struct {
	r *run
	// all are the keys that are looked up, then the files that are downloaded.
	all    []*key
	byName map[string]*key
	// lastChange is the engine's time when a key last changed hands.
	lastChange time.Duration
	moved      int
	updateHops []float64
}

func newKeyspace(r *run) *keyspace {
	ks := &keyspace{r: r, byName: map[string]*key{}}
	s := r.Scenario
	if !s.Controlled() {
		return ks
	}
	publishers := slices.DeleteFunc(slices.Clone(r.askers()), func(i int) bool { return r.World.Nodes[i].Late })
	// With fewer keys than publishers, taking them in order would favour one corner of a grid.
	s.Random("publishers").Shuffle(len(publishers), func(i, j int) { publishers[i], publishers[j] = publishers[j], publishers[i] })
	names := s.Random("keys")
	add := func(kind string, i int) *key {
		k := &key{name: fmt.Sprintf("%s-%d-%06x", kind, i, names.IntN(1<<24)), publisher: publishers[i%len(publishers)], newest: 1}
		ks.all, ks.byName[k.name] = append(ks.all, k), k
		return k
	}
	for i := range s.Workload.Keys {
		add("key", i)
	}
	if d := s.Workload.Downloads; d != nil {
		for i := range d.Count {
			add("file", i).content = randomBytes(names, int(d.Size))
		}
	}
	return ks
}

// publishAll puts every key, a window of them at a time.
func (ks *keyspace) publishAll(deadline time.Duration) {
	r, started, done := ks.r, 0, 0
	if len(ks.all) == 0 {
		return
	}
	finished, queue := map[*key]bool{}, ks.inBatches()
	var publish func(k *key)
	publishNext := func() {
		if started < len(ks.all) {
			started++
			publish(queue[started-1])
		}
	}
	publish = func(k *key) {
		ks.put(k, func(m control.Message) {
			switch {
			case m.Error != "":
				r.abort(fmt.Errorf("%s refused to publish %s: %s", r.name(k.publisher), k.name, m.Error))
			case m.Outcome == control.Found || m.Outcome == control.Parked:
				done++
				finished[k] = true
				publishNext()
			default:
				publish(k)
			}
		})
	}
	for range 32 + len(r.peers)/2 {
		publishNext()
	}
	r.phase(func() Progress {
		return Progress{"storing", float64(done), float64(len(ks.all)), fmt.Sprintf("%d of %d keys", done, len(ks.all))}
	})
	if !r.await(deadline, func() bool { return done == len(ks.all) }) && r.going() {
		k := ks.all[slices.IndexFunc(ks.all, func(k *key) bool { return !finished[k] })]
		r.abort(fmt.Errorf("%d of %d keys were not stored within ready_timeout (%v), the first being %s of %s%s",
			len(ks.all)-done, len(ks.all), r.Scenario.ReadyTimeout, k.name, r.name(k.publisher), r.logTail(r.name(k.publisher))))
	}
}

// inBatches orders the keys so that each publisher gets a few at once, as from an application that
// starts up: a scheme can then share its messages between them.
func (ks *keyspace) inBatches() []*key {
	const batch = 8
	round, given := make(map[*key]int, len(ks.all)), map[int]int{}
	for _, k := range ks.all {
		round[k] = given[k.publisher] / batch
		given[k.publisher]++
	}
	return slices.SortedStableFunc(slices.Values(ks.all), func(a, b *key) int {
		return cmp.Or(cmp.Compare(round[a], round[b]), cmp.Compare(a.publisher, b.publisher))
	})
}

// put publishes a key's newest version.
func (ks *keyspace) put(k *key, then func(control.Message)) {
	version := k.newest
	ks.r.ask(k.publisher, control.Request{
		Op: control.Put, Key: k.name, Value: k.value(ks.r.Scenario.Seed, version), Content: k.content,
		Version: version, TimeoutMS: milliseconds(putTimeout),
	}, func(e engine.Event) {
		if e.Message.Outcome == control.Found {
			k.stored = max(k.stored, version)
		}
		then(e.Message)
	})
}

// update changes a key's value.
func (ks *keyspace) update(k *key) {
	k.newest++
	ks.put(k, func(m control.Message) {
		if m.Outcome == control.Found {
			ks.updateHops = append(ks.updateHops, float64(m.Hops))
		}
	})
}

// republish shares a leaf's resources again when it comes back, as the application on it would.
func (ks *keyspace) republish(node int) {
	if !ks.r.group(node).Leaf() {
		return
	}
	for _, k := range ks.all {
		if k.publisher == node {
			ks.put(k, func(control.Message) {})
		}
	}
}

func (ks *keyspace) setHolder(name string, node int, holds bool) {
	k := ks.byName[name]
	if k == nil || !ks.r.nodes[node].connected || slices.Contains(k.holders, node) == holds {
		return
	}
	ks.lastChange = ks.r.engine.Now()
	if !holds {
		k.release(node)
		return
	}
	if k.holders = append(k.holders, node); ks.r.playing {
		ks.moved++
	}
}

func (k *key) release(node int) {
	k.holders = slices.DeleteFunc(k.holders, func(holder int) bool { return holder == node })
}

// emptied notes that a node has lost its store.
func (ks *keyspace) emptied(node int) {
	for _, k := range ks.all {
		k.release(node)
	}
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
