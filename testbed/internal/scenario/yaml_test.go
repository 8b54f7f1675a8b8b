package scenario

import (
	"strings"
	"testing"
)

func TestYAMLIsReadAsItsSpecificationHasIt(t *testing.T) {
	for text, want := range map[string]string{
		`{c: [curl, http://10.77.0.2:8000/]}`:                             `{c: [curl, "http://10.77.0.2:8000/"]}`,
		`{c: [ping, fe80::1%wlan0, ::1, :80], d: a:b:c}`:                  `{c: [ping, "fe80::1%wlan0", "::1", ":80"], d: "a:b:c"}`,
		"{a: 1, # b:c\n d:e: 'f:g'}":                                      `{a: 1, "d:e": "f:g"}`,
		"a: |\n  x:y\nb: \"\\uFDD0:z\"":                                   `{a: "x:y\n", b: "\ufdd0:z"}`,
		`{"a":1,"b":{"c":["d:e"]},"f" :2}`:                                `{a: 1, b: {c: ["d:e"]}, f: 2}`,
		"a: &a {p: 1}\nb: &b {p: 2, q: 2, r: 2}\nc: {<<: [*a, *b], r: 3}": `{a: {p: 1}, b: {p: 2, q: 2, r: 2}, c: {r: 3, p: 1, q: 2}}`,
		"a: !!str 1\nb: !!int 2\nc: !!seq [1]":                            `{a: "1", b: 2, c: [1]}`,
		"? a\n: 1":                                                        `{a: 1}`,
		// Not YAML's reading, but one that scenarios may rely on.
		`{a:1, b:{c:x}, d:"e, f"}`: `{a: 1, b: {c: x}, d: "e, f"}`,
	} {
		v, err := parseFile("s.yaml", text)
		if err != nil {
			t.Errorf("%s: %v", text, err)
		} else if got := v.flow(); got != want {
			t.Errorf("%s was read as %s, want %s", text, got, want)
		}
	}
}

func TestAColonInTextMovesNoPlace(t *testing.T) {
	_, err := Parse("s.yaml", []byte("nodes: {a: {command: [a:b:c], cuont: 1}}"))
	place, _, _ := strings.Cut(err.Error(), " ")
	equal(t, "the place", place, "s.yaml:1:31:")
	_, err = Parse("s.yaml", []byte("nodes: *a:b"))
	equal(t, "the error", err.Error(), `s.yaml:1:8: the alias *a:b has no anchor before it`)
}
