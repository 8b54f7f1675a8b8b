// Package rigs is Ring Interval Graph Search, from Shin and Arbaugh, "Efficient Peer-to-Peer Lookup
// in Multi-hop Wireless Networks" (2009), and Beeline, which routes over the same numbering by
// shortest paths.
//
// The nodes elect a root and span a tree (tree.go), count themselves up it (census.go), and divide
// the ring along it, so that every subtree covers one interval (numbering.go, or token.go for a
// depth-first tree). A query goes to the neighbour that advertises the shortest interval around its
// key (search.go). Nearly all of this is state in beacons (beacon.go), from which each node works
// out its own again, so a lost message delays the structure but cannot damage it.
//
// It departs from the paper in these ways:
//
//   - The paper assumes a root, a tree and the node count. Here they are found by messages.
//   - On a breadth-first tree a parent divides its interval among its children by their counts, in
//     time proportional to the tree's height. The paper's token, which takes time proportional to
//     the node count, builds the depth-first tree.
//   - With replicas, the search as printed loops between a leaf that holds the key and its parent,
//     whose intervals are equally short. Here a neighbour that holds a copy scores 0.
//   - The paper's network stands still. Here the tree mends itself while the nodes keep their
//     intervals, so movement moves no keys: a subtree then covers several intervals, and their total
//     length is what the search compares. A dead node's interval falls to its successor. The root
//     orders a new numbering only when the old one has decayed (root.go).
//
// Beeline adds a table of shortest-path next hops, merged into intervals (survey.go), and uses the
// tree for what that table cannot serve.
package rigs

import "airbed/schemes"

// Definitions lists the package's schemes.
func Definitions() []schemes.Definition {
	return []schemes.Definition{{
		Name:    "rigs",
		Summary: "Ring Interval Graph Search: a hash ring laid along a spanning tree (Shin and Arbaugh)",
		Options: append([]schemes.Option{{
			Name: "tree", Help: "the spanning tree: breadth-first or depth-first",
			Kind: schemes.Choice, Choices: []string{"bfs", "dfs"}, Default: "bfs",
		}, {
			Name: "routing", Help: "shortest-interval search over all links, or basic routing along the tree",
			Kind: schemes.Choice, Choices: []string{"shortest", "basic"}, Default: "shortest",
		}}, numberingOptions()...),
		WeighsLinks: true,
		New:         func(host schemes.Host, cfg schemes.Config) schemes.Scheme { return start(host, cfg, nil) },
	}, {
		Name:    "beeline",
		Summary: "RIGS's numbering, with shortest-path next hops merged into intervals",
		Options: append(numberingOptions(), schemes.Option{
			Name: "resurvey", Help: "the least time between rebuilds of the shortest-path tables, while links change",
			Kind: schemes.Duration, Min: 1, Default: "10s",
		}),
		WeighsLinks: true,
		New: func(host schemes.Host, cfg schemes.Config) schemes.Scheme {
			return start(host, cfg, &beeline{interval: cfg.Options.Duration("resurvey")})
		},
	}}
}

func numberingOptions() []schemes.Option {
	return []schemes.Option{{
		Name: "shares", Help: "how the ring is divided: equally, by each node's neighbour count, or by random weights of 1 to 4",
		Kind: schemes.Choice, Choices: []string{"equal", "degree", "random"}, Default: "equal",
	}, {
		Name: "weight", Help: "multiplies this node's share; of use where nodes are configured one by one",
		Kind: schemes.Int, Min: 1, Max: 16, Default: "1",
	}, {
		Name: "tidy", Help: "how long the tree must stand still before a numbering that works, but is untidy, is replaced",
		Kind: schemes.Duration, Min: 1, Default: "20s",
	}}
}
