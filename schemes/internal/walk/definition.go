// Package walk is ValleyWalk and local minima search (LMS), after section 4 of Shin and Arbaugh,
// "Efficient Peer-to-Peer Lookup in Multi-hop Wireless Networks". Nodes and keys hash onto one
// ring, copies of a key rest at its local minima, and a query walks downhill. The two schemes
// differ in what a query does at a minimum that has no copy.
//
// Departures from the paper:
//   - Line 13 of ValleyWalk picks a random neighbour but does not use it. Here it is the next hop.
//   - A walk ends at a hop limit. In the second half of it, random steps go to the neighbour
//     visited longest ago, since a random walk needs n² steps to cross a chain of n nodes.
//   - The paper places copies once. Here a key's publisher is its coordinator: it counts the holders by
//     a flood before it writes, so that refreshes and new versions go to the copies that exist,
//     lost copies are replaced and surplus ones dropped. A holder takes over from a silent coordinator.
package walk

import (
	"cmp"
	"errors"
	"strconv"

	"airbed/schemes"
)

// Definitions lists the package's schemes.
func Definitions() []schemes.Definition {
	return []schemes.Definition{
		{
			Name:    "valleywalk",
			Summary: "copies at local minima; a query always steps to the unvisited neighbour nearest the key",
			Options: sharedOptions(),
			New: func(host schemes.Host, config schemes.Config) schemes.Scheme {
				return newPeer(host, config, valleyWalk)
			},
		},
		{
			Name:    "lms",
			Summary: "copies at local minima; a query descends, and leaves an empty minimum by a random walk",
			Options: append(sharedOptions(),
				schemes.Option{
					Name: "walk", Help: "whether a query avoids the nodes that it has visited",
					Kind: schemes.Choice, Choices: []string{"self-avoiding", "plain"}, Default: "self-avoiding",
				},
				schemes.Option{
					Name: "walk_length", Help: "steps of the first random walk; each later one is twice the last",
					Kind: schemes.Int, Min: 1, Max: 1000, Default: "2",
				}),
			New: func(host schemes.Host, config schemes.Config) schemes.Scheme {
				search := lms{avoiding: config.Options["walk"] != "plain", firstWalk: config.Options.Int("walk_length")}
				return newPeer(host, config, search.step)
			},
		},
	}
}

// maxHops keeps a walk below [schemes.MaxPath], so that it ends with an answer.
const maxHops = 4000

func sharedOptions() []schemes.Option {
	return []schemes.Option{
		{
			Name: "hop_limit", Help: "radio hops after which a query ends as missing",
			Kind: schemes.Int, Min: 1, Max: maxHops, Default: "10 for each peer, from 200 to 4000",
			Derive: func(n schemes.Network) string { return strconv.Itoa(min(max(10*cmp.Or(n.Peers, 100), 200), maxHops)) },
		},
		{
			Name: "virtual_links", Help: "add 2-hop neighbours up to a degree of peers/replicas - 1, for fewer minima",
			Kind: schemes.Bool, Default: "false",
			Check: func(o schemes.Options, _ schemes.Network) error {
				if o.Bool("virtual_links") && o.Int("peers") == 0 {
					return errors.New("virtual links need the network's size; set the option peers")
				}
				return nil
			},
		},
		{
			Name: "peers", Help: "the network's size, for virtual links",
			Kind: schemes.Int, Default: "the number of peers",
			Derive: func(n schemes.Network) string { return strconv.Itoa(n.Peers) },
		},
		{
			Name: "patience", Help: "fruitless steps after which placement stops looking for local minima",
			Kind: schemes.Int, Min: 1, Max: maxHops / 2, Default: "100",
		},
		{
			Name: "spill", Help: "put the copies that find no local minimum on random nodes",
			Kind: schemes.Bool, Default: "true",
		},
		{
			Name: "census", Help: "how long a publisher waits for a key's holders to report",
			Kind: schemes.Duration, Min: 0.01, Max: 60, Default: "500ms",
		},
	}
}
