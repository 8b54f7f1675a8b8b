package schemes

import (
	"fmt"
	"maps"
	"slices"

	"airbed/internal/suggest"
)

// A Definition describes a scheme and makes its instances.
type Definition struct {
	Name    string `json:"name"`
	Summary string `json:"summary"`
	// Options are the scheme's own. Every scheme also takes replicas, hello and refresh.
	Options []Option `json:"options,omitempty"`
	// Underlay makes peers run shortest-path routing, for Host.Routes, Send and Forward.
	Underlay bool `json:"underlay,omitempty"`
	// Positions puts each peer's position in its hellos. Such a scheme needs nodes that have one.
	Positions bool `json:"positions,omitempty"`
	// Signal says that the scheme reads [Neighbor.Signal] where the radio has one, as leaves do in any case.
	Signal bool `json:"signal,omitempty"`
	// WeighsLinks says that the scheme avoids poor links itself, by [Neighbor.Quality]. Else the node
	// leaves a poor link out of Neighbors while there is a better way round it.
	WeighsLinks bool `json:"-"`
	// Leaves, Reach and Catalog say that the scheme serves leaves, routes Reach requests, and
	// keeps a node catalog.
	Leaves  bool `json:"leaves,omitempty"`
	Reach   bool `json:"reach,omitempty"`
	Catalog bool `json:"catalog,omitempty"`
	// StretchBound, if set, is the bound that theory puts on the stretch among so many peers.
	StretchBound func(peers int) float64 `json:"-"`
	// New starts the scheme on a node. It may use the host at once.
	New func(Host, Config) Scheme `json:"-"`
}

// Config is what an operator tells a node.
type Config struct {
	// Options has a valid value for every option of the scheme.
	Options Options
	// Replicas is the number of copies of each key, at least 1.
	Replicas int
	// Leaf says that this node relays nothing and attaches to a peer.
	Leaf bool
	// Seed is the same on every node of a network, to salt hashed IDs.
	Seed uint64
	// Signal says that the radio tells the signal of each frame.
	Signal bool
}

// Network is what the defaults and limits of options may depend on. A field is zero where it is
// not known, as when a node runs on its own.
type Network struct {
	Peers, Leaves        int
	Width, Height, Range float64
}

// An OptionError says which option is wrong.
type OptionError struct {
	Option string
	Err    error
}

func (e *OptionError) Error() string { return fmt.Sprintf("option %s: %v", e.Option, e.Err) }
func (e *OptionError) Unwrap() error { return e.Err }

// AllOptions lists the options that every scheme takes, then the scheme's own. A scheme overrides
// a common option by declaring one of the same name.
func (d Definition) AllOptions() []Option {
	common := slices.DeleteFunc(commonOptions(), func(c Option) bool {
		return slices.ContainsFunc(d.Options, func(o Option) bool { return o.Name == c.Name })
	})
	return append(common, d.Options...)
}

// Resolve checks the given options and fills in the rest. Its error is an [*OptionError].
func (d Definition) Resolve(given Options, network Network) (Options, error) {
	all := d.AllOptions()
	resolved := make(Options, len(all))
	names := make([]string, len(all))
	for i, o := range all {
		names[i] = o.Name
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if !slices.Contains(names, name) {
			return nil, &OptionError{name, fmt.Errorf("%s has no option %q; %s", d.Name, name, suggest.Hint(name, names))}
		}
	}
	for _, o := range all {
		value, ok := given[o.Name]
		if !ok && o.Derived && o.Derive == nil {
			continue
		}
		if !ok {
			value = o.defaultFor(network)
		}
		value, err := o.canonical(value)
		if err != nil {
			return nil, &OptionError{o.Name, err}
		}
		resolved[o.Name] = value
	}
	for _, o := range all {
		if o.Check == nil {
			continue
		}
		if err := o.Check(resolved, network); err != nil {
			return nil, &OptionError{o.Name, err}
		}
	}
	return resolved, nil
}

// Find returns the definition with a name, or an error that lists the names.
func Find(definitions []Definition, name string) (Definition, error) {
	names := make([]string, len(definitions))
	for i, d := range definitions {
		if d.Name == name {
			return d, nil
		}
		names[i] = d.Name
	}
	return Definition{}, fmt.Errorf("unknown scheme %q; %s", name, suggest.Hint(name, names))
}
