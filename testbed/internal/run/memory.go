package run

import (
	"errors"
	"fmt"

	core "airbed/node"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/host"
	"airbed/testbed/internal/workload/catalog"
)

// The least bytes that a link takes: in the world and the medium, and at its two nodes.
const linkBytes, neighborBytes = 300, 450

// checkMemory refuses a run that cannot fit. It counts only what is certain, so one that passes may
// still not fit.
func (p *Plan) checkMemory() error {
	inProcess := p.options.Engine == Sim
	links, at := p.World.Densest()
	needs := []host.Need{{Bytes: float64(links) * linkBytes, What: fmt.Sprintf("%d links at %v", links, at), Less: "use fewer nodes or a shorter radio.range"}}
	if inProcess {
		needs[0].Bytes += float64(links) * neighborBytes
	}
	for _, d := range catalog.Workloads {
		if d.Needs != nil {
			needs = append(needs, d.Needs(p.Plan, inProcess)...)
		}
	}
	if cause, advice := host.Memory().Shortfall(needs); cause != "" {
		return &engine.HostError{Err: errors.New(cause), Advice: advice}
	}
	return nil
}

// checkStores refuses more keys than our nodes can hold. Another binary's limit is not known.
func (p *Plan) checkStores() error {
	s, peers := p.Scenario, len(p.World.Peers())
	if p.options.NodeBinary != "" || !s.Controlled() || len(p.World.Leaves()) > 0 || s.Workload.Keys <= peers*core.MaxKeys {
		return nil
	}
	return s.Errorf("workload.keys", "%d keys are more than %d peers can hold, since a node's limit is %d; use fewer keys or more peers", s.Workload.Keys, peers, core.MaxKeys)
}
