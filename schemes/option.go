package schemes

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"airbed/internal/suggest"
	"airbed/internal/units"
)

// Kind is the type of an option's value.
type Kind string

// The kinds of option. A Duration's bounds are in seconds.
const (
	Int      Kind = "integer"
	Float    Kind = "number"
	Bool     Kind = "boolean"
	Duration Kind = "duration"
	Choice   Kind = "choice"
)

// An Option is one setting of a scheme.
type Option struct {
	Name string `json:"name"`
	Help string `json:"help"`
	Kind Kind   `json:"kind"`
	// Choices are the values of a Choice.
	Choices []string `json:"choices,omitempty"`
	// Min and Max bound a number or a duration. A Max of zero means no upper bound.
	Min float64 `json:"min,omitempty"`
	Max float64 `json:"max,omitempty"`
	// Default is the value when none is given or, if Derive is set, how it is derived, in words.
	Default string `json:"default"`
	// Derive computes a default from the network.
	Derive func(Network) string `json:"-"`
	// Derived stands for Derive in JSON, which holds no funcs. [Definition.Resolve] leaves such a
	// default for the node to derive.
	Derived bool `json:"derived,omitempty"`
	// Check tests the value against the other options and the network.
	Check func(Options, Network) error `json:"-"`
	// Only, if set, is the kind of radio on which the option has an effect.
	Only Radio `json:"only,omitempty"`
}

// A Radio is a kind of one. A node is told an option that is only WithSignal if it differs from its default,
// so that a node which does not know it still runs.
type Radio string

// The kinds of radio.
const (
	OnADisk    Radio = "disk"
	WithSignal Radio = "signal"
)

// HasDefault reports whether a resolved value is the option's fixed default.
func (o Option) HasDefault(value string) bool {
	usual, err := o.canonical(o.Default)
	return err == nil && usual == value
}

func commonOptions() []Option {
	return []Option{
		{
			Name: "replicas", Help: "copies of each key", Kind: Int, Min: 1, Max: 64, Default: "1",
			Check: func(o Options, n Network) error {
				if r := o.Int("replicas"); n.Peers > 0 && r > n.Peers {
					return fmt.Errorf("%d replicas are more than the %d peers; choose 1 to %d", r, n.Peers, n.Peers)
				}
				return nil
			},
		},
		{Name: "hello", Help: "time between a peer's hellos", Kind: Duration, Min: 0.05, Max: 60, Default: "1s"},
		{Name: "refresh", Help: "time between a publisher's refreshes of a key", Kind: Duration, Min: 1, Default: "30s"},
	}
}

func (o Option) defaultFor(n Network) string {
	if o.Derive != nil {
		return o.Derive(n)
	}
	return o.Default
}

// canonical checks a value and returns its one spelling.
func (o Option) canonical(value string) (string, error) {
	switch o.Kind {
	case Choice:
		if !slices.Contains(o.Choices, value) {
			return "", fmt.Errorf("unknown value %q; %s", value, suggest.Hint(value, o.Choices))
		}
		return value, nil
	case Bool:
		if lower := strings.ToLower(value); lower == "true" || lower == "false" {
			return lower, nil
		}
		return "", fmt.Errorf("%q is neither true nor false", value)
	case Int:
		n, err := strconv.Atoi(value)
		if err != nil {
			return "", fmt.Errorf("%q is not a whole number", value)
		}
		return strconv.Itoa(n), o.bound(value, float64(n))
	case Float:
		f, err := strconv.ParseFloat(value, 64)
		if err != nil || math.IsNaN(f) || math.IsInf(f, 0) {
			return "", fmt.Errorf("%q is not a number", value)
		}
		return strconv.FormatFloat(f, 'f', -1, 64), o.bound(value, f)
	case Duration:
		d, err := units.Duration(value)
		if err != nil {
			return "", err
		}
		return d.String(), o.bound(value, d.Seconds())
	}
	return "", fmt.Errorf("unknown kind %q", o.Kind)
}

func (o Option) bound(text string, v float64) error {
	unit := ""
	if o.Kind == Duration {
		unit = "s"
	}
	switch {
	case o.Max != 0 && (v < o.Min || v > o.Max):
		return fmt.Errorf("%s is out of range; choose %v%s to %v%s", text, o.Min, unit, o.Max, unit)
	case v < o.Min:
		return fmt.Errorf("%s is out of range; choose at least %v%s", text, o.Min, unit)
	}
	return nil
}

// Options maps an option's name to its value as text. The methods read values that
// [Definition.Resolve] has checked, and return zero for any other.
type Options map[string]string

// Int reads an Int option.
func (o Options) Int(name string) int {
	n, _ := strconv.Atoi(o[name])
	return n
}

// Float reads a Float option.
func (o Options) Float(name string) float64 {
	f, _ := strconv.ParseFloat(o[name], 64)
	return f
}

// Bool reads a Bool option.
func (o Options) Bool(name string) bool { return o[name] == "true" }

// Duration reads a Duration option.
func (o Options) Duration(name string) time.Duration {
	d, _ := time.ParseDuration(o[name])
	return d
}
