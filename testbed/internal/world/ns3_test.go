package world

import (
	"bytes"
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"airbed/internal/eventq"
	"airbed/internal/radio"
	"airbed/internal/testneed"
	"airbed/mobility/trace"
	"airbed/testbed/internal/network"
	"airbed/testbed/internal/scenario"
)

const crowd = `
duration: 20s
area: {width: 280, height: 280}
radio: {propagation: {}, contention: true, standard: 802.11a, rate: 6Mbit, delay: 0s}
nodes: {n: {count: 100, mobility: {model: waypoint, speed: [1, 5], pause: 0s}, command: []}}
`

type flow struct {
	from, to        int
	first, interval time.Duration
}

// flowsOf has every node broadcast once a second, and one in five send 50 frames a second to the nearest at time 0.
func flowsOf(w *World) (flows []flow) {
	random := rand.New(rand.NewPCG(1, 2))
	add := func(from, to int, interval time.Duration) {
		flows = append(flows, flow{from, to, time.Duration(random.Int64N(int64(interval))).Truncate(time.Microsecond), interval})
	}
	for i, n := range w.Nodes {
		if add(i, radio.Broadcast, time.Second); i%5 == 0 {
			others := slices.Delete(slices.Clone(w.Nodes), i, i+1)
			nearest := slices.MinFunc(others, func(a, b Node) int {
				return cmp.Compare(a.Track.At(0).Distance(n.Track.At(0)), b.Track.At(0).Distance(n.Track.At(0)))
			})
			add(i, w.index[nearest.Name], 20*time.Millisecond)
		}
	}
	return flows
}

// carry is the whole model: it builds the world, follows its signals and runs the channel.
func carry(s *scenario.Scenario, flows []flow) radio.Counters {
	w, _ := Build(s) // It has been built before.
	live, changes := w.Play()
	defer live.Close()
	channel := radio.NewChannel(len(w.Nodes), w.Networks[network.Main].Radio, func(time.Duration, int, radio.Frame) {})
	var due eventq.Queue[flow]
	for _, f := range flows {
		due.Push(f.first, 0, f)
	}
	for {
		for _, l := range changes.Links {
			l.Set(channel)
		}
		until, _ := live.Next()
		for at, _ := due.Next(); at < min(until, w.duration()); at, _ = due.Next() {
			_, f := due.Pop()
			channel.Advance(at)
			channel.Send(at, radio.Frame{From: f.from, To: f.to, Size: 1042})
			due.Push(at+f.interval, 0, f)
		}
		if channel.Advance(min(until, w.duration())); until > w.duration() {
			return channel.Counters()
		}
		changes = live.Advance(until)
	}
}

// BenchmarkBesideNS3 gives both the same movement and the same flows, in turn. It needs g++ and libns3-dev.
func BenchmarkBesideNS3(b *testing.B) {
	check := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	dir := b.TempDir()
	program, movement, listed := filepath.Join(dir, "flows"), filepath.Join(dir, "movement"), filepath.Join(dir, "flows.txt")
	if said, err := exec.Command(testneed.Program(b, "g++"), "-O2", "-std=c++17", "testdata/flows.cc", "-o", program,
		"-lns3-wifi", "-lns3-mobility", "-lns3-propagation", "-lns3-network", "-lns3-core").CombinedOutput(); err != nil {
		testneed.Unmet(b, "building against libns3-dev: %v\n%s", err, said)
	}
	s, err := scenario.Parse("crowd.yaml", []byte(crowd))
	check(err)
	w, err := Build(s)
	check(err)
	var names []string
	var moves, lines bytes.Buffer
	for i := range w.Nodes {
		names = append(names, fmt.Sprint(i))
	}
	flows := flowsOf(w)
	for _, f := range flows {
		fmt.Fprintln(&lines, f.from, f.to, f.first.Microseconds(), f.interval.Microseconds())
	}
	check(cmp.Or(trace.WriteNS2(&moves, names, w.Tracks()), os.WriteFile(movement, moves.Bytes(), 0o644), os.WriteFile(listed, lines.Bytes(), 0o644)))

	var ours, theirs float64
	for b.Loop() {
		began := time.Now()
		counted := carry(s, flows)
		ours += time.Since(began).Seconds()
		said, err := exec.Command(program, movement, listed, fmt.Sprint(s.Duration.Seconds())).Output()
		check(err)
		var sent, delivered, took float64
		_, err = fmt.Sscan(string(said), &sent, &delivered, &took)
		if check(err); sent != float64(counted.Sent) {
			b.Fatalf("ns-3 sent %v frames, and the model %d", sent, counted.Sent)
		}
		theirs += took
		b.ReportMetric(float64(counted.Delivered)/delivered, "delivered/ns-3's")
		b.ReportMetric(sent/took, "ns-3-frames/s")
	}
	b.ReportMetric(theirs/ours, "times-ns-3's-speed")
}
