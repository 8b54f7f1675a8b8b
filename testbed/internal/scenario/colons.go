package scenario

import (
	"fmt"
	"strings"

	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/token"
)

// In YAML a colon ends a key only before a space, so fe80::1 and http://host:80 are text. Within
// braces the library takes nearly every colon for one that does. A mask hides the others from it.
type mask string

// newMask picks one of Unicode's noncharacters that the text has neither as such nor as an escape.
func newMask(text string) mask {
	upper := strings.ToUpper(text)
	for r := '\uFDD0'; r <= '\uFDEF'; r++ {
		if !strings.ContainsRune(text, r) && !strings.Contains(upper, fmt.Sprintf("%X", r)) {
			return mask(r)
		}
	}
	return ":"
}

func (m mask) lift(text string) string { return strings.ReplaceAll(text, string(m), ":") }

// tokenize hides the colons within text. It leaves alone a document that has {key:value} without
// the space, which is not what YAML means by that, but what scenarios always have.
func (m mask) tokenize(text string) token.Tokens {
	var masked strings.Builder
	for i := range len(text) {
		// After a quoted key, as in JSON, no space is needed.
		if text[i] == ':' && i+1 < len(text) && !strings.ContainsRune(" \t\r\n,[]{}", rune(text[i+1])) && (i == 0 || !endsQuoted(text[:i])) {
			masked.WriteString(string(m))
		} else {
			masked.WriteByte(text[i])
		}
	}
	if tokens := lexer.Tokenize(masked.String()); !m.hidesSeparator(tokens) {
		return tokens
	}
	return lexer.Tokenize(text)
}

func endsQuoted(text string) bool { return text[len(text)-1] == '"' || text[len(text)-1] == '\'' }

// hidesSeparator reports whether a key within braces has a hidden colon, and none after it.
func (m mask) hidesSeparator(tokens token.Tokens) bool {
	var open []token.Type
	atKey := false
	for _, t := range tokens {
		switch t.Type {
		case token.CommentType:
			continue
		case token.MappingStartType, token.SequenceStartType:
			open = append(open, t.Type)
		case token.MappingEndType, token.SequenceEndType:
			open = open[:max(0, len(open)-1)]
		}
		// The colon may also have come apart from a quoted key, as in {"key" :1}.
		hidden := t.Type == token.StringType && strings.Contains(t.Value, string(m))
		if hidden && atKey && t.NextType() != token.MappingValueType || hidden && isQuoted(t.Prev) {
			return true
		}
		atKey = len(open) > 0 && open[len(open)-1] == token.MappingStartType && (t.Type == token.MappingStartType || t.Type == token.CollectEntryType)
	}
	return false
}

func isQuoted(t *token.Token) bool {
	return t != nil && (t.Type == token.SingleQuoteType || t.Type == token.DoubleQuoteType)
}
