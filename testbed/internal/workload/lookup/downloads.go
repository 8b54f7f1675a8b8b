package lookup

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"time"

	"airbed/node/control"
	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/workload"
)

// A download is a leaf's wish for a file, from its first request until an answer or its timeout.
type download struct {
	leaf int
	file *key
	// began is the engine's time, and moves the handoffs of both ends until then.
	began time.Duration
	moves int
	// request is the latest, since a leaf that restarts is asked again.
	request uint64
}

// downloads issues and scores them.
type downloads struct {
	*setting
	leafLog *leafLog
	issued  int
	open    []*download
	// seconds is how long each intact one took, and survived counts those that met a handoff.
	seconds  []float64
	survived int
}

func (ds *downloads) timeout() time.Duration {
	return ds.scenario.Workload.Downloads.Timeout.Duration
}

func (ds *downloads) moves(d *download) int {
	return ds.leafLog.moves[d.leaf] + ds.leafLog.moves[d.file.publisher]
}

func (ds *downloads) start(leaf int, file *key) {
	r := ds.setting
	d := &download{leaf: leaf, file: file, began: r.Now()}
	d.moves = ds.moves(d)
	ds.issued++
	ds.open = append(ds.open, d)
	ds.ask(d)
	r.At(r.Now()+ds.timeout(), workload.RankDeadlines, func() { ds.close(d) })
}

// resume asks a leaf that comes back for its open downloads again, as the application on it would.
func (ds *downloads) resume(leaf int) {
	for _, d := range ds.open {
		if d.leaf == leaf {
			ds.Forget(d.request)
			ds.ask(d)
		}
	}
}

func (ds *downloads) ask(d *download) {
	left := max(d.began+ds.timeout()-ds.Now(), time.Millisecond)
	request := control.Request{Op: control.Download, Key: d.file.name, TimeoutMS: metric.Milliseconds(left)}
	d.request = ds.Ask(d.leaf, request, func(e workload.Event) {
		ds.close(d)
		sum, took := sha256.Sum256(d.file.content), e.At-d.began
		if m := e.Message; m.Outcome == control.Found && m.SHA256 == hex.EncodeToString(sum[:]) && took <= ds.timeout() {
			ds.seconds = append(ds.seconds, took.Seconds())
			if ds.moves(d) > d.moves {
				ds.survived++
			}
		}
	})
}

func (ds *downloads) close(d *download) {
	ds.Forget(d.request)
	ds.open = slices.DeleteFunc(ds.open, func(other *download) bool { return other == d })
}

func (ds *downloads) measure(m metric.Values) {
	m.Ratio("download_success_rate", float64(len(ds.seconds)), float64(ds.issued))
	m.Mean("download_s_mean", ds.seconds)
	if ds.issued > 0 {
		m["downloads_across_handoff"] = float64(ds.survived)
	}
}
