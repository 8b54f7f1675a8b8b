package run

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"airbed/node/control"
	"airbed/schemes"
	"airbed/testbed/internal/subprocess"
)

const (
	// describeTimeout is short, since a binary need not know the schemes command and may just hang.
	describeTimeout = 5 * time.Second
	// resolveTimeout is long, since the binary has promised an answer and the host may be busy.
	resolveTimeout = time.Minute
)

// A description is one scheme in the output of "FILE schemes".
type description struct {
	schemes.Definition
	// Resolves says that the binary answers "FILE resolve" for this scheme.
	Resolves bool `json:"resolves"`
}

// silent holds the binaries that hung when asked for their schemes, so that a sweep waits for one
// once, and not for each combination.
var silent sync.Map

// resolveForeignScheme settles the scheme of a custom node binary. One that resolves options has the
// last word. For any other, the definitions linked here have the first, and its description the second.
func (p *Plan) resolveForeignScheme() error {
	s := p.Scenario
	binary, missing := FindNodeBinary(p.options.NodeBinary)
	var described []description
	if missing == nil {
		described = p.askSchemes(binary)
	}
	var theirs []schemes.Definition
	for _, d := range described {
		theirs = append(theirs, d.Definition)
	}
	i := slices.IndexFunc(described, func(d description) bool { return d.Name == s.Scheme.Name })
	if i >= 0 && described[i].Resolves {
		p.Scheme, p.Schemes = theirs[i], overlay(theirs, p.Schemes)
		return p.askResolution(binary)
	}
	refusal := p.resolveLinkedScheme()
	switch {
	case refusal == nil:
		return nil
	case missing != nil:
		return missing
	case described == nil:
		return refusal
	}
	return p.resolveByDescription(theirs)
}

// askSchemes returns nil for a binary that does not describe its schemes.
func (p *Plan) askSchemes(binary string) []description {
	_, hung := silent.Load(binary)
	if !hung {
		answer, err := ask(binary, "schemes", nil, describeTimeout)
		var described []description
		if err == nil && json.Unmarshal(answer, &described) == nil {
			return described
		}
		hung = errors.Is(err, context.DeadlineExceeded)
	}
	if hung {
		silent.Store(binary, true)
		p.World.Warnings = append(p.World.Warnings, fmt.Sprintf(
			"%s schemes did not end within %v, so the scheme's options were filled in and checked without it", binary, describeTimeout))
	}
	return nil
}

// askResolution has the binary run its options' Derive and Check for this network.
func (p *Plan) askResolution(binary string) error {
	s := p.Scenario
	network := s.SchemeNetwork(len(p.World.Peers()), len(p.World.Leaves()))
	proposal, err := json.Marshal(control.Proposal{Scheme: s.Scheme.Name, Options: s.Scheme.Options, Network: control.Network(network)})
	if err != nil {
		return err
	}
	var resolution control.Resolution
	answer, err := ask(binary, "resolve", proposal, resolveTimeout)
	if err == nil {
		err = json.Unmarshal(answer, &resolution)
	}
	switch {
	case err != nil:
		return fmt.Errorf("%s resolve: %w", binary, err)
	case resolution.Error != "" && resolution.Option == "":
		return s.Errorf("scheme", "%s", resolution.Error)
	case resolution.Error != "":
		return s.Errorf("scheme."+resolution.Option, "%s", resolution.Error)
	}
	if resolution.StretchBound > 0 {
		p.Scheme.StretchBound = func(int) float64 { return resolution.StretchBound }
	}
	options := schemes.Options{}
	maps.Copy(options, s.Scheme.Options)
	maps.Copy(options, resolution.Options)
	s.Scheme.Options = options
	// The answer is held to the binary's own description, which also fills in what it left out.
	return s.ResolveScheme(p.Scheme, network.Peers, network.Leaves)
}

// resolveByDescription serves a binary that only describes its schemes, and so hides their functions.
func (p *Plan) resolveByDescription(theirs []schemes.Definition) error {
	s := p.Scenario
	d, err := schemes.Find(theirs, s.Scheme.Name)
	if err != nil {
		return s.Errorf("scheme.name", "%w", err)
	}
	// What is known of a built-in scheme, its functions included, holds in such a binary too.
	known, names := p.Scheme.Options, map[string]bool{}
	for _, o := range known {
		names[o.Name] = true
	}
	d.Options = slices.Concat(known, slices.DeleteFunc(d.Options, func(o schemes.Option) bool { return names[o.Name] }))
	d.StretchBound = p.Scheme.StretchBound
	p.Scheme = d
	return s.ResolveScheme(d, len(p.World.Peers()), len(p.World.Leaves()))
}

// ask runs one of a node binary's commands, and returns what it printed.
func ask(binary, command string, input []byte, timeout time.Duration) ([]byte, error) {
	o := subprocess.Run(context.Background(), subprocess.Command{Args: []string{binary, command}, Input: input, Timeout: timeout})
	switch said := bytes.TrimSpace(o.Stderr); {
	case o.TimedOut:
		return nil, fmt.Errorf("no answer within %v: %w", timeout, context.DeadlineExceeded)
	case o.Failure != "" && len(said) > 0:
		return nil, fmt.Errorf("%s: %.2000s", o.Failure, said)
	case o.Failure != "":
		return nil, errors.New(o.Failure)
	}
	return o.Stdout, nil
}
