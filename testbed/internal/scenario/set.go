package scenario

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"airbed/internal/suggest"
)

const setFlag = "--set "

// removed reports whether a --set took the value away. A key left empty in the file is a slip.
func (v *value) removed() bool { return v.shape == null && strings.HasPrefix(v.place, setFlag) }

// set applies one PATH=VALUE. VALUE replaces what was there, and null removes it.
func (v *value) set(assignment string) error {
	place := setFlag + assignment
	path, text, ok := strings.Cut(assignment, "=")
	if path = strings.TrimSpace(path); !ok || path == "" {
		return &Error{Place: place, Err: errors.New("write PATH=VALUE, such as radio.loss=5%")}
	}
	item, err := parseSetting(place, text)
	if err != nil {
		return err
	}
	if err := v.assign(stepsOf(path), item, place); err != nil {
		return &Error{Place: place, Err: err}
	}
	return nil
}

// dotted matches the paths that lead to a name which may have dots of its own, and on to a key of that.
var dotted = regexp.MustCompile(`^(sweep|expect|(?:nodes|programs)\.[^.]+\.(?:files|env)|measure\.metrics)\.(.+)$`)

// ownKeys may follow such a name.
var ownKeys = map[string][]string{"files": {"text"}, "metrics": {"better", "tolerance", "meaning"}}

func stepsOf(path string) []string {
	match := dotted.FindStringSubmatch(path)
	if match == nil {
		return strings.Split(path, ".")
	}
	steps := strings.Split(match[1], ".")
	for _, key := range ownKeys[steps[len(steps)-1]] {
		if name, ok := strings.CutSuffix(match[2], "."+key); ok {
			return append(steps, name, key)
		}
	}
	return append(steps, match[2])
}

// parseSetting reads a value from the command line. Only lists, mappings and quoted text are YAML,
// so that ">= 0.9" needs no second pair of quotes.
func parseSetting(place, text string) (*value, error) {
	switch text = strings.TrimSpace(text); {
	case text == "":
		return nil, &Error{Place: place, Err: errors.New("the value is empty; write null to remove a key")}
	case text == "null" || text == "~":
		return &value{place: place}, nil
	case strings.ContainsAny(text[:1], `[{"'`):
		return parseAt(place, text)
	}
	return &value{shape: scalar, text: text, place: place}, nil
}

func (v *value) assign(steps []string, item *value, place string) error {
	step, last := steps[0], len(steps) == 1
	if v.shape == list {
		i, err := strconv.Atoi(step)
		if err != nil || i < 0 || i >= len(v.items) {
			return fmt.Errorf("%q is not an index into a list of %d", step, len(v.items))
		}
		if last {
			v.items[i] = item
			return nil
		}
		return v.items[i].assign(steps[1:], item, place)
	}
	if v.shape == scalar {
		short, ok := shorthands[v.key]
		if !ok {
			return fmt.Errorf("%s is a single value, with no key %q", v.key, step)
		}
		v.items = []*value{{shape: scalar, key: short, text: v.text, place: v.place}}
	}
	v.shape = mapping
	if last {
		v.put(step, item)
		return nil
	}
	if v.get(step) == nil {
		var siblings []string
		for _, other := range v.items {
			siblings = append(siblings, other.key)
		}
		// Any name makes a group or a program, so a slip would quietly add one.
		if v.key == "programs" {
			return fmt.Errorf("there is no program %q; %s To add one, set programs.%[1]s={command: [...]}", step, suggest.Hint(step, siblings))
		}
		if meant, slip := suggest.Slip(step, siblings); slip && v.key == "nodes" {
			return fmt.Errorf("there is no group %q; did you mean %q? To add one, set nodes.%[1]s={count: N}", step, meant)
		}
		v.put(step, &value{place: place})
	}
	return v.get(step).assign(steps[1:], item, place)
}
