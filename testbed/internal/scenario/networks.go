package scenario

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"

	"airbed/internal/suggest"
)

// MainNetwork is the name of the one that radio describes.
const MainNetwork = "wlan0"

// maxNetworks leaves each a subnet from 10.78.0.0/16 on.
const maxNetworks = 100

// A Network gives its members an interface of its name. A Wire joins every two of them.
type Network struct {
	Name string
	Wire bool `key:"wire,omit" help:"every member reaches every other, wherever it is"`
	Radio
}

// A Link has settings that replace its network's, on the links From some nodes To others or, both ways, Between two sides.
type Link struct {
	From    Names     `key:"from,omit" help:"the senders"`
	To      Names     `key:"to,omit" help:"the receivers"`
	Between []Names   `key:"between,omit" help:"instead of from and to: two sides, for both directions"`
	Network string    `key:"network,omit" help:"if it is not the radio"`
	Loss    *Share    `key:"loss,omit" help:"for each frame"`
	Delay   *Duration `key:"delay,omit" min:"0" max:"60" help:"one way"`
	Rate    BitRate   `key:"rate,omit" help:"the most that it carries"`
}

// A Retuning changes some of a network's settings during a run.
type Retuning struct {
	Network  string    `key:"network,omit" help:"if it is not the radio"`
	Loss     *Share    `key:"loss,omit" help:"for each frame and receiver"`
	EdgeLoss *Share    `key:"edge_loss,omit" help:"on a disk: the loss at the range"`
	Delay    *Duration `key:"delay,omit" min:"0" max:"60" help:"one way, each hop"`
	Transmitter
}

// AllNetworks lists the main one, and then the further ones. Each has its path in the scenario.
func (s *Scenario) AllNetworks() (all []Network, paths []string) {
	all, paths = []Network{{Name: MainNetwork, Radio: s.Radio}}, []string{"radio"}
	for _, n := range s.Networks {
		all, paths = append(all, n), append(paths, "networks."+n.Name)
	}
	return all, paths
}

// NetworkNamed returns a network's place among [Scenario.AllNetworks]. No name is the main one's.
func (s *Scenario) NetworkNamed(path, name string) (int, error) {
	names := []string{MainNetwork}
	for _, n := range s.Networks {
		names = append(names, n.Name)
	}
	i := slices.Index(names, cmp.Or(name, MainNetwork))
	if i < 0 {
		return 0, s.Errorf(path, "there is no network %q; %s", name, suggest.Hint(name, names))
	}
	return i, nil
}

var (
	networkName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_-]{0,14}$`)
	// takenNames are those of every node's interfaces, of the kernel's own tunnels, and of its sysctls for all.
	takenNames = []string{MainNetwork, "lo", "all", "default", "sit0", "tunl0", "gre0", "gretap0", "erspan0", "ip_vti0", "ip6_vti0", "ip6tnl0", "ip6gre0"}
)

func (s *Scenario) settleNetworks() error {
	if len(s.Networks) > maxNetworks {
		return s.Errorf("networks", "there are %d; the limit is %d", len(s.Networks), maxNetworks)
	}
	for i := range s.Networks {
		n := &s.Networks[i]
		if err := s.settleNetwork("networks."+n.Name, n); err != nil {
			return err
		}
	}
	err := cmp.Or(s.settleRadio("radio", &s.Radio), s.settleObstacles())
	for _, g := range s.Nodes {
		if g.Radio != nil {
			err = cmp.Or(err, s.checkTransmitter("nodes."+g.Name+".radio", *g.Radio, &s.Radio))
		}
	}
	for i := range s.Links {
		err = cmp.Or(err, s.checkLink(indexed("links", i), &s.Links[i]))
	}
	return err
}

func (s *Scenario) settleNetwork(path string, n *Network) error {
	switch {
	case !networkName.MatchString(n.Name):
		return s.Errorf(path, "%q cannot be an interface's name, which has up to 15 letters, digits, - and _", n.Name)
	case slices.Contains(takenNames, n.Name):
		return s.Errorf(path, "%s cannot be a further interface's name, since it has a meaning already", n.Name)
	case !n.Wire:
		return s.settleRadio(path, &n.Radio)
	}
	wired := Radio{Delay: n.Delay, Jitter: n.Jitter, Loss: n.Loss, Rate: max(0, n.Rate), Members: n.Members}
	allowed, given := encodeAs(wired), encodeAs(n.Radio)
	for _, item := range given.items {
		if other := allowed.get(item.key); other == nil || other.flow() != item.flow() {
			return s.Errorf(path+"."+item.key, "this is for a radio; a wire has members, delay, jitter, loss and a fixed rate")
		}
	}
	return nil
}

func (s *Scenario) checkLink(path string, l *Link) error {
	switch {
	case l.Between != nil && (l.From != nil || l.To != nil), l.Between == nil && (l.From == nil || l.To == nil):
		return s.Errorf(path, "a link has either from and to, or between")
	case l.Between != nil && len(l.Between) != 2:
		return s.Errorf(path+".between", "expected two sides, as [a, b] or [[a, b], [c, d]]")
	case l.Loss == nil && l.Delay == nil && l.Rate == 0:
		return s.Errorf(path, "it sets none of loss, delay and rate")
	}
	_, err := s.NetworkNamed(path+".network", l.Network)
	return err
}

func (s *Scenario) checkRetuning(path string, r *Retuning) error {
	i, err := s.NetworkNamed(path+".network", r.Network)
	all, _ := s.AllNetworks()
	switch n := all[i]; {
	case err != nil:
		return err
	case *r == Retuning{Network: r.Network}:
		return s.Errorf(path, "it changes none of loss, edge_loss, delay, range and tx_power")
	case n.Wire && (r.EdgeLoss != nil || r.Transmitter != Transmitter{}):
		return s.Errorf(path, "of a wire, only loss and delay can change")
	case n.Propagation != nil && r.EdgeLoss != nil:
		return s.Errorf(path+".edge_loss", "it is for a disk, and this radio has a propagation")
	default:
		return s.checkTransmitter(path, r.Transmitter, &n.Radio)
	}
}

func indexed(path string, i int) string { return path + "." + strconv.Itoa(i) }

// count says how many hold.
func count(all ...bool) int {
	return len(slices.DeleteFunc(all, func(holds bool) bool { return !holds }))
}
