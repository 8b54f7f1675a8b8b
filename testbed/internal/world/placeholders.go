package world

import (
	"slices"
	"strconv"
	"strings"

	"airbed/internal/suggest"
	"airbed/testbed/internal/network"
	"airbed/testbed/internal/placeholder"
)

// self stands for the node that a placeholder is filled in for.
const self = "self"

// Placeholders returns their values in a node whose folder is dir.
func (w *World) Placeholders(node int, dir string) placeholder.Values {
	return func(name string) (string, bool) {
		if key, own := strings.CutPrefix(name, self+"."); own || name == "name" || name == "ip" {
			return w.attribute(node, key)
		}
		if name == "dir" {
			return dir, true
		}
		return w.common(name)
	}
}

// HostPlaceholders returns their values on the host, for the results in dir.
func (w *World) HostPlaceholders(dir string) placeholder.Values {
	return func(name string) (string, bool) {
		if name == "results" {
			return dir, true
		}
		return w.common(name)
	}
}

// common has those that are the same everywhere.
func (w *World) common(name string) (string, bool) {
	switch name {
	case "scenario.seed":
		return strconv.FormatUint(w.Scenario.Seed, 10), true
	case "scenario.dir":
		return w.Scenario.File("."), true
	}
	if node, key, ok := split(name, w.Index); ok {
		return w.attribute(node, key)
	}
	return "", false
}

// split finds the node or group that a placeholder begins with. Its name may have dots too.
func split(name string, find func(string) (int, bool)) (found int, key string, ok bool) {
	for at := strings.LastIndexByte(name, '.'); at > 0; at = strings.LastIndexByte(name[:at], '.') {
		if found, ok = find(name[:at]); ok {
			return found, name[at+1:], true
		}
	}
	return 0, "", false
}

// attributes lists the keys that a node has.
func (w *World) attributes(node int) []string {
	keys := []string{"name", "index", "ip", "ip6", "mac"}
	for _, id := range w.InterfacesOf(node) {
		name := w.NetworkOf(id).Name
		keys = append(keys, name+".ip", name+".ip6", name+".mac")
	}
	return keys
}

func (w *World) attribute(node int, key string) (string, bool) {
	switch key {
	case "name":
		return w.Nodes[node].Name, true
	case "index":
		return strconv.Itoa(node), true
	}
	interfaces := w.InterfacesOf(node)
	if at := strings.LastIndexByte(key, '.'); at >= 0 {
		interfaces = slices.DeleteFunc(slices.Clone(interfaces), func(id network.InterfaceID) bool { return w.NetworkOf(id).Name != key[:at] })
		key = key[at+1:]
	}
	switch {
	case len(interfaces) == 0:
	case key == "ip":
		return w.Interfaces[interfaces[0]].Addr.String(), true
	case key == "ip6":
		return interfaces[0].LinkLocal().String(), true
	case key == "mac":
		return interfaces[0].MAC().String(), true
	}
	return "", false
}

func (w *World) findGroup(name string) (int, bool) {
	g := w.groupNamed(name)
	return g, g >= 0
}

// Fill returns a template as a node gets it. A line that names a group in place of a node is written
// once for each node of that group but this one.
func (w *World) Fill(template string, node int, dir string) string {
	var filled strings.Builder
	values := w.Placeholders(node, dir)
	for line := range strings.Lines(template) {
		group := w.groupIn(line)
		if group < 0 {
			filled.WriteString(values.Fill(line))
			continue
		}
		g := &w.Scenario.Nodes[group]
		for member := w.firsts[group]; member < w.firsts[group]+g.Count; member++ {
			if member == node {
				continue
			}
			filled.WriteString(placeholder.Values(func(name string) (string, bool) {
				if key, ok := strings.CutPrefix(name, g.Name+"."); ok {
					if value, known := w.attribute(member, key); known {
						return value, true
					}
				}
				return values(name)
			}).Fill(line))
			if !strings.HasSuffix(line, "\n") {
				filled.WriteByte('\n')
			}
		}
	}
	return filled.String()
}

// groupIn returns the first group whose nodes a line asks for, or -1.
func (w *World) groupIn(line string) int {
	for _, name := range placeholder.In(line) {
		if group, key, ok := split(name, w.findGroup); ok && slices.Contains(w.attributes(w.firsts[group]), key) {
			return group
		}
	}
	return -1
}

// checkPlaceholders refuses the address of a node that does not exist, and returns a warning for each
// other placeholder that looks meant and is not known. where is its place within what path names.
func (w *World) checkPlaceholders(path, where, text string, values placeholder.Values) (warnings []string, err error) {
	for _, name := range placeholder.In(text) {
		if _, known := values(name); known {
			continue
		}
		node, key, ofNode := split(name, w.Index)
		first, rest, _ := strings.Cut(name, ".")
		last := name[strings.LastIndexByte(name, '.')+1:]
		var hint string
		switch {
		case ofNode:
			hint = suggest.Hint(key, w.attributes(node))
		case first == self && rest != "":
			hint = suggest.Hint(rest, w.attributes(0))
		case first == "scenario" && rest != "":
			hint = suggest.Hint(rest, []string{"seed", "dir"})
		case rest != "" && (last == "ip" || last == "ip6" || last == "mac"):
			meant := strings.TrimSuffix(name, "."+last)
			if last == "ip" {
				_, err := w.NodeNamed(path, meant)
				return nil, prefixed(where, err)
			}
			hint = "there is no node " + strconv.Quote(meant)
		default:
			continue
		}
		warnings = append(warnings, path+": "+where+"{"+name+"} is no placeholder, and stays as it is; "+hint)
	}
	return warnings, nil
}
