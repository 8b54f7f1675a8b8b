// Package viceroy is Viceroy and Georoy, with mobile leaves, after Galluccio, Morabito, Palazzo,
// Pellegrini, Renda and Santi, "Georoy: a location-aware enhancement to Viceroy peer-to-peer
// algorithm" (2007). The two differ only in where a peer's ID comes from.
//
// This package is the super peer. Below it, overlay keeps the butterfly (section 3), leaf is the
// lower tier (section 4), and transfer downloads.
//
// It departs from the paper in these ways:
//   - Equation 3.1 takes x in its first term. As printed, with y, it contradicts equation 5.3.
//   - An ID ends in the peer's address, so peers at one spot have an order.
//   - The distance to the position in a hello stands in for the signal-to-noise ratio.
//   - The paper does not say which peer is a leaf's Home SP. Here it is the owner of the hash of the
//     leaf's address, so a leaf that restarts finds it again, and a dead one has a successor.
//   - Without a Home SP the responsible super peer does its work, and so answers lookups.
//   - The paper's super peers do not fail. Here the ring closes over a lost peer, rings merge after
//     a partition, and what the peer held is published again.
package viceroy

import (
	"fmt"
	"math"
	"strconv"
	"time"

	"airbed/schemes"
	"airbed/schemes/internal/viceroy/leaf"
	"airbed/schemes/internal/viceroy/overlay"
)

// Definitions lists the package's schemes.
func Definitions() []schemes.Definition {
	viceroy := define("viceroy", "a butterfly of super peers with hashed IDs, serving mobile leaves", nil, hashedID)
	georoy := define("georoy", "Viceroy with IDs from position, so that ring neighbours are near each other", regionOptions(), geographicID)
	// Theorem 5 gives the order of growth. The constant of 1 and the logarithm's base are our choice.
	georoy.StretchBound = func(peers int) float64 { return math.Sqrt(float64(peers) * math.Log2(float64(peers))) }
	return []schemes.Definition{viceroy, georoy}
}

func define(name, summary string, options []schemes.Option, id func(schemes.Host, schemes.Config) schemes.Ring) schemes.Definition {
	return schemes.Definition{
		Name: name, Summary: summary, Options: append(options, sharedOptions()...),
		Underlay: true, Positions: true, Leaves: true, Reach: true,
		New: func(host schemes.Host, config schemes.Config) schemes.Scheme {
			if config.Leaf {
				return leaf.New(host, leafConfig(config.Options, config.Signal))
			}
			return newSuperPeer(host, config, id(host, config))
		},
	}
}

func hashedID(host schemes.Host, config schemes.Config) schemes.Ring {
	return overlay.HashedID(host.Self(), config.Seed)
}

func geographicID(host schemes.Host, config schemes.Config) schemes.Ring {
	at, ok := host.Position()
	if !ok {
		host.Logf("this node has no position, so its ID is hashed as in Viceroy")
		return hashedID(host, config)
	}
	o := config.Options
	region := overlay.Region{Width: o.Float("width"), Height: o.Float("height"), Rows: int(rows(o))}
	return region.ID(host.Self(), at)
}

func leafConfig(o schemes.Options, bySignal bool) leaf.Config {
	// A refresh of every resource as often as a peer's keys would swamp a large network, so that
	// happens only after a loss. The lease mends what nobody noticed.
	const refreshesInLease = 10
	lease := refreshesInLease * min(o.Duration("refresh"), 24*time.Hour)
	c := leaf.Config{
		Home: o.Bool("home"), Hysteresis: o.Float("hysteresis"), Hello: o.Duration("hello"), Up: o.Duration("t_up"),
		Lease: lease, Patience: 2*o.Duration("park") + time.Minute,
	}
	if bySignal {
		c.BySignal, c.Hysteresis, c.TimeToTrigger = true, o.Float("hysteresis_db"), o.Duration("time_to_trigger")
	}
	return c
}

func sharedOptions() []schemes.Option {
	const hour = 3600
	return []schemes.Option{
		{
			Name: "routing", Help: "the paper's three phases, or always the link nearest the key",
			Kind: schemes.Choice, Choices: []string{"phases", "greedy"}, Default: "phases",
		},
		{
			Name: "hello", Help: "time between a peer's hellos", Kind: schemes.Duration, Min: 0.05, Max: 60,
			Default: "1s for each 300 leaves, from 1s to 3s",
			// A leaf wakes once in each hello period, and a thousand of them may share one host.
			Derive: func(n schemes.Network) string { return fmt.Sprint(min(max(n.Leaves/300, 1), 3), "s") },
		},
		{Name: "stabilize", Help: "time between a peer's reports to its ring neighbours", Kind: schemes.Duration, Min: 0.5, Max: hour, Default: "5s"},
		{Name: "home", Help: "give each leaf a Home SP", Kind: schemes.Bool, Default: "true"},
		{Name: "t_up", Help: "time between a leaf's OK messages", Kind: schemes.Duration, Min: 0.1, Max: hour, Default: "5s"},
		{Name: "park", Help: "how long the resources of an absent leaf stay parked", Kind: schemes.Duration, Min: 1, Max: 24 * hour, Default: "60s"},
		{Name: "hysteresis", Help: "on a disk: metres by which another super peer must be nearer for a handoff", Kind: schemes.Float, Default: "10", Only: schemes.OnADisk},
		{
			Name: "hysteresis_db", Help: "with propagation: dB by which another super peer's smoothed signal must be stronger for a handoff",
			Kind: schemes.Float, Max: 100, Default: "3", Only: schemes.WithSignal,
		},
		{Name: "time_to_trigger", Help: "and for how long", Kind: schemes.Duration, Max: hour, Default: "100ms", Only: schemes.WithSignal},
	}
}

// usualSide is the area's width and height where they are not known, in metres.
const usualSide = 1000

func regionOptions() []schemes.Option {
	side := func(metres float64) float64 {
		if metres > 0 {
			return metres
		}
		return usualSide
	}
	text := func(f float64) string { return strconv.FormatFloat(f, 'f', -1, 64) }
	const least, most = 1e-6, 1e9
	return []schemes.Option{
		{
			Name: "delta", Help: "Δ, the height in metres of the rows that the ring snakes through; it must divide the height",
			Kind: schemes.Float, Min: least, Max: most, Default: "height ÷ round(√peers)", Check: checkDelta,
			Derive: func(n schemes.Network) string {
				return text(side(n.Height) / max(1, math.Round(math.Sqrt(float64(n.Peers)))))
			},
		},
		{
			Name: "width", Help: "of the region that IDs cover, in metres", Kind: schemes.Float, Min: least, Max: most,
			Default: "the area's", Derive: func(n schemes.Network) string { return text(side(n.Width)) },
		},
		{
			Name: "height", Help: "of the region that IDs cover, in metres", Kind: schemes.Float, Min: least, Max: most,
			Default: "the area's", Derive: func(n schemes.Network) string { return text(side(n.Height)) },
		},
	}
}

const maxRows = 1 << 16

func rows(o schemes.Options) float64 {
	return min(max(1, math.Round(o.Float("height")/o.Float("delta"))), maxRows)
}

// checkDelta allows for rounding, since 1000 ÷ 12 cannot be written out.
func checkDelta(o schemes.Options, _ schemes.Network) error {
	const tolerance = 5e-4
	delta, height := o.Float("delta"), o.Float("height")
	fewer := math.Floor(height / delta)
	switch {
	case fewer > maxRows:
		return fmt.Errorf("%g cuts the height of %g m into more than %d rows", delta, height, maxRows)
	case math.Abs(rows(o)*delta-height) <= tolerance*height:
		return nil
	case fewer == 0:
		return fmt.Errorf("%g is more than the height of %g m; choose %[2]g, or that divided by a whole number", delta, height)
	}
	return fmt.Errorf("%g does not divide the height of %g m; choose %.6g or %.6g", delta, height, height/(fewer+1), height/fewer)
}
