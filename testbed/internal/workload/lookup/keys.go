package lookup

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"airbed/node"
	"airbed/node/control"
	"airbed/schemes"
	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/workload"
	"airbed/testbed/internal/workload/lookup/audit"
)

// putTimeout is how long a node has to store a key before it is asked again.
const putTimeout = 10 * time.Second

// quietFor is how long no key may change hands before time 0 comes.
const quietFor = 250 * time.Millisecond

// A key is the truth about one published name.
type key struct {
	name      string
	publisher int
	// newest is the last version published, and stored the last one whose put has finished.
	newest, stored uint64
	// holders have reported a copy and not its loss. held are all that have ever had one by their
	// word, and had been sent anything since the key was first published.
	holders, held []int
	published     audit.Moment
	// content is what a download of it must bring.
	content []byte
}

// tag cannot be guessed from the name, so only a real copy passes for the right answer.
func (ks *keyspace) tag(k *key, version uint64) uint64 {
	return uint64(schemes.Hash(fmt.Sprint("value ", ks.scenario.Seed, version, k.name)))
}

func (ks *keyspace) value(k *key, version uint64) string {
	return audit.Value(version, ks.tag(k, version))
}

// had reports whether a node can have answered with a version of a key.
func (ks *keyspace) had(k *key, version uint64, node int) bool {
	switch {
	case node == k.publisher || slices.Contains(k.held, node):
		return true
	case ks.audit.Native():
		return ks.audit.Brought(node, ks.tag(k, version))
	case !ks.reported:
		ks.warnOnce("holders", "holders could not be checked, since no node has sent a stored event")
	case !ks.World.Group(k.publisher).Leaf():
		return false
	}
	// A super peer answers for a leaf without a copy of its own.
	return ks.audit.HeardSince(node, k.published)
}

// A keyspace is every key, and who holds it.
type keyspace struct {
	*setting
	// all are the keys that are looked up, then the files that are downloaded.
	all    []*key
	byName map[string]*key
	// lastChange is the engine's time when a key last changed hands, and changing says that time 0
	// must wait for that.
	lastChange time.Duration
	changing   bool
	// reported says that the nodes tell of their copies.
	reported   bool
	moved      int
	updateHops []float64
}

func newKeyspace(r *setting) *keyspace {
	ks := &keyspace{setting: r, byName: map[string]*key{}}
	s := r.scenario
	if !s.Controlled() {
		return ks
	}
	publishers := slices.DeleteFunc(slices.Clone(askers(r.World)), func(i int) bool { return r.World.Nodes[i].Late })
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
func (ks *keyspace) publishAll() {
	r, started, done := ks.setting, 0, 0
	if len(ks.all) == 0 {
		return
	}
	finished, queue := map[*key]bool{}, ks.inBatches()
	began := r.Now()
	lastDone := began
	var publish func(k *key)
	publishNext := func() {
		if started < len(ks.all) {
			started++
			queue[started-1].published = r.audit.Now()
			publish(queue[started-1])
		}
	}
	publish = func(k *key) {
		ks.put(k, func(m control.Message) {
			switch {
			case m.Error != "":
				r.Abort(fmt.Errorf("%s refused to publish %s: %s", r.Name(k.publisher), k.name, m.Error))
			case m.Outcome == control.Found || m.Outcome == control.Parked:
				done, lastDone = done+1, r.Now()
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
	r.Phase(func() workload.Progress {
		return workload.Progress{Phase: "storing", Done: float64(done), Total: float64(len(ks.all)), Detail: fmt.Sprintf("%d of %d keys", done, len(ks.all))}
	})
	if !r.Await(r.Now()+r.scenario.ReadyTimeout.Duration, func() bool { return done == len(ks.all) }) && r.Going() {
		k := ks.all[slices.IndexFunc(ks.all, func(k *key) bool { return !finished[k] })]
		r.Abort(fmt.Errorf("%d of %d keys were not stored within ready_timeout (%v): time 0 waits for %s to store %s in every replica%s%s",
			len(ks.all)-done, len(ks.all), r.scenario.ReadyTimeout, r.Name(k.publisher), k.name, r.Tail(r.Name(k.publisher)),
			r.Diagnose(ks.troubles(done, lastDone-began))))
	}
}

// troubles says what the keys themselves say of why they are not all stored.
func (ks *keyspace) troubles(done int, took time.Duration) (full, slow string) {
	copies := make([]int, len(ks.World.Nodes))
	for _, k := range ks.all {
		for _, holder := range k.holders {
			copies[holder]++
		}
	}
	wanted := len(ks.all) * min(ks.scenario.Scheme.Options.Int("replicas"), len(ks.peers))
	if fullest := slices.Index(copies, slices.Max(copies)); copies[fullest] >= node.MaxKeys || wanted > node.MaxKeys*len(ks.peers) {
		full = fmt.Sprintf("more keys than the stores hold: %d peers are to keep %d copies, %s has %d, and a node's limit is %d; lower workload.keys or scheme.replicas, or add peers",
			len(ks.peers), wanted, ks.Name(fullest), copies[fullest], node.MaxKeys)
	}
	if limit := ks.scenario.ReadyTimeout.Duration; full == "" && done > 0 && took > limit*9/10 {
		slow = fmt.Sprintf("too little time: keys were still being stored, at %.3g a second; raise ready_timeout to about %v, or lower workload.keys",
			float64(done)/took.Seconds(), (limit*time.Duration(len(ks.all))/time.Duration(done)).Round(time.Second)+time.Second)
	}
	return full, slow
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
	ks.Ask(k.publisher, control.Request{
		Op: control.Put, Key: k.name, Value: ks.value(k, version), Content: k.content,
		Version: version, TimeoutMS: metric.Milliseconds(putTimeout),
	}, func(e workload.Event) {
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
	if !ks.World.Group(node).Leaf() {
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
	if k == nil {
		return
	}
	if ks.reported = true; holds && !slices.Contains(k.held, node) && ks.audit.HeardSince(node, k.published) {
		k.held = append(k.held, node)
	}
	if !ks.State(node).Connected || slices.Contains(k.holders, node) == holds {
		return
	}
	ks.lastChange = ks.Now()
	if !ks.changing && !ks.Playing() {
		ks.awaitQuiet()
	}
	if !holds {
		k.release(node)
		return
	}
	if k.holders = append(k.holders, node); ks.Playing() {
		ks.moved++
	}
}

func (ks *keyspace) awaitQuiet() {
	quiet := ks.lastChange + quietFor
	if ks.changing = ks.Now() < quiet; ks.changing {
		ks.At(quiet, workload.RankDeadlines, ks.awaitQuiet)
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
