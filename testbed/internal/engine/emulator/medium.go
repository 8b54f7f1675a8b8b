package emulator

import (
	"errors"
	"fmt"

	"airbed/internal/radio"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/emulator/air"
	"airbed/testbed/internal/engine/emulator/netem"
	"airbed/testbed/internal/engine/sandbox"
)

// A Medium carries frames between the ports of a [sandbox.Network]. It opens with no links and no
// node silent, and is safe for concurrent use.
//
// A frame to a group address reaches every node that has a link to its sender, once. Any other
// reaches its addressee alone. Neither is passed on.
type Medium interface {
	// SetLink makes, changes or breaks a link. Frames that are waiting out the delay still arrive.
	SetLink(engine.Link) error
	// SetSilent turns a node's radio off, or on again with the links that it then has.
	SetSilent(node int, silent bool) error
	// Counters returns the totals so far, with the medium's own part of the Fidelity.
	Counters() (engine.Counters, error)
	Close() error
}

// The media's names.
const (
	Netem = "netem"
	Air   = "air"
)

// ErrContention is the user's mistake of asking netem for a shared channel.
var ErrContention = errors.New("the netem engine cannot model radio.contention, because it shapes each link apart from the others; use --engine air or sim")

// Choose picks the medium for want, which is "auto" or a medium's name, and says why. It is called
// inside the sandbox, where it can try the kernel.
func Choose(want string, p radio.Params) (name, why string, err error) {
	switch {
	case want == Air:
		return Air, "it was asked for", nil
	case want != Netem && want != "auto":
		return "", "", fmt.Errorf("there is no emulation engine %q; there are auto, netem and air", want)
	case p.Contention && want == Netem:
		return "", "", ErrContention
	case p.Contention:
		return Air, "netem cannot model radio.contention", nil
	}
	missing := netem.Probe()
	switch {
	case missing == nil && want == Netem:
		return Netem, "it was asked for", nil
	case missing == nil:
		return Netem, "this kernel has it", nil
	case want == Netem:
		return "", "", missing
	}
	if host := new(engine.HostError); errors.As(missing, &host) {
		missing = host.Err
	}
	return Air, missing.Error(), nil
}

func openMedium(name string, network *sandbox.Network, spec engine.Spec) (Medium, error) {
	switch {
	case name == Air:
		return air.Open(network, spec)
	case name != Netem:
		return nil, fmt.Errorf("there is no medium %q", name)
	case spec.Radio.Contention:
		return nil, ErrContention
	}
	return netem.Open(network, spec)
}
