package world

import (
	"slices"
	"strconv"
	"strings"
	"unicode"

	"airbed/internal/suggest"
	"airbed/testbed/internal/scenario"
)

// longestID keeps a name, with its group and an ending, within a file name's 255 bytes.
const longestID = 64

func (b *builder) nameNodes() error {
	for index, g := range b.groups {
		if g.Name == "" || safeID(g.Name) != g.Name || strings.ContainsAny(g.Name[:1], ".-") {
			return b.s.Errorf(g.path, "a group's name has up to %d letters, digits, - and _, and starts with a letter or digit", longestID)
		}
		for _, id := range b.safeIDs(g) {
			name := g.Name + "-" + id
			if other, taken := b.index[name]; taken {
				return b.s.Errorf(g.path, "the group %s also has a node named %s; rename one of the groups", b.groups[b.Nodes[other].Group].Name, name)
			}
			b.index[name] = len(b.Nodes)
			b.Nodes = append(b.Nodes, Node{Name: name, Group: index})
		}
	}
	for _, g := range b.groups {
		if _, taken := b.index[g.Name]; taken {
			return b.s.Errorf(g.path, "%s is also the name of a node; rename the group", g.Name)
		}
	}
	return nil
}

// safeIDs returns the group's IDs, distinct and safe in a file name or a path of lookups.csv. An ID
// that is safe already is never changed.
func (b *builder) safeIDs(g *group) []string {
	ids := make([]string, g.Count)
	taken := map[string]bool{}
	for i := range ids {
		if ids[i] = strconv.Itoa(i); g.ids != nil {
			ids[i] = g.ids[i]
			taken[ids[i]] = true
		}
	}
	changed, example := 0, 0
	copies := map[string]int{}
	for i, id := range ids {
		safe := safeID(id)
		if safe == id {
			continue
		}
		for ids[i] = safe; taken[ids[i]]; {
			copies[safe]++
			ids[i] = safe + "_" + strconv.Itoa(copies[safe]+1)
		}
		taken[ids[i]] = true
		if changed++; changed == 1 {
			example = i
		}
	}
	if changed > 0 {
		b.warn(g.path, "%d of the file's IDs cannot be part of a file name and were changed: %.80q is %s-%s", changed, g.ids[example], g.Name, ids[example])
	}
	return ids
}

func safeID(id string) string {
	id = strings.ToValidUTF8(id[:min(len(id), longestID)], "")
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || r == '.' || r == '-' {
			return r
		}
		return '_'
	}, id)
}

// NodeNamed returns the node that the scenario names at path.
func (w *World) NodeNamed(path, name string) (int, error) {
	if i, ok := w.index[name]; ok {
		return i, nil
	}
	if g := w.groupNamed(name); g >= 0 {
		return 0, w.Scenario.Errorf(path, "%q is a group, but one node is needed here, such as %s", name, w.Nodes[w.firsts[g]].Name)
	}
	return 0, w.Scenario.Errorf(path, "there is no node %q; %s", name, w.hint(name, nil))
}

// NodesNamed returns each node that the names stand for once: a name is a node's or a group's.
func (w *World) NodesNamed(path string, names []string) ([]int, error) {
	var nodes []int
	seen := map[int]bool{}
	for _, name := range names {
		first, ok := w.index[name]
		count := 1
		if g := w.groupNamed(name); g >= 0 {
			first, count = w.firsts[g], w.Scenario.Nodes[g].Count
		} else if !ok {
			return nil, w.Scenario.Errorf(path, "there is no node or group %q; %s", name, w.hint(name, w.Scenario.Nodes))
		}
		for i := first; i < first+count; i++ {
			if !seen[i] {
				nodes, seen[i] = append(nodes, i), true
			}
		}
	}
	return nodes, nil
}

func (w *World) groupNamed(name string) int {
	return slices.IndexFunc(w.Scenario.Nodes, func(g scenario.Group) bool { return g.Name == name })
}

// hint suggests the nearest name among the nodes and the given groups.
func (w *World) hint(name string, groups []scenario.Group) string {
	var names []string
	for _, g := range groups {
		names = append(names, g.Name)
	}
	for _, n := range w.Nodes {
		names = append(names, n.Name)
	}
	nearest := suggest.Nearest(name, names)
	hint := "did you mean " + strconv.Quote(nearest) + "?"
	if i, ok := w.index[nearest]; ok && w.Group(i).Count > 1 {
		first := w.firsts[w.Nodes[i].Group]
		hint += " (the group runs from " + w.Nodes[first].Name + " to " + w.Nodes[first+w.Group(i).Count-1].Name + ")"
	}
	return hint
}
