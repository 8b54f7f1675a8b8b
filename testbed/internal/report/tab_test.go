package report

import (
	"context"
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"airbed/internal/testneed"
)

// A tab fails its test if the page logs an error, opens a dialog or fetches anything from beyond its folder.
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
	ctx, expire := context.WithTimeout(context.Background(), 2*time.Minute)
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
			if strings.HasPrefix(e.Request.URL, url[:strings.LastIndexByte(url, '/')+1]) {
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

// await polls until an expression is true, or it is clear that it will not be.
func (b tab) await(expression string) {
	b.t.Helper()
	for began := time.Now(); b.eval(expression) != "true"; {
		if time.Since(began) > 30*time.Second {
			b.t.Fatalf("%s never came true; the page says %s", expression, b.eval("[...document.querySelectorAll('.badge, output, dl, #scenario')].map((e) => e.textContent)"))
		}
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

// click presses and releases the mouse, with so long between that a page at play draws some frames.
func (b tab) click(selector string) {
	b.t.Helper()
	b.eval(fmt.Sprintf("document.querySelector(%q).scrollIntoView({block: 'center'})", selector))
	at := fmt.Sprintf("((r) => [r.x + r.width / 2, r.y + r.height / 2])(document.querySelector(%q).getBoundingClientRect())", selector)
	b.drag(at, at)
}

// drag moves the pressed mouse between two points of the window, which are expressions.
func (b tab) drag(from, to string) {
	b.t.Helper()
	var points [2]struct{ x, y float64 }
	for i, point := range []string{from, to} {
		if _, err := fmt.Sscanf(b.eval(point), "%g,%g", &points[i].x, &points[i].y); err != nil {
			b.t.Fatal(point, err)
		}
	}
	for i, kind := range []input.DispatchMouseEventType{"mouseMoved", "mousePressed", "mouseMoved", "mouseReleased"} {
		b.do(chromedp.MouseEvent(kind, points[i/2].x, points[i/2].y, chromedp.ButtonLeft, chromedp.ClickCount(1)))
		b.eval("(window.frames2 = false, requestAnimationFrame(() => requestAnimationFrame(() => (frames2 = true))))")
		b.await("frames2")
	}
}

// onMap is the place in the window of a point of the area.
func onMap(x, y float64) string {
	return fmt.Sprintf("((r, p) => [r.x + 1 + p[0], r.y + 1 + p[1]])(element('map').getBoundingClientRect(), replay.map.onCanvas([%g, %g]))", x, y)
}

// texts is the text of all that a selector finds.
func texts(selector string) string {
	return fmt.Sprintf("[...document.querySelectorAll(%q)].map((e) => e.textContent.trim()).join('|')", selector)
}

// painted is whether the map has a pixel of one of the page's colours.
func painted(name string) string {
	return `((data, want) => new Uint32Array(data.buffer).includes(new Uint32Array(Uint8Array.from([1, 3, 5].map((i) => parseInt(want.slice(i, i + 2), 16)).concat(255)).buffer)[0]))(
		((map) => ((pen) => (pen.drawImage(map, 0, 0), pen.getImageData(0, 0, map.width, map.height).data))(
			new OffscreenCanvas(map.width, map.height).getContext('2d')))(element('map')), colour.` + name + `)`
}

func openReport(t *testing.T, dir string, width int) tab {
	t.Helper()
	b := openTab(t, "file://"+mustDraw(t, dir), width)
	b.await(drawn)
	b.want("document.documentElement.scrollWidth <= innerWidth", "true")
	b.want("document.images.length + document.scripts.length", "1")
	return b
}
