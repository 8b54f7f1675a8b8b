package scenario

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"
)

const (
	maxDepth = 32
	// maxValues bounds what aliases may expand to.
	maxValues = 500_000
	// maxKeys bounds one mapping, whose keys the parser compares pairwise.
	maxKeys = 10_000
)

// A reader turns one YAML document into values, expanding aliases.
type reader struct {
	place   func(*token.Token) string
	mask    mask
	anchors map[string]*value
	values  int
}

// parseFile reads a scenario file, placing values at their line and column.
func parseFile(name, text string) (*value, error) {
	return parse(text, func(t *token.Token) string {
		if t == nil {
			return name
		}
		return fmt.Sprintf("%s:%d:%d", name, t.Position.Line, t.Position.Column)
	})
}

// parseAt reads YAML whose values all have one place, such as a --set.
func parseAt(place, text string) (*value, error) {
	return parse(text, func(*token.Token) string { return place })
}

func parse(text string, place func(*token.Token) string) (v *value, err error) {
	r := &reader{place: place, mask: newMask(text), anchors: map[string]*value{}}
	defer func() {
		// The library panics on some malformed input.
		if p := recover(); p != nil {
			v, err = nil, r.errorf(nil, "not valid YAML (%v)", p)
		}
	}()
	tokens := r.mask.tokenize(text)
	if err := r.checkNesting(tokens); err != nil {
		return nil, err
	}
	file, err := parser.Parse(tokens, 0)
	if syntax, ok := errors.AsType[yaml.Error](err); ok {
		return nil, r.errorf(syntax.GetToken(), "not valid YAML: %s%s", syntax.GetMessage(), invisibleCause(text, syntax.GetToken()))
	} else if err != nil {
		return nil, r.errorf(nil, "not valid YAML: %v", err)
	}
	v = &value{place: place(nil)}
	for _, doc := range file.Docs {
		if _, directive := doc.Body.(*ast.DirectiveNode); doc.Body == nil || directive {
			continue
		}
		if v.shape != null {
			return nil, r.errorf(doc.Body.GetToken(), "a second YAML document; a file holds one scenario")
		}
		if v, err = r.read(doc.Body, 0); err != nil {
			return nil, err
		}
	}
	return v, nil
}

// invisibleCause names a character near a syntax error that looks like a space and is none.
func invisibleCause(text string, at *token.Token) string {
	number := 0
	for line := range strings.Lines(text) {
		switch number++; {
		case at == nil || number < at.Position.Line-1 || number > at.Position.Line+1:
		case strings.ContainsRune(line, '\u00a0'):
			return fmt.Sprintf("; line %d has a no-break space, so retype it", number)
		case strings.HasPrefix(strings.TrimLeft(line, " "), "\t"):
			return fmt.Sprintf("; line %d is indented with a tab, and YAML needs spaces", number)
		}
	}
	return ""
}

func (r *reader) errorf(at *token.Token, format string, args ...any) error {
	return &Error{Place: r.place(at), Err: errors.New(r.mask.lift(fmt.Sprintf(format, args...)))}
}

// checkNesting refuses what would make the parser itself slow.
func (r *reader) checkNesting(tokens token.Tokens) error {
	var flow, onLine, line, keys int
	for _, t := range tokens {
		if t.Position.Line != line {
			line, onLine = t.Position.Line, 0
		}
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			flow++
		case token.SequenceEndType, token.MappingEndType:
			flow--
		case token.SequenceEntryType, token.MappingKeyType:
			onLine++
		case token.MappingValueType:
			keys++
		}
		if flow > maxDepth || onLine > maxDepth {
			return r.errorf(t, "nested more than %d deep", maxDepth)
		}
		if keys > 10*maxKeys {
			return r.errorf(t, "more than %d keys", 10*maxKeys)
		}
	}
	return nil
}

func (r *reader) read(node ast.Node, depth int) (*value, error) {
	at := node.GetToken()
	if depth > maxDepth {
		return nil, r.errorf(at, "nested more than %d deep", maxDepth)
	}
	r.values++
	v := &value{place: r.place(at)}
	switch n := node.(type) {
	case *ast.NullNode:
	case *ast.StringNode:
		v.shape, v.text = scalar, r.mask.lift(n.Value)
		v.quoted = isQuoted(at)
	case *ast.LiteralNode:
		v.shape, v.text, v.quoted = scalar, r.mask.lift(n.Value.Value), true
	case *ast.IntegerNode, *ast.FloatNode, *ast.BoolNode, *ast.InfinityNode, *ast.NanNode:
		v.shape, v.text = scalar, at.Value
	case *ast.SequenceNode:
		v.shape = list
		for _, element := range n.Values {
			item, err := r.read(element, depth+1)
			if err != nil {
				return nil, err
			}
			v.items = append(v.items, item)
		}
	case *ast.MappingNode:
		return r.readMapping(v, n.Values, depth)
	case *ast.MappingValueNode:
		return r.readMapping(v, []*ast.MappingValueNode{n}, depth)
	case *ast.MappingKeyNode:
		return r.read(n.Value, depth+1)
	case *ast.TagNode:
		return r.readTagged(n, depth)
	case *ast.AnchorNode:
		anchored, err := r.read(n.Value, depth+1)
		r.anchors[n.Name.GetToken().Value] = anchored
		return anchored, err
	case *ast.AliasNode:
		name := n.Value.GetToken().Value
		if r.anchors[name] == nil {
			return nil, r.errorf(at, "the alias *%s has no anchor before it", name)
		}
		return r.expand(r.anchors[name], at, depth)
	default:
		return nil, r.errorf(at, "%q is YAML that scenarios do not use; put text in quotes", at.Value)
	}
	return v, nil
}

// readTagged takes YAML's own tags, which say little here: the key decides a value's type.
func (r *reader) readTagged(n *ast.TagNode, depth int) (*value, error) {
	tag := n.Start.Value
	if n.Value == nil || !slices.Contains([]string{"!!str", "!!int", "!!float", "!!bool", "!!null", "!!seq", "!!map"}, tag) {
		return nil, r.errorf(n.Start, "%q is YAML that scenarios do not use; put text in quotes", tag)
	}
	v, err := r.read(n.Value, depth+1)
	if err == nil && tag == "!!str" && v.shape <= scalar {
		if v.shape == null {
			v.text = n.Value.GetToken().Value
		}
		v.shape, v.quoted = scalar, true
	}
	return v, err
}

func (r *reader) readMapping(v *value, pairs []*ast.MappingValueNode, depth int) (*value, error) {
	if len(pairs) > maxKeys {
		return nil, r.errorf(pairs[maxKeys].Key.GetToken(), "more than %d keys in one mapping", maxKeys)
	}
	v.shape = mapping
	var merged []*value
	for _, pair := range pairs {
		item, err := r.read(pair.Value, depth+1)
		if err != nil {
			return nil, err
		}
		if pair.Key.IsMergeKey() {
			sources := []*value{item}
			if item.shape == list {
				sources = item.items
			}
			for _, source := range sources {
				if source.shape != mapping {
					return nil, source.mismatch("a mapping to merge")
				}
				merged = append(merged, source.items...)
			}
			continue
		}
		key, err := r.read(pair.Key, depth+1)
		if err != nil {
			return nil, err
		}
		if key.shape != scalar {
			return nil, key.mismatch("a key")
		}
		if v.get(key.text) != nil {
			return nil, key.errorf("the key %q is given twice", key.text)
		}
		item.place = key.place
		v.put(key.text, item)
	}
	for _, item := range merged {
		if v.get(item.key) == nil {
			v.put(item.key, item)
		}
	}
	return v, nil
}

// expand copies an anchored value, so that a --set changes one use of it alone.
func (r *reader) expand(v *value, alias *token.Token, depth int) (*value, error) {
	if r.values++; r.values > maxValues || depth > maxDepth {
		return nil, r.errorf(alias, "aliases expand to more than %d values or %d levels", maxValues, maxDepth)
	}
	dup := *v
	dup.items = make([]*value, len(v.items))
	for i, item := range v.items {
		var err error
		if dup.items[i], err = r.expand(item, alias, depth+1); err != nil {
			return nil, err
		}
	}
	return &dup, nil
}
