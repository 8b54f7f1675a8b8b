package report

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"airbed/testbed/internal/results"
	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/workload/lookup"
)

// maxPathSteps bounds the paths in a page, which are most of its size. Beyond it, paths are kept
// for evenly spaced lookups; the charts always count every lookup.
const maxPathSteps = 2_500_000

// none stands for an empty cell.
const none = -1

// A replay is what the page's script draws. Tables are columns, which compress far better than
// rows, and nodes are indexes.
type replay struct {
	End    float64    `json:"end"`
	Width  float64    `json:"width"`
	Height float64    `json:"height"`
	Range  float64    `json:"range"`
	Nodes  []viewNode `json:"nodes"`
	Links  struct {
		Time []float64 `json:"time"`
		A    []int     `json:"a"`
		B    []int     `json:"b"`
		Up   []bool    `json:"up"`
	} `json:"links"`
	Lookups struct {
		Time     []float64 `json:"time"`
		Origin   []int     `json:"origin"`
		Key      []int     `json:"key"`
		Outcome  []int     `json:"outcome"`
		Latency  []float64 `json:"latency"`
		Hops     []int     `json:"hops"`
		Shortest []int     `json:"shortest"`
		Path     [][]int   `json:"path"`
	} `json:"lookups"`
	Keys     []string    `json:"keys"`
	Outcomes []string    `json:"outcomes"`
	Events   []viewEvent `json:"events"`

	dir     string
	summary *results.Summary
	index   map[string]int
}

type viewNode struct {
	Name string `json:"name"`
	// Role is peer, leaf or program.
	Role string `json:"role"`
	// Track is time, x and y for each waypoint, and empty without a position.
	Track []float64 `json:"track"`
	// Peers is time and peer for each attachment of a leaf.
	Peers []float64 `json:"peers,omitempty"`
	Load  int       `json:"load"`
}

type viewEvent struct {
	Time   float64  `json:"time"`
	Action string   `json:"action"`
	Nodes  []string `json:"nodes"`
}

func round(f, scale float64) float64 { return math.Round(f*scale) / scale }

func readReplay(dir string, summary *results.Summary, s *scenario.Scenario) (*replay, error) {
	r := &replay{
		End: summary.Reached, Width: s.Area.Width, Height: s.Area.Height, Range: s.Radio.Reach(),
		dir: dir, summary: summary, index: map[string]int{},
	}
	if err := r.readNodes(s); err != nil {
		return nil, err
	}
	return r, errors.Join(r.readLinks(), r.readLookups(), r.readChanges())
}

// each calls add with a table's rows, and with a function that finds a node by name.
func each[Row any](r *replay, t results.Table[Row], add func(row Row, node func(string) int)) error {
	rows, err := t.Read(r.dir, r.summary)
	for i, row := range rows {
		add(row, func(name string) int {
			node, ok := r.index[name]
			if !ok && err == nil {
				err = fmt.Errorf("%s: line %d: %s has no node %q", filepath.Join(r.dir, t.File), i+2, results.Nodes.File, name)
			}
			return node
		})
	}
	return err
}

func (r *replay) readNodes(s *scenario.Scenario) error {
	roles := map[string]string{}
	for _, g := range s.Nodes {
		if roles[g.Name] = g.Role; !g.Controlled() {
			roles[g.Name] = "program"
		}
	}
	err := each(r, results.Nodes, func(n results.Node, _ func(string) int) {
		r.index[n.Name] = len(r.Nodes)
		node := viewNode{Name: n.Name, Role: roles[n.Group], Track: []float64{}, Load: none}
		if n.X.Known && n.Y.Known {
			node.Track = []float64{0, round(n.X.Value, 100), round(n.Y.Value, 100)}
		}
		r.Nodes = append(r.Nodes, node)
	})
	if err == nil && len(r.Nodes) == 0 {
		return fmt.Errorf("%s: it lists no nodes", filepath.Join(r.dir, results.Nodes.File))
	}
	return err
}

func (r *replay) readLinks() error {
	t := &r.Links
	return each(r, results.Links, func(l results.Link, node func(string) int) {
		t.Time, t.Up = append(t.Time, round(l.Time, 1e4)), append(t.Up, l.State == results.Up)
		t.A, t.B = append(t.A, node(l.A)), append(t.B, node(l.B))
	})
}

func orNone[T int | float64](m results.Maybe[T]) T {
	if !m.Known {
		return none
	}
	return m.Value
}

func (r *replay) readLookups() error {
	t, keys, steps := &r.Lookups, map[string]int{}, 0
	r.Outcomes = []string{lookup.Found}
	err := each(r, lookup.Lookups, func(l lookup.Lookup, node func(string) int) {
		if _, ok := keys[l.Key]; !ok {
			keys[l.Key], r.Keys = len(r.Keys), append(r.Keys, l.Key)
		}
		if l.Reason != "" {
			l.Outcome += " (" + l.Reason + ")"
		}
		if !slices.Contains(r.Outcomes, l.Outcome) {
			r.Outcomes = append(r.Outcomes, l.Outcome)
		}
		path := make([]int, len(l.Path))
		for i, name := range l.Path {
			path[i] = node(name)
		}
		steps += len(path)
		t.Time, t.Origin, t.Key = append(t.Time, round(l.Time, 1e4)), append(t.Origin, node(l.Origin)), append(t.Key, keys[l.Key])
		t.Outcome, t.Latency = append(t.Outcome, slices.Index(r.Outcomes, l.Outcome)), append(t.Latency, round(orNone(l.LatencyMS), 100))
		t.Hops, t.Shortest, t.Path = append(t.Hops, orNone(l.Hops)), append(t.Shortest, orNone(l.ShortestHops)), append(t.Path, path)
	})
	if every := 1 + steps/maxPathSteps; every > 1 {
		for i := range t.Path {
			if i%every != 0 {
				t.Path[i] = []int{}
			}
		}
	}
	return err
}

func (r *replay) readChanges() error {
	err := errors.Join(
		each(r, results.Movement, func(w results.Waypoint, node func(string) int) {
			n := &r.Nodes[node(w.Node)]
			n.Track = append(n.Track, round(max(0, w.Time), 1e4), round(w.X, 100), round(w.Y, 100))
		}),
		each(r, results.Events, func(e results.Event, _ func(string) int) {
			r.Events = append(r.Events, viewEvent{e.Time, e.Action, e.Nodes})
		}),
		each(r, lookup.Loads, func(l lookup.Load, node func(string) int) { r.Nodes[node(l.Node)].Load = l.Forwarded }),
	)
	if err != nil || !slices.ContainsFunc(r.Nodes, func(n viewNode) bool { return n.Role == "leaf" }) {
		return err
	}
	return each(r, lookup.Attachments, func(a lookup.Attachment, node func(string) int) {
		leaf, peer := &r.Nodes[node(a.Leaf)], none
		if a.Peer != "" {
			peer = node(a.Peer)
		}
		leaf.Peers = append(leaf.Peers, round(a.Time, 1e4), float64(peer))
	})
}

func (r *replay) pack() (string, error) {
	var packed bytes.Buffer
	zip := gzip.NewWriter(&packed)
	err := errors.Join(json.NewEncoder(zip).Encode(r), zip.Close())
	return base64.StdEncoding.EncodeToString(packed.Bytes()), err
}
