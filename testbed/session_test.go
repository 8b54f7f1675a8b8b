package testbed_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"airbed/internal/testneed"
	"airbed/testbed"
)

func ExampleStart() {
	s, err := testbed.Start(context.Background(), "quickstart", testbed.Options{Set: []string{"duration=3s"}})
	if err != nil {
		panic(err)
	}
	fmt.Println(s.Event("{kill: mesh-3}"))
	status, _ := s.Advance(2 * time.Second)
	fmt.Println(status.Time.Round(time.Millisecond), status.Nodes[3].Running)
	fmt.Println(s.Event("{start: mesh-4}"))
	_, err = s.Wait()
	fmt.Println(err)
	// Output:
	// <nil>
	// 2s false
	// event.start: mesh-4 is running already
	// <nil>
}

func start(t testing.TB, name string, o testbed.Options) (*testbed.Session, string) {
	t.Helper()
	o.Out = filepath.Join(t.TempDir(), "out")
	s, err := testbed.Start(t.Context(), name, o)
	if errors.Is(err, testbed.ErrHost) {
		testneed.Unmet(t, "%v", err)
	} else if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = s.Wait() }) // The test has looked, or has failed.
	return s, o.Out
}

func TestTheStoredScenarioRepeatsASteeredRun(t *testing.T) {
	events := []string{
		"{move: {node: mesh-2, to: [10, 10]}}", "{kill: mesh-3}", "{cut: {between: [mesh-4]}}", "{rate: 40}", "{start: mesh-3}",
		"{move: {node: mesh-5, to: [400, 20], speed: 90}}", "{radio: {range: 180}}", "{link: {from: mesh-6, to: mesh, loss: 50%}}", "{heal: all}", "{stop: mesh-7}",
	}
	for name, o := range map[string]testbed.Options{
		"stepped": {}, "paced": {Speed: 6}, "lockstep": {Engine: "lockstep"}, "air": {Engine: "air"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// Churn spares the nodes that are steered, which have to be running.
			o.Set = []string{"churn.nodes=[mesh-10, mesh-11]", "duration=9s"}
			s, _ := start(t, "testdata/restless.yaml", o)
			for _, event := range events {
				if _, err := s.Advance(130 * time.Millisecond); err != nil {
					t.Fatal(err)
				}
				if err := s.Event(event); err != nil {
					t.Fatal(event, err)
				}
			}
			steered, err := s.Wait()
			if err != nil || strings.Count(read(t, steered, "events.csv"), ",move,") != 2 {
				t.Fatal(steered, err)
			}
			again := testbed.Test(t, filepath.Join(steered.Dir, "scenario.yaml"), testbed.Options{})
			files := []string{"links.csv", "movement.csv", "events.csv", "lookups.csv", "traffic.csv"}
			if name == "air" {
				files = files[:2]
			}
			for _, file := range files {
				if read(t, steered, file) != read(t, again, file) {
					t.Errorf("%s differs", file)
				}
			}
		})
	}
}

func TestBadClientsLeaveTheRunAsItWas(t *testing.T) {
	s, dir := start(t, "testdata/restless.yaml", testbed.Options{})
	for event, want := range map[string]string{
		"": "event", "{": "event", "kill": "an event, as", "{kill: nobody}": `event.kill: `, "{kil: mesh-1}": "kill", "{at: 1s, kill: mesh-1}": "leave at out",
		"{kill: mesh-1, stop: mesh-2}": "event", "{move: {node: mesh-1, to: [1, .nan]}}": "event.move.to", "{start: mesh-0}": "running already",
		"{exec: {node: mesh-0, command: [ls]}}": "event.exec", "{rate: -1}": "event.rate",
	} {
		if err := s.Event(event); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", event, err, want)
		}
	}
	address, err := os.ReadFile(filepath.Join(dir, ".steer"))
	if err != nil {
		t.Fatal(err)
	}
	// The last says nothing, and stays to the end.
	for _, text := range []string{"\x00\xff", `{"Run": "another", "event": "{kill: mesh-0}"}`, `{"event": "{kill`, ""} {
		conn, err := net.Dial("unix", strings.Fields(string(address))[0])
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		if fmt.Fprint(conn, text); text != "" {
			conn.Close()
		}
	}
	steered, err := s.Wait()
	if err != nil {
		t.Fatal(err)
	}
	alone := testbed.Test(t, "testdata/restless.yaml", testbed.Options{})
	for _, file := range []string{"summary.json", "scenario.yaml", "lookups.csv", "events.csv"} {
		if read(t, steered, file) != read(t, alone, file) {
			t.Errorf("%s differs", file)
		}
	}
	if err := s.Event("{heal: all}"); !errors.Is(err, testbed.ErrEnded) {
		t.Errorf("after the end: %v", err)
	}
}

func TestAskingForTheStatusAllAlongChangesNothing(t *testing.T) {
	s, _ := start(t, "testdata/restless.yaml", testbed.Options{Speed: 1000})
	var clients sync.WaitGroup
	for range 4 {
		clients.Go(func() {
			for _, err := s.Status(); err == nil; _, err = s.Status() {
				time.Sleep(time.Millisecond)
			}
		})
	}
	asked, err := s.Wait()
	if clients.Wait(); err != nil {
		t.Fatal(err)
	}
	alone := testbed.Test(t, "testdata/restless.yaml", testbed.Options{})
	for _, file := range []string{"summary.json", "lookups.csv", "traffic.csv"} {
		if read(t, asked, file) != read(t, alone, file) {
			t.Errorf("%s differs", file)
		}
	}
}

func TestAnEventPastTheDurationHasNoSayInTheVerdict(t *testing.T) {
	// With so long a delay, lookups are open for over a second more.
	sets := []string{"duration=1s", "nodes.mesh.count=5", "area={width: 300, height: 300}", "radio.delay=700ms", "workload={keys: 5, timeout: 9s}", "expect=null"}
	s, _ := start(t, "quickstart", testbed.Options{Set: sets})
	if _, err := s.Advance(time.Second); err != nil {
		t.Fatal(err)
	}
	late := make(chan error)
	go func() { late <- s.Event("{kill: mesh}") }()
	time.Sleep(50 * time.Millisecond)
	r, err := s.Wait()
	if refusal := <-late; err != nil || !errors.Is(refusal, testbed.ErrEnded) || strings.Contains(read(t, r, "lookups.csv"), "origin_down") {
		t.Errorf("the event got %v, and the run %+v, %v", refusal, r, err)
	}
}

func TestOfManyClientsThatStartANodeOneDoes(t *testing.T) {
	s, _ := start(t, "testdata/restless.yaml", testbed.Options{})
	if err := s.Event("{kill: mesh-0}"); err != nil {
		t.Fatal(err)
	}
	var clients sync.WaitGroup
	starts := make([]error, 8)
	for i := range starts {
		clients.Go(func() {
			if starts[i] = s.Event("{start: mesh-0}"); s.Event(fmt.Sprintf("{move: {node: mesh-%d, to: [%[1]d, 7]}}", i)) != nil {
				t.Errorf("client %d could not move its node", i)
			}
		})
	}
	clients.Wait()
	if refused := slices.DeleteFunc(starts, func(err error) bool { return err == nil }); len(refused) != 7 {
		t.Errorf("the refusals are %v", refused)
	}
	status, err := s.Status()
	if err != nil {
		t.Fatal(err)
	}
	for i, n := range status.Nodes[:8] {
		if n.X != float64(i) || n.Y != 7 || !n.Running {
			t.Errorf("%+v", n)
		}
	}
}

// BenchmarkEvent is the time from sending an event until it has taken effect, among 100 moving nodes.
func BenchmarkEvent(b *testing.B) {
	for _, engine := range []string{"air", "lockstep", "sim"} {
		b.Run(engine, func(b *testing.B) {
			o := testbed.Options{Engine: engine, Set: []string{"duration=10m", "nodes.mesh.mobility={model: waypoint, speed: [1, 10]}"}}
			if engine != "air" {
				o.Speed = 1
			}
			s, _ := start(b, "quickstart", o)
			var took []time.Duration
			for i := range 100 * b.N {
				event := []string{"{move: {node: mesh-%d, to: [300, 300], speed: 20}}", "{cut: {between: [mesh-%d]}}", "{kill: mesh-%d}", "{heal: {between: [mesh-%d]}}", "{start: mesh-%d}"}[i%5]
				began := time.Now()
				if err := s.Event(fmt.Sprintf(event, 1+i/5%99)); err != nil {
					b.Fatal(err)
				}
				took = append(took, time.Since(began))
				time.Sleep(100 * time.Millisecond)
			}
			slices.Sort(took)
			b.ReportMetric(took[len(took)/2].Seconds()*1e3, "median-ms")
			b.ReportMetric(took[len(took)*95/100].Seconds()*1e3, "p95-ms")
			b.ReportMetric(took[len(took)-1].Seconds()*1e3, "most-ms")
		})
	}
}
