package sandbox

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"airbed/testbed/internal/network"
)

// Introduce gives the two interfaces of each pair permanent neighbour entries for each other. Learnt
// entries would share a table of 1,024 with every namespace of the host.
func (n *Network) Introduce(pairs [][2]network.InterfaceID) error {
	entries := map[*Station][]request{}
	for _, pair := range pairs {
		for i, own := range pair {
			s := n.Stations[n.layout.Interfaces[own].Node]
			s.mu.Lock()
			s.known[own] = append(s.known[own], pair[1-i])
			s.mu.Unlock()
			entries[s] = append(entries[s], n.neighbors(own, pair[1-i])...)
		}
	}
	stations := slices.Collect(maps.Keys(entries))
	blame := func(s *Station, err error) error {
		if forgiveProgram(err) != nil {
			return fmt.Errorf("in %s: %w", s.Name, err)
		}
		return nil
	}
	// Fewer are done before workers have started.
	const many = 16
	if len(stations) >= many {
		return inParallel(context.Background(), len(stations), func(i int) error {
			if err := stations[i].ns.Set(); err != nil {
				return err
			}
			return blame(stations[i], submit(entries[stations[i]]...))
		})
	}
	for _, s := range stations {
		if err := blame(s, s.submit(entries[s]...)); err != nil {
			return err
		}
	}
	return nil
}

// neighbors are an interface's entries for others.
func (n *Network) neighbors(own network.InterfaceID, others ...network.InterfaceID) (entries []request) {
	s := n.Stations[n.layout.Interfaces[own].Node]
	for _, other := range others {
		entries = append(entries, neighbor(s.device(own), n.layout.Interfaces[other].Addr, other.MAC()))
		// The node binary speaks IPv4 alone.
		if s.hasIPv6 && !s.Controlled {
			entries = append(entries, neighbor(s.device(own), other.LinkLocal(), other.MAC()))
		}
	}
	return entries
}
