package report

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"airbed/internal/testneed"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/workload/lookup"
	"airbed/testbed/internal/workload/traffic"
)

// A user has the built command.
type user struct{ airbed string }

// command reads its scenario from standard input, if one is given, and writes to a new folder.
func (u user) command(t *testing.T, scenario string, args ...string) (cmd *exec.Cmd, dir string) {
	dir = filepath.Join(t.TempDir(), "out")
	cmd = exec.Command(u.airbed, append(args, "--out", dir)...)
	cmd.Stdin = strings.NewReader(scenario)
	return cmd, dir
}

// open runs it, and opens the report that it has written.
func (u user) open(t *testing.T, scenario string, args ...string) (tab, string) {
	t.Helper()
	cmd, dir := u.command(t, scenario, args...)
	if said, err := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() == 3 {
		testneed.Unmet(t, "%s", said)
	} else if err != nil {
		t.Fatalf("%v\n%s", err, said)
	}
	return openTab(t, "file://"+filepath.Join(dir, File), 1200), dir
}

func rowsOf[Row any](t *testing.T, table results.Table[Row], dir string) []Row {
	t.Helper()
	rows, err := table.Read(dir, &results.Summary{})
	if err != nil || len(rows) == 0 {
		t.Fatalf("%s has %d rows: %v", table.File, len(rows), err)
	}
	return rows
}

func (b tab) wantWithin(expression string, parts ...string) {
	b.t.Helper()
	if got := b.eval(expression); slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(got, part) }) {
		b.t.Errorf("%s is %q, want it to have %q", expression, got, parts)
	}
}

// The other tests make up their folders, to know every figure. These hold the page to what real runs have written.
func TestTheReportsOfRealRuns(t *testing.T) {
	u := user{filepath.Join(testneed.Binaries(t), "airbed")}
	t.Run("lookups", u.lookups)
	t.Run("handoffs", u.handoffs)
	t.Run("daemons", u.daemons)
	t.Run("sweep", u.sweep)
	t.Run("steered", u.steered)
}

func (u user) lookups(t *testing.T) {
	b, dir := u.open(t, "", "run", "quickstart", "--engine", "sim", "--set", "expect=null", "--set", "events=[{at: 2s, cut: {between: [mesh-1, mesh-2]}}]")
	b.await(drawn)
	rows := rowsOf(t, lookup.Lookups, dir)
	cutOff := func(l lookup.Lookup) bool { return l.Reason == "partitioned" }
	first := slices.IndexFunc(rows, cutOff)
	if first < 0 {
		t.Fatal("the cut failed no lookup")
	}
	b.enter("number", fmt.Sprint(first+1), "input")
	b.wantWithin(facts, rows[first].Key, "partitioned", rows[first].Origin)
	b.want("element('map-legend').textContent.includes('shortest')", "false")
	rows = slices.DeleteFunc(rows, func(l lookup.Lookup) bool { return !cutOff(l) })
	b.wantWithin(texts("#reasons td"), fmt.Sprintf("%d lookups|partitioned", len(rows)))
	b.wantWithin(texts("#marks title"), "event: cut")
}

func (u user) handoffs(t *testing.T) {
	b, dir := u.open(t, "", "run", "handoff", "--engine", "sim")
	b.await(drawn)
	rows := rowsOf(t, lookup.Handoffs, dir)
	b.enter("filter", "handoffs", "change")
	b.wantWithin(texts("#total"), fmt.Sprintf("of %d handoffs", len(rows)))
	b.want("document.querySelectorAll('#gaps circle').length", fmt.Sprint(len(rows)))
	b.enter("number", "1", "input")
	leaf := b.eval("document.querySelector('#chosen dd').textContent")
	b.eval("element('follow').focus()")
	b.do(chromedp.KeyEvent(leaf))
	rows = slices.DeleteFunc(rows, func(h lookup.Handoff) bool { return h.Leaf != leaf })
	b.wantWithin(texts("#total"), fmt.Sprintf("%d handoff", len(rows)), "with "+leaf)
}

func (u user) daemons(t *testing.T) {
	b, dir := u.open(t, `
duration: 2s
nodes: {n: {placement: [[0, 0], [200, 0], [900, 0]], command: [sleep, 99]}}
traffic: {probes: {interval: 200ms}, flows: {call: {from: n-0, to: n-1, rate: 64kbit}}}
events: [{at: 1s, exec: {node: n-0, command: [echo, what it said]}}]
`, "run", "/dev/stdin")
	b.await(drawn)
	rows := rowsOf(t, traffic.Probes, dir)
	first := slices.IndexFunc(rows, func(p traffic.Probe) bool { return p.Outcome == traffic.Partitioned })
	if first < 0 {
		t.Fatal("no probe was for the node that is out of range")
	}
	b.enter("number", fmt.Sprint(first+1), "input")
	b.wantWithin(facts, fmt.Sprintf("from %s to %s|partitioned", rows[first].From, rows[first].To))
	b.wantWithin(texts("section:not([hidden]) > h2"), "Delivery over time", "Goodput over time", "Convergence", "Bytes by node")
	b.eval("document.querySelector('#execs a').focus()")
	b.do(chromedp.KeyEvent("\r"))
	b.await("document.body?.textContent.trim() === 'what it said'")
}

func (u user) sweep(t *testing.T) {
	file := filepath.Join(t.TempDir(), "s.yaml")
	text := "{duration: 2s, area: {width: 300, height: 300}, nodes: {n: {count: 5}}, workload: {keys: 5}, sweep: {nodes.n.count: [5, 8], seed: [1, 2]}}"
	if err := os.WriteFile(file, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	b, _ := u.open(t, "", "sweep", file, "--engine", "sim")
	b.want(texts("#runs a")+" + ' ' + (document.images[0].naturalWidth > 0)", "seed 1|seed 2|seed 1|seed 2 true")
	b.eval("document.querySelectorAll('#runs a')[3].focus()")
	b.do(chromedp.KeyEvent("\r"))
	b.await("document.body?.dataset.drawn")
	b.want("replay.network.nodes.length", "8")
}

// steered has real processes in real time behind the page.
func (u user) steered(t *testing.T) {
	cmd, dir := u.command(t, threeInALine, "run", "/dev/stdin", "--live", "0", "--steer")
	output, err := cmd.StderrPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	defer func() {
		_ = cmd.Process.Signal(os.Interrupt) // It may have ended, which the page has shown.
		_ = cmd.Wait()
	}()
	var said, url string
	for lines := bufio.NewScanner(output); !strings.Contains(said, "\nrunning") && lines.Scan(); {
		said += "\n" + lines.Text()
	}
	if url = regexp.MustCompile(`http://\S+secret=\w+`).FindString(said); url == "" || !strings.Contains(said, "\nrunning") {
		testneed.Unmet(t, "%s", said)
	}
	steerByPage(t, url, dir)
}
