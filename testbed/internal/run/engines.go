package run

import (
	"context"
	"errors"
	"fmt"
	"runtime"

	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/emulator"
	"airbed/testbed/internal/engine/lockstep"
	"airbed/testbed/internal/engine/sim"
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
		switch {
		case !g.Controlled():
			return s.Errorf(s.PathOf(&g, "command"), "the group runs a real program, %s", advice)
		case g.Also != nil:
			return s.Errorf(s.PathOf(&g, "also"), "the group runs a further program, %s", advice)
		case p.options.Engine == Sim && (g.Files != nil || g.Env != nil || g.Private != nil):
			return s.Errorf("nodes."+g.Name, "files, env and private are for processes, and the sim engine has none; use --engine lockstep")
		}
	}
	if s.Traffic != nil {
		return s.Errorf("traffic", "probes and flows go through the nodes' kernels, which keep real time and not the %s engine's; use --engine auto", p.options.Engine)
	}
	for i, e := range s.Events {
		if e.Exec != nil {
			return s.Errorf(fmt.Sprintf("events.%d.exec", i), "the event runs a real program, %s", advice)
		}
	}
	return nil
}
