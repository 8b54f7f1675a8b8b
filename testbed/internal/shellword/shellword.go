// Package shellword writes words for the commands that Airbed advises its user to type.
package shellword

import (
	"regexp"
	"strings"
)

var plain = regexp.MustCompile(`^[\w%+,./:=@-]+$`)

// Quote returns what a POSIX shell reads as this one word.
func Quote(word string) string {
	if plain.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
