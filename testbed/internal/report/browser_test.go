package report

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"airbed/testbed/internal/results/sweeps"
	"airbed/testbed/internal/scenario"
)

var facts = texts("#chosen dd")

func TestTheReplayOfLookups(t *testing.T) {
	b := openReport(t, smallRun(t, false), 375)
	b.want("document.querySelector('h1').firstChild.data.trim()", markup)
	b.want("document.querySelector('#success svg').textContent.includes('kill')", "true")

	through := "2 hops: " + markup + " → b → c"
	b.enter("number", "2", "input")
	b.want(facts, markup+"|found in 4 ms|"+through+"|"+through)
	b.enter("number", "1", "input")
	b.want(facts, markup+"|found in 4 ms|"+through+"|1 hop: "+markup+" → c")

	const state = "[replay.network.position(3), replay.network.peerOf(3), [...replay.network.off]].join(' ')"
	b.enter("time", "9", "input")
	b.want(state, "180,50 2 1")
	b.enter("time", "2.5", "input")
	b.want(state, "50,50 0 ")

	// Failures are counted, and each reason is a list with pages.
	b.want(texts("#reasons td:not(.faint)"), "22 lookups|partitioned|1 lookup|link_failed")
	b.click("#reasons button")
	b.want(texts("#total"), "1–10 of 22 lookups")
	b.click("#later")
	b.click("#later")
	b.want(texts("#total")+" + document.querySelectorAll('#list button:enabled').length", "21–22 of 22 lookups2")
	b.click("#list button")
	b.want(facts, "k|timeout|partitioned: no path led there when it began|0 hops: c|c")

	// A row can be clicked while it plays, and the address keeps it.
	b.enter("filter", "lookups-failed", "change")
	b.enter("time", "0", "input")
	b.enter("speed", "0.01", "change")
	b.click("#play")
	b.click("#list button")
	const failed = "k|timeout|link_failed: its last hop never arrived|1 hop: c → b|b"
	b.want(facts, failed)
	b.want("element('map-legend').textContent.includes('shortest') + location.hash", "false#t=7&lookup=3&list=lookups-failed")
	b.do(chromedp.Reload())
	b.await(drawn)
	b.want(facts+" + element('clock').value + element('filter').value", failed+"7.000 slookups-failed")

	b.enter("speed", "10", "change")
	b.click("#play")
	b.await("replay.network.time === 10 && !replay.playing")
}

func TestTheReplayOfHandoffs(t *testing.T) {
	b := openReport(t, smallRun(t, false), 1200)
	b.want("[series(replay.network.nodes[0].group) === colour.blue, series(replay.network.nodes[3].group) === colour.green, "+painted("blue")+", "+painted("green")+"]", "true,true,true,true")
	b.want(texts("#marks title"), "event: kill, b|handoff: leaf, gap 4 ms")
	const handoff = "leaf|" + markup + "|c|4 ms, from 6.996 to 7.000 s"
	for _, way := range []string{"#marks .handoff", "#gaps circle"} {
		b.enter("number", "", "input")
		b.eval("replay.choose('lookup', 0)")
		b.click(way)
		b.want(facts+" + ' ' + "+texts("#total"), handoff+" 1 handoff")
	}

	// By keyboard alone: follow the leaf, and step through its gap.
	b.eval("element('follow').focus()")
	b.do(chromedp.KeyEvent("leaf"))
	b.want(texts("#total")+" + ' ' + "+painted("red"), "1 handoff with leaf true")
	b.enter("step", "0.001", "change")
	b.eval("element('map').focus()")
	const peer = "element('clock').value + ' ' + document.querySelectorAll('#followed dd')[2].textContent"
	for _, step := range []struct{ keys, want string }{{".", "6.997 s none"}, {"....", "7.001 s c"}, {",,,,,,", "6.995 s " + markup}} {
		b.do(chromedp.KeyEvent(step.keys))
		b.want(peer, step.want)
	}
	b.want("location.hash", "#t=6.995&handoff=1&follow=leaf&list=handoffs")
	b.eval("document.querySelector('#list button').focus()")
	b.do(chromedp.KeyEvent("\r"))
	b.want("element('clock').value", "6.996 s")

	b.drag(onMap(100, 100), onMap(100, 100))
	b.want("element('follow').value + ' ' + "+texts("#total"), "b 0 handoffs with b")

	if _, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: "dark"}},
	}); err != nil {
		t.Fatal(err)
	}
	b.await("colour.paper === '#11161c'")
	b.want("getComputedStyle(document.body).backgroundColor + "+painted("blue"), "rgb(17, 22, 28)true")
}

func TestTheReportOfDaemons(t *testing.T) {
	b := openReport(t, daemonRun(t), 375)
	b.want(texts("section:not([hidden]) > h2"), "Replay|Failures by reason|Delivery over time|Goodput over time|The probes' hops|The probes' delay|"+
		"Convergence|Bytes by node|Commands|Fidelity|Logs|Metrics|Scenario")
	b.want(texts(".tiles div"), "50%probes delivered|1.33 Mbit/scall: goodput")
	b.want("["+painted("wall")+", element('map-legend').textContent.includes('lan, a wire'), "+painted("ink")+"]", "true,true,true")
	for number, want := range map[string]string{
		"1": "from a to c|delivered in 3 ms|2 hops: a → b → c|2 hops: a → b → c",
		"2": "from a to c|lost|there was a path, and it did not arrive in time|1 hop: a → b|b|2 hops: a → b → c",
		"3": "from a to c|partitioned|no path led there when it began|0 hops: a|a",
	} {
		b.enter("number", number, "input")
		b.want(facts, want)
	}
	// The probe without a path does not count: the line is at 50%, halfway between 24 and 186.
	b.want("document.querySelector('#delivery polyline').points[0].y", "105")
	b.want("replay.network.flows[0].mbit + ' ' + document.querySelector('#goodput polyline').points.length", "1,2 4")
	b.want(texts("#convergence td"), "0 s|1.50 s|1 connected pair|5 s|✗ never|2 connected pairs")
	b.want(texts("#bytes title"), "b: 300 bytes, program|a: 0 bytes, program|a: 1 byte, probe")
	b.want(texts("#execs td"), "2 s|a|"+markup+"|✗ exit status 3|log")
	b.eval("document.querySelector('#execs a').focus()")
	b.do(chromedp.KeyEvent("\r"))
	b.await("document.body?.textContent === 'what it said'")
}

func TestASweepListsItsRunsAndOpensEach(t *testing.T) {
	dir := t.TempDir()
	m := sweeps.Manifest{
		Format: sweeps.Format, Name: markup, Paths: []string{"nodes.n.count"}, Seeds: []uint64{7},
		Figures: []scenario.Figure{{Name: "found", X: "nodes.n.count", Y: []string{"success_rate"}}, {Name: "gaps", X: "seed", Y: []string{"recovery_s"}}},
	}
	for _, value := range []string{"1", "2", "3"} {
		m.Points = append(m.Points, sweeps.Point{Values: []string{value}, Digest: strings.Repeat(value, 64)})
	}
	storeSweep(t, dir, m, "", markup)
	page, notes, err := Draw(dir)
	if err != nil || len(notes) != 1 || notes[0] != "the figure gaps is not drawn: no run measured recovery_s" {
		t.Fatal(notes, err)
	}
	b := openTab(t, "file://"+page, 375)
	b.want("document.documentElement.scrollWidth <= innerWidth && document.images[0].naturalWidth > 0 && !document.scripts.length", "true")
	b.want(texts(".badge"), "! PARTIAL, 2 of 3 runs, of which 1 failed")
	b.want("document.querySelector('header p').textContent.includes('3 combinations × 1 seed.')", "true")
	b.want(texts("figcaption"), "Each value is that of one run, so there are no intervals. SVG · PDF")
	b.want(texts("#runs a, #runs span"), "seed 7|✗ seed 7|seed 7")
	b.eval("document.querySelectorAll('#runs a')[1].focus()")
	b.do(chromedp.KeyEvent("\r"))
	b.await("document.body?.dataset.drawn")
	b.want(texts(".badge")+" + location.pathname", "✗ FAILED"+filepath.Join(dir, m.Folder(1), File))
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
