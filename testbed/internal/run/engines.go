package run

import (
	"context"
	"path/filepath"

	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/emulator"
	"airbed/testbed/internal/engine/sim"
	"airbed/testbed/internal/network"
	"airbed/testbed/internal/placeholder"
)

// Sim names the engine that runs in virtual time, without namespaces.
const Sim = "sim"

// Engines are the values of [Options.Engine].
var Engines = []string{"auto", emulator.Netem, emulator.Air, Sim}

func (p *Plan) chooseEngine(rec *record) (string, error) {
	if p.options.Engine == Sim {
		return Sim, nil
	}
	name, why, err := emulator.Choose(p.options.Engine, p.World.Networks[network.Main].Radio)
	if err == nil && p.options.Engine == "auto" {
		rec.note("engine %s: %s", name, why)
	}
	return name, err
}

func (p *Plan) open(ctx context.Context, name string, spec engine.Spec) (engine.Engine, error) {
	if name == Sim {
		return sim.Open(spec, p.Schemes)
	}
	return emulator.Open(ctx, name, spec)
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
