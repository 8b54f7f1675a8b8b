// Package yamldiff tells a user where two printed scenarios differ. It reads them as plain YAML, since
// one may be of another version, or name files that are gone.
package yamldiff

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/parser"
)

// Describe names the first few settings that differ, outside the top-level keys to ignore, and
// returns "" if none does.
func Describe(before, after []byte, ignore ...string) string {
	const shown, absent = 3, "nothing"
	if bytes.Equal(before, after) {
		return ""
	}
	var paths []string
	values := map[string][2]string{}
	for side, text := range [][]byte{before, after} {
		file, err := parser.ParseBytes(text, 0)
		if err != nil || len(file.Docs) == 0 || file.Docs[0].Body == nil {
			return "one of them cannot be read"
		}
		walk("", file.Docs[0].Body, func(path, value string) {
			both, known := values[path]
			if top, _, _ := strings.Cut(path, "."); !known && !slices.Contains(ignore, top) {
				paths = append(paths, path)
			}
			both[side] = value
			values[path] = both
		})
	}
	var differences []string
	for _, path := range paths {
		if v := values[path]; v[0] != v[1] {
			differences = append(differences, fmt.Sprintf("%s was %s and is %s", path, cmp.Or(excerpt(v[0], v[1]), absent), cmp.Or(excerpt(v[1], v[0]), absent)))
		}
	}
	if len(differences) > shown {
		differences = append(differences[:shown], fmt.Sprintf("and %d more", len(differences)-shown))
	}
	return strings.Join(differences, "; ")
}

func walk(path string, n ast.Node, leaf func(path, value string)) {
	mapping, ok := n.(*ast.MappingNode)
	if !ok {
		leaf(path, strings.Join(strings.Fields(n.String()), " "))
		return
	}
	for _, item := range mapping.Values {
		walk(strings.TrimPrefix(path+"."+item.Key.String(), "."), item.Value, leaf)
	}
}

// excerpt shortens a long value to the place where it first differs from another.
func excerpt(value, other string) string {
	const most, before = 80, 30
	ours, theirs, from := []rune(value), []rune(other), 0
	if len(ours) <= most {
		return value
	}
	for from < min(len(ours), len(theirs)) && ours[from] == theirs[from] {
		from++
	}
	from = max(0, from-before)
	text := string(ours[from:min(len(ours), from+most)])
	if from > 0 {
		text = "…" + text
	}
	if from+most < len(ours) {
		text += "…"
	}
	return text
}
