package run

import (
	"slices"

	"airbed/schemes"
	"airbed/schemes/builtin"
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
