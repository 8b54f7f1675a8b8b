package emulator

import (
	"errors"
	"fmt"

	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/emulator/air"
	"airbed/testbed/internal/engine/emulator/netem"
	"airbed/testbed/internal/engine/fidelity"
	"airbed/testbed/internal/engine/tap"
	"airbed/testbed/internal/network"
)

// A Medium carries frames between the ports of a [sandbox.Network]. It opens with no links and no
// interface silent, and is safe for concurrent use.
//
// A frame to a group address reaches every interface that its sender has a link to, once. Any other
// reaches its addressee alone. Neither is passed on.
type Medium interface {
	// SetLink makes, changes or breaks a link. Frames that are waiting out the delay still arrive.
	SetLink(network.Link) error
	// SetSilent turns an interface's radio off, or on again with the links that it then has.
	SetSilent(id network.InterfaceID, silent bool) error
	// SetDown notes whether its node has taken an interface down.
	SetDown(id network.InterfaceID, down bool) error
	// Sync makes sure that every frame delivered so far is among the sightings.
	Sync()
	// Reading returns the totals so far, without the nodes' part.
	Reading() (fidelity.Reading, error)
	Close() error
}

// The media's names.
const (
	Netem = "netem"
	Air   = "air"
)

// Choose picks the medium for want, which is "auto" or a medium's name, and says why. It is called
// inside the sandbox, where it can try the kernel.
func Choose(want string, networks []network.Network) (name, why string, err error) {
	unfit := netem.Check(networks)
	switch {
	case want == Air:
		return Air, "it was asked for", nil
	case want != Netem && want != "auto":
		return "", "", fmt.Errorf("there is no emulation engine %q; there are auto, netem and air", want)
	case unfit != nil && want == Netem:
		return "", "", unfit
	case unfit != nil:
		return Air, "netem cannot " + unfit.What, nil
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

func openMedium(name string, s *Site, sightings *tap.Sightings) (Medium, error) {
	switch name {
	case Air:
		return air.Open(s.network, s.ring, s.spec, sightings)
	case Netem:
		return netem.Open(s.network, s.ring, s.spec, sightings)
	}
	return nil, fmt.Errorf("there is no medium %q", name)
}
