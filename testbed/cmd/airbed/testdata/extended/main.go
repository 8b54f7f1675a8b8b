// Extended is airbed with a scheme of its own and one that replaces a shipped one. Both have an option
// whose default and limit depend on the network.
package main

import (
	"fmt"
	"slices"
	"strconv"

	"airbed/schemes"
	"airbed/schemes/builtin"
	"airbed/testbed"
)

func main() { testbed.Main(variant("mine"), variant("chord")) }

func variant(name string) schemes.Definition {
	d, err := schemes.Find(builtin.Definitions(), "flood")
	if err != nil {
		panic(err)
	}
	d.Name, d.Summary = name, "a variant of flooding"
	d.Options = append(slices.Clone(d.Options), schemes.Option{
		Name: "bits", Help: "has the name of an option of the shipped chord", Kind: schemes.Int, Default: "peers + width + range",
		Derive: func(n schemes.Network) string { return strconv.Itoa(n.Peers + int(n.Width+n.Range)) },
		Check: func(o schemes.Options, n schemes.Network) error {
			if o.Int("bits") < n.Peers {
				return fmt.Errorf("%d is less than the %d peers", o.Int("bits"), n.Peers)
			}
			return nil
		},
	})
	return d
}
