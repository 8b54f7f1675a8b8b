package scenario

import (
	"errors"
	"regexp"
	"slices"

	"airbed/schemes"
	"airbed/schemes/builtin"
)

// maxRequests bounds the lookups and updates of one run, which are kept in memory.
const maxRequests = 20_000_000

// Controlled reports whether any group runs the node binary.
func (s *Scenario) Controlled() bool {
	return slices.ContainsFunc(s.Nodes, func(g Group) bool { return g.Controlled() })
}

// RunsCommands reports whether any group runs something other than the node binary, or nothing.
func (s *Scenario) RunsCommands() bool {
	return slices.ContainsFunc(s.Nodes, func(g Group) bool { return !g.Controlled() || g.Also != nil })
}

// fillDefaults fills in what depends on other keys, and makes paths absolute so that the printed
// scenario runs from anywhere.
func (s *Scenario) fillDefaults() {
	if s.Controlled() && s.Scheme == nil {
		s.Scheme = &Scheme{Name: builtin.Default, Options: schemes.Options{}}
	}
	if s.Controlled() && s.Workload == nil {
		s.Workload, _ = decodeAs[*Workload](&value{shape: mapping}) // The defaults are valid.
	}
	if w := s.Workload; w != nil && w.Popularity == "zipf" && w.Exponent == 0 {
		w.Exponent = 1
	}
	if s.Churn != nil && !s.Given("churn.until") {
		s.Churn.Until = s.Duration
	}
	for i := range s.Nodes {
		g := &s.Nodes[i]
		if g.Topology != "" {
			g.Topology = s.File(g.Topology)
		}
		if g.Contacts != "" {
			g.Contacts = s.File(g.Contacts)
		}
		if g.Mobility != nil && g.Mobility.Trace != "" {
			g.Mobility.Trace = s.File(g.Mobility.Trace)
		}
	}
	for i, name := range s.Inputs {
		s.Inputs[i] = s.File(name)
	}
}

func (s *Scenario) validate() error {
	for _, check := range []func() error{
		s.validateGroups, s.validateWorkload, s.validateTraffic, s.validateEvents, s.validateRates, s.validateMeasure, s.validateFigures,
	} {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}

func (s *Scenario) validateGroups() error {
	for _, g := range s.Nodes {
		if g.Leaf() && !g.Controlled() {
			return s.Errorf("nodes."+g.Name+".role", "a group with a command has no role; only airbed-node can be a leaf")
		}
		if g.Topology != "" && g.Contacts != "" {
			return s.Errorf("nodes."+g.Name+".contacts", "a group's links come from a topology or from contacts; give one")
		}
	}
	return nil
}

func (s *Scenario) validateWorkload() error {
	w := s.Workload
	switch {
	case w == nil:
		return nil
	case w.Keys == 0 && (w.Rate > 0 && w.Target == "key" || w.Updates > 0):
		return s.Errorf("workload.keys", "there are no keys to ask for or change; give some, or set the rates to 0")
	case w.Exponent != 0 && w.Popularity != "zipf":
		return s.Errorf("workload.zipf_exponent", "it applies only with popularity: zipf")
	case (w.Rate+w.Updates)*s.Duration.Seconds() > maxRequests:
		return s.Errorf("workload.rate", "that is %.0f requests in %v; the limit is %d", (w.Rate+w.Updates)*s.Duration.Seconds(), s.Duration, maxRequests)
	}
	return nil
}

func (s *Scenario) validateEvents() error {
	for i, e := range s.Events {
		path := indexed("events", i)
		if err := s.settleEvent(path, &e); err != nil {
			return err
		}
		if e.At.Duration > s.Duration.Duration {
			return s.Errorf(path+".at", "%v is after the end of the run, at %v", e.At, s.Duration)
		}
	}
	if c := s.Churn; c != nil && c.From.Duration > c.Until.Duration {
		return s.Errorf("churn.from", "%v is after churn ends, at %v", c.From, c.Until)
	}
	return nil
}

// settleEvent checks all but its time.
func (s *Scenario) settleEvent(path string, e *Event) error {
	actions := count(e.Kill != nil, e.Stop != nil, e.Start != nil, e.Cut != nil, e.Heal != nil, e.Move != nil, e.Link != nil, e.Radio != nil, e.Exec != nil, e.Rate != nil)
	switch {
	case actions != 1:
		return s.Errorf(path, "an event has exactly one of kill, stop, start, cut, heal, move, link, radio, exec and rate; this has %d", actions)
	case e.Link != nil:
		return s.checkLink(path+".link", e.Link)
	case e.Radio != nil:
		return s.checkRetuning(path+".radio", e.Radio)
	case e.Exec != nil && (e.Exec.Node == "") == (e.Exec.Nodes == nil):
		return s.Errorf(path+".exec", "an exec has either node or nodes")
	case e.Exec != nil:
		return s.settleCommand(Placed{path + ".exec.command", e.Exec.Command})
	}
	return nil
}

// Distribution is the y of a figure that shows how a column of lookups.csv, or the gap of a handoff, is distributed.
const Distribution = "cdf"

// Time is the x of a figure that shows its metrics over the course of the runs.
const Time = "time"

// DistributionColumns are the columns that such a figure can show.
var DistributionColumns = []string{"hops", "overlay_hops", "shortest_hops", "optimal_hops", "total_hops", "latency_ms", "stretch", "gap_ms", "delay_ms"}

var figureName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]{0,99}$`)

// SchemeNetwork is what the defaults and limits of the scheme's options may depend on.
func (s *Scenario) SchemeNetwork(peers, leaves int) schemes.Network {
	return schemes.Network{Peers: peers, Leaves: leaves, Width: s.Area.Width, Height: s.Area.Height, Range: s.Radio.Reach()}
}

// ResolveScheme checks the scheme's options against its definition and fills in their defaults.
func (s *Scenario) ResolveScheme(d schemes.Definition, peers, leaves int) error {
	options, err := d.Resolve(s.Scheme.Options, s.SchemeNetwork(peers, leaves))
	if bad, ok := errors.AsType[*schemes.OptionError](err); ok {
		return s.Errorf("scheme."+bad.Option, "%w", bad.Err)
	}
	s.Scheme.Options = options
	return err
}
