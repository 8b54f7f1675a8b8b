package run

import (
	"fmt"
	"maps"
	"slices"

	"airbed/schemes"
	"airbed/schemes/builtin"
	"airbed/testbed/internal/network"
)

// Offered lists the schemes that a scenario may name: Schemes, Linked, and the shipped ones. The
// first of a name replaces the others.
func (o Options) Offered() []schemes.Definition {
	return overlay(o.Schemes, o.Linked, builtin.Definitions())
}

// overlay joins lists of definitions, and keeps the first of each name.
func overlay(lists ...[]schemes.Definition) []schemes.Definition {
	seen := map[string]bool{}
	return slices.DeleteFunc(slices.Concat(lists...), func(d schemes.Definition) bool {
		replaced := seen[d.Name]
		seen[d.Name] = true
		return replaced
	})
}

func (p *Plan) resolveScheme() error {
	if p.options.NodeBinary == "" || p.options.Engine == Sim {
		return p.resolveLinkedScheme()
	}
	return p.resolveForeignScheme()
}

// resolveLinkedScheme settles the scheme by the definitions in this program.
func (p *Plan) resolveLinkedScheme() error {
	s := p.Scenario
	var err error
	p.Scheme, err = schemes.Find(p.Schemes, s.Scheme.Name)
	if err != nil {
		return s.Errorf("scheme.name", "%w", err)
	}
	return s.ResolveScheme(p.Scheme, len(p.World.Peers()), len(p.World.Leaves()))
}

// reviewRadio notes whether the nodes go by signal, and warns of what the radio or the engine gives no effect.
func (p *Plan) reviewRadio() {
	s, w := p.Scenario, p.World
	radio, key := schemes.OnADisk, "without"
	if s.Radio.Propagation != nil {
		radio, key = schemes.WithSignal, "with"
		w.Networks[network.Main].Measured = s.Controlled() && (p.Scheme.Signal || len(w.Leaves()) > 0)
	}
	for _, o := range p.Scheme.Options {
		if o.Only != "" && o.Only != radio && !o.HasDefault(s.Scheme.Options[o.Name]) {
			w.Warnings = append(w.Warnings, fmt.Sprintf("scheme.%s: it has no effect %s radio.propagation", o.Name, key))
		}
	}
	if s.Networks != nil && s.Traffic == nil && !s.RunsCommands() && s.Execs() == nil {
		w.Warnings = append(w.Warnings, "networks: they carry nothing, since airbed-node stays on "+network.MainName)
	}
}

// nodeOptions leaves out those that the first release's node does not know, while they have their defaults.
func (p *Plan) nodeOptions() map[string]string {
	if p.Scenario.Scheme == nil {
		return nil
	}
	options := maps.Clone(p.Scenario.Scheme.Options)
	for _, o := range p.Scheme.Options {
		if o.Only == schemes.WithSignal && o.HasDefault(options[o.Name]) {
			delete(options, o.Name)
		}
	}
	return options
}
