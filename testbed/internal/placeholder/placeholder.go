// Package placeholder fills in {name}, {NODE.ip} and the like, in commands and templates. It knows
// their form; what they stand for is the caller's.
package placeholder

import (
	"regexp"
	"strings"
)

// pattern leaves other braces alone, such as those of an awk program. It takes in a shell's ${...},
// so as to pass over it.
var pattern = regexp.MustCompile(`\$?\{[\pL\p{Nd}_.-]+\}`)

// Values gives what stands between braces its value, if it has one.
type Values func(name string) (value string, known bool)

// Fill returns text with its placeholders filled in. What is filled in is not expanded again.
func (v Values) Fill(text string) string {
	return pattern.ReplaceAllStringFunc(text, func(found string) string {
		if found[0] == '$' {
			return found
		}
		if value, known := v(found[1 : len(found)-1]); known {
			return value
		}
		return found
	})
}

// Expand fills in each argument of a command. A nil command stays nil.
func (v Values) Expand(command []string) []string {
	expanded := command[:0:0]
	for _, argument := range command {
		expanded = append(expanded, v.Fill(argument))
	}
	return expanded
}

// In lists all that has the form of a placeholder in a text, without the braces.
func In(text string) (names []string) {
	for _, found := range pattern.FindAllString(text, -1) {
		if found[0] != '$' {
			names = append(names, strings.Trim(found, "{}"))
		}
	}
	return names
}
