// Package run takes a scenario from start to end: build, settle, prepare, play, measure.
//
// [Prepare] finds every fault of the input before anything starts. [Plan.Run] is then one loop, on one
// goroutine, over the engine's events, the live world's changes and the workloads. A node learns
// nothing from it but its own configuration, its position and what a workload asks.
package run

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"airbed/internal/suggest"
	"airbed/schemes"
	"airbed/testbed/internal/engine/emulator"
	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/workload"
	"airbed/testbed/internal/workload/catalog"
	"airbed/testbed/internal/world"
)

// Options are how a scenario is run, as against what it is.
type Options struct {
	// Engine is one of [Engines]; empty means auto. All but sim must be run inside the sandbox.
	Engine string
	// NodeBinary replaces airbed-node.
	NodeBinary string
	// Schemes are offered beside the built-in ones, on sim.
	Schemes []schemes.Definition
	// Linked are the schemes of testbed.Main, offered on every engine. With any, this very program is
	// the node binary, unless NodeBinary names another.
	Linked []schemes.Definition
	Pcap   bool
	// Speed, unless it is 0, is how many times as fast as the wall clock virtual time may go. Without one,
	// Stepped holds it from time 0 on, but for what requests from outside wait for.
	Speed   float64
	Stepped bool
	// Limits are the host's, as they were read outside the sandbox. By default they are read now.
	Limits []emulator.Limit
}

// A Plan is a scenario that has passed every check, with every default filled in.
type Plan struct {
	Scenario *scenario.Scenario
	workload.Plan
	// NodeBinary is the absolute path of the nodes' program, or empty if none is run.
	NodeBinary string

	options Options
}

// Prepare checks a scenario against the options, and builds its world. Every error is bad input,
// except an [*engine.HostError].
func Prepare(s *scenario.Scenario, o Options) (*Plan, error) {
	p, err := Check(s, o)
	if err != nil {
		return nil, err
	}
	if m := p.Scenario.Measure; m != nil && m.Command != nil {
		if err := p.checkProgram(scenario.Placed{Path: "measure.command", Command: m.Command}, ""); err != nil {
			return nil, err
		}
	}
	if Virtual(p.options.Engine) {
		err = p.checkVirtual()
	}
	if err != nil || p.options.Engine == Sim {
		return p, err
	}
	return p, p.checkEmulation()
}

// Check is the part of [Prepare] that holds on any host and engine. Its plan cannot be run.
func Check(s *scenario.Scenario, o Options) (*Plan, error) {
	if o.Engine == "" {
		o.Engine = "auto"
	}
	if !slices.Contains(Engines, o.Engine) {
		return nil, fmt.Errorf("unknown engine %q; %s", o.Engine, suggest.Hint(o.Engine, Engines))
	}
	switch {
	case !(o.Speed >= 0):
		return nil, fmt.Errorf("--speed %v: it must be more than 0", o.Speed)
	case o.Speed > 0 && !Virtual(o.Engine):
		return nil, errors.New("--speed slows virtual time, so it needs --engine sim or lockstep")
	}
	if err := s.CheckMetrics(catalog.Metrics().With(catalog.Own(s)...)); err != nil {
		return nil, err
	}
	w, err := world.Build(s)
	if err != nil {
		return nil, err
	}
	p := &Plan{Scenario: w.Scenario, Plan: workload.Plan{World: w, Schemes: o.Offered()}, options: o}
	if s.Scheme != nil {
		if err := p.resolveScheme(); err != nil {
			return nil, err
		}
		p.reviewRadio()
		err = cmp.Or(p.checkSchemeFits(), p.checkStores())
	}
	for _, d := range catalog.Workloads {
		if err == nil && d.Check != nil {
			err = d.Check(p.Plan)
		}
	}
	return p, err
}

func (p *Plan) checkSchemeFits() error {
	s, d, w := p.Scenario, p.Scheme, p.World
	peers, leaves := w.Peers(), w.Leaves()
	if len(leaves) > 0 {
		role := "nodes." + w.Group(leaves[0]).Name + ".role"
		if !d.Leaves {
			return s.Errorf(role, "%s does not serve leaves; these do: %s", d.Name, p.Able(func(d schemes.Definition) bool { return d.Leaves }))
		}
		if len(peers) == 0 {
			return s.Errorf(role, "leaves need a group of peers to attach to")
		}
	}
	for _, i := range slices.Concat(peers, leaves) {
		if n := w.Nodes[i]; d.Positions && len(n.Track.Waypoints) == 0 {
			if w.Group(i).Contacts != "" {
				return s.Errorf("nodes."+w.Group(i).Name+".contacts", "%s needs every node's position, and a contact trace has none; these need none: %s",
					d.Name, p.Able(func(d schemes.Definition) bool { return !d.Positions }))
			}
			return s.Errorf("nodes."+w.Group(i).Name, "%s needs every node's position, and %s has none; give the group a placement", d.Name, n.Name)
		}
	}
	return nil
}
