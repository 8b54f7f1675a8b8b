package emulator

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"airbed/internal/radio"
	"airbed/internal/testneed"
	"airbed/node/control"
	"airbed/testbed/internal/engine"
)

// running starts one node with a shell script.
func running(t *testing.T, script string) *emulator {
	spec := specOf(t, 1, radio.Params{})
	spec.Nodes[0].Command = []string{"sh", "-c", script}
	e := openSpec(t, Air, spec)
	must(t, e.Start(0, control.Config{}))
	must(t, e.Flush(context.Background()))
	return e
}

func awaitLog(t *testing.T, e *emulator, name, text string) {
	t.Helper()
	eventually(t, "the log says "+text, func() bool { return strings.Contains(logOf(t, e, name), text) })
}

// sleepers counts the sandbox's processes that are "sleep SECONDS".
func sleepers(seconds string) (count int) {
	paths, _ := filepath.Glob("/proc/[0-9]*/cmdline")
	for _, path := range paths {
		if text, _ := os.ReadFile(path); string(text) == "sleep\x00"+seconds+"\x00" {
			count++
		}
	}
	return count
}

func fake(t *testing.T, behavior string, dir ...string) *emulator {
	t.Setenv(fakeNodeVariable, behavior)
	spec := specOf(t, 1, radio.Params{})
	spec.Dir = filepath.Join(spec.Dir, filepath.Join(dir...))
	spec.Nodes[0].Controlled, spec.Nodes[0].Dir = true, filepath.Join(spec.Dir, "home")
	var err error
	spec.NodeBinary, err = os.Executable()
	must(t, err)
	e := openSpec(t, Air, spec)
	must(t, e.Start(0, control.Config{Name: "first"}))
	return e
}

func TestControlInAFolderTooLongForASocket(t *testing.T) {
	e := fake(t, "echo", strings.Repeat("long ", 40), strings.Repeat("x", 200))
	next(t, e, engine.Connected)
	const requests = 5000
	for id := range uint64(requests) {
		e.Send(0, control.Request{ID: id, Op: control.Get})
	}
	for id := range uint64(requests) {
		if got := next(t, e, engine.Reported).Message.ID; got != id {
			t.Fatalf("reply %d came in place of %d", got, id)
		}
	}
	e.Send(0, control.Request{Key: "crash"})
	if got := next(t, e, engine.Reported).Message.Event; got != control.Stored {
		t.Errorf("the last report is %q", got)
	}
	if err := next(t, e, engine.Exited).Err; err == nil || err.Error() != "exit status 7" {
		t.Errorf("the node ended with %v", err)
	}
	if log := logOf(t, e, "n-0"); !strings.HasPrefix(log, `wlan0 GOMAXPROCS=1 {"name":"first"`) || !strings.HasSuffix(log, "last words\n") {
		t.Errorf("the log is %q", log)
	}
}

func TestManyNodesRunBelowTheControllerAndTheirWaitIsCounted(t *testing.T) {
	e := fake(t, "echo")
	e.nice = 19
	next(t, e, engine.Connected)
	own, err := syscall.Getpriority(syscall.PRIO_PROCESS, 0)
	must(t, err)
	stats, _ := filepath.Glob("/proc/[0-9]*/stat")
	if !slices.ContainsFunc(stats, func(path string) bool {
		pid, _ := strconv.Atoi(strings.Split(path, "/")[2])
		priority, err := syscall.Getpriority(syscall.PRIO_PROCESS, pid)
		return err == nil && priority == max(1, own-19)
	}) {
		t.Error("no process has the lowered priority")
	}
	if _, err := os.Stat("/proc/self/schedstat"); err == nil && counters(t, e).Turns == 0 {
		t.Error("the node's turns on a processor were not counted")
	}
}

func TestRestartEndsTheOldProgramFirst(t *testing.T) {
	e := fake(t, "echo")
	next(t, e, engine.Connected)
	must(t, e.Start(0, control.Config{Name: "second"}))
	next(t, e, engine.Exited)
	next(t, e, engine.Connected)
	awaitLog(t, e, "n-0", "second")
	awaitLog(t, e, "n-0", "first")
}

func TestBreakingTheProtocolGetsANodeKilled(t *testing.T) {
	for behavior, want := range map[string]string{
		"future":  "it speaks version 99",
		"rude":    "not a hello",
		"garbage": `it sent "Segmentation fault"`,
		"endless": "a line of more than 4 MiB",
		"hangup":  "closed the connection",
	} {
		t.Run(behavior, func(t *testing.T) {
			if err := next(t, fake(t, behavior), engine.Exited).Err; err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("the node ended with %v, want %q", err, want)
			}
		})
	}
}

func FuzzReadMessages(f *testing.F) {
	f.Add(`{"event":"hello","protocol":1}` + "\n\n" + `{"id":1,"path":["10.77.0.1"]}` + "\n{")
	f.Fuzz(func(t *testing.T, text string) {
		greetings := 0
		_ = readMessages(strings.NewReader(text), func() { greetings++ }, func(control.Message) {
			if greetings != 1 {
				t.Errorf("a report after %d greetings", greetings)
			}
		})
	})
}

func TestTheFirstCommandReachesTheLast(t *testing.T) {
	ping := testneed.Program(t, "ping")
	const last = 20
	spec := specOf(t, last+1, radio.Params{})
	for i := range spec.Nodes {
		spec.Nodes[i].Command = []string{"sleep", "100"}
	}
	spec.Nodes[0].Command = []string{ping, "-c1", "-W5", spec.Nodes[last].Addr.String()}
	e := openSpec(t, Air, spec)
	link(t, e, [2]int{0, last})
	for i := range spec.Nodes {
		must(t, e.Start(i, control.Config{}))
	}
	must(t, next(t, e, engine.Exited).Err)
}

func TestANodeBinaryHasItsRadioAfterFlush(t *testing.T) {
	t.Setenv(fakeNodeVariable, "echo")
	spec := specOf(t, 3, radio.Params{})
	spec.Nodes[1].Controlled, spec.Nodes[2].Controlled, spec.NodeBinary = true, true, "/proc/self/exe"
	e := openSpec(t, Air, spec)
	link(t, e, [2]int{0, 1}, [2]int{0, 2})
	must(t, errors.Join(e.Start(1, control.Config{}), e.Start(2, control.Config{})))
	e.Kill(2)
	must(t, e.Flush(context.Background()))
	peers := peersOf(t, e)
	peers[0].send(everyone, 'a')
	expectHeard(t, peers, 'a', 0, 1, 0)
}

func TestAProgramSeesItsOwnNode(t *testing.T) {
	e := running(t, `pwd; cat /proc/sys/kernel/hostname; echo $AIRBED_NAME $AIRBED_IP; cat /sys/class/net/wlan0/address
		cd /proc/sys/net/ipv4; cat ip_forward conf/wlan0/rp_filter conf/wlan0/send_redirects; ls /proc/self/fd | wc -l; exit 3`)
	if err := next(t, e, engine.Exited).Err; err == nil || err.Error() != "exit status 3" {
		t.Errorf("the program ended with %v", err)
	}
	// The fourth descriptor is ls's own.
	want := e.nodes[0].Dir + "\nn-0\nn-0 10.77.0.1\n02:00:00:00:00:00\n1\n0\n0\n4\n"
	if got := logOf(t, e, "n-0"); got != want {
		t.Errorf("it saw %q, want %q", got, want)
	}
}

func TestAMissingProgramIsReported(t *testing.T) {
	spec := specOf(t, 1, radio.Params{})
	spec.Nodes[0].Command = []string{"no-such-program"}
	e := openSpec(t, Air, spec)
	must(t, e.Start(0, control.Config{}))
	must(t, e.Flush(context.Background()))
	if err := next(t, e, engine.Exited).Err; err == nil || !strings.Contains(err.Error(), `"no-such-program" is not on PATH`) {
		t.Errorf("the node ended with %v", err)
	}
	must(t, e.Exec(4, 0, "event-4", []string{"./nothing"}))
	if event := next(t, e, engine.ExecEnded); event.ID != 4 || event.Err == nil {
		t.Errorf("the command ended with %+v", event)
	}
}

func TestEndingANodeEndsItsChildren(t *testing.T) {
	testneed.Program(t, "setsid")
	const forks = `sleep 701 & (setsid sleep 701 &); `
	for name, c := range map[string]struct {
		script string
		end    func(*emulator)
	}{
		"kill":                  {forks + "wait", func(e *emulator) { e.Kill(0) }},
		"stop":                  {forks + "wait", func(e *emulator) { e.Stop(0) }},
		"stop, ignoring it":     {`trap "" TERM; ` + forks + "wait", func(e *emulator) { e.Stop(0) }},
		"close, ignoring it":    {`trap "" TERM; ` + forks + "wait", func(e *emulator) { must(t, e.Close()) }},
		"kill, after it exited": {forks, func(e *emulator) { next(t, e, engine.Exited); e.Kill(0) }},
		"crash":                 {forks + "until [ -e go ]; do sleep 0.01; done; exit 1", func(e *emulator) { must(t, os.WriteFile(e.nodes[0].Dir+"/go", nil, 0o600)) }},
	} {
		t.Run(name, func(t *testing.T) {
			e := running(t, c.script)
			eventually(t, "both children run", func() bool { return sleepers("701") == 2 })
			c.end(e)
			eventually(t, "both children have gone", func() bool { return sleepers("701") == 0 })
		})
	}
}

func TestStopIsGracefulAndKillSparesCommands(t *testing.T) {
	e := running(t, `trap "sleep 0.1; echo goodbye; exit" TERM; echo hello; sleep 702 & wait`)
	awaitLog(t, e, "n-0", "hello")
	must(t, e.Exec(0, 0, "event-0", []string{"sh", "-c", "sleep 703 & echo started"}))
	must(t, next(t, e, engine.ExecEnded).Err)
	eventually(t, "the children run", func() bool { return sleepers("702")+sleepers("703") == 2 })
	e.Stop(0)
	next(t, e, engine.Exited)
	if log := logOf(t, e, "n-0"); !strings.HasSuffix(log, "goodbye\n") || logOf(t, e, "event-0") != "started\n" {
		t.Errorf("the log is %q", log)
	}
	if sleepers("702") != 0 || sleepers("703") != 1 {
		t.Error("want the node's child gone and the command's still there")
	}
	must(t, e.Close())
	if sleepers("703") != 0 {
		t.Error("the command's child outlived the engine")
	}
}

func TestOrphansAreReaped(t *testing.T) {
	e := running(t, `for i in 1 2 3 4 5; do (true &); done`)
	next(t, e, engine.Exited)
	eventually(t, "no zombie is left", func() bool {
		paths, _ := filepath.Glob("/proc/[0-9]*/stat")
		for _, path := range paths {
			if text, _ := os.ReadFile(path); strings.Contains(string(text), ") Z ") {
				return false
			}
		}
		return true
	})
}

func TestALogFloodKeepsItsStartAndEnd(t *testing.T) {
	e := running(t, `echo first; yes | head -c 30000000; echo last; exit 1`)
	next(t, e, engine.Exited)
	log := logOf(t, e, "n-0")
	if len(log) > maxLog+logTail+100 || !strings.HasPrefix(log, "first\ny\n") || !strings.HasSuffix(log, "y\nlast\n") ||
		!strings.Contains(log, "21578635 bytes are left out") {
		t.Errorf("the log has %d bytes and ends in %q", len(log), log[len(log)-20:])
	}
}

func TestNextKeepsWhatCameAfterItsTime(t *testing.T) {
	e := running(t, "true")
	eventually(t, "the event is queued", func() bool { return len(e.events) > 0 })
	if event, ok := e.Next(context.Background(), 0); ok {
		t.Errorf("got %+v before its time", event)
	}
	next(t, e, engine.Exited)
	until := e.Now() + 5*time.Millisecond
	if _, ok := e.Next(context.Background(), until); ok || e.Now() < until {
		t.Errorf("Next returned at %v, before %v", e.Now(), until)
	}
}

func TestOpenEndsWithItsContext(t *testing.T) {
	needSandbox(t)
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	if _, err := Open(ctx, Air, specOf(t, 50, radio.Params{})); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestCloseLeavesNoDescriptors(t *testing.T) {
	forEachMedium(t, func(t *testing.T, medium string) {
		before, err := os.ReadDir("/proc/self/fd")
		must(t, err)
		spec := specOf(t, 3, radio.Params{})
		spec.Pcap, spec.Nodes[0].Command = true, []string{"sleep", "100"}
		e := openSpec(t, medium, spec)
		must(t, e.Start(0, control.Config{}))
		must(t, e.Exec(0, 1, "event-0", []string{"sleep", "100"}))
		must(t, e.Flush(context.Background()))
		must(t, e.Close())
		if after, _ := os.ReadDir("/proc/self/fd"); len(after) > len(before) {
			t.Errorf("%d descriptors became %d", len(before), len(after))
		}
	})
}
