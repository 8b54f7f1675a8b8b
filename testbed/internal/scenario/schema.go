package scenario

import (
	"encoding/json"
	"reflect"
	"slices"

	"airbed/schemes"
	"airbed/testbed/internal/metric"
)

// schema is the part of JSON Schema that the format needs.
type schema struct {
	Dialect     string             `json:"$schema,omitempty"`
	Title       string             `json:"title,omitempty"`
	Description string             `json:"description,omitempty"`
	Type        []string           `json:"type,omitempty"`
	Enum        []string           `json:"enum,omitempty"`
	Minimum     *float64           `json:"minimum,omitempty"`
	Above       *float64           `json:"exclusiveMinimum,omitempty"`
	Maximum     *float64           `json:"maximum,omitempty"`
	Properties  map[string]*schema `json:"properties,omitempty"`
	Required    []string           `json:"required,omitempty"`
	// Others is false, or the schema of the keys that Properties does not name.
	Others   json.RawMessage `json:"additionalProperties,omitempty"`
	Items    *schema         `json:"items,omitempty"`
	MinItems int             `json:"minItems,omitempty"`
	MaxItems int             `json:"maxItems,omitempty"`
	AnyOf    []*schema       `json:"anyOf,omitempty"`
}

// JSONSchema describes the scenario file to editors, with the given schemes' options and metrics.
func JSONSchema(definitions []schemes.Definition, metrics metric.List) ([]byte, error) {
	s := schemaOf(reflect.TypeFor[Scenario](), definitions)
	for _, m := range metrics {
		bounds := namesSchema(nil)
		bounds.Description = m.Meaning
		s.Properties["expect"].Properties[m.Name] = bounds
	}
	s.Dialect, s.Title = "http://json-schema.org/draft-07/schema#", "Airbed scenario"
	return json.MarshalIndent(s, "", "  ")
}

func typeSchema(types ...string) *schema { return &schema{Type: types} }
func arrayOf(items *schema) *schema      { return &schema{Type: []string{"array"}, Items: items} }
func anyOf(all ...*schema) *schema       { return &schema{AnyOf: all} }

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
		// Any scalar is read as text, such as the 3 of [ping, -c, 3].
		return typeSchema("string", "number", "boolean")
	case reflect.Bool:
		return typeSchema("boolean")
	case reflect.Float64:
		return typeSchema("number")
	}
	return typeSchema("integer")
}

func structSchema(t reflect.Type, definitions []schemes.Definition) *schema {
	object := closedObject()
	for _, f := range fieldsOf(t) {
		s := schemaOf(f.Type, definitions)
		if short, ok := shorthands[f.key]; ok && s.Properties != nil {
			s = anyOf(s, s.Properties[short])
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
		if object.Properties[f.key] = s; f.required {
			object.Required = append(object.Required, f.key)
		}
	}
	return object
}

func quantitySchema([]schemes.Definition) *schema { return typeSchema("number", "string") }

func pairSchema([]schemes.Definition) *schema {
	pair := arrayOf(typeSchema("number"))
	pair.MinItems, pair.MaxItems = 2, 2
	return pair
}

func rangeSchema([]schemes.Definition) *schema { return anyOf(typeSchema("number"), pairSchema(nil)) }

func namesSchema([]schemes.Definition) *schema {
	return anyOf(quantitySchema(nil), arrayOf(quantitySchema(nil)))
}

func placementSchema([]schemes.Definition) *schema {
	return anyOf(&schema{Enum: placements}, arrayOf(pairSchema(nil)))
}

func cutSchema([]schemes.Definition) *schema {
	return anyOf(&schema{Enum: []string{"all"}}, arrayOf(namesSchema(nil)), structSchema(reflect.TypeFor[Cut](), nil))
}

func groupsSchema([]schemes.Definition) *schema {
	groups := typeSchema("object")
	groups.Others, _ = json.Marshal(structSchema(reflect.TypeFor[Group](), nil)) // Its types always encode.
	return groups
}

func schemeSchema(definitions []schemes.Definition) *schema {
	kinds := map[schemes.Kind][]string{
		schemes.Int: {"integer"}, schemes.Float: {"number"}, schemes.Bool: {"boolean"},
		schemes.Duration: {"number", "string"},
	}
	names := &schema{}
	all := anyOf(names)
	for _, d := range definitions {
		names.Enum = append(names.Enum, d.Name)
		object := closedObject()
		object.Properties["name"] = &schema{Enum: []string{d.Name}, Description: d.Summary}
		for _, o := range d.AllOptions() {
			object.Properties[o.Name] = &schema{
				Type: kinds[o.Kind], Enum: slices.Clone(o.Choices), Description: o.Help + " (default " + o.Default + ")",
			}
		}
		all.AnyOf = append(all.AnyOf, object)
	}
	return all
}

// expectSchema has no metrics yet: JSONSchema is given them.
func expectSchema([]schemes.Definition) *schema { return closedObject() }

func sweepSchema([]schemes.Definition) *schema { return typeSchema("object") }
