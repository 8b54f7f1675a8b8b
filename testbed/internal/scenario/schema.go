package scenario

import (
	"encoding/json"
	"reflect"
	"regexp"
	"slices"

	"airbed/schemes"
	"airbed/schemes/builtin"
	"airbed/testbed/internal/metric"
)

// schema is the part of JSON Schema that the format needs.
type schema struct {
	Dialect     string             `json:"$schema,omitempty"`
	Title       string             `json:"title,omitempty"`
	Description string             `json:"description,omitempty"`
	Type        []string           `json:"type,omitempty"`
	Enum        []string           `json:"enum,omitempty"`
	Pattern     string             `json:"pattern,omitempty"`
	Minimum     *float64           `json:"minimum,omitempty"`
	Above       *float64           `json:"exclusiveMinimum,omitempty"`
	Maximum     *float64           `json:"maximum,omitempty"`
	Properties  map[string]*schema `json:"properties,omitempty"`
	MinKeys     int                `json:"minProperties,omitempty"`
	Required    []string           `json:"required,omitempty"`
	// Others is false, or the schema of the keys that Properties does not name.
	Others   json.RawMessage `json:"additionalProperties,omitempty"`
	Items    *schema         `json:"items,omitempty"`
	MinItems int             `json:"minItems,omitempty"`
	MaxItems int             `json:"maxItems,omitempty"`
	AnyOf    []*schema       `json:"anyOf,omitempty"`
	Keys     *schema         `json:"propertyNames,omitempty"`
	If       *schema         `json:"if,omitempty"`
	Else     *schema         `json:"else,omitempty"`
}

// JSONSchema describes the scenario file to editors, with the given schemes' options and metrics.
func JSONSchema(definitions []schemes.Definition, metrics metric.List) ([]byte, error) {
	s := schemaOf(reflect.TypeFor[Scenario](), definitions)
	bounds := func() *schema { return oneOrMore(textSchema(`(>=|<=|==|!=|>|<)?\s*`+number+`\s*%?`, "number")) }
	expect := s.Properties["expect"].AnyOf[0]
	for _, m := range metrics {
		expect.Properties[m.Name] = bounds()
		expect.Properties[m.Name].Description = m.Meaning
	}
	expect.Others, _ = json.Marshal(bounds()) // Its types always encode.
	// Only a measure command can bring a metric of any name.
	known := anyOf(&schema{Enum: metrics.Names()}, &schema{Pattern: "^(" + regexp.QuoteMeta(metric.OfFlow) + "|" + regexp.QuoteMeta(metric.OfScheme) + ")"})
	s.If, s.Else = &schema{Required: []string{"measure"}}, &schema{Properties: map[string]*schema{"expect": {Keys: known}}}
	s.Dialect, s.Title = "http://json-schema.org/draft-07/schema#", "Airbed scenario"
	return json.MarshalIndent(s, "", "  ")
}

func typeSchema(types ...string) *schema { return &schema{Type: types} }
func arrayOf(items *schema) *schema      { return &schema{Type: []string{"array"}, Items: items} }
func anyOf(all ...*schema) *schema       { return &schema{AnyOf: all} }

// number matches one that is written as text, which every key for a number takes too.
const number = `[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?`

// textSchema is text that matches a pattern, or else one of the other types.
func textSchema(pattern string, others ...string) *schema {
	return &schema{Type: append(others, "string"), Pattern: `^\s*(` + pattern + `)\s*$`}
}

func numberSchema() *schema  { return textSchema(number, "number") }
func integerSchema() *schema { return textSchema(`[-+]?[0-9]+`, "integer") }
func booleanSchema() *schema { return textSchema(`[Tt][Rr][Uu][Ee]|[Ff][Aa][Ll][Ss][Ee]`, "boolean") }

// scalarSchema is any single value, which is read as text, such as the 3 of [ping, -c, 3].
func scalarSchema() *schema { return typeSchema("string", "number", "boolean") }

// optional also takes null, which is as good as leaving the key out.
func optional(s *schema) *schema {
	either := anyOf(s, typeSchema("null"))
	either.Description, s.Description = s.Description, ""
	return either
}

func oneOrMore(s *schema) *schema {
	more := arrayOf(s)
	more.MinItems = 1
	return anyOf(s, more)
}

func pairOf(s *schema) *schema {
	pair := arrayOf(s)
	pair.MinItems, pair.MaxItems = 2, 2
	return pair
}

func closedObject() *schema {
	return &schema{Type: []string{"object"}, Properties: map[string]*schema{}, Others: json.RawMessage("false")}
}

func schemaOf(t reflect.Type, definitions []schemes.Definition) *schema {
	if f, ok := forms[t]; ok {
		return f.schema(definitions)
	}
	switch t.Kind() {
	case reflect.Pointer:
		return schemaOf(t.Elem(), definitions)
	case reflect.Struct:
		return structSchema(t, definitions)
	case reflect.Slice:
		return arrayOf(schemaOf(t.Elem(), definitions))
	case reflect.String:
		return scalarSchema()
	case reflect.Bool:
		return booleanSchema()
	case reflect.Float64:
		return numberSchema()
	case reflect.Uint64:
		s := textSchema(`[0-9]+`, "integer")
		s.Minimum = new(0.0)
		return s
	}
	return integerSchema()
}

func structSchema(t reflect.Type, definitions []schemes.Definition) *schema {
	object := closedObject()
	for _, f := range fieldsOf(t) {
		s := schemaOf(f.Type, definitions)
		if short, ok := shorthands[f.key]; ok && s.Properties != nil {
			s = anyOf(s, s.Properties[short].AnyOf[0])
		}
		s.Description, s.Enum = f.Tag.Get("help"), f.choices()
		if text := f.Tag.Get("default"); text != "" && text != "{}" {
			s.Description += " (default " + text + ")"
		}
		for name, into := range map[string]**float64{"min": &s.Minimum, "above": &s.Above, "max": &s.Maximum} {
			if limit, ok := f.bound(name); ok {
				*into = &limit
			}
		}
		if f.required {
			object.Properties[f.key], object.Required = s, append(object.Required, f.key)
		} else {
			object.Properties[f.key] = optional(s)
		}
	}
	return object
}

func durationSchema([]schemes.Definition) *schema {
	return textSchema(number+`|[-+]?(\s*([0-9]+\.?[0-9]*|\.[0-9]+)\s*(ns|us|µs|μs|ms|s|m|h))+`, "number")
}

func shareSchema([]schemes.Definition) *schema {
	s := textSchema(number+`\s*%?`, "number")
	s.Minimum, s.Maximum = new(0.0), new(1.0)
	return s
}

func bitRateSchema([]schemes.Definition) *schema {
	s := textSchema(`[1-9][0-9]{4,}|`+number+`\s*[kKmMgG]?([Bb][Ii][Tt]|b[Pp][Ss])(/[sS])?`, "number")
	s.Minimum = new(float64(leastBareRate))
	return s
}

func bytesSchema([]schemes.Definition) *schema {
	return textSchema(number+`\s*(B|[kKM]B|[KM]iB)?`, "number")
}

func pairSchema([]schemes.Definition) *schema  { return pairOf(numberSchema()) }
func rangeSchema([]schemes.Definition) *schema { return anyOf(numberSchema(), pairSchema(nil)) }
func namesSchema([]schemes.Definition) *schema { return oneOrMore(scalarSchema()) }

func placementSchema([]schemes.Definition) *schema {
	points := arrayOf(pairSchema(nil))
	points.MinItems = 1
	return anyOf(&schema{Enum: placements}, points)
}

func cutSchema([]schemes.Definition) *schema {
	sides, whole := structSchema(reflect.TypeFor[Cut](), nil), closedObject()
	sides.Properties["between"], sides.Required = namesSchema(nil), []string{"between"}
	whole.Properties["network"], whole.Required = scalarSchema(), []string{"network"}
	return anyOf(&schema{Enum: []string{"all"}}, pairOf(namesSchema(nil)), sides, whole)
}

func groupsSchema([]schemes.Definition) *schema {
	groups := namedSchema[Group]()
	groups.MinKeys = 1
	return groups
}

func schemeSchema(definitions []schemes.Definition) *schema {
	names := &schema{}
	all := anyOf(names)
	for _, d := range definitions {
		names.Enum = append(names.Enum, d.Name)
		object, name := closedObject(), &schema{Enum: []string{d.Name}, Description: d.Summary}
		if d.Name == builtin.Default {
			name = optional(name)
		} else {
			object.Required = []string{"name"}
		}
		object.Properties["name"] = name
		for _, o := range d.AllOptions() {
			object.Properties[o.Name] = optional(optionSchema(o))
		}
		all.AnyOf = append(all.AnyOf, object)
	}
	return all
}

func optionSchema(o schemes.Option) *schema {
	s := &schema{Enum: slices.Clone(o.Choices)}
	switch o.Kind {
	case schemes.Int:
		s = integerSchema()
	case schemes.Float:
		s = numberSchema()
	case schemes.Duration:
		s = durationSchema(nil)
	case schemes.Bool:
		s = booleanSchema()
	}
	if o.Kind != schemes.Choice && o.Kind != schemes.Bool {
		if s.Minimum = &o.Min; o.Max != 0 {
			s.Maximum = &o.Max
		}
	}
	s.Description = o.Help + " (default " + o.Default + ")"
	return s
}

// expectSchema has no metrics yet: JSONSchema is given them.
func expectSchema([]schemes.Definition) *schema { return closedObject() }

func sweepSchema([]schemes.Definition) *schema {
	values := typeSchema("array", "object", "string", "number", "boolean")
	values.MinItems = 1
	axes := typeSchema("object")
	axes.Others, _ = json.Marshal(values) // Its types always encode.
	return axes
}
