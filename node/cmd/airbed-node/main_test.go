package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"airbed/internal/testneed"
	"airbed/node/control"
)

// bin holds airbed and airbed-node.
var bin string

func TestMain(m *testing.M) {
	var err error
	if bin, err = os.MkdirTemp("", "airbed-node-test"); err == nil {
		defer os.RemoveAll(bin)
		err = testneed.Build(bin, ".", "airbed/testbed/cmd/airbed")
	}
	if err != nil {
		panic(err)
	}
	m.Run()
}

// confined runs airbed-node in a network namespace of its own, which has only lo.
func confined(args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(bin, "airbed-node"), args...)
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNET,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}},
	}
	return cmd
}

func nodeCommand(t *testing.T, socket string) *exec.Cmd {
	config := filepath.Join(t.TempDir(), "config.json")
	if err := os.WriteFile(config, []byte(`{"address": "10.77.0.1", "of a later version": 1}`), 0o600); err != nil {
		t.Fatal(err)
	}
	return confined("--interface", "lo", "--control", socket, "--config", config)
}

// startNode starts a node that is alone in the world, and connects to it.
func startNode(t *testing.T, socket string) (*exec.Cmd, *session) {
	cmd := nodeCommand(t, socket)
	if err := cmd.Start(); err != nil {
		testneed.Unmet(t, "no user namespaces: %v", err)
	}
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	})
	return cmd, connect(t, socket)
}

type session struct {
	t     *testing.T
	conn  *net.UnixConn
	lines *bufio.Reader
}

func connect(t *testing.T, socket string) *session {
	deadline := time.Now().Add(time.Minute)
	conn, err := net.Dial("unix", socket)
	for ; err != nil && time.Now().Before(deadline); conn, err = net.Dial("unix", socket) {
		time.Sleep(5 * time.Millisecond)
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(deadline)
	s := &session{t, conn.(*net.UnixConn), bufio.NewReader(conn)}
	s.expect(`{"event":"hello","protocol":1}`)
	return s
}

func (s *session) say(line string) { fmt.Fprintln(s.conn, line) }

// expect reads a line, which must start as given.
func (s *session) expect(start string) {
	s.t.Helper()
	if line, err := s.lines.ReadString('\n'); !strings.HasPrefix(line, start) {
		s.t.Fatalf("got %.200q (%v), want %q", line, err, start)
	}
}

func TestClientsGetTheirOwnRepliesAndWatchersGetEvents(t *testing.T) {
	socket := filepath.Join(t.TempDir(), "s")
	_, a := startNode(t, socket)
	a.say(`{"op":"watch"}`)
	for line := ""; !strings.Contains(line, `"ready"`); {
		var err error
		if line, err = a.lines.ReadString('\n'); err != nil {
			t.Fatal(err)
		}
	}
	b := connect(t, socket)
	b.say(`{"id":1,"op":"put","key":"k","value":"v","timeout_ms":30000}`)
	b.expect(`{"id":1,"outcome":"found"}`)
	a.expect(`{"event":"stored","key":"k"}`)

	b.say(`{"id":1,"op":"watch"}`)
	b.expect(`{"id":1}`)
	b.expect(`{"event":"ready"}`)
	b.expect(`{"event":"stored","key":"k"}`)

	a.say(`{"id":1,"op":"get","key":"k","round_trips":2}`)
	a.say(`{"id":2,"op":"get","key":"other"}`)
	_ = a.conn.CloseWrite() // as a pipe into socat does
	a.expect(`{"id":1,"outcome":"found","value":"v","path":["10.77.0.1"]}`)
	a.expect(`{"id":1,"event":"exchanged","outcome":"found"}`)
	a.expect(`{"id":2,"outcome":"missing"`)
	if rest, _ := a.lines.ReadString('\n'); rest != "" {
		t.Errorf("then came %q", rest)
	}
}

func TestBadLinesAreRefusedAndDoNoHarm(t *testing.T) {
	socket := filepath.Join(t.TempDir(), "s")
	_, s := startNode(t, socket)
	for line, want := range map[string]string{
		"\x00\xff":                           `{"error":"not a request: invalid character`,
		strings.Repeat("[", 1<<20):           `{"error":"not a request`,
		`{"id":3,"op":"get","key":7}`:        `{"id":3,"error":"not a request: key cannot be the number"}`,
		`{"id":4,"op":"reach","target":"x"}`: `{"id":4,"error":"not a request`,
		`{"id":5,"op":"dance"}`:              `{"id":5,"error":"unknown op \"dance\"`,
	} {
		s.say(line)
		s.expect(want)
	}
	s.say(strings.Repeat("x", control.MaxLine))
	s.expect(`{"error":"a line is longer than`)
	for range 200 { // more than may be connected at once
		s = connect(t, socket)
		s.say(`{"op":"watch"}`)
		s.conn.Close()
	}
	s = connect(t, socket)
	s.say(`{"id":6,"op":"status"}`)
	s.expect(`{"id":6,"status":{`)
}

func TestSocketIsPrivateAndTakenOnlyFromTheDead(t *testing.T) {
	socket := filepath.Join(t.TempDir(), "s")
	defer syscall.Umask(syscall.Umask(0))
	first, _ := startNode(t, socket)
	if info, err := os.Stat(socket); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the socket is %v (%v)", info.Mode(), err)
	}
	if out, _ := nodeCommand(t, socket).CombinedOutput(); !bytes.Contains(out, []byte("another program is listening")) {
		t.Errorf("a second node said %q", out)
	}
	_ = first.Process.Kill()
	_ = first.Wait()

	second, _ := startNode(t, socket)
	_ = second.Process.Signal(syscall.SIGTERM)
	if err := second.Wait(); err != nil {
		t.Errorf("after SIGTERM: %v", err)
	}
	if _, err := os.Stat(socket); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("the socket is left: %v", err)
	}

	_ = os.WriteFile(socket, []byte("precious"), 0o600)
	out, _ := nodeCommand(t, socket).CombinedOutput()
	if kept, _ := os.ReadFile(socket); string(kept) != "precious" || !bytes.Contains(out, []byte("no socket")) {
		t.Errorf("over a file, the node said %q and left %q", out, kept)
	}
}

func TestSubcommands(t *testing.T) {
	socket := filepath.Join(t.TempDir(), "s")
	_, s := startNode(t, socket)
	s.say(`{"id":1,"op":"put","key":"ahead","value":"v","version":9000000000000000000,"timeout_ms":30000}`)
	s.expect(`{"id":1,"outcome":"found"}`)
	for _, c := range []struct {
		args, want string
		code       int
	}{
		{"put --timeout 30s -- k -1", "", 0},
		{"get k", "-1\n", 0},
		{"status", `{"ready":true,"neighbors":0,"keys":2,`, 0},
		{"delete k", "", 0},
		{"get k", "airbed-node: \"k\": missing\n", 1},
		{"put ahead w", `airbed-node: "ahead": superseded: the higher version 9000000000000000000 wins`, 1},
		{"delete ahead", `airbed-node: "ahead": superseded`, 1},
		{"get ahead", "v\n", 0},
	} {
		cmd := confined(append([]string{"--control", socket}, strings.Fields(c.args)...)...)
		if out, _ := cmd.CombinedOutput(); !strings.HasPrefix(string(out), c.want) || cmd.ProcessState.ExitCode() != c.code {
			t.Errorf("%s: %q and status %d, want %q and %d", c.args, out, cmd.ProcessState.ExitCode(), c.want, c.code)
		}
	}
}

// emulate runs a scenario in namespaces, and fails unless it passes. It returns the results folder.
func emulate(t *testing.T, args ...string) string {
	dir := filepath.Join(t.TempDir(), "out")
	cmd := exec.Command(filepath.Join(bin, "airbed"), append([]string{"run", "--out", dir}, args...)...)
	cmd.Env = append(os.Environ(), "PATH="+bin+":"+os.Getenv("PATH"))
	out, err := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() == 3 {
		testneed.Unmet(t, "%s", out)
	}
	var summary struct{ Passed bool }
	if text, _ := os.ReadFile(filepath.Join(dir, "summary.json")); err != nil || json.Unmarshal(text, &summary) != nil || !summary.Passed {
		t.Errorf("%v:\n%s", err, out)
	}
	return dir
}

func TestManyLeavesHandOff(t *testing.T) { emulate(t, "testdata/crowd.yaml") }

func TestADownloadOutlastsBothItsProcesses(t *testing.T) {
	t.Parallel()
	dir := emulate(t, "testdata/resume.yaml")
	var logs []byte
	for _, leaf := range []string{"phones-0", "phones-1"} {
		log, _ := os.ReadFile(filepath.Join(dir, "logs", leaf+".log"))
		logs = append(logs, log...)
	}
	if left, _ := filepath.Glob(filepath.Join(dir, "nodes/*/*")); left != nil || !bytes.Contains(logs, []byte("resuming the download of")) {
		t.Errorf("the nodes left %v, and logged:\n%s", left, logs)
	}
}

func TestNodesWorkWithoutAController(t *testing.T) {
	t.Parallel()
	testneed.Program(t, "python3")
	emulate(t, "testdata/alone.yaml")
}

func TestANodeInAnotherLanguageIsDrivenAndScored(t *testing.T) {
	t.Parallel()
	testneed.Program(t, "python3")
	emulate(t, "testdata/tiny.yaml", "--node-binary", "testdata/tinynode.py")
}

func TestTheExampleSchemeBuildsConformsAndRuns(t *testing.T) {
	const example = "../../../docs/example-scheme"
	binary := filepath.Join(t.TempDir(), "rendezvous")
	for _, args := range [][]string{{"build", "-o", binary}, {"test"}} {
		if out, err := exec.Command("go", append([]string{"-C", example}, args...)...).CombinedOutput(); err != nil {
			t.Fatalf("go %s: %v\n%s", args[0], err, out)
		}
	}
	emulate(t, example+"/scenario.yaml", "--node-binary", binary)
}

func TestItLinksNoneOfTheControllersLibraries(t *testing.T) {
	out, err := exec.Command("go", "list", "-deps").Output()
	if err != nil {
		t.Fatal(err)
	}
	for _, heavy := range []string{"airbed/testbed", "airbed/mobility", "vishvananda", "containernetworking", "urfave", "yaml", "gonum.org/v1/plot", "net/http", "\ntesting\n"} {
		if bytes.Contains(out, []byte(heavy)) {
			t.Errorf("it imports %s", heavy)
		}
	}
}
