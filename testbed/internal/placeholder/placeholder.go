// Package placeholder fills in {name}, {ip}, {dir} and {NODE.ip} in a command that runs in a node.
package placeholder

import (
	"net/netip"
	"regexp"
)

// pattern leaves other braces alone, such as those of an awk program.
var pattern = regexp.MustCompile(`\{(?:name|ip|dir|([\pL\p{Nd}_.-]+)\.ip)\}`)

// Values are what the placeholders stand for in one node.
type Values struct {
	Name, Dir string
	Addr      netip.Addr
	// AddrOf looks a node up by name.
	AddrOf func(name string) (netip.Addr, bool)
}

// Expand returns the command with its placeholders filled in. What is filled in is not expanded
// again, and neither is a node that does not exist. A nil command stays nil.
func (v Values) Expand(command []string) []string {
	expanded := command[:0:0]
	for _, argument := range command {
		expanded = append(expanded, pattern.ReplaceAllStringFunc(argument, v.of))
	}
	return expanded
}

func (v Values) of(found string) string {
	switch found {
	case "{name}":
		return v.Name
	case "{ip}":
		return v.Addr.String()
	case "{dir}":
		return v.Dir
	}
	if addr, ok := v.AddrOf(pattern.FindStringSubmatch(found)[1]); ok {
		return addr.String()
	}
	return found
}

// Nodes lists the names of nodes in a command's placeholders.
func Nodes(command []string) (names []string) {
	for _, argument := range command {
		for _, found := range pattern.FindAllStringSubmatch(argument, -1) {
			if found[1] != "" {
				names = append(names, found[1])
			}
		}
	}
	return names
}
