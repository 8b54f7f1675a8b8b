package run

import (
	"errors"
	"fmt"
	"time"

	"airbed/node/control"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/workload"
	"airbed/testbed/internal/world"
)

// A fleet is the run's [workload.Nodes]: it starts and ends their programs, and talks to them.
type fleet struct {
	*loop
	live    *world.Live
	record  *record
	observe func(workload.Event)
	// options are the scheme's, as the nodes are told them.
	options map[string]string

	nodes []node
	// unready counts the running nodes that have not reported ready. The last to greet did so at greeted.
	unready int
	greeted time.Duration
	crashes int
	// waiting holds what to do with the reply to each open request.
	waiting     map[uint64]func(workload.Event)
	lastRequest uint64
}

type node struct {
	workload.State
	// alive says that a program exists, which it may for a while after it was told to end.
	alive, ready bool
	// replaced counts the earlier programs whose end has yet to be reported.
	replaced int
	boots    uint64
	queued   []control.Request
	// diversions counts the commands that have moved it.
	diversions int
}

func (f *fleet) name(node int) string          { return f.live.Nodes[node].Name }
func (f *fleet) State(node int) workload.State { return f.nodes[node].State }

func (f *fleet) Ask(node int, request control.Request, then func(workload.Event)) uint64 {
	f.lastRequest++
	request.ID = f.lastRequest
	f.waiting[request.ID] = then
	if n := &f.nodes[node]; n.Connected {
		f.engine.Send(node, request)
	} else if n.Running {
		n.queued = append(n.queued, request)
	}
	return request.ID
}

func (f *fleet) Forget(id uint64) bool {
	_, open := f.waiting[id]
	delete(f.waiting, id)
	return open
}

func (f *fleet) flip(s world.Switch) {
	f.record.events.Add(results.Event{Time: s.At.Seconds(), Action: string(s.Action), Nodes: []string{f.name(s.Node)}})
	if s.Action == world.Start {
		f.start(s.Node)
		return
	}
	f.nodes[s.Node].On = false
	f.setRunning(s.Node, false)
	if s.Action == world.Stop {
		f.engine.Stop(s.Node)
	} else {
		f.engine.Kill(s.Node)
	}
}

func (f *fleet) start(node int) {
	n, g := &f.nodes[node], f.live.Group(node)
	n.On = true
	f.setRunning(node, true)
	// The engine ends a program that is still stopping, and reports that before the new one connects.
	if n.alive {
		n.replaced++
	}
	n.boots++
	n.alive = g.Controlled() || len(g.Commands()) > 0
	var cfg control.Config
	if s := f.live.Scenario; g.Controlled() {
		cfg = control.Config{
			Name: f.name(node), Address: f.live.Nodes[node].Addr, Leaf: g.Leaf(), Scheme: s.Scheme.Name,
			Options: f.options, Signal: s.Radio.Propagation != nil, Seed: s.Seed, Boot: n.boots, Position: f.fix(node),
		}
	}
	if err := f.engine.Start(node, cfg); err != nil {
		f.record.Abort(fmt.Errorf("starting %s: %w", f.name(node), err))
	}
	f.observe(workload.Event{Kind: workload.Started, At: f.Now(), Node: node})
}

// setRunning keeps the truth in step with a node's going on or off.
func (f *fleet) setRunning(node int, running bool) {
	n := &f.nodes[node]
	if n.Running == running {
		return
	}
	f.setReady(node, true)
	n.Running, n.Connected, n.ready, n.queued = running, false, true, nil
	f.setReady(node, !f.live.Group(node).Controlled())
	f.live.SetRunning(node, running)
	if !running {
		f.observe(workload.Event{Kind: workload.Ended, At: f.Now(), Node: node})
	}
}

func (f *fleet) setReady(node int, ready bool) {
	n := &f.nodes[node]
	if !n.Running || n.ready == ready {
		return
	}
	if n.ready = ready; ready {
		f.unready--
	} else {
		f.unready++
	}
}

func (f *fleet) connected(node int) {
	n := &f.nodes[node]
	if !n.Running || n.replaced > 0 {
		return
	}
	n.Connected, f.greeted = true, f.Now()
	f.engine.Send(node, control.Request{Op: control.Watch})
	if f.playing {
		f.sendFix(node)
	}
	for _, request := range n.queued {
		f.engine.Send(node, request)
	}
	n.queued = nil
}

func (f *fleet) reported(e engine.Event) {
	event := workload.Event{Kind: workload.Reported, At: e.At, Node: e.Node, Message: e.Message}
	switch m := e.Message; m.Event {
	case "":
		if then := f.waiting[m.ID]; f.Forget(m.ID) {
			then(event)
		}
	case control.Ready, control.Unready:
		if f.nodes[e.Node].Connected {
			f.setReady(e.Node, m.Event == control.Ready)
		}
	default:
		f.observe(event)
	}
}

func (f *fleet) exited(node int, err error) {
	n := &f.nodes[node]
	if n.replaced > 0 {
		n.replaced--
		return
	}
	if n.alive = false; !n.On {
		return
	}
	event, when := results.Event{Action: "crash", Nodes: []string{f.name(node)}}, "before time 0"
	if f.playing {
		event.Time, when = f.elapsed().Seconds(), fmt.Sprintf("at %.2f s", f.elapsed().Seconds())
	}
	controlled := f.live.Group(node).Controlled()
	if err == nil && !controlled {
		// It may have left a daemon or only have set routes, so the node stays on the air and relays.
		event.Action = "exit"
		f.record.events.Add(event)
		f.record.Warn("the program of %s exited early, %s, with status 0", f.name(node), when)
		return
	}
	if err == nil {
		err = errors.New("exit status 0")
	}
	f.setRunning(node, false)
	f.crashes++
	f.record.events.Add(event)
	crash := fmt.Errorf("%s crashed %s: %w%s", f.name(node), when, err, f.record.Tail(f.name(node)))
	if controlled && !f.playing {
		f.record.Abort(crash)
	} else {
		f.record.Fail("%v", crash)
	}
}
