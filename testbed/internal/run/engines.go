package run

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"runtime"

	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/emulator"
	"airbed/testbed/internal/engine/lockstep"
	"airbed/testbed/internal/engine/sim"
	"airbed/testbed/internal/placeholder"
)

// Sim names the engine that runs in virtual time, without namespaces.
const Sim = "sim"

// Engines are the values of [Options.Engine].
var Engines = []string{"auto", emulator.Netem, emulator.Air, lockstep.Name, Sim}

// Virtual reports whether an engine holds the clock, so that the host has no part in the results.
func Virtual(engine string) bool { return engine == Sim || engine == lockstep.Name }

func (p *Plan) chooseEngine(rec *record) (string, error) {
	if Virtual(p.options.Engine) {
		return p.options.Engine, nil
	}
	name, why, err := emulator.Choose(p.options.Engine, p.World.Networks)
	if err == nil && p.options.Engine == "auto" {
		rec.note("engine %s: %s", name, why)
	}
	return name, err
}

func (p *Plan) open(ctx context.Context, name string, spec engine.Spec) (engine.Engine, error) {
	switch name {
	case lockstep.Name:
		return lockstep.Open(ctx, spec)
	case Sim:
		// A scheme from a test may share state among its nodes.
		if len(p.options.Schemes) > 0 {
			return sim.Open(spec, p.Schemes, 1)
		}
		return sim.Open(spec, p.Schemes, runtime.GOMAXPROCS(0))
	}
	return emulator.Open(ctx, name, spec)
}

// checkVirtual refuses what cannot follow a clock.
func (p *Plan) checkVirtual() error {
	s := p.Scenario
	if p.options.Engine == Sim && p.options.NodeBinary != "" {
		return errors.New("--node-binary runs a real program, which the sim engine cannot do; use --engine lockstep, " +
			"which runs it in virtual time, or build its scheme into a command of your own with testbed.Main")
	}
	advice := fmt.Sprintf("which the %s engine cannot do, since the program would not follow its clock; use --engine auto", p.options.Engine)
	for _, g := range s.Nodes {
		if !g.Controlled() {
			return s.Errorf("nodes."+g.Name+".command", "the group runs a real program, %s", advice)
		}
	}
	for i, e := range s.Events {
		if e.Exec != nil {
			return s.Errorf(fmt.Sprintf("events.%d.exec", i), "the event runs a real program, %s", advice)
		}
	}
	return nil
}

func (p *Plan) spec(dir string) engine.Spec {
	spec := engine.Spec{Layout: p.World.Layout, Dir: dir, NodeBinary: p.NodeBinary, Pcap: p.options.Pcap, ReadyTimeout: p.Scenario.ReadyTimeout.Duration}
	for i, n := range p.World.Nodes {
		g := p.World.Group(i)
		spec.Nodes = append(spec.Nodes, engine.Node{
			Name: n.Name, Addr: n.Addr, Controlled: g.Controlled(), Command: p.expand(g.Command, i, dir), Dir: p.nodeDir(dir, i),
		})
	}
	return spec
}

func (p *Plan) nodeDir(results string, node int) string {
	return filepath.Join(results, "nodes", p.World.Nodes[node].Name)
}

func (p *Plan) expand(command []string, node int, results string) []string {
	n := p.World.Nodes[node]
	return placeholder.Values{Name: n.Name, Addr: n.Addr, Dir: p.nodeDir(results, node), AddrOf: p.World.AddrOf}.Expand(command)
}
