package report

import (
	"context"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"airbed/internal/testneed"
	"airbed/testbed/internal/results"
)

// A tab fails its test if the page logs an error, opens a dialog or fetches anything but itself.
type tab struct {
	t   testing.TB
	ctx context.Context
}

func openTab(t testing.TB, url string, width int) tab {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testneed.Program(t, "chromium")),
		chromedp.DisableGPU, chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	ctx, expire := context.WithTimeout(context.Background(), 3*time.Minute)
	ctx, stop := chromedp.NewExecAllocator(ctx, options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	var mutex sync.Mutex
	var faults []string
	fetched := false
	t.Cleanup(func() {
		closeTab()
		stop()
		expire()
		mutex.Lock()
		defer mutex.Unlock()
		if len(faults) > 0 || !fetched {
			t.Errorf("the page (seen to load: %v): %q", fetched, faults)
		}
	})
	err := chromedp.Listen(ctx, func(event any) {
		mutex.Lock()
		defer mutex.Unlock()
		switch e := event.(type) {
		case *runtime.EventExceptionThrown:
			faults = append(faults, e.ExceptionDetails.Exception.Description)
		case *runtime.EventConsoleAPICalled:
			faults = append(faults, "console."+string(e.Type))
		case *log.EventEntryAdded:
			faults = append(faults, e.Entry.Text)
		case *page.EventJavascriptDialogOpening:
			faults = append(faults, "a dialog")
		case *network.EventRequestWillBeSent:
			if e.Request.URL == url {
				fetched = true
			} else if !strings.HasPrefix(e.Request.URL, "data:") {
				faults = append(faults, "a request for "+e.Request.URL)
			}
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	b := tab{t, ctx}
	b.do(chromedp.EmulateViewport(int64(width), 900), chromedp.Navigate(url))
	return b
}

func (b tab) do(actions ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.ctx, actions...); err != nil {
		b.t.Fatal(err)
	}
}

func (b tab) eval(expression string) string {
	b.t.Helper()
	text, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+expression+")"))
	if err != nil {
		b.t.Fatalf("%s: %v", expression, err)
	}
	return text
}

func (b tab) want(expression, want string) {
	b.t.Helper()
	if got := b.eval(expression); got != want {
		b.t.Errorf("%s is %q, want %q", expression, got, want)
	}
}

// await polls until an expression is true, or the tab's time is up.
func (b tab) await(expression string) {
	b.t.Helper()
	for b.eval(expression) != "true" {
		time.Sleep(10 * time.Millisecond)
	}
}

// enter gives a control a value, as typing or dragging would.
func (b tab) enter(id, value, event string) {
	b.eval("Object.assign(element('" + id + "'), {value: '" + value + "'}).dispatchEvent(new Event('" + event + "'))")
}

const drawn = "document.body.dataset.drawn"

func mustDraw(t testing.TB, dir string) string {
	t.Helper()
	path, _, err := Draw(dir)
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func TestTheReplayFollowsTheRun(t *testing.T) {
	b := openTab(t, "file://"+mustDraw(t, smallRun(t, false)), 375)
	b.await(drawn)
	b.want("document.documentElement.scrollWidth <= 375", "true")
	b.want("document.images.length + document.scripts.length", "1")
	b.want("document.querySelector('h1').firstChild.data.trim()", markup)
	b.want("document.querySelector('#success svg').textContent.includes('kill')", "true")

	const facts = "[...document.querySelectorAll('#chosen dd')].map((d) => d.textContent).join('|')"
	through := "2 hops: " + markup + " → b → c"
	b.enter("number", "2", "input")
	b.want(facts, markup+"|found in 4 ms|"+through+"|"+through)
	b.enter("number", "1", "input")
	b.want(facts, markup+"|found in 4 ms|"+through+"|1 hops: "+markup+" → c")

	const state = "[replay.network.position(3), replay.network.peerOf(3), [...replay.network.off]].join(' ')"
	b.enter("time", "9", "input")
	b.want(state, "180,50 2 1")
	b.enter("time", "2.5", "input")
	b.want(state, "50,50 0 ")

	b.enter("filter", "failed", "change")
	b.do(chromedp.Click(chromedp.CSS("#list button")))
	b.want("element('clock').value + ' ' + document.querySelectorAll('#chosen dd')[1].textContent", "9.00 s timeout")
	b.do(chromedp.Click(chromedp.CSS("#play")))
	b.await("replay.network.time === 10 && !replay.playing")
}

func TestALargeRunMakesASmallPage(t *testing.T) {
	path := mustDraw(t, largeRun(t, false, 24))
	if info, err := os.Stat(path); err != nil || info.Size() >= 10e6 {
		t.Errorf("%v, %v", info, err)
	}
	b := openTab(t, "file://"+path, 1200)
	b.await(drawn)
	b.want("replay.network.lookups.time.length + ' ' + replay.map.points.flat().every(Number.isFinite)", "100000 true")
}

func BenchmarkOpenLargeRun(b *testing.B) {
	path := mustDraw(b, largeRun(b, true, 23))
	info, _ := os.Stat(path)
	page := openTab(b, "file://"+path, 1200)
	page.await(drawn)
	for b.Loop() {
		page.do(chromedp.Reload())
		page.await(drawn)
	}
	b.ReportMetric(float64(info.Size())/1e6, "MB")
}

func TestTheLivePageFollowsTheRunToItsEnd(t *testing.T) {
	dir := smallRun(t, true)
	live, url := serve(t, dir)
	b := openTab(t, url, 1200)
	b.await(drawn)
	b.want("document.querySelector('.badge').textContent", "● RUNNING, 10 of 10 s")
	summary, err := results.ReadSummary(dir)
	if err != nil {
		t.Fatal(err)
	}
	summary.Partial, summary.Passed = false, true
	if err := results.WriteJSON(dir+"/"+results.SummaryFile, summary); err != nil {
		t.Fatal(err)
	}
	b.await("document.querySelector('.badge').textContent === '✓ PASSED'")
	live.Close()
}
