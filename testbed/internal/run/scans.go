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

// A scanner keeps radio.json up to date in the nodes of a physical radio that run a user's program.
type scanner struct {
	*fleet
	// files are by node, and written has their last contents.
	files   map[int]string
	written map[int][]byte
	folder  func(node int) string
}

// startScans writes the first ones, before any program starts.
func (r *run) startScans() {
	s := r.plan.Scenario
	if s.Radio.Propagation == nil || r.view.Hosts == nil {
		return
	}
	r.scanner = &scanner{r.fleet, map[int]string{}, map[int][]byte{}, func(node int) string { return r.plan.nodeDir(r.record.folder.Dir, node) }}
	var nodes []int
	for node := range r.live.Nodes {
		if g := r.live.Group(node); !g.Controlled() || g.Also != nil {
			nodes = append(nodes, node)
		}
	}
	r.scanner.serve(nodes, func(node int) bool { return !r.live.Nodes[node].Late })
}

// serve gives nodes their files, from now on. s may be nil.
func (s *scanner) serve(nodes []int, runs func(node int) bool) {
	if s == nil {
		return
	}
	before := len(s.files)
	for _, node := range nodes {
		if s.live.Interfaces[s.live.InterfacesOf(node)[0]].Network == network.Main {
			s.files[node] = filepath.Join(s.folder(node), scanFile)
		}
	}
	if len(s.files) == before {
		return
	}
	if s.refresh(runs); before == 0 {
		s.goOn()
	}
}

func (s *scanner) goOn() {
	s.At(s.Now()+scanEvery, workload.RankRequests, func() {
		s.refresh(s.running)
		s.goOn()
	})
}

func (f *fleet) running(node int) bool { return f.nodes[node].Running }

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
}
