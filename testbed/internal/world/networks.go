package world

import (
	"net/netip"
	"slices"
	"strconv"

	"airbed/testbed/internal/network"
	"airbed/testbed/internal/scenario"
)

// none is the interface of a node that is no member.
const none = network.InterfaceID(-1)

// A medium is a network as the scenario has it.
type medium struct {
	scenario.Network
	path string
	// members has each node's interface on it.
	members []network.InterfaceID
}

// joinNetworks gives the nodes their interfaces: those of the radio first, so that further networks change no address.
func (b *builder) joinNetworks() error {
	all, paths := b.s.AllNetworks()
	for index, n := range all {
		m := medium{n, paths[index], slices.Repeat([]network.InterfaceID{none}, len(b.Nodes))}
		members, err := b.NodesNamed(m.path+".members", n.Members)
		if err != nil {
			return err
		}
		for node := 0; n.Members == nil && node < len(b.Nodes); node++ {
			members = append(members, node)
		}
		subnet := network.Subnet(index)
		b.Networks = append(b.Networks, network.Network{Name: n.Name, Subnet: subnet, Radio: n.Params(b.s.Seed + uint64(index)<<32)})
		for _, node := range slices.Sorted(slices.Values(members)) {
			m.members[node] = b.Join(node, index, address(subnet, node))
			if b.Group(node).Bridge {
				b.Interfaces[m.members[node]].Bridge, b.Networks[index].Bridged = true, true
			}
		}
		if n.Wire && len(members)*(len(members)-1)/2 > MaxLinks {
			return b.s.Errorf(m.path+".members", "a wire joins every two of its %d members, which is more than the limit of %d links", len(members), MaxLinks)
		}
		b.media = append(b.media, m)
		b.reviewNetwork(&m, len(members))
	}
	main := &b.Networks[network.Main]
	main.LinkDelays, main.LinkRates = slices.Compact(slices.Sorted(slices.Values(b.delays))), slices.Compact(slices.Sorted(slices.Values(b.rates)))
	b.interfacesOf = b.ByNode(len(b.Nodes))
	for node, own := range b.interfacesOf {
		switch n, g := &b.Nodes[node], b.Group(node); {
		case b.media[network.Main].members[node] == none && (g.Controlled() || g.LinkFile() != "" || g.Radio != nil):
			return b.s.Errorf("radio.members", "%s is left out, but needs %s for its airbed-node, its file of links or its radio", n.Name, network.MainName)
		case own == nil:
			return b.s.Errorf("radio.members", "%s is a member of no network", n.Name)
		default:
			n.Addr = b.Interfaces[own[0]].Addr
		}
	}
	for _, g := range b.groups {
		if g.LinkFile() != "" && b.s.Radio.Propagation != nil {
			return b.s.Errorf("radio.propagation", "the links of %s come from a file, and so have no signal; use a disk", g.Name)
		}
	}
	return nil
}

// address counts up from the start of the subnet, and leaves out those that end in 0 or 255.
func address(subnet netip.Prefix, node int) netip.Addr {
	a := subnet.Addr().As4()
	a[2], a[3] = byte(node/254), byte(node%254+1)
	return netip.AddrFrom4(a)
}

func (b *builder) reviewNetwork(m *medium, members int) {
	if !m.Contention && (m.Standard != "" || m.RTS) {
		b.warn(m.path, "standard and rts have no effect without contention: true")
	}
	if p := m.Propagation; p != nil && p.Fading.M == 0 && p.Coherence.Duration > 0 {
		b.warn(m.path+".propagation.coherence", "it has no effect without fading")
	}
	if members < 2 && m.Members != nil {
		b.warn(m.path+".members", "one member has nobody to send to")
	}
}

// A setting is a scenario's link, checked against the world.
type setting struct {
	*scenario.Link
	network int
	// from and to are its sides.
	from, to map[int]bool
}

// covers reports whether it applies to the link from one node to another.
func (s *setting) covers(from, to int) bool {
	return s.from[from] && s.to[to] || s.Between != nil && s.from[to] && s.to[from]
}

// readSetting also returns a warning, if there is one.
func (w *World) readSetting(path string, l *scenario.Link) (s setting, warnings []string, err error) {
	s.Link = l
	if s.network, err = w.Scenario.NetworkNamed(path+".network", l.Network); err != nil {
		return s, nil, err
	}
	m, sides, keys := &w.media[s.network], []scenario.Names{l.From, l.To}, []string{".from", ".to"}
	if l.Between != nil {
		sides, keys = l.Between, []string{".between", ".between"}
	}
	for i, side := range []*map[int]bool{&s.from, &s.to} {
		nodes, err := w.NodesNamed(path+keys[i], sides[i])
		if err != nil {
			return s, nil, err
		}
		*side = map[int]bool{}
		for _, node := range nodes {
			if (*side)[node] = true; m.members[node] == none {
				return s, nil, w.Scenario.Errorf(path+keys[i], "%s is no member of %s; network says which is meant", w.Nodes[node].Name, m.Name)
			}
		}
	}
	if len(s.from) == 1 && slices.Equal(sides[0], sides[1]) {
		return s, nil, w.Scenario.Errorf(path, "a node has no link to itself")
	}
	if m.Rate > 0 && float64(l.Rate) > float64(m.Rate) {
		warnings = append(warnings, path+".rate: its sender still sends no faster than "+m.path+".rate")
	}
	return s, warnings, nil
}

// readSettings reads the scenario's links.
func (b *builder) readSettings() error {
	for i := range b.s.Links {
		s, warnings, err := b.readSetting("links."+strconv.Itoa(i), &b.s.Links[i])
		if err != nil {
			return err
		}
		b.settings, b.Warnings = append(b.settings, s), append(b.Warnings, warnings...)
		n := &b.Networks[s.network]
		if s.Delay != nil {
			n.LinkDelays = append(n.LinkDelays, s.Delay.Duration)
		}
		if s.Rate > 0 {
			n.LinkRates = append(n.LinkRates, float64(s.Rate))
		}
	}
	return nil
}
