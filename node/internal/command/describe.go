package command

import (
	"encoding/json"
	"errors"
	"math"
	"slices"

	"airbed/node/control"
	"airbed/schemes"
)

// A description is one scheme in the output of the schemes command.
type description struct {
	schemes.Definition
	Resolves bool `json:"resolves"`
}

func (p Program) describe() error {
	var all []description
	for _, d := range p.Definitions {
		d.Options = slices.Clone(d.Options)
		for i, o := range d.Options {
			d.Options[i].Derived = o.Derive != nil
		}
		all = append(all, description{Definition: d, Resolves: true})
	}
	out := json.NewEncoder(p.Stdout)
	out.SetIndent("", "  ")
	return out.Encode(all)
}

// resolve runs a scheme's functions for a controller that does not link them.
func (p Program) resolve() error {
	var proposal control.Proposal
	err := json.NewDecoder(p.Stdin).Decode(&proposal)
	if err != nil {
		return misuse("resolve reads a JSON object from standard input: %w", err)
	}
	d, err := schemes.Find(p.Definitions, proposal.Scheme)
	if err != nil {
		return usageError{err}
	}
	var answer control.Resolution
	answer.Options, err = d.Resolve(proposal.Options, schemes.Network(proposal.Network))
	bad, refused := errors.AsType[*schemes.OptionError](err)
	switch {
	case refused:
		answer.Option, answer.Error = bad.Option, bad.Err.Error()
	case d.StretchBound != nil && proposal.Network.Peers > 1:
		bound := d.StretchBound(proposal.Network.Peers)
		// JSON has only finite numbers.
		if !math.IsNaN(bound) && !math.IsInf(bound, 0) {
			answer.StretchBound = bound
		}
	}
	return json.NewEncoder(p.Stdout).Encode(answer)
}
