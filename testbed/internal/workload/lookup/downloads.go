package lookup

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"time"

	"airbed/node/control"
	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/results"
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
	// log is nil in a scenario without downloads.
	log    *results.Writer[Download]
	issued int
	open   []*download
	// seconds is how long each intact one took, and survived counts those that met a handoff.
	seconds  []float64
	survived int
}

func newDownloads(s *setting, leaves *leafLog) *downloads {
	ds := &downloads{setting: s, leafLog: leaves}
	if s.scenario.Controlled() && s.scenario.Workload.Downloads != nil {
		ds.log = Downloads.Create(s.Folder)
	}
	return ds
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
	r.At(r.Now()+ds.timeout(), workload.RankDeadlines, func() { ds.close(d, d.began+ds.timeout(), Timeout) })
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
		took := e.At - d.began
		outcome := ds.judge(d, e.Message, took)
		ds.close(d, e.At, outcome)
		if outcome == Found {
			ds.seconds = append(ds.seconds, took.Seconds())
			if ds.moves(d) > d.moves {
				ds.survived++
			}
		}
	})
}

func (ds *downloads) judge(d *download, m control.Message, took time.Duration) string {
	switch sum := sha256.Sum256(d.file.content); {
	case took > ds.timeout() || m.Outcome == control.Timeout:
		return Timeout
	case m.Outcome == control.Found && m.SHA256 == hex.EncodeToString(sum[:]):
		return Found
	case m.Outcome == control.Missing:
		return Missing
	case m.Outcome == control.Parked:
		return Parked
	}
	return Wrong
}

// close ends a download at the engine's time, unless it has ended already.
func (ds *downloads) close(d *download, at time.Duration, outcome string) {
	i := slices.Index(ds.open, d)
	if i < 0 {
		return
	}
	ds.Forget(d.request)
	ds.open = slices.Delete(ds.open, i, i+1)
	ds.log.Add(Download{
		Time: ds.Since(d.began).Seconds(), End: ds.Since(at).Seconds(),
		Leaf: ds.Name(d.leaf), Provider: ds.Name(d.file.publisher), Key: d.file.name, Outcome: outcome,
	})
}

func (ds *downloads) measure(m metric.Values) {
	m.Ratio("download_success_rate", float64(len(ds.seconds)), float64(ds.issued))
	m.Mean("download_s_mean", ds.seconds)
	if ds.issued > 0 {
		m["downloads_across_handoff"] = float64(ds.survived)
	}
}
