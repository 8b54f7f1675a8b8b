package run

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"strings"
	"unicode"

	"airbed/node/control"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/world"
)

type nodeState struct {
	// on is what the scenario wants. running is on, less crashes. alive says that a program exists,
	// which it may for a while after it was told to end.
	on, running, alive bool
	// replaced counts the earlier programs whose end has yet to be reported.
	replaced         int
	connected, ready bool
	boots            uint64
	queued           []control.Request
}

func (r *run) name(node int) string { return r.World.Nodes[node].Name }

// listNodes writes nodes.csv and movement.csv.
func (r *run) listNodes() {
	r.nodes, r.byAddr = make([]nodeState, len(r.World.Nodes)), map[netip.Addr]int{}
	nodes, movement := results.Nodes.Create(r.folder), results.Movement.Create(r.folder)
	var late []string
	for i, n := range r.World.Nodes {
		r.byAddr[n.Addr] = i
		row := results.Node{Name: n.Name, Group: r.group(i).Name, IP: n.Addr.String()}
		if len(n.Track.Waypoints) > 0 {
			at := n.Track.At(0)
			row.X, row.Y = results.Some(at.X), results.Some(at.Y)
		}
		nodes.Add(row)
		if moves(n.Track) {
			for _, w := range n.Track.Waypoints {
				movement.Add(results.Waypoint{Time: w.T, Node: n.Name, X: w.X, Y: w.Y})
			}
		}
		if n.Late {
			late = append(late, n.Name)
		}
	}
	if late != nil {
		r.eventLog.Add(results.Event{Action: "absent", Nodes: late})
	}
}

func (r *run) flip(s world.Switch) {
	r.eventLog.Add(results.Event{Time: s.At.Seconds(), Action: string(s.Action), Nodes: []string{r.name(s.Node)}})
	n := &r.nodes[s.Node]
	if s.Action == world.Start {
		r.start(s.Node)
		r.keys.republish(s.Node)
		r.downloads.resume(s.Node)
		return
	}
	n.on = false
	r.setRunning(s.Node, false)
	if s.Action == world.Stop {
		r.engine.Stop(s.Node)
	} else {
		r.engine.Kill(s.Node)
	}
}

func (r *run) start(node int) {
	n, g := &r.nodes[node], r.group(node)
	n.on = true
	r.setRunning(node, true)
	// The engine ends a program that is still stopping, and reports that before the new one connects.
	if n.alive {
		n.replaced++
	}
	n.boots++
	n.alive = g.Controlled() || len(g.Command) > 0
	var cfg control.Config
	if s := r.Scenario; g.Controlled() {
		cfg = control.Config{
			Name: r.name(node), Address: r.World.Nodes[node].Addr, Leaf: g.Leaf(), Scheme: s.Scheme.Name,
			Options: s.Scheme.Options, Seed: s.Seed, Boot: n.boots, Position: r.fix(node),
		}
	}
	if err := r.engine.Start(node, cfg); err != nil {
		r.abort(fmt.Errorf("starting %s: %w", r.name(node), err))
	}
}

// setRunning keeps the truth in step with a node's going on or off.
func (r *run) setRunning(node int, running bool) {
	n, g := &r.nodes[node], r.group(node)
	if n.running == running {
		return
	}
	r.setReady(node, true)
	n.running, n.connected, n.ready, n.queued = running, false, true, nil
	r.setReady(node, !g.Controlled())
	r.graph.setRelay(node, running && g.Controlled() && !g.Leaf())
	if !running {
		r.keys.emptied(node)
		r.leafLog.ended(node)
	}
}

func (r *run) setReady(node int, ready bool) {
	n := &r.nodes[node]
	if !n.running || n.ready == ready {
		return
	}
	if n.ready = ready; ready {
		r.unready--
	} else {
		r.unready++
	}
}

func (r *run) connected(node int) {
	n := &r.nodes[node]
	if !n.running || n.replaced > 0 {
		return
	}
	n.connected = true
	r.engine.Send(node, control.Request{Op: control.Watch})
	if r.playing {
		r.sendFix(node)
	}
	for _, request := range n.queued {
		r.engine.Send(node, request)
	}
	n.queued = nil
}

func (r *run) exited(node int, err error) {
	n := &r.nodes[node]
	if n.replaced > 0 {
		n.replaced--
		return
	}
	if n.alive = false; !n.on {
		return
	}
	r.setRunning(node, false)
	event, when := results.Event{Action: "crash", Nodes: []string{r.name(node)}}, "before time 0"
	if r.playing {
		event.Time, when = r.now().Seconds(), fmt.Sprintf("at %.2f s", r.now().Seconds())
	}
	controlled := r.group(node).Controlled()
	if err == nil && !controlled {
		event.Action = "exit"
		r.eventLog.Add(event)
		r.warn("the program of %s exited early, %s, with status 0", r.name(node), when)
		return
	}
	if err == nil {
		err = errors.New("exit status 0")
	}
	r.crashes++
	r.eventLog.Add(event)
	crash := fmt.Errorf("%s crashed %s: %w%s", r.name(node), when, err, r.logTail(r.name(node)))
	if controlled && !r.playing {
		r.abort(crash)
	} else {
		r.fail("%v", crash)
	}
}

// logTail quotes the last lines of a log, made safe for a terminal.
func (r *run) logTail(name string) string {
	const lines, window = 10, 2048
	f, err := os.Open(r.folder.Log(name))
	if err != nil {
		return "; it has no log"
	}
	defer f.Close()
	_, _ = f.Seek(-window, io.SeekEnd) // A shorter log is read from its start.
	tail, _ := io.ReadAll(io.LimitReader(f, window))
	if tail = bytes.TrimSpace(tail); len(tail) == 0 {
		return fmt.Sprintf("; %s/%s.log is empty", results.LogsDir, name)
	}
	all := strings.Split(strings.Map(func(c rune) rune {
		if unicode.IsControl(c) && c != '\n' && c != '\t' {
			return -1
		}
		return c
	}, string(tail)), "\n")
	return fmt.Sprintf("; %s/%s.log ends:\n    | %s", results.LogsDir, name, strings.Join(all[max(0, len(all)-lines):], "\n    | "))
}
