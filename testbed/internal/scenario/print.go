package scenario

import (
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// YAML prints the scenario with every default filled in. Loading that gives the same scenario.
func (s *Scenario) YAML() []byte {
	var b strings.Builder
	encodeAs(*s).block(&b, "")
	return []byte(b.String())
}

func encodeAs[T any](t T) *value { return encode(reflect.ValueOf(t)) }

func encode(v reflect.Value) *value {
	if f, ok := forms[v.Type()]; ok {
		return f.encode(v)
	}
	switch v.Kind() {
	case reflect.Pointer:
		return encode(v.Elem())
	case reflect.Struct:
		return encodeStruct(v)
	case reflect.Slice:
		all := listOf()
		for i := range v.Len() {
			all.items = append(all.items, encode(v.Index(i)))
		}
		return all
	case reflect.String:
		return textOf(v.String())
	case reflect.Float64:
		return numberOf(v.Float())
	}
	return plain(fmt.Sprint(v))
}

func encodeStruct(v reflect.Value) *value {
	all := &value{shape: mapping}
	for _, f := range fieldsOf(v.Type()) {
		item := v.FieldByIndex(f.Index)
		// A count that a file has yet to give is zero, which no one may write.
		least, bounded := f.bound("min")
		if !item.IsZero() || !f.omit && (!bounded || least <= 0) {
			all.put(f.key, encode(item))
		}
	}
	return all
}

// lineWidth is the longest that a nested mapping may be and still be printed on one line.
const lineWidth = 90

// block prints a mapping, a key to a line.
func (v *value) block(b *strings.Builder, indent string) {
	for _, item := range v.items {
		b.WriteString(indent + textOf(item.key).flow() + ":")
		line := item.flow()
		nested := slices.ContainsFunc(item.items, func(inner *value) bool { return inner.shape == mapping || item.shape == mapping && inner.literal() })
		switch {
		case item.literal():
			b.WriteString(" |\n")
			for line := range strings.Lines(item.text) {
				if line != "\n" {
					b.WriteString(indent + "  ")
				}
				b.WriteString(line)
			}
		case item.shape == mapping && (nested || len(line) > lineWidth):
			b.WriteString("\n")
			item.block(b, indent+"  ")
		case item.shape == list && nested:
			b.WriteString("\n")
			for _, element := range item.items {
				b.WriteString(indent + "  - " + element.flow() + "\n")
			}
		default:
			b.WriteString(" " + line + "\n")
		}
	}
}

// lines matches text that every YAML reader takes back unchanged from a literal block.
var lines = regexp.MustCompile(`^[!-~]([ -~]*[!-~])?\n(\n*[ -~]*[!-~]\n)+$`)

func (v *value) literal() bool { return v.shape == scalar && lines.MatchString(v.text) }

var (
	bare = regexp.MustCompile(`^(-?[0-9]|[A-Za-z_/])[A-Za-z0-9_./%µ+-]*$`)
	// typed matches text that some YAML reader would take for a number, a boolean or null.
	typed = regexp.MustCompile(`(?i)^([-0-9].*|true|false|yes|no|on|off|y|n|null)$`)
)

// flow prints a value on one line.
func (v *value) flow() string {
	parts := make([]string, len(v.items))
	for i, item := range v.items {
		if parts[i] = item.flow(); v.shape == mapping {
			parts[i] = textOf(item.key).flow() + ": " + parts[i]
		}
	}
	switch {
	case v.shape == null:
		return "null"
	case v.shape == list:
		return "[" + strings.Join(parts, ", ") + "]"
	case v.shape == mapping:
		return "{" + strings.Join(parts, ", ") + "}"
	case !bare.MatchString(v.text) || v.quoted && typed.MatchString(v.text):
		return strconv.Quote(v.text)
	}
	return v.text
}
