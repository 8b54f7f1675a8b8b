package trace

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"strconv"
	"strings"
	"unicode/utf8"

	"airbed/internal/textfile"
)

func looksLikeJSON(s *sample) bool { return hasPrefix(s.text, "{") || hasPrefix(s.text, "[") }

// A value is part of a valid JSON text, with the line that it starts in.
type value struct {
	text []byte
	line int
}

// An object has its keys in lower case. A key whose value is null is left out.
type object map[string]value

func readJSON(l *loader) (value, error) {
	text, err := io.ReadAll(io.LimitReader(l.src, MaxTopologyBytes+1))
	lineAt := func(offset int) int { return 1 + bytes.Count(text[:offset], []byte("\n")) }
	if err != nil {
		return value{}, l.errorAt(lineAt(len(text)), "%w", err)
	}
	if len(text) > MaxTopologyBytes {
		return value{}, l.errorAt(0, "a topology may not be larger than the limit of %d MiB", MaxTopologyBytes>>20)
	}
	text = bytes.TrimRight(text, "\x1a")
	if syntax, bad := errors.AsType[*json.SyntaxError](json.Unmarshal(text, &struct{}{})); bad {
		line := lineAt(max(0, int(syntax.Offset)-1))
		if strings.Contains(syntax.Error(), "unexpected end") {
			return value{}, l.errorAt(line, "the JSON ends early: the file is truncated")
		}
		at := max(0, int(syntax.Offset)-1)
		rest, _, _ := bytes.Cut(text[at:], []byte("\n"))
		if err := textfile.CheckUTF8(text[bytes.LastIndexByte(text[:at], '\n')+1 : at+len(rest)]); err != nil {
			return value{}, l.errorAt(line, "%w", err)
		}
		return value{}, l.errorAt(line, "bad JSON at %s: %w", quote(rest), syntax)
	}
	trimmed := bytes.TrimLeft(text, " \t\n")
	return value{trimmed, lineAt(len(text) - len(trimmed))}, nil
}

// each visits the members of an object or, with empty keys, the items of an array.
func (v value) each(visit func(key string, member value) error) error {
	decoder := json.NewDecoder(bytes.NewReader(v.text))
	if _, err := decoder.Token(); err != nil {
		return err
	}
	var raw json.RawMessage
	for line, counted := v.line, 0; decoder.More(); {
		var key string
		if v.text[0] == '{' {
			token, err := decoder.Token()
			if err != nil {
				return err
			}
			key, _ = token.(string)
		}
		if err := decoder.Decode(&raw); err != nil {
			return err
		}
		end := int(decoder.InputOffset())
		start := end - len(raw)
		line, counted = line+bytes.Count(v.text[counted:start], []byte("\n")), start
		if err := visit(key, value{v.text[start:end], line}); err != nil {
			return err
		}
	}
	return nil
}

func (v value) is(opening byte) bool { return len(v.text) > 0 && v.text[0] == opening }

func (v value) given() bool { return v.text != nil }

func (l *loader) object(what string, v value) (object, error) {
	if !v.is('{') {
		return nil, l.errorAt(v.line, "%s must be an object, but is %s", what, quote(v.text))
	}
	o := object{}
	return o, v.each(func(key string, member value) error {
		key = strings.ToLower(strings.TrimSpace(key))
		if before := o[key]; before.given() && !bytes.Equal(before.text, member.text) {
			return l.errorAt(member.line, "%s has the key %q twice", what, key)
		}
		if string(member.text) != "null" {
			o[key] = member
		}
		return nil
	})
}

func (l *loader) eachObject(what string, list value, read func(object) error) error {
	if !list.given() {
		return nil
	}
	if !list.is('[') {
		return l.errorAt(list.line, "a list is needed here, with an object for %s, but this is %s", what, quote(list.text))
	}
	return list.each(func(_ string, item value) error {
		l.line = item.line
		o, err := l.object(what, item)
		if err != nil {
			return err
		}
		return read(o)
	})
}

// take removes the first of the keys that o has, and returns its value. What is never taken was not used.
func (o object) take(keys ...string) value {
	for _, key := range keys {
		if v := o[key]; v.given() {
			delete(o, key)
			return v
		}
	}
	return value{}
}

// stringValue is the value that has this content.
func stringValue(content string, line int) value {
	text, _ := json.Marshal(content) // A string always can be.
	return value{text, line}
}

// scalar returns a string's content, or else the text as it stands.
func (v value) scalar() []byte {
	var s string
	if v.is('"') && utf8.Valid(v.text) && json.Unmarshal(v.text, &s) == nil {
		return trim([]byte(s))
	}
	return v.text
}

// id reads a string or a number, so that 7, 7.0 and "7" are one ID. One that is missing is empty.
func (l *loader) id(what string, v value) ([]byte, error) {
	if err := textfile.CheckUTF8(v.text); err != nil {
		return nil, l.errorf("in %s, %w", what, err)
	}
	f, isNumber := plainNumber(v.text)
	switch {
	case !v.given():
		return nil, nil
	case isNumber && bytes.ContainsAny(v.text, ".eE"):
		return strconv.AppendFloat(nil, f, 'f', -1, 64), nil
	case !isNumber && !v.is('"'):
		return nil, l.errorf("%s must be a string or a number, but is %s", what, quote(v.text))
	}
	return v.scalar(), nil
}

// jsonNumber also reads a number in quotes.
func (l *loader) jsonNumber(what string, v value) (float64, error) {
	f, ok := plainNumber(v.scalar())
	if !ok {
		return 0, l.errorAt(v.line, "%s is %s, which is not a finite number", what, quote(v.scalar()))
	}
	return f, nil
}
