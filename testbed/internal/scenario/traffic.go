package scenario

import (
	"cmp"
	"strings"
	"time"
	"unicode"

	"airbed/schemes"
)

// Traffic is what Airbed itself sends through the nodes' kernels.
type Traffic struct {
	Probes *Probes `key:"probes,omit" help:"one-way UDP datagrams between pairs of nodes"`
	Flows  []Flow  `key:"flows,omit" help:"named UDP and TCP flows"`
}

// Addressing says which of a node's addresses traffic goes to.
type Addressing struct {
	Interface string `key:"interface,omit" help:"whose address to use, as the program has set it; by default the group's interface, or wlan0"`
	Family    string `key:"family,omit" choices:"ipv4,ipv6" help:"by default IPv4 if the interface has such an address"`
}

// Probes go between ordered pairs that the seed draws.
type Probes struct {
	Pairs    Pairs    `key:"pairs,omit" help:"how many, or all; by default 50, or all if there are fewer"`
	Interval Duration `key:"interval" default:"200ms" min:"0.001" max:"3600" help:"between the probes of one pair"`
	Size     Bytes    `key:"size" default:"64" min:"8" max:"65000" help:"of the payload"`
	Timeout  Duration `key:"timeout" default:"1s" above:"0" max:"3600" help:"a probe that takes longer is lost"`
	Among    Names    `key:"among,omit" help:"the nodes or groups to choose from; by default all"`
	MinHops  int      `key:"min_hops" default:"1" min:"1" help:"the least distance of a pair at time 0"`
	Addressing
}

// Pairs is a count, [AllPairs], or 0 if it was not given.
type Pairs int

// AllPairs is written "all".
const AllPairs Pairs = -1

// A Flow runs From one node To another.
type Flow struct {
	Name     string
	From     string   `key:"from,required" help:"the sender"`
	To       string   `key:"to,required" help:"the receiver"`
	Protocol string   `key:"protocol" default:"udp" choices:"udp,tcp" help:"the transport"`
	Rate     BitRate  `key:"rate,omit" help:"of payload; by default 1Mbit for udp, and for tcp all that it can get"`
	Size     Bytes    `key:"size" default:"1000" min:"8" max:"65000" help:"the payload of a datagram, or of a write at a rate"`
	At       Duration `key:"at" default:"0s" min:"0" help:"when it begins"`
	For      Duration `key:"for,omit" above:"0" help:"how long it lasts; by default to the end"`
	Addressing
}

// The protocols of a flow.
const (
	UDP = "udp"
	TCP = "tcp"
)

const (
	defaultFlowRate = 1e6
	// MaxFlows leaves each a port of its own.
	MaxFlows = 1000
	// One controller sends no more than these.
	maxFlowRate, maxDatagramRate = 1e9, 100_000
)

// End is when the flow ends in a run of the scenario.
func (f *Flow) End(s *Scenario) time.Duration {
	if f.For.Duration == 0 {
		return s.Duration.Duration
	}
	return f.At.Duration + f.For.Duration
}

func (s *Scenario) validateTraffic() error {
	t := s.Traffic
	switch {
	case t == nil:
		return nil
	case t.Probes == nil && len(t.Flows) == 0:
		return s.Errorf("traffic", "it has neither probes nor flows; write probes: {} for the usual probes")
	case len(t.Flows) > MaxFlows:
		return s.Errorf("traffic.flows", "there are %d flows; the limit is %d", len(t.Flows), MaxFlows)
	}
	datagrams := 0.0
	for i := range t.Flows {
		f := &t.Flows[i]
		if err := s.validateFlow(f); err != nil {
			return err
		}
		if datagrams += float64(f.Rate) / 8 / float64(f.Size); datagrams > maxDatagramRate {
			return s.Errorf("traffic.flows."+f.Name+".rate", "the flows come to %.0f sends a second; the limit is %d, so lower the rate or raise the size", datagrams, maxDatagramRate)
		}
	}
	if t.Probes == nil {
		return nil
	}
	return s.checkInterfaceName("traffic.probes.interface", t.Probes.Interface)
}

func (s *Scenario) validateFlow(f *Flow) error {
	path := "traffic.flows." + f.Name
	if f.Protocol == UDP {
		f.Rate = cmp.Or(f.Rate, defaultFlowRate)
	}
	switch {
	case !printable(f.Name):
		return s.Errorf("traffic.flows", "%q cannot be part of a metric's name", f.Name)
	case f.From == f.To:
		return s.Errorf(path+".to", "the flow begins and ends at %s", f.To)
	case f.Rate > maxFlowRate:
		return s.Errorf(path+".rate", "%s is too much; the limit is 1Gbit", encodeBitRate(f.Rate).text)
	case f.At.Duration >= s.Duration.Duration:
		return s.Errorf(path+".at", "%v is not before the end of the run, at %v", f.At, s.Duration)
	case f.For.Duration > s.Duration.Duration-f.At.Duration:
		return s.Errorf(path+".for", "%v from %v on is past the end of the run, at %v", f.For, f.At, s.Duration)
	}
	return s.checkInterfaceName(path+".interface", f.Interface)
}

// printable reports whether a name can stand in a line of text.
func printable(name string) bool {
	return strings.TrimSpace(name) != "" && !strings.ContainsFunc(name, unicode.IsControl)
}

// checkInterfaceName holds a name, unless it is empty, to the kernel's rules.
func (s *Scenario) checkInterfaceName(path, name string) error {
	const longest = 15
	if len(name) > longest || name == "." || name == ".." || strings.ContainsFunc(name, func(r rune) bool {
		return r == '/' || r == ':' || r == '%' || unicode.IsSpace(r) || unicode.IsControl(r)
	}) {
		return s.Errorf(path, "%q cannot be an interface's name, which has up to %d bytes, and no space, colon, slash or %%", name, longest)
	}
	return nil
}

func decodePairs(v *value) (Pairs, error) {
	if v.shape == scalar && v.text == "all" {
		return AllPairs, nil
	}
	n, err := decodeAs[int](v)
	if err != nil || n < 1 {
		return 0, v.mismatch("a whole number from 1, or all")
	}
	return Pairs(n), nil
}

func encodePairs(p Pairs) *value {
	if p == AllPairs {
		return plain("all")
	}
	return encodeAs(int(p))
}

func pairsSchema([]schemes.Definition) *schema {
	s := textSchema(`all|\+?0*[1-9][0-9]*`, "integer")
	s.Minimum = new(1.0)
	return s
}
