package run

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"time"

	"airbed/testbed/internal/network"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/workload"
)

const (
	scanFile  = "radio.json"
	scanEvery = 200 * time.Millisecond
)

// A scan is what a node's radio tells its programs.
type scan struct {
	Position  *scanPosition  `json:"position"`
	Neighbors []scanNeighbor `json:"neighbors"`
}

type scanPosition struct {
	X float64 `json:"x"`
	Y float64 `json:"y"`
}

type scanNeighbor struct {
	Name   string  `json:"name"`
	IP     string  `json:"ip"`
	Signal float64 `json:"signal_dbm"`
}

// A scanner keeps radio.json up to date in the nodes of a physical radio that may run a user's program.
type scanner struct {
	*fleet
	// files are by node, and written has their last contents.
	files   map[int]string
	written map[int][]byte
}

// startScans writes the first ones, before any program starts.
func (r *run) startScans() {
	s := r.plan.Scenario
	if s.Radio.Propagation == nil || r.view.Hosts == nil {
		return
	}
	sc := &scanner{r.fleet, map[int]string{}, map[int][]byte{}}
	for node := range r.live.Nodes {
		onRadio := r.live.Interfaces[r.live.InterfacesOf(node)[0]].Network == network.Main
		if g := r.live.Group(node); onRadio && (!g.Controlled() || g.Also != nil || s.Execs() != nil) {
			sc.files[node] = filepath.Join(r.plan.nodeDir(r.record.folder.Dir, node), scanFile)
		}
	}
	if len(sc.files) > 0 {
		sc.refresh(func(node int) bool { return !r.live.Nodes[node].Late })
	}
}

func (s *scanner) refresh(runs func(node int) bool) {
	now, hearing := 0.0, s.live.Hearing()
	if s.playing {
		now = s.elapsed().Seconds()
	}
	round := func(f float64) float64 { return math.Round(f*100) / 100 }
	for node, path := range s.files {
		report := scan{Neighbors: []scanNeighbor{}}
		if track := s.live.Track(node); len(track.Waypoints) > 0 {
			at := track.At(now)
			report.Position = &scanPosition{round(at.X), round(at.Y)}
		}
		for _, h := range hearing[node] {
			if n := s.live.Nodes[h.Node]; runs(h.Node) {
				report.Neighbors = append(report.Neighbors, scanNeighbor{n.Name, n.Addr.String(), round(float64(h.Signal))})
			}
		}
		text, _ := json.Marshal(report) // Its numbers are finite.
		if bytes.Equal(text, s.written[node]) {
			continue
		}
		s.written[node] = text
		// A program may have removed its own folder.
		if err := results.WriteFile(path, append(text, '\n')); !os.IsNotExist(err) {
			s.record.Abort(err)
		}
	}
	s.At(s.Now()+scanEvery, workload.RankRequests, func() { s.refresh(func(node int) bool { return s.nodes[node].Running }) })
}
