package report

import (
	"context"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"airbed/testbed/internal/results"
	"airbed/testbed/internal/run"
	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/steer"
)

func serve(t *testing.T, dir string, desk *steer.Desk, steers bool) *Live {
	t.Helper()
	listener, err := Listen("0")
	if err != nil {
		t.Fatal(err)
	}
	if at, _ := listener.Addr().(*net.TCPAddr); !at.IP.IsLoopback() {
		t.Fatalf("a port alone listens on %v", at)
	}
	live := Serve(listener, "0", dir, desk, steers)
	t.Cleanup(func() { live.server.Close() })
	return live
}

func closedDesk() *steer.Desk {
	desk := steer.NewDesk()
	desk.Close()
	return desk
}

func TestTheLiveViewServesItsPageAndNothingElse(t *testing.T) {
	dir := daemonRun(t)
	url := serve(t, dir, closedDesk(), false).URL
	if err := os.Symlink("../summary.json", filepath.Join(dir, "logs/link.log")); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		method, host, path string
		want               int
	}{
		{"GET", "", "", 200}, {"GET", "localhost:8080", "", 200}, {"GET", "[::1]:8080", "report.html", 200},
		{"GET", "other.example", "", 403}, {"GET", "localhost.other.example:80", "", 403}, {"GET", "192.0.2.1", "", 403},
		{"POST", "", "", 405}, {"DELETE", "", "", 405}, {"GET", "", "summary.json", 404}, {"GET", "", "logs/", 404},
		{"GET", "", "logs/a%20%231%3F.log", 200}, {"GET", "", "logs/..%2Fsummary.json", 404}, {"GET", "", "logs/link.log", 404},
		{"GET", "", "status", 200}, {"POST", "", "event", 405},
	} {
		request, _ := http.NewRequest(c.method, url+c.path, nil)
		request.Host = c.host
		response, err := new(http.Transport).RoundTrip(request)
		if err != nil {
			t.Fatal(err)
		}
		if response.Body.Close(); response.StatusCode != c.want {
			t.Errorf("%+v: got %s", c, response.Status)
		}
	}
}

func TestTheLivePageKeepsItsPlaceAndPlaysToTheEnd(t *testing.T) {
	dir := daemonRun(t)
	amend(t, dir, func(s *results.Summary) { s.Partial, s.Reached = true, 6 })
	live := serve(t, dir, closedDesk(), false)
	b := openTab(t, live.URL, 1200)
	b.await(drawn)
	b.want(texts(".badge, #total, #execs td:last-child")+" + element('steering').hidden", "● RUNNING, 6 of 10 s|3 probes|logtrue")
	b.enter("time", "5.9", "input")
	b.click("#play")
	b.await("replay.atEdge")
	b.eval("scrollTo(0, 1500)")
	amend(t, dir, func(s *results.Summary) { s.Reached = 8 })
	b.await("replay.network.time === 8")
	b.want("scrollY", "1500")
	amend(t, dir, func(s *results.Summary) { s.Partial, s.Passed, s.Reached = false, true, 10 })
	live.Close()
	b.await("!live()")
	b.want(texts(".badge")+" + element('clock').value", "✓ PASSED10.000 s")
}

const threeInALine = "duration: 1h\narea: {width: 600, height: 300}\nworkload: {keys: 3, rate: 2}\nnodes: {n: {placement: [[50, 50], [250, 50], [450, 50]]}}"

// liveRun serves three simulated nodes in a line, until the test ends.
func liveRun(t *testing.T) (live *Live, dir string) {
	s, err := scenario.Parse("s.yaml", []byte(threeInALine))
	if err != nil {
		t.Fatal(err)
	}
	plan, err := run.Prepare(s, run.Options{Engine: run.Sim, Speed: 1})
	if err != nil {
		t.Fatal(err)
	}
	dir, desk, ended := t.TempDir(), steer.NewDesk(), make(chan error)
	go func() {
		_, err := plan.Run(t.Context(), dir, run.Hooks{Desk: desk})
		ended <- err
	}()
	t.Cleanup(func() {
		if err := <-ended; err != nil {
			t.Error(err)
		}
	})
	if err := desk.Ask(context.Background(), steer.Request{Until: new(time.Duration(0))}).Err(); err != nil {
		t.Fatal(err)
	}
	return serve(t, dir, desk, true), dir
}

func steered(t *testing.T, dir string) (actions string) {
	rows, err := results.Events.Read(dir, &results.Summary{Partial: true})
	if err != nil {
		t.Fatal(err)
	}
	for _, e := range rows {
		actions += e.Action + " "
	}
	return actions
}

func TestThePageSteers(t *testing.T) {
	live, dir := liveRun(t)
	steerByPage(t, live.URL, dir)
}

func steerByPage(t *testing.T, url, dir string) {
	b := openTab(t, url, 1200)
	b.await(drawn)
	// The first headlines push the controls down.
	b.await("document.querySelector('.tiles').textContent.includes('found')")
	const state = "[replay.network.position(2).map(Math.round), [...replay.network.neighbours[2].keys()], [...replay.network.off]].join(' ') === "
	b.drag(onMap(450, 50), onMap(100, 200))
	b.await(state + "'100,200 0,1 ' && replay.followed === 2")
	b.enter("other", "n-0", "input")
	for _, step := range []struct{ button, want string }{
		{"#cut", "1 "}, {"#heal", "0,1 "}, {"#kill", "0,1 2"}, {"#start", "0,1 "}, {"#cut", "1 "}, {"#heal-all", "0,1 "},
	} {
		b.click(step.button)
		b.await(state + "'100,200 " + step.want + "'")
	}
	b.enter("event", "{kill: nobody}", "input")
	b.click("#typed button")
	b.await("element('answer').value.includes('nobody')")
	if got := steered(t, dir); got != "move cut heal kill start cut heal " {
		t.Errorf("the run's events are %s", got)
	}
	b.await("element('scenario').textContent.includes('heal') && replay.kinds.event.length === 7")
}

func TestOnlyTheOwnersPageSteers(t *testing.T) {
	live, dir := liveRun(t)
	url, secret, _ := strings.Cut(live.URL, "?secret=")
	post := func(header http.Header) int {
		request, _ := http.NewRequest(http.MethodPost, url+"event", strings.NewReader("{kill: n-0}"))
		request.Header = header
		response, err := new(http.Transport).RoundTrip(request)
		if err != nil {
			t.Fatal(err)
		}
		response.Body.Close()
		return response.StatusCode
	}
	right := []string{"Bearer " + secret}
	for _, header := range []http.Header{
		{}, {"Authorization": {"Bearer "}}, {"Authorization": {"Bearer x" + secret[1:]}}, {"Authorization": right, "Origin": {"null"}},
		{"Authorization": right, "Origin": {"http://other.example"}}, {"Authorization": right, "Origin": {"http://127.0.0.1:1"}},
		{"Authorization": right, "Sec-Fetch-Site": {"same-site"}},
	} {
		if code := post(header); code != http.StatusForbidden || steered(t, dir) != "" {
			t.Errorf("%v got %d", header, code)
		}
	}
	if page, _, err := live.current(); err != nil || strings.Contains(string(page), secret) {
		t.Errorf("the page, which anyone can read, has the secret; %v", err)
	}
	if code := post(http.Header{"Authorization": right, "Origin": {strings.TrimSuffix(url, "/")}}); code != http.StatusOK || steered(t, dir) != "kill " {
		t.Errorf("the owner got %d", code)
	}
}
